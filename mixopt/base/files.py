"""Atomic writing."""

import os
import re
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mixopt.base.owner import is_alive, this_process

TEMPORARY_PREFIX = ".partial-"
_TEMPORARY = re.compile(re.escape(TEMPORARY_PREFIX) + r"(?P<owner>[0-9a-f]{8}(\.\d+)?)-")
_ABANDONED_SECONDS = 3600
_RETRY_PAUSES = 0.01, 0.03, 0.1, 0.3, 1, 1, 1, 1, 1


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary path to write to. It replaces `path` only once it is whole and on disk."""
    with atomic_paths([path]) as (temporary,):
        yield temporary


@contextmanager
def atomic_paths(paths: Sequence[Path], obsolete: Sequence[Path] = ()) -> Iterator[list[Path]]:
    """Temporary paths that replace `paths` together, as the `obsolete` files go. After a failure, none has changed."""
    temporaries = [_temporary(path) for path in paths]
    try:
        yield temporaries
        for temporary in temporaries:
            with open(temporary, "rb+") as file:
                os.fsync(file.fileno())
        with _restoring([*obsolete, *paths[:-1]]):
            for path in obsolete:
                _patiently(os.unlink, path)
            for temporary, path in zip(temporaries, paths, strict=True):
                _patiently(os.replace, temporary, path)
    finally:
        for temporary in temporaries:
            temporary.unlink(missing_ok=True)


def remove_leftovers(folder: Path) -> None:
    """Delete the temporary files of killed writers. One from another machine is given an hour."""
    for path in folder.glob(f"{TEMPORARY_PREFIX}*"):
        if match := _TEMPORARY.match(path.name):
            with suppress(OSError):
                alive = is_alive(match["owner"])
                if alive is None:
                    alive = time.time() - path.lstat().st_mtime < _ABANDONED_SECONDS
                if not alive:
                    path.unlink()


def _temporary(path: Path) -> Path:
    return path.with_name(f"{TEMPORARY_PREFIX}{this_process()}-{uuid.uuid4().hex[:8]}-{path.name}")


@contextmanager
def _restoring(paths: list[Path]) -> Iterator[None]:
    """Put these files back if the body fails, where the file system has hard links to keep them by."""
    absent = [path for path in paths if not os.path.lexists(path)]
    backups = {path: _temporary(path) for path in paths if path not in absent}
    try:
        for path, backup in backups.items():
            with suppress(OSError):
                os.link(path, backup)
        yield
    except OSError:
        for path in absent:
            path.unlink(missing_ok=True)
        for path, backup in backups.items():
            with suppress(OSError):
                os.replace(backup, path)
        raise
    finally:
        for backup in backups.values():
            with suppress(OSError):
                backup.unlink()


def _patiently(change: Callable[..., None], *paths: Path) -> None:
    """Windows refuses to replace or delete a file for as long as a reader holds it."""
    for pause in _RETRY_PAUSES:
        try:
            return change(*paths)
        except PermissionError:
            time.sleep(pause)
    change(*paths)
