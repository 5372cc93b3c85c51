"""Checks that come before writing figures, tables or exports."""

from collections.abc import Collection, Iterable
from pathlib import Path

from mixopt.model.errors import InputError, did_you_mean
from mixopt.runs.folder import RUN
from mixopt.runs.writer import writing


def known_formats(formats: Iterable[str], choices: Collection[str]) -> list[str]:
    """The formats in lower case, each once."""
    names = list(dict.fromkeys(name.lower() for name in formats))
    if not names:
        raise InputError(f"format: none is given. Choose from: {', '.join(choices)}.")
    for name in names:
        if name not in choices:
            raise InputError(f"format: {name!r} is unknown. {did_you_mean(name, choices)}")
    return names


def make_folder(folder: Path) -> None:
    """A run folder may be someone else's, so a link inside one is never followed."""
    with writing(folder):
        for path in (folder, *folder.parents):
            if path.is_symlink() and (path.parent / RUN).exists():
                raise InputError(f"{path}: is a link inside a run folder. Delete it.")
        folder.mkdir(parents=True, exist_ok=True)


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with writing(path):
            path.unlink(missing_ok=True)
