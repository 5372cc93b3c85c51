"""Prints labelled lines."""

import os
import shlex
import shutil
import sys
import textwrap
from pathlib import Path

import typer

from mixopt.base import Lines, printable_lines

_INDENT = 13


def say(lines: Lines) -> None:
    typer.echo("\n".join(_fitted(label, printable_lines(text)) for label, text in lines))


def _fitted(label: str, text: str) -> str:
    """On a terminal, lines break between words. Those to be pasted stay whole."""
    if sys.stdout.isatty() and label not in ("Wrote", "Next", "Run"):
        width = max(shutil.get_terminal_size().columns - _INDENT, 30)
        text = f"\n{'':<{_INDENT}}".join(textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False))
    return f"{label:<{_INDENT - 1}} {text}"


def shown(path: Path) -> str:
    """A path to paste into the next command."""
    path = Path(os.path.abspath(path))
    return shlex.quote(str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path))


def ending(wrote: Path, following: str) -> Lines:
    return [("Wrote", shown(wrote)), ("Next", f"mixopt {following}")]
