"""Starts or resumes a run. The folder is claimed, and holds a record, before anything is compiled."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mixopt.base import InputError, progress
from mixopt.bases.fitted import equal_but_for_rounding
from mixopt.build.named_files import read_inputs
from mixopt.build.playback import guess_warnings, played_to_its_end
from mixopt.config import Config, GuessConfig
from mixopt.config.limits import budget_warnings
from mixopt.domains import Domain
from mixopt.objectives.own import OwnFunction
from mixopt.records import Inputs, RunRecord
from mixopt.reports import Run, open_run
from mixopt.runs.folder import RUN, is_unused
from mixopt.workflows.evaluate import evaluate_run
from mixopt.workflows.memory import evaluation_memory, require_memory, run_memory
from mixopt.workflows.prepare import build_problem, require_optimizable, resume_key, stored_config, stored_problem
from mixopt.workflows.problem import Problem
from mixopt.workflows.session import Session
from mixopt.workflows.writer import Writer, locked, versions

_ADVICE = "Choose another with hydra.run.dir, or with `folder` in Python, or delete this one."


class AlreadyFinished(InputError):
    """The folder holds a finished run of the very same config."""


def start_run(command: str, config: Config, folder: Path, own: OwnFunction | None = None, control: Any = None) -> Run:
    """Optimize or simulate into a folder. An unfinished run of the same config there is resumed.

    `own` is a user's cost, and `control` takes the place of the guess.
    """
    if control is None:
        inputs = read_inputs(config)
    else:
        config, inputs = _with_control(config, control)
    record, problem = _first_record(command, config, inputs, own)
    config = record.config
    if not (is_unused(folder) or (folder / RUN).exists()):
        raise InputError(f"{folder}: holds other files. {_ADVICE}")
    with locked(folder) as writer:
        if not is_unused(folder):
            record = _unfinished_twin(folder, record, problem.setup.domain)
            if record.inputs.fitted_coefficients is not None:  # the fresh solve may differ in its last bits
                problem = build_problem(config, record.inputs, own)
        _work(writer, record, problem)
    return _after(folder, config)


def queue_run(command: str, config: Config, folder: Path) -> None:
    """Store a run that has not begun, unless the folder is in use."""
    if is_unused(folder):
        record = _first_record(command, config, read_inputs(config))[0]
        with locked(folder) as writer:
            if is_unused(folder):
                writer.save_run(replace(record, stop_reason="queued"))


def _with_control(config: Config, control: Any) -> tuple[Config, Inputs]:
    """The run holds the amplitudes as it would a table that was read as the guess."""
    config = replace(config, guess=GuessConfig())
    inputs = read_inputs(config)
    played = build_problem(config, inputs).played(control)
    inputs = replace(inputs, guess_time=played.edges[:-1], guess_samples=played.values)
    return replace(config, guess=GuessConfig(kind="file", to_its_end=False)), inputs


def _first_record(
    command: str, config: Config, inputs: Inputs, own: OwnFunction | None = None
) -> tuple[RunRecord, Problem]:
    problem = build_problem(config if command == "optimize" else played_to_its_end(config, inputs), inputs, own)
    config = problem.config
    setup = problem.setup
    domain = setup.domain
    _require_memory(command, problem)
    timeline = setup.timeline
    warnings = inputs.reading_warnings + guess_warnings(inputs, config)
    if command == "optimize":
        require_optimizable(problem)
        warnings += budget_warnings(config) + list(problem.objective.traits.blind_spots)
    else:
        timeline = replace(timeline, intervals=timeline.steps)
    record = RunRecord(
        command=command,
        status="running",
        config=config,
        versions=versions(),
        control=timeline.average(setup.guess),
        interval_start=timeline.edges[:-1],
        wall=domain.physical(domain.outline).T,
        holes=domain.hole_outlines(),
        hole_names=[wall.name for wall in domain.holes],
        periodic_axes=domain.periodic_axes,
        own_objective="" if own is None else str(getattr(own, "__name__", type(own).__name__))[:100],
        mode_names=list(setup.basis.names),
        warnings=warnings,
        inputs=inputs,
    )
    return record, problem


def resume_run(folder: Path, threads: int | None) -> Run:
    """Continue a run from its own folder. A finished one only gets its derived files again."""
    with locked(folder) as writer:
        run = open_run(folder)
        config = stored_config(run)
        config = replace(config, threads=threads or config.threads)
        if run.record.status == "finished":
            writer.save_derived(run)
        elif run.record.own_objective:
            raise InputError(
                f"{folder}: its cost is the function {run.record.own_objective}, and a run holds no code. "
                "Call mixopt.optimize again with the same arguments and this folder, which resumes it."
            )
        else:
            problem = stored_problem(run, config)
            _require_memory(run.record.command, problem)
            _work(writer, replace(run.record, config=stored_config(run)), problem)
    return _after(folder, config)


def _require_memory(command: str, problem: Problem) -> None:
    require_memory(run_memory(problem, command == "optimize"))
    if problem.config.evaluate.after_run:
        require_memory(evaluation_memory(problem.config, problem.setup.modes))


def _work(writer: Writer, record: RunRecord, problem: Problem) -> None:
    record = replace(record, status="running", stop_reason="")
    writer.save_run(record)
    progress.note(f"Run folder: {writer.folder}")
    for reading in record.inputs.readings:
        progress.note(f"Read {reading}")
    for warning in record.warnings:
        progress.note(warning)
    Session(writer, record, problem).run()


def _after(folder: Path, config: Config) -> Run:
    run = open_run(folder)
    if config.evaluate.after_run and not run.evaluation:
        return evaluate_run(run, config)
    return run


def _unfinished_twin(folder: Path, wanted: RunRecord, domain: Domain) -> RunRecord:
    run = open_run(folder)
    stored = run.record
    same_inputs = stored.inputs.holds_the_same(wanted.inputs)
    old = stored.inputs.fitted_coefficients
    new = wanted.inputs.fitted_coefficients
    if same_inputs and old is not None and new is not None:
        same_inputs = equal_but_for_rounding(old, new, domain)
    same_config = resume_key(stored_config(run)) == resume_key(wanted.config)
    same_aim = (stored.command, stored.own_objective) == (wanted.command, wanted.own_objective)
    if not (same_inputs and same_config and same_aim):
        raise InputError(f"{folder}: holds a run of another config. {_ADVICE}")
    if stored.status == "finished":
        raise AlreadyFinished(f"{folder}: holds a finished run, which is never overwritten. {_ADVICE}")
    if stored.stop_reason != "queued":
        progress.note(f"Resuming the unfinished run in {folder}.")
    return replace(stored, config=wanted.config)
