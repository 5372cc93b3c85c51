"""Writing a run folder: by one process at a time, and each file atomically."""

import errno
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any

import filelock

from mixopt.model import progress
from mixopt.model.control import Control
from mixopt.model.errors import InputError, RunError
from mixopt.model.files import TEMPORARY_PREFIX, atomic_path
from mixopt.model.records import EvaluationRecord, RunRecord
from mixopt.runs.folder import CONTROL, EVALUATION, RUN, SUMMARY, refusal
from mixopt.runs.hdf5 import write_record
from mixopt.runs.summary import summarize

_LOCK = ".lock"


def versions() -> dict[str, str]:
    return {
        "python": python_version(),
        **{name: metadata.version(name) for name in ("mixopt", "numpy", "scipy", "numba")},
    }


def is_unused(folder: Path) -> bool:
    """Whether nothing here would be lost. Logs, leftovers and a refused job's record do not count."""
    ignored = (_LOCK, ".hydra", TEMPORARY_PREFIX)
    names = {path.name for path in folder.glob("*") if path.suffix != ".log" and not path.name.startswith(ignored)}
    return not names or (names == {SUMMARY} and refusal(folder) is not None)


@dataclass(frozen=True)
class Writer:
    """The holder of a folder's lock."""

    folder: Path

    def save_run(self, record: RunRecord) -> None:
        """Any evaluation belongs to an earlier control, so it goes."""
        with writing(self.folder):
            if (self.folder / EVALUATION).exists():
                progress.note("The evaluation of the unfinished run is dropped. Evaluate and plot it again at the end.")
            (self.folder / EVALUATION).unlink(missing_ok=True)
            write_record(self.folder / RUN, record)
        self.save_derived(record, None)

    def save_evaluation(self, record: RunRecord, evaluation: EvaluationRecord) -> None:
        with writing(self.folder):
            write_record(self.folder / EVALUATION, evaluation)
        self.save_derived(record, evaluation)

    def save_derived(self, record: RunRecord, evaluation: EvaluationRecord | None) -> None:
        write_text(self.folder / CONTROL, control_table(record.step_control()))
        self.save_summary(summarize(record, evaluation))

    def save_summary(self, summary: dict[str, Any]) -> None:
        write_text(self.folder / SUMMARY, json.dumps(summary, indent=2) + "\n")


@contextmanager
def locked(folder: Path) -> Iterator[Writer]:
    """Hold the folder against other processes. The system frees the lock if this one is killed."""
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    if (folder / _LOCK).is_symlink():
        raise InputError(f"{folder / _LOCK}: is a link. Delete it.")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{folder}: another process is writing this run. Wait for it, or stop it.") from None
    try:
        for leftover in folder.glob(f"{TEMPORARY_PREFIX}*"):
            leftover.unlink(missing_ok=True)
        yield Writer(folder)
    finally:
        lock.release()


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
