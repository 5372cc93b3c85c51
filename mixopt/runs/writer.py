"""Writing a run folder: by one process at a time, and only what is whole and reads back."""

import errno
import io
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any

from mixopt.base import progress
from mixopt.base.errors import InputError, RunError
from mixopt.base.files import TEMPORARY_PREFIX, atomic_path, atomic_paths, remove_leftovers
from mixopt.controls.control import Control
from mixopt.records.evaluation import EvaluationRecord
from mixopt.records.run import RunRecord
from mixopt.runs.folder import CHECK_PICTURE, CONTROL, EVALUATION, RUN, SUMMARY, Run, checked, refusal
from mixopt.runs.hdf5 import read_record, record_bytes
from mixopt.runs.lock import LOCK, Confirm, holding


def versions() -> dict[str, str]:
    return {
        "python": python_version(),
        **{name: metadata.version(name) for name in ("mixopt", "numpy", "scipy", "numba")},
    }


def is_unused(folder: Path) -> bool:
    """Whether nothing here would be lost. Logs, leftovers and a refused job's record do not count."""
    ignored = (LOCK, ".hydra", TEMPORARY_PREFIX, CHECK_PICTURE)
    names = {path.name for path in folder.glob("*") if path.suffix != ".log" and not path.name.startswith(ignored)}
    return not names or (names == {SUMMARY} and refusal(folder) is not None)


@dataclass(frozen=True)
class Writer:
    """The holder of a folder's lock."""

    folder: Path
    confirm_hold: Confirm

    def save_run(self, record: RunRecord) -> None:
        """Any evaluation belongs to an earlier control, so it goes."""
        obsolete = [path for path in [self.folder / EVALUATION] if path.exists()]
        with self._replacing([RUN, CONTROL, SUMMARY], obsolete) as (stored, table, summary):
            stored.write_bytes(record_bytes(record))
            with self._reading_back(RUN):
                run = checked(Run(self.folder, read_record(stored, RunRecord), None))
            _write_derived(run, table, summary)
        if obsolete:
            progress.note("The evaluation of the unfinished run is dropped. Evaluate and plot it again at the end.")

    def save_evaluation(self, record: RunRecord, evaluation: EvaluationRecord) -> None:
        with self._replacing([EVALUATION, CONTROL, SUMMARY]) as (stored, table, summary):
            stored.write_bytes(record_bytes(evaluation))
            with self._reading_back(EVALUATION):
                run = checked(Run(self.folder, record, read_record(stored, EvaluationRecord)))
            _write_derived(run, table, summary)

    def save_derived(self, run: Run) -> None:
        with self._replacing([CONTROL, SUMMARY]) as (table, summary):
            _write_derived(run, table, summary)

    def save_summary(self, summary: dict[str, Any]) -> None:
        with self._replacing([SUMMARY]) as (temporary,):
            _write_summary(summary, temporary)

    @contextmanager
    def _replacing(self, names: list[str], obsolete: Sequence[Path] = ()) -> Iterator[list[Path]]:
        with writing(self.folder), atomic_paths([self.folder / name for name in names], obsolete) as temporaries:
            yield temporaries
            self.confirm_hold()

    @contextmanager
    def _reading_back(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise RunError(
                f"{self.folder}: is left as it was, because its new {name} would not open "
                f"({error.__cause__ or error}). Try other settings."
            ) from error


def _write_derived(run: Run, table: Path, summary: Path) -> None:
    table.write_bytes(control_table(run.record.step_control()).encode())
    _write_summary(run.summary, summary)


def _write_summary(summary: dict[str, Any], path: Path) -> None:
    path.write_bytes(json.dumps(summary, indent=2).encode() + b"\n")


@contextmanager
def locked(folder: Path) -> Iterator[Writer]:
    """Hold the folder against other processes."""
    with ExitStack() as stack:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            confirm_hold = stack.enter_context(holding(folder))
            remove_leftovers(folder)
            for name in (RUN, EVALUATION, SUMMARY):  # only the lock's holder writes these, on whichever machine
                for leftover in folder.glob(f"{TEMPORARY_PREFIX}*-{name}"):
                    leftover.unlink(missing_ok=True)
        yield Writer(folder, confirm_hold)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explain a failure to write."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise RunError(
                f"{path}: the disk is full. What was written before is intact: free some space, "
                "then resume or repeat the command."
            ) from None
        if isinstance(error, PermissionError) and error.filename2:
            raise InputError(
                f"{error.filename2}: cannot be replaced ({error.strerror}). Close any program that has it open."
            ) from None
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None


def write_text(path: Path, text: str) -> None:
    with writing(path), atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def control_table(control: Control) -> str:
    text = io.StringIO()
    text.write(",".join(["t", *(f"u{k + 1}" for k in range(control.values.shape[1]))]) + "\n")
    for time, row in zip(control.edges.tolist(), control.values.tolist(), strict=False):
        text.write(",".join(map(repr, [time, *row])) + "\n")
    return text.getvalue()
