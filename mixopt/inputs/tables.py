"""Tables of numbers, as people, spreadsheets and scripts write them."""

import re
from array import array
from contextlib import suppress
from dataclasses import dataclass
from operator import not_
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.base.errors import blaming
from mixopt.base.text import read_text
from mixopt.inputs.numbers import NUMBER, to_float, with_plain_exponents
from mixopt.inputs.table_headers import NOTE, find_header, names_in, units_in, with_units
from mixopt.inputs.table_rows import Row, find_data, find_delimiter, rows_and_comments, split, trim

MAX_BYTES = 256 * 2**20

_INDEX = re.compile(r"|index|unnamed: \d+")
_COMMENT_HINT = "If the line is a title or a note, start it with #."


@dataclass(frozen=True)
class Table:
    """An empty cell is NaN in `values` and True in `empty`.

    `labels` are the columns' names as the header spells them, without their `units`, and `names` the same in lower
    case. A unit is "" where none is stated. `preamble` holds the titles and comments above the numbers.
    `kept` tells of each column in the file whether it is among these.
    """

    names: tuple[str, ...] | None
    values: Array  # (rows, columns)
    lines: Array  # (rows,), counted from 1
    empty: Array  # (rows, columns)
    header_line: int | None
    labels: tuple[str, ...] | None
    units: tuple[str, ...]
    preamble: tuple[str, ...]
    kept: tuple[bool, ...]


def read_table(path: Path) -> Table:
    """Read a table, leaving out titles, comments, blank rows, empty columns, notes and a row index."""
    text = read_text(path, MAX_BYTES)
    with blaming(str(path)):
        return table_from_text(text)


def table_from_text(text: str) -> Table:
    """As `read_table`, for text with LF line ends."""
    rows, comments = rows_and_comments(text)
    if not rows:
        raise InputError(f"has no rows of numbers. Add the data or check the path.")
    delimiter = find_delimiter(rows)
    start, width = find_data(rows, delimiter)
    titles, rows = rows[:start], rows[start:]
    above = [row for row in comments if row[0] < rows[0][0]]
    preamble = tuple(text for _, text in sorted(titles + above))
    header = find_header(titles, above, rows[0], delimiter)
    if header:
        width = len(header.labels)
        below = [row for row in titles if row[0] > header.line]
        for _, row in below:
            header = with_units(header, units_in(row, delimiter) or [])
        rows = [row for row in below if units_in(row[1], delimiter) is None] + rows
    else:
        _check_single_column(titles, rows, delimiter)
    names = [label.lower() for label in header.labels] if header else []
    notes = [j for j, name in enumerate(names) if NOTE.fullmatch(name)]
    values, empty = _parse(rows, delimiter, width, notes)
    _check_decimal_mark(rows, delimiter, notes)
    lines = np.array([line for line, _ in rows])
    if not header:
        keep = ~empty.all(axis=0)
        units, kept = ("",) * keep.sum(), tuple(not each.all() for each in empty.T)
        return Table(None, values[:, keep], lines, empty[:, keep], None, None, units, preamble, kept)
    used = [j for j, name in enumerate(names) if not _is_filler(name, values[:, j], empty[:, j])]
    lower, labels, units = (tuple(each[j] for j in used) for each in (names, header.labels, header.units))
    kept = tuple(np.isin(range(width), used))
    return Table(lower, values[:, used], lines, empty[:, used], header.line, labels, units, preamble, kept)


def _cells(text: str, delimiter: str, notes: list[int]) -> list[str]:
    """The cells of a row, with the columns of notes emptied. A row may stop before its note."""
    cells = split(text, delimiter)
    for column in notes:
        if column <= len(cells):
            cells[column : column + 1] = [""]
    return cells


def _is_filler(name: str, column: Array, empty: Array) -> bool:
    """Whether a column holds notes, or is unnamed and either empty or a row count."""
    counts = bool(np.isfinite(column).all() and (column == np.round(column)).all())
    return bool(NOTE.fullmatch(name) or (_INDEX.fullmatch(name) and (empty.all() or counts)))


def _parse_plain(rows: list[Row], delimiter: str, width: int) -> Array | None:
    """The values by NumPy's faster parser, if every row holds `width` unquoted numbers."""
    for spelling in (str, with_plain_exponents):
        texts = (spelling(text if delimiter == "," else text.replace(",", ".")) for _, text in rows)
        with suppress(ValueError):
            values = np.loadtxt(texts, delimiter=None if delimiter == " " else delimiter, comments=None, ndmin=2)
            if values.shape == (len(rows), width):
                return values
    return None


def _parse(rows: list[Row], delimiter: str, width: int, notes: list[int]) -> tuple[Array, Array]:
    if not notes and (plain := _parse_plain(rows, delimiter, width)) is not None:
        return plain, np.zeros(plain.shape, dtype=bool)
    values, empty = array("d"), bytearray()
    for line, text in rows:
        cells = _cells(text, delimiter, notes)
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"line {line}: found {len(trim(cells))} cells in {text[:60]!r}, but the table has "
                f"{width} columns. Give every row the same columns. {_COMMENT_HINT}"
            )
        del cells[width:]
        try:
            # float() would take the typo 1_5 for 15.
            values.extend([float(cell.replace(",", ".").replace("_", "?") or "nan") for cell in cells])
        except ValueError:
            values.extend([_number(line, cell or "nan") for cell in cells])
        empty.extend(map(not_, cells))
    return np.frombuffer(values).reshape(-1, width), np.frombuffer(empty, dtype=bool).reshape(-1, width)


def _number(line: int, cell: str) -> float:
    if cell.isascii() and NUMBER.fullmatch(cell):
        return to_float(cell)
    raise InputError(
        f"line {line}: {cell[:60]!r} is not a number. Write it like -1.5 or 2e-3, with no unit or "
        f"thousands separator. {_COMMENT_HINT}"
    )


def _check_decimal_mark(rows: list[Row], delimiter: str, notes: list[int]) -> None:
    """Refuse commas inside numbers where they could as well separate thousands."""
    suspects = (row for row in rows if ('"' if delimiter == "," else ",") in row[1])
    commas = ((line, cell) for line, text in suspects for cell in _cells(text, delimiter, notes) if "," in cell)
    if not (first := next(commas, None)):
        return
    thousands = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}").fullmatch
    points = (line for line, text in rows if "." in text and "." in "".join(_cells(text, delimiter, notes)))
    if point := next(points, None):
        cause = f"line {point} has a decimal point"
    elif delimiter != ";" and thousands(first[1]) and all(thousands(cell) for _, cell in commas):
        cause = "every comma could separate thousands"
    else:
        return
    raise InputError(
        f"line {first[0]}: the comma in {first[1][:60]!r} is ambiguous, because {cause}. "
        "Use decimal points throughout, with no thousands separator."
    )


def _check_single_column(titles: list[Row], rows: list[Row], delimiter: str) -> None:
    """Refuse `u1` above `0,5`: it heads one column with decimal commas, or two with a name missing."""
    if titles and delimiter == "," and re.fullmatch(r"u_?\d*", " ".join(names_in(titles[-1][1], ","))):
        raise InputError(
            f"line {rows[0][0]}: {rows[0][1][:60]!r} is ambiguous, because line {titles[-1][0]} "
            "names one column. Use decimal points, and give each column one name."
        )
