"""Storing a run's records, and the files that are derived from them. A record replaces another only if it opens."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any

from mixopt.base import InputError, RunError, progress
from mixopt.records import EvaluationRecord, RunRecord
from mixopt.reports import Run, read_run, with_evaluation
from mixopt.reports.controller import control_table
from mixopt.reports.export import exported_results
from mixopt.runs.folder import CONTROL, EVALUATION, EXPORT, RUN, SUMMARY
from mixopt.runs.hdf5 import record_bytes
from mixopt.runs.writing import hold, remove, replacing, write_text


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("mixopt", "numpy", "scipy", "numba")}
    return {"python": python_version()} | libraries


@dataclass(frozen=True)
class Writer:
    """The holder of a folder's lock."""

    folder: Path

    def save_run(self, record: RunRecord) -> None:
        """Any evaluation or export belongs to an earlier control, so it goes."""
        with self._storing(RUN, record) as stored:
            run = read_run(stored)
            if (self.folder / EVALUATION).exists():
                (self.folder / EVALUATION).unlink()
                progress.note("The evaluation of the unfinished run is dropped. Evaluate and plot it again at the end.")
        self.save_derived(run)
        if record.status != "running":
            remove(exported_results(self.folder / EXPORT))

    def save_evaluation(self, evaluation: EvaluationRecord) -> Run:
        run = read_run(self.folder / RUN)
        with self._storing(EVALUATION, evaluation) as stored:
            run = with_evaluation(run, stored)
        self.save_derived(run)
        return run

    def save_derived(self, run: Run) -> None:
        write_text(self.folder / CONTROL, control_table(run.record.step_control()))
        self.save_summary(run.summary)

    def save_summary(self, summary: dict[str, Any]) -> None:
        write_text(self.folder / SUMMARY, json.dumps(summary, indent=2) + "\n")

    @contextmanager
    def _storing(self, name: str, record: RunRecord | EvaluationRecord) -> Iterator[Path]:
        """The new file, for the body to read back before it replaces the old one."""
        with replacing(self.folder / name) as temporary:
            temporary.write_bytes(record_bytes(record))
            try:
                yield temporary
            except InputError as error:
                raise RunError(
                    f"{self.folder}: is left as it was, because its new {name} would not open "
                    f"({error.__cause__ or error}). Try other settings."
                ) from error


@contextmanager
def locked(folder: Path) -> Iterator[Writer]:
    with hold(folder):
        yield Writer(folder)
