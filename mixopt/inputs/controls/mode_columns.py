"""Finds the columns that bear the names of the basis's modes.

A name may hold commas, quotes or brackets, so each is replaced by a plain stand-in before the table is read.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.controls.recording import Recording, table_recording
from mixopt.inputs.controls.roles import Roles, is_numbered, is_time_name, named_roles
from mixopt.inputs.tables import table_from_text

_HEAD = 100  # lines in which a header may stand
_ONLY_NUMBERS = re.compile(r"""(?=.*\d)[-+−\d.eE\s,;|"]+""")
_STAND_IN = "namedmode{}"


@dataclass(frozen=True)
class _Label:
    span: tuple[int, int]
    name: str
    unit: str


def read_by_name(path: Path, text: str, names: Sequence[str]) -> tuple[Recording, Roles] | None:
    """None unless a column has a mode's name."""
    lines, pattern = text.split("\n"), _label_pattern(names)
    found: dict[int, list[_Label]] = {}
    for index, line in enumerate(lines[:_HEAD]):
        if _ONLY_NUMBERS.fullmatch(line):
            break
        lines[index] = unicodedata.normalize("NFC", line)
        if matches := _labels(pattern, lines[index], len(names)):
            found[index] = matches
    if not found:
        return None
    header = max(reversed(found), key=lambda index: len(found[index]))
    labels = {_STAND_IN.format(number): label for number, label in enumerate(found[header])}
    for stand_in, label in reversed(labels.items()):
        lines[header] = lines[header][: label.span[0]] + stand_in + lines[header][label.span[1] :]
    try:
        recording = table_recording(table_from_text(path, "\n".join(lines)))
    except InputError as error:
        message = str(error)
        for stand_in, label in reversed(labels.items()):
            message = message.replace(stand_in, label.name[:40])
        raise InputError(message) from None
    columns, named = list(recording.columns), {}
    for index, column in enumerate(columns):
        if (own := labels.get(column.variable.name)) is not None:
            variable = replace(column.variable, name=own.name, unit=own.unit or column.variable.unit)
            columns[index], named[index] = replace(column, variable=variable), own.name
    if not named:
        return None
    recording = replace(recording, columns=columns)
    return recording, named_roles(path, recording, _modes_of(named, names), names)


def _label_pattern(names: Sequence[str]) -> re.Pattern[str]:
    """A whole cell: a name and perhaps its unit, after any apostrophe that guards it from a spreadsheet."""
    spellings = []
    for name in sorted(names, key=len, reverse=True):
        words = [re.escape(word).replace('"', '"{0,2}') for word in unicodedata.normalize("NFC", name).split()]
        spellings.append(r"[\s_]+".join(words) or "(?!)")
    unit = r"(?: *\[(?P<square>[^][]*)\]| *\((?P<round>[^()]*)\))?"
    name = f"(?P<name>{'|'.join(spellings)})"
    return re.compile(rf"""(?<![^\s,;|])(?P<q>["']?) *'?{name}{unit} *?(?P=q)(?![^\s,;|])""", re.I)


def _labels(pattern: re.Pattern[str], line: str, modes: int) -> list[_Label]:
    """Whatever the modes are called, a bare u1 is the first of them, and a table may begin with its time."""
    labels = []
    for found in pattern.finditer(line):
        unit = (found["square"] or found["round"] or "").strip()
        if unit or not is_numbered(found["name"]):
            labels.append(_Label(found.span(), found["name"].replace('""', '"'), unit))
    if labels and is_time_name(labels[0].name) and labels[0].span[0] == 0 and len(labels) != modes:
        return labels[1:]
    return labels


def _modes_of(named: dict[int, str], names: Sequence[str]) -> dict[int, int | None]:
    """The mode of each column. Equal names are taken in order, and one too many has none."""
    free, modes = dict(enumerate(names)), dict[int, int | None]()
    for column, name in named.items():
        alike = [mode for mode, own in free.items() if _folded(own) == _folded(name)]
        exact = [mode for mode in alike if free[mode] == name]
        modes[column] = next(iter(exact + alike), None)
        if alike:
            del free[(exact + alike)[0]]
    return modes


def _folded(name: str) -> str:
    return re.sub(r"""[\s_"']""", "", unicodedata.normalize("NFC", name)).casefold()
