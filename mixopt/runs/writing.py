"""Changing a folder: by one process at a time, a whole file at a time, and with a clear error if that fails."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import filelock

from mixopt.base import InputError, RunError, progress
from mixopt.base.files import TEMPORARY_PREFIX, atomic_path, remove_leftovers
from mixopt.runs.folder import LOCK


def hold(folder: Path) -> AbstractContextManager[object]:
    """Lock the folder against other processes until the context ends. The system frees it if this one is killed.

    Lustre and NFS can be mounted without flock. A file that names its holder then stands in, and filelock can
    tell that the holder has died only on the same machine.
    """
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = _acquire(filelock.FileLock(folder / LOCK, fallback_to_soft=False))
        except OSError as error:
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                raise
            # Under another name, since a run that was copied here brings the empty file of its flock.
            lock = _acquire(filelock.SoftFileLock(folder / f"{LOCK}-soft"))
        for leftover in folder.glob(f"{TEMPORARY_PREFIX}*"):  # their writer held the lock, so it is gone
            leftover.unlink()
    return lock


def _acquire(lock: filelock.BaseFileLock) -> AbstractContextManager[object]:
    try:
        # Not at the first try, which is spent on removing the file of a holder that has died.
        return lock.acquire(timeout=0.2)
    except filelock.Timeout:
        raise InputError(
            f"{Path(lock.lock_file).parent}: another process is writing this run. Wait for it, or stop it. "
            f"If it was killed on another machine, delete {lock.lock_file}."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` unless the body fails."""
    with _explained(path), atomic_path(path) as temporary:
        yield temporary


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def make_folder(folder: Path) -> None:
    """For figures, tables or exports."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    remove_leftovers(folder)


def remove(paths: Iterable[Path]) -> None:
    """Delete files that were made from data which the run no longer stores."""
    for path in filter(os.path.lexists, paths):
        with _explained(path):
            path.unlink()
        progress.note(f"Removed {path.name}, whose data the run no longer stores.")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise RunError(
                f"{path}: the disk is full. What was written before is intact: free some space, "
                "then resume or repeat the command."
            ) from None
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None
