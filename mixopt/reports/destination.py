"""Checks that come before writing figures, tables or exports."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from mixopt.base import progress
from mixopt.base.errors import InputError, did_you_mean
from mixopt.base.files import remove_leftovers
from mixopt.runs.folder import RUN
from mixopt.runs.writer import writing


def known_formats(formats: Iterable[str], choices: Collection[str]) -> list[str]:
    """The formats in lower case, each once."""
    names = list(dict.fromkeys(name.lower() for name in formats))
    if not names:
        raise InputError(f"format: none is given. Choose from: {', '.join(choices)}.")
    for name in names:
        if name not in choices:
            advice = "For an animation, use plot --animate." if name == "gif" else did_you_mean(name, choices)
            raise InputError(f"format: {name!r} is unknown. {advice}")
    return names


def make_folder(folder: Path) -> None:
    """A run folder may be someone else's, so a link inside one is never followed."""
    with writing(folder):
        for path in (folder, *folder.parents):
            if path.is_symlink() and (path.parent / RUN).exists():
                raise InputError(f"{path}: is a link inside a run folder. Delete it.")
        folder.mkdir(parents=True, exist_ok=True)
    remove_leftovers(folder)


def remove(paths: Iterable[Path]) -> None:
    """Delete files that were made from data which the run no longer stores."""
    for path in filter(os.path.lexists, paths):
        with writing(path):
            path.unlink()
        progress.note(f"Removed {path.name}, whose data the run no longer stores.")
