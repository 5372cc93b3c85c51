"""Finding and opening run folders."""

import json
import os
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError, did_you_mean
from mixopt.records.evaluation import EvaluationRecord
from mixopt.records.run import RunRecord
from mixopt.reports.results import Results, derive_results
from mixopt.reports.summary import summarize
from mixopt.runs.hdf5 import NewerFormat, read_record, variables

RUN = "run.h5"
EVALUATION = "evaluation.h5"
CONTROL = "control.csv"
SUMMARY = "summary.json"
FIGURES = "figures"
SWEEP = "multirun.yaml"
CHECK_PICTURE = "check.png"
SWEPT = "swept_"  # begins the keys of a refused job's summary that hold its swept values
PathLike = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class Run:
    """A stored run. Its public parts are `folder`, `control`, `config`, `summary` and `run[name]`.

    `damage` says why an evaluation in the folder was left out.
    """

    folder: Path
    record: RunRecord
    evaluation: EvaluationRecord | None
    damage: str = ""

    @property
    def control(self) -> Array:
        """(intervals, modes) amplitudes."""
        return self.record.control

    @property
    def config(self) -> dict[str, Any]:
        return self.record.config

    @cached_property
    def results(self) -> Results:
        return derive_results(self.record, self.evaluation)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures of summary.json, derived afresh from the HDF5 files."""
        warnings = [*self.record.warnings, self.damage] if self.damage else self.record.warnings
        return summarize(replace(self.record, warnings=warnings), self.evaluation)

    def __getitem__(self, name: str) -> Any:
        """A stored variable or attribute, from run.h5 or else evaluation.h5."""
        records = [record for record in (self.evaluation, self.record) if record]
        stored = {each.name: value for record in records for each, value in variables(record)}
        if name not in stored:
            advice = did_you_mean(name, stored) if self.evaluation else "It has not been evaluated yet."
            raise KeyError(f"{self.folder} stores no {name!r}. {self.damage or advice}")
        return stored[name]

    def __repr__(self) -> str:
        return f"<Run {self.folder}: {self.record.status}>"


def open_run(folder: PathLike | Run | None = None) -> Run:
    """Read a run folder, which may still be in progress. The default is the latest under outputs/."""
    path = latest_run() if folder is None else folder.folder if isinstance(folder, Run) else Path(folder)
    path = path.parent if path.name == RUN else path
    if not (path / RUN).exists():
        raise InputError(_why_not_a_run(path))
    for name in (RUN, EVALUATION):
        if not (path / name).resolve().is_relative_to(path.resolve()):
            raise InputError(f"{path / name}: is a link to a file outside the folder. Replace it with a copy.")
    run = checked(Run(path, read_record(path / RUN, RunRecord), None))
    if not (path / EVALUATION).exists():
        return run
    try:
        return checked(replace(run, evaluation=read_record(path / EVALUATION, EvaluationRecord)))
    except NewerFormat as error:
        raise NewerFormat(f"{error} Or delete the file, and evaluate again.") from None
    except InputError as error:
        return replace(run, damage=f"{error} It is ignored, and `mixopt evaluate` replaces it.")


def checked(run: Run) -> Run:
    """The run, if its figures can be derived."""
    try:
        if not (len(run.control) <= run.record.timeline.steps <= 10**6 and np.isfinite(run.control).all()):
            raise ValueError("the control does not fit the time steps")
        _ = run.summary
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        path = run.folder / (EVALUATION if run.evaluation else RUN)
        raise InputError(f"{path}: is damaged ({error!r}). Copy it again.") from error
    return run


def _why_not_a_run(path: Path) -> str:
    if not path.is_dir():
        advice = " Options are written --name VALUE here." if "=" in path.name else ""
        return f"{path}: no such folder.{advice}"
    if refused := refusal(path):
        return f"{path}: this job failed before it began. {refused.reason}"
    if (path / SWEEP).exists():
        return f"{path}: is a sweep. Name one of the runs in it."
    return f"{path}: holds no {RUN}. If a run was stopped before it could write one, repeat its command."


@dataclass(frozen=True)
class Refusal:
    """Why a sweep's job was refused, and what it had for each `swept` key, as typed."""

    reason: str
    swept: dict[str, str] = field(default_factory=dict)


def refusal(folder: Path) -> Refusal | None:
    """If that is all that the folder holds."""
    path = folder / SUMMARY
    if (folder / RUN).exists() or path.is_symlink() or not path.is_file() or path.stat().st_size > 1e6:
        return None
    try:
        summary = json.loads(path.read_bytes())
        if summary["status"] != "failed":
            return None
        swept = {key.removeprefix(SWEPT): str(value) for key, value in summary.items() if key.startswith(SWEPT)}
        return Refusal(str(summary["stop_reason"]), swept)
    except (ValueError, LookupError, TypeError, RecursionError):
        return None


def find_runs(paths: list[Path]) -> list[Path]:
    """The run folders that these paths mean: a sweep stands for all its jobs, and none for the latest run."""
    folders: list[Path] = []
    for path in paths or [latest_run()]:
        found = [path] if path.name == RUN and path.is_file() else _runs_under(path)
        if not found:
            raise InputError(
                f"{path}: this sweep has no runs yet." if (path / SWEEP).exists() else _why_not_a_run(path)
            )
        folders += found
    return list(dict.fromkeys(folders))


def latest_run() -> Path:
    folders = [folder for folder in _runs_under(Path("outputs")) if (folder / RUN).is_file()]
    if not folders:
        raise InputError("There is no run under outputs/. Name a run folder, or make one with `mixopt optimize`.")
    return max(folders, key=lambda folder: (folder / RUN).stat().st_mtime_ns)


def _runs_under(path: Path) -> list[Path]:
    found = []
    for folder, children, files in os.walk(path):
        children[:] = [name for name in children if not name.startswith(".")]
        if RUN in files or refusal(Path(folder)):
            found.append(Path(folder))
            children.clear()
    return sorted(found, key=lambda folder: re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(folder)))
