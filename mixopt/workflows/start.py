"""Starts or resumes a run. The folder is claimed and holds a record before Numba is even imported."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.config.build import build_setup
from mixopt.config.build_guess import guess_warnings
from mixopt.config.inputs import read_inputs
from mixopt.config.schema import Config
from mixopt.config.validate import blaming, from_tree, to_tree
from mixopt.model import progress
from mixopt.model.control import Timeline
from mixopt.model.errors import InputError
from mixopt.model.records import RunRecord
from mixopt.model.setup import Setup
from mixopt.runs.folder import RUN, Run, open_run
from mixopt.runs.writer import Writer, is_unused, locked, versions
from mixopt.workflows import feasibility

_ADVICE = "Choose another folder with hydra.run.dir, or delete this one."


class AlreadyFinished(InputError):
    """The folder holds a finished run of the very same config."""


def start_run(command: str, config: Config, folder: Path) -> Run:
    """Optimize or simulate into a folder. An unfinished run of the same config there is resumed."""
    record, setup = _first_record(command, config)
    if not (is_unused(folder) or (folder / RUN).exists()):
        raise InputError(f"{folder}: holds other files. {_ADVICE}")
    with locked(folder) as writer:
        _work(writer, record if is_unused(folder) else _unfinished_twin(folder, record), config, setup)
    return _after(folder, config)


def queue_run(command: str, config: Config, folder: Path) -> None:
    """Store a run that has not begun, unless the folder is in use."""
    if is_unused(folder):
        record = _first_record(command, config)[0]
        with locked(folder) as writer:
            if is_unused(folder):
                writer.save_run(replace(record, stop_reason="queued"))


def _first_record(command: str, config: Config) -> tuple[RunRecord, Setup]:
    inputs = read_inputs(config)
    setup = build_setup(config, inputs)
    _require_memory(command, config, setup.modes)
    timeline, warnings = setup.timeline, guess_warnings(inputs, config.time.horizon)
    if command == "optimize":
        feasibility.require_interface(config, setup)
        feasibility.require_budget(config, setup)
        warnings += feasibility.model_warnings(config, setup)
    else:
        timeline = Timeline(timeline.horizon, timeline.steps, timeline.steps)
    control = timeline.control(timeline.average(setup.guess))
    record = RunRecord(
        command=command,
        status="running",
        config=to_tree(config),
        versions=versions(),
        control=control.values,
        interval_start=control.edges[:-1],
        wall=setup.domain.physical(setup.domain.outline).T,
        warnings=warnings,
        inputs=inputs,
    )
    return record, setup


def resume_run(folder: Path, threads: int | None = None) -> Run:
    """Continue a run from its own folder. A finished one only gets its derived files again."""
    folder = open_run(folder).folder
    with locked(folder) as writer:
        run = open_run(folder)
        config = stored_config(run)
        config = replace(config, threads=threads or config.threads)
        if run.record.status == "finished":
            writer.save_derived(run.record, run.evaluation)
        else:
            setup = stored_setup(run, config)
            _require_memory(run.record.command, config, setup.modes)
            _work(writer, run.record, config, setup)
    return _after(folder, config)


def stored_config(run: Run) -> Config:
    """A stored config passes the same checks as a typed one. Its paths are never opened."""
    with blaming(str(run.folder / RUN)):
        return from_tree(run.config)


def stored_setup(run: Run, config: Config) -> Setup:
    with blaming(str(run.folder / RUN)):
        setup = build_setup(config, run.record.inputs)
        if setup.modes != run.control.shape[1]:
            raise InputError("is damaged: its control does not fit its basis.")
    return setup


def _require_memory(command: str, config: Config, modes: int) -> None:
    feasibility.require_memory(feasibility.run_memory(config, modes, command == "optimize"))
    if config.evaluate.after_run:
        feasibility.require_memory(feasibility.evaluation_memory(config, modes))


def _work(writer: Writer, record: RunRecord, config: Config, setup: Setup) -> None:
    record = replace(record, status="running", stop_reason="")
    writer.save_run(record)
    progress.note(f"Run folder: {writer.folder}")
    for warning in record.warnings:
        progress.note(warning)
    try:
        from mixopt.workflows.session import Session

        session = Session(writer, record, config, setup)
    except KeyboardInterrupt:
        writer.save_run(replace(record, status="interrupted", stop_reason="interrupted"))
        raise
    session.run()


def _after(folder: Path, config: Config) -> Run:
    run = open_run(folder)
    if config.evaluate.after_run and not run.evaluation:
        from mixopt.workflows.evaluate import evaluate_run

        return evaluate_run(run, config)
    return run


def _unfinished_twin(folder: Path, wanted: RunRecord) -> RunRecord:
    stored = open_run(folder).record
    same_inputs = all(
        np.array_equal(a, b, equal_nan=True) if a is not None and b is not None else a is b
        for a, b in zip(vars(stored.inputs).values(), vars(wanted.inputs).values(), strict=True)
    )
    if not (same_inputs and stored.command == wanted.command and _essence(stored) == _essence(wanted)):
        raise InputError(f"{folder}: holds a run of another config. {_ADVICE}")
    if stored.status == "finished":
        raise AlreadyFinished(f"{folder}: holds a finished run, which is never overwritten. {_ADVICE}")
    if stored.stop_reason != "queued":
        progress.note(f"Resuming the unfinished run in {folder}.")
    return replace(stored, config=wanted.config)


def _essence(record: RunRecord) -> dict[str, Any]:
    """The config without what cannot change the control: threads, the evaluation, and where files lay."""
    tree = to_tree(from_tree(record.config))
    for group in ("basis", "scalar", "guess"):
        del tree[group]["path"]
    return {key: value for key, value in tree.items() if key not in ("threads", "evaluate")}
