"""Tables of numbers, as people, spreadsheets and scripts write them.

No library finds titles, rows of units and decimal commas by itself, so the parser is our own.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from mixopt.base import Array, blaming
from mixopt.base.text import read_text
from mixopt.inputs.contents import SKIP, line_error
from mixopt.inputs.numbers import number_on, to_float
from mixopt.inputs.table_rows import (
    DATE,
    NOTE,
    ON,
    Row,
    find_data,
    find_delimiter,
    find_header,
    first_section,
    is_value,
    rows_and_comments,
    split,
    units_in,
)

MAX_BYTES = 256 * 2**20

_INDEX = re.compile(r"|index|unnamed: \d+", re.I)
# Neither a mark for a missing number, nor a number with a typo or a unit.
_WORDS = re.compile(rf"{DATE.pattern}|(?i:(?!(n/?a|null|none|\w\.\d+)$)[./\\<(]*[^\W\d])")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Table:
    """An empty cell is NaN in `values` and True in `empty`.

    `labels` are the columns' names as the header spells them, without their `units`, or none if there is no header.
    A unit is "" where none is stated. `preamble` holds the titles and comments above the numbers.
    `kept` tells of each column in the file whether it is among these. `words` has the labels of those that were left
    out for holding words or dates, and `notes` tell of a later section that was not read.
    """

    values: Array  # (rows, columns)
    lines: Array  # (rows,), counted from 1
    empty: Array  # (rows, columns)
    labels: tuple[str, ...] | None
    units: tuple[str, ...]
    preamble: tuple[str, ...]
    kept: tuple[bool, ...]
    words: tuple[str, ...]
    notes: list[str]


def read_table(path: Path) -> Table:
    """Read a table, leaving out titles, comments, blank rows, a row index, and columns of words or of nothing."""
    text = read_text(path, MAX_BYTES)
    with blaming(str(path)):
        return table_from_text(text)


def table_from_text(text: str, columns: Sequence[str] = (), switches: str = "valid|mask|nan") -> Table:
    """As `read_table`, for text with LF line ends.

    If the user's `columns` name every column of the file, just those are left out that are to be skipped.
    True, false, on and off are 1 and 0 under a label in which the pattern `switches` is found, and else words.
    """
    rows, comments = rows_and_comments(text)
    rows, notes = first_section(rows)
    delimiter = find_delimiter(rows)
    start, width = find_data(rows, delimiter)
    titles = rows[:start]
    rows = rows[start:]
    comments = [row for row in comments if row[0] < rows[0][0]]
    header = find_header(titles, comments, rows, delimiter)
    labels = header.labels if header else [""] * width
    units = header.units if header else labels
    for row in titles:
        if header and row[0] > header.line:
            if (stated := units_in(row[1], delimiter)) is None:
                rows = sorted([row, *rows])
            else:
                units = [own or unit for own, unit in zip(units, stated + [""] * len(units), strict=False)]

    values, empty, strays = _parse(rows, delimiter, labels)
    is_named = len(columns) == len(labels)
    kept = []
    words = []
    for j, label in enumerate(labels):
        unread = [(line, cell) for line, cell in strays[j] if not is_value(cell)]
        suspects = unread if re.search(switches, label, re.I) else strays[j]
        if is_named:
            kept.append(columns[j] != SKIP)
        elif 2 * sum(bool(_WORDS.match(cell)) for _, cell in suspects) > (~empty[:, j]).sum():
            kept.append(False)
            words.append(label or f"column {j + 1}")
        else:
            counts = header and all(map(float.is_integer, values[:, j]))
            kept.append(not (NOTE.fullmatch(label) or (_INDEX.fullmatch(label) and (empty[:, j].all() or counts))))
        if kept[j] and unread:
            number_on(*unread[0])  # raises
    _check_decimal_mark(rows, delimiter, kept)
    return Table(
        values=values[:, kept],
        lines=np.array([line for line, _ in rows]),
        empty=empty[:, kept],
        labels=tuple(compress(labels, kept)) if header else None,
        units=tuple(compress(units, kept)),
        preamble=tuple(text for _, text in sorted(titles + comments)),
        kept=tuple(kept),
        words=tuple(words),
        notes=notes,
    )


def _parse(rows: list[Row], delimiter: str, labels: list[str]) -> tuple[Array, Array, dict[int, list[Row]]]:
    """The values, which cells are empty, and for each column the lines and cells that are no numbers."""
    width = len(labels)
    strays: dict[int, list[Row]] = defaultdict(list)
    with suppress(ValueError):  # NumPy is faster, where every cell is an unquoted number
        texts = (text if delimiter == "," else text.replace(",", ".") for _, text in rows)
        plain = np.loadtxt(texts, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
        if plain.shape == (len(rows), width):
            return plain, np.zeros(plain.shape, dtype=bool), strays
    values = array("d")
    empty = bytearray()
    # A row may stop before its last column, if that holds remarks.
    remark = next((cell for _, text in rows for cell in split(text, delimiter)[width - 1 :] if cell), "")
    ends_in_remarks = NOTE.fullmatch(labels[-1]) or (_WORDS.match(remark) and not is_value(remark))
    for line, text in rows:
        cells = split(text, delimiter)
        if len(cells) == width - 1 and ends_in_remarks:
            cells.append("")
        if len(cells) < width or any(cells[width:]):
            raise line_error(
                line,
                f"found {len(cells)} cells in {text[:60]!r}, but the table has {width} columns. Give every row the "
                "same columns. If the line is a title or a note, start it with #.",
            )
        for j, cell in enumerate(cells[:width]):
            empty.append(not cell)
            try:
                # float() would take the typo 1_5 for 15.
                values.append(to_float(cell.replace("_", "?") or "nan"))
            except ValueError:
                values.append(bool(ON.fullmatch(cell)))
                strays[j].append((line, cell))
    return np.frombuffer(values).reshape(-1, width), np.frombuffer(empty, dtype=bool).reshape(-1, width), strays


def _check_decimal_mark(rows: list[Row], delimiter: str, kept: list[bool]) -> None:
    """Refuse commas inside numbers where they could as well separate thousands."""

    def holding(mark: str, sign: str) -> list[Row]:
        return [
            (line, cell)
            for line, text in rows
            if sign in text
            for cell in compress(split(text, delimiter), kept)
            if mark in cell
        ]

    if commas := holding(",", '"' if delimiter == "," else ","):
        line, cell = commas[0]
        if holding(".", ".") or (delimiter != ";" and all(_THOUSANDS.fullmatch(each) for _, each in commas)):
            raise line_error(
                line,
                f"the comma in {cell[:60]!r} is ambiguous, as it could separate thousands. "
                "Use decimal points throughout, with no thousands separator.",
            )
