"""Keeps a run folder to one writer, on file systems with locks and on those without."""

import errno
import os
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import filelock

from mixopt.base.errors import InputError, RunError
from mixopt.base.owner import is_alive, this_process

LOCK = ".lock"
LEASE = ".lock-lease"
# A lease must lapse within the two minutes after which Slurm restarts a requeued job.
_RENEWAL_SECONDS = 5.0
_LEASE_SECONDS = 90
_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP
Confirm = Callable[[], None]


def holding(folder: Path) -> AbstractContextManager[Confirm]:
    """Hold the folder. The context gives a function that raises if the hold has been lost since."""
    for path in (folder / LOCK, folder / LEASE):
        if path.is_symlink():
            raise InputError(f"{path}: is a link. Delete it.")
    _clear_lapsed_lease(folder / LEASE)
    return _system_lock(folder) if _has_locks(folder) else _lease(folder / LEASE)


def _has_locks(folder: Path) -> bool:
    """Lustre and NFS can be mounted without. filelock's fallback never frees the lock of a job on another node."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder, prefix=LOCK) as probe:
            try:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _NO_LOCKS
    return True


@contextmanager
def _system_lock(folder: Path) -> Iterator[Confirm]:
    """The system frees it if this process is killed."""
    lock = filelock.FileLock(folder / LOCK, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{folder}: another process is writing this run. Wait for it, or stop it.") from None
    try:
        yield lambda: None
    finally:
        lock.release()


@contextmanager
def _lease(path: Path) -> Iterator[Confirm]:
    """A file that names its holder, who keeps touching it."""
    claim = f"{this_process()} {uuid.uuid4().hex}"
    released = threading.Event()
    try:
        with open(path, "x", encoding="ascii") as file:
            file.write(claim)
    except FileExistsError:
        raise _leased(path) from None

    def renew() -> None:
        while not released.wait(_RENEWAL_SECONDS):
            with suppress(OSError):
                os.utime(path)

    def confirm() -> None:
        if _claim_in(path) != claim:
            raise RunError(f"{path.parent}: another process has taken over this run, so this one stops.")

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield confirm
    finally:
        released.set()
        if _claim_in(path) == claim:
            path.unlink(missing_ok=True)


def _clear_lapsed_lease(path: Path) -> None:
    with suppress(FileNotFoundError):
        renewed = path.stat().st_mtime
        alive = is_alive(_claim_in(path).partition(" ")[0])
        if alive is None:
            alive = _file_system_time(path.parent) - renewed < _LEASE_SECONDS
        if alive:
            raise _leased(path)
        path.unlink()


def _claim_in(path: Path) -> str:
    if not path.is_file():
        return ""
    with open(path, encoding="ascii", errors="replace") as file:
        return file.read(100)


def _file_system_time(folder: Path) -> float:
    """A file server's clock need not agree with this machine's."""
    with tempfile.TemporaryFile(dir=folder, prefix=LOCK) as probe:
        return os.fstat(probe.fileno()).st_mtime


def _leased(path: Path) -> InputError:
    return InputError(
        f"{path.parent}: another process is writing this run. Wait for it, or stop it. "
        f"If it was killed, try again in {_LEASE_SECONDS} s, or delete {path}."
    )
