"""A stored run as users see it, and opening one."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.base import Array, InputError, did_you_mean
from mixopt.records import EvaluationRecord, RunRecord
from mixopt.reports.pieces import split_pieces
from mixopt.reports.results import Results
from mixopt.reports.summary import summarize
from mixopt.runs.folder import EVALUATION, RUN, latest_run, why_not_a_run
from mixopt.runs.hdf5 import NewerFormat, read_record, variables

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class Run(Results):
    """A stored run. Its public parts are `folder`, `control`, `config`, `summary`, `run[name]`, `keys` and `interface`.

    `config` has exactly the keys that were stored, as plain dicts and lists. `damage` says why an evaluation
    in the folder was left out.
    """

    folder: Path
    config: dict[str, Any]
    damage: str = ""

    @property
    def control(self) -> Array:
        """(intervals, modes) amplitudes."""
        return self.record.control

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures of summary.json, derived afresh from the HDF5 files."""
        return summarize(self) | {"warnings": " ".join([*self.warnings, self.damage]).strip()}

    @cached_property
    def _stored(self) -> dict[str, Any]:
        records = filter(None, (self.evaluation, self.record))
        return {each.name: value for record in records for each, value in variables(record)} | {"config": self.config}

    def keys(self) -> list[str]:
        """The names that `run[name]` takes."""
        return sorted(self._stored)

    def interface(self, snapshot: int = -1) -> list[Array]:
        """The (n, 2) curves of the interface at one of the run's six snapshots, by default the last."""
        if not self.record.lengths:
            raise InputError(f"{self.folder}: stores no interface. {self.why_no_length}")
        points, pieces = split_pieces(self.record.lengths.snapshots()[snapshot])
        return np.split(points, 1 + np.flatnonzero(np.diff(pieces)))

    def __getitem__(self, name: str) -> Any:
        """A stored variable or attribute, from run.h5 or else evaluation.h5."""
        stored = self._stored
        if name not in stored:
            advice = did_you_mean(name, stored) if self.evaluation else "It has not been evaluated yet."
            raise KeyError(f"{self.folder} stores no {name!r}. {self.damage or advice}")
        return stored[name]

    def __repr__(self) -> str:
        return f"<Run {self.folder}: {self.record.status}>"


def open_run(folder: PathLike | Run | None = None) -> Run:
    """Read a run folder, which may still be in progress. The default is the latest under outputs/."""
    if isinstance(folder, Run):
        folder = folder.folder
    path = latest_run() if folder is None else Path(folder)
    if path.name == RUN:
        path = path.parent
    if not (path / RUN).exists():
        raise InputError(why_not_a_run(path))
    run = read_run(path / RUN)
    if not (path / EVALUATION).exists():
        return run
    try:
        return with_evaluation(run, path / EVALUATION)
    except NewerFormat as error:
        raise NewerFormat(f"{error} Or delete the file, and evaluate again.") from None
    except InputError as error:
        return replace(run, damage=f"{error} It is ignored, and `mixopt evaluate` replaces it.")


def read_run(path: Path) -> Run:
    """From the file of its record alone."""
    record, config = read_record(path, RunRecord)
    return _checked(Run(record, None, path.parent, config), path)


def with_evaluation(run: Run, path: Path) -> Run:
    evaluation, _ = read_record(path, EvaluationRecord)
    return _checked(replace(run, evaluation=evaluation), path)


def _checked(run: Run, path: Path) -> Run:
    """The run, if its figures can be derived."""
    try:
        if not np.isfinite(run.control).all():
            raise ValueError("the control is not finite")
        _ = run.summary
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise InputError(f"{path}: is damaged ({error!r}). Copy it again.") from error
    return run
