"""A control given as a table: the header t,u1,...,uN and one row per time."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mixopt.inputs.dataset import Variable
from mixopt.inputs.tables import Table, read_table
from mixopt.model.arrays import Array
from mixopt.model.errors import InputError

_TIME = re.compile(r"(t|times?)( ?[/_] ?s)?")
_AMPLITUDE = re.compile(r"u[-_ (\[]?(\d{1,9})[)\]]?")


@dataclass(frozen=True)
class ControlTable:
    """The `time` of each row, if there is one, and the `amplitudes` of the first modes in order.

    `notes` and `doubts` are as in a `Dataset`.
    """

    format: str
    time: Variable | None
    amplitudes: list[Variable]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def read_control_table(path: Path, modes: int, columns: tuple[str, ...] | None = None) -> ControlTable:
    """`columns` is `guess.columns`: it names the file's columns t, u1, u2, ..., or - for one to leave out."""
    table = read_table(path)
    _check_finite(path, table)
    time, amplitudes = _unnamed(path, table, modes) if table.names is None else _named(path, table, modes)
    values = [Variable(f"u{k + 1}", table.values[:, column]) for k, column in enumerate(amplitudes)]
    if time is None:
        return ControlTable("a table", None, values)
    times = table.values[:, time].copy()
    _check_increasing(path, times, table.lines)
    return ControlTable("a table", Variable("t", times), values)


def _named(path: Path, table: Table, modes: int) -> tuple[int | None, list[int]]:
    """The column of t and those of u1, ..., uk."""
    where = f"{path}, line {table.header_line}"
    columns: dict[str, int] = {}
    for column, name in enumerate(table.names or ()):
        amplitude = _AMPLITUDE.fullmatch(name)
        if not amplitude and not _TIME.fullmatch(name):
            raise InputError(
                f"{where}: the column name {name[:60]!r} is unknown. Name the columns t, u1, u2, ... and "
                "remove any others. If the line is a title, start it with #."
            )
        key = f"u{int(amplitude[1])}" if amplitude else "t"
        if columns.setdefault(key, column) != column:
            raise InputError(f"{where}: the column {key} appears twice. Rename or remove one.")
    time = columns.pop("t", None)
    wanted = [f"u{mode + 1}" for mode in range(max(1, len(columns)))]
    if missing := [name for name in wanted if name not in columns]:
        raise InputError(
            f"{where}: found the columns {', '.join(table.names or ())} but no {missing[0]}. "
            "Number the amplitudes from u1 with no gap, and write zeros for an unused mode."
        )
    if len(wanted) > modes:
        raise InputError(
            f"{where}: found {len(wanted)} amplitude columns, but the basis has {modes} modes. "
            "Remove columns or add modes."
        )
    return time, [columns[name] for name in wanted]


def _unnamed(path: Path, table: Table, modes: int) -> tuple[int | None, list[int]]:
    rows, width = table.values.shape
    first = table.values[:, 0]
    like_time = width > 1 and rows >= 3 and first[0] == 0 and bool((first[1:] > first[:-1]).all())
    if width == modes + 1 or (width < modes and like_time):
        return 0, list(range(1, width))
    if width == modes and not like_time:
        return None, list(range(width))
    cause = "the first, which rises from 0, could be t or u1" if width == modes else "they do not match"
    raise InputError(
        f"{path}, line {table.lines[0]}: found {width} columns with no header for {modes} modes, and "
        f"{cause}. Add a header that names t, if present, and the amplitudes from u1 to at most u{modes}."
    )


def _check_finite(path: Path, table: Table) -> None:
    unusable = ~np.isfinite(table.values)
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        name = table.names[column] if table.names else column + 1
        found = "empty" if table.empty[row, column] else table.values[row, column]
        raise InputError(f"{path}, line {table.lines[row]}: column {name} is {found}. Write a finite number.")


def _check_increasing(path: Path, times: Array, lines: Array) -> None:
    backward = times[1:] <= times[:-1]
    if backward.any():
        row = np.argmax(backward)
        raise InputError(
            f"{path}, line {lines[row + 1]}: the time {times[row + 1]} is not after {times[row]} on line "
            f"{lines[row]}. Sort the rows by time and give each time once."
        )
