"""Tables of numbers, as people, spreadsheets and scripts write them."""

import csv
import re
from array import array
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from operator import not_
from pathlib import Path
from statistics import mode

import numpy as np

from mixopt.inputs.names import axis_of, split_unit
from mixopt.inputs.numbers import NUMBER, has_touching, to_float, untouched, with_plain_exponents
from mixopt.inputs.text import read_text
from mixopt.model.arrays import Array
from mixopt.model.errors import InputError

MAX_BYTES = 256 * 2**20

_Row = tuple[int, str]  # A line's number and its text.
_SAMPLE = 200
# In order of preference. A space stands for any run of white space.
_DELIMITERS = (";", "\t", "|", ",", " ")
_WIDE_GAP = "  "  # Parts the labels of aligned columns, which may hold single spaces.
_BLANK = re.compile(r"""[\s,;|"']*$|\s*[-=]{3}[-=+|,;\s]*$|"?sep=.\W*$|```\w*$""", re.I)
# Spreadsheet errors such as #N/A, #DIV/0! and #### are damaged cells, not comments.
_COMMENT = re.compile(r'\s*"?(?!#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t]\s*[-\d])(#+|%+|!|//)')
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d\d?(:\d\d)+")
_UNIT = re.compile(r"(?!(?<=[uU]).\d+[])])(\[[^][]*\]|\([^()]*\))")
_UNIT_NAME = r"([kmcnuµμ]?(m|s|v|a|hz|pa|g|mol|l|n)|k|°?c|%|1|sec(ond)?s?|min|h|volts?|rpm|rad|deg|px|pix(el)?s?)"
_BARE_UNIT = re.compile(rf"|-|{_UNIT_NAME}(\^?-?\d|[²³])?([/*· ]{_UNIT_NAME}(\^?-?\d|[²³])?){{0,3}}")
_WORD = re.compile(r"(?!nan|inf)\b[a-z]{2}", re.I)
_PROSE = re.compile(r"(?!Time )[A-Z\d]\w+( [a-z]{2,})+[.:]?")
_SYMBOL = re.compile(r"[txy]|time|[a-z]+[ _]?\d+")
_INDEX = re.compile(r"|index|unnamed: \d+")
_NOTE = re.compile(r"(note|comment|remark|description|label)s?|block name|cell type")
_SUBSCRIPT = re.compile(r"\d+|[ijkxyz]")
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


@dataclass(frozen=True)
class _Header:
    line: int
    labels: list[str]
    units: list[str]


def read_table(path: Path) -> Table:
    """Read a table, leaving out titles, comments, blank rows, empty columns, notes and a row index."""
    return table_from_text(path, read_text(path, MAX_BYTES))


def table_from_text(path: Path, text: str) -> Table:
    """As `read_table`, for text with LF line ends. The path only serves the messages."""
    rows, comments = _rows_and_comments(text)
    if not rows:
        raise InputError(f"{path}: has no rows of numbers. Add the data or check the path.")
    if has_touching(text):
        rows = [(line, row if _WORD.search(row) else untouched(row)) for line, row in rows]
    sample = [text for _, text in rows[:: 1 + len(rows) // _SAMPLE]]
    sample = [text for text in sample if not re.match(r'"?[^\W\d]{4}', text)] or sample  # not titles
    delimiter = max(_DELIMITERS, key=lambda d: _numeric_rows(sample, d))
    start, width = _find_data(path, rows, delimiter)
    titles, rows = rows[:start], rows[start:]
    above = [row for row in comments if row[0] < rows[0][0]]
    preamble = tuple(text for _, text in sorted(titles + above))
    header = _find_header(path, titles, above, rows[0], delimiter)
    if header:
        width = len(header.labels)
        below = [row for row in titles if row[0] > header.line]
        for _, row in below:
            header = _with_units(header, _units_in(row, delimiter) or [])
        rows = [row for row in below if _units_in(row[1], delimiter) is None] + rows
    else:
        _check_single_column(path, titles, rows, delimiter)
    names = [label.lower() for label in header.labels] if header else []
    notes = [j for j, name in enumerate(names) if _NOTE.fullmatch(name)]
    values, empty = _parse(path, rows, delimiter, width, notes)
    _check_decimal_mark(path, rows, delimiter, notes)
    lines = np.array([line for line, _ in rows])
    if not header:
        keep = ~empty.all(axis=0)
        units, kept = ("",) * keep.sum(), tuple(not each.all() for each in empty.T)
        return Table(None, values[:, keep], lines, empty[:, keep], None, None, units, preamble, kept)
    used = [j for j, name in enumerate(names) if not _is_filler(name, values[:, j], empty[:, j])]
    lower, labels, units = (tuple(each[j] for j in used) for each in (names, header.labels, header.units))
    kept = tuple(np.isin(range(width), used))
    return Table(lower, values[:, used], lines, empty[:, used], header.line, labels, units, preamble, kept)


def _rows_and_comments(text: str) -> tuple[list[_Row], list[_Row]]:
    for minus in "−–":
        text = text.replace(minus, "-")
    rows, comments = [], []
    for line, row in enumerate(text.split("\n"), start=1):
        if not row[:1].isdigit():
            if _BLANK.match(row):
                continue
            if mark := _COMMENT.match(row):
                comments.append((line, row[mark.end() :]))
                continue
        rows.append((line, row.partition(" # ")[0]))
    return rows, comments


def _split(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        text = " ".join(text.split()) if delimiter == " " else text
        with suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    return text.split() if delimiter == " " else [cell.strip() for cell in text.split(delimiter)]


def _cells(text: str, delimiter: str, notes: list[int]) -> list[str]:
    """The cells of a row, with the columns of notes emptied. A row may stop before its note."""
    cells = _split(text, delimiter)
    for column in notes:
        cells[column : column + 1] = [""] * (column <= len(cells))
    return cells


def _trim(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_rows(texts: list[str], delimiter: str) -> tuple[int, int]:
    """How well a delimiter fits: the rows that it splits into numbers alone, then the numbers found."""
    rows = [[bool(NUMBER.fullmatch(cell)) for cell in _split(text, delimiter) if cell] for text in texts]
    return sum(all(row) for row in rows), sum(map(sum, rows))


def _is_data(text: str, width: int) -> bool:
    """Whether a line is a row of data, perhaps with a typo, rather than a title or a header."""
    words = re.findall(r'[^\s,;|"]+', _DATE.sub("date", _UNIT.sub("", text)))
    numbers = sum(bool(re.match(r"[-+.]*\d|\w?\.\d|-?(nan|inf|n/?a)$", word, re.I)) for word in words)
    labelled = re.match(r'"?[^\W\d][\w ]*[:=]\s|"?u \d', text, re.I)
    return 2 * numbers >= max(width, len(words)) and not labelled


def _find_data(path: Path, rows: list[_Row], delimiter: str) -> tuple[int, int]:
    """The index of the first row of data, and the usual number of columns."""
    cells = [_split(text, delimiter) for _, text in rows[-_SAMPLE:]]
    usual = mode(len(row) for row in reversed(cells))
    width = max(1, min(usual, max(len(_trim(row)) for row in cells)))
    for index, (_, text) in enumerate(rows):
        title = re.match(r'"?[^\W\d]{3}', text) and len(_trim(_split(text, delimiter))) < width
        if (_is_data(text, width) and not title) or _numeric_rows([text], delimiter)[0]:
            return index, width
    raise InputError(
        f"{path}, line {rows[-1][0]}: the file ends at {rows[-1][1][:60]!r} with no row of numbers. "
        "Add rows of numbers separated by commas, semicolons, tabs or spaces."
    )


def _header(line: int, text: str, delimiter: str) -> _Header:
    """Splits a line into labels and their units, which may hold the delimiter themselves."""
    text = re.sub(r"(?i)^columns:", "", text.strip(" "))
    units = [unit[1:-1].strip() for unit in _UNIT.findall(text)]
    # The text has no control characters, so these can stand in for the units.
    text = _UNIT.sub("\x01", text)
    text = re.sub(r"(?<=[^\s\x01]) +\x01", "\x01", text)
    if delimiter == _WIDE_GAP:
        text, delimiter = re.sub(r"\s{2,}", "\t", text.strip()), "\t"
    cells = _trim(_split(text, delimiter))
    bare = [cell.replace("\x01", "").strip("' ") for cell in cells]
    counts = Counter(bare)
    labels, stated, remaining = [], [], iter(units)
    for cell, label in zip(cells, bare, strict=True):
        own = [next(remaining, "") for _ in range(cell.count("\x01"))]
        if label and counts[label] > 1 and own and _SUBSCRIPT.fullmatch(own[0]):
            label += f"[{own.pop(0)}]"
        labels.append(label)
        stated.append(own[-1] if own else "")
    return _Header(line, labels, stated)


def _names(text: str, delimiter: str) -> list[str]:
    return [label.lower() for label in _header(0, text, delimiter).labels]


def _find_header(path: Path, titles: list[_Row], comments: list[_Row], first: _Row, delimiter: str) -> _Header | None:
    """The last line of symbols such as t and u1, or else the last line with a label for each column."""
    cells = _split(first[1], delimiter)
    fits = range(len(_trim(cells[:])), len(cells) + 1)
    for line, text in [*reversed(titles), *reversed(comments)]:
        # numpy.savetxt writes the header as it was given, whatever separates the numbers.
        for header in (_header(line, text, d) for d in (delimiter, *_DELIMITERS, _WIDE_GAP)):
            names = [label.lower() for label in header.labels]
            symbols = sum(bool(_SYMBOL.fullmatch(name)) for name in names)
            noted = len(names) == fits.stop and _NOTE.fullmatch(names[-1])
            if (len(names) in fits or noted) and 2 * symbols >= min(4, len(names)) and symbols:
                return header
            if len(names) in fits and _has_coordinates(names):
                return header
            if symbols == len(names) > 1:
                raise InputError(
                    f"{path}, line {first[0]}: found {fits.start} cells in {first[1][:60]!r}, but the header "
                    f"on line {line} names {len(names)}. Give each column one name, and separate columns "
                    "with semicolons if the numbers have decimal commas."
                )
    candidates = titles[-1:]
    if len(titles) > 1 and _units_in(titles[-1][1], delimiter) is not None:
        candidates = titles[-2:]
    for line, text in candidates:
        header = _header(line, text, delimiter)
        is_sentence = delimiter == " " and _PROSE.fullmatch(text.strip())
        if len(header.labels) in fits and not is_sentence:
            return header
    return None


def _has_coordinates(names: list[str]) -> bool:
    return len(names) > 2 and len({axis_of(split_unit(name)[0]) for name in names} - {None}) > 1


def _units_in(text: str, delimiter: str) -> list[str] | None:
    """The units of a row that holds nothing else, bare or in brackets."""
    row = _header(0, text, delimiter)
    if not all(_BARE_UNIT.fullmatch(label.lower()) for label in row.labels):
        return None
    return [label or unit for label, unit in zip(row.labels, row.units, strict=True)]


def _with_units(header: _Header, units: list[str]) -> _Header:
    units = units + [""] * len(header.units)
    return _Header(header.line, header.labels, [own or unit for own, unit in zip(header.units, units, strict=False)])


def _is_filler(name: str, column: Array, empty: Array) -> bool:
    """Whether a column holds notes, or is unnamed and either empty or a row count."""
    counts = bool(np.isfinite(column).all() and (column == np.round(column)).all())
    return bool(_NOTE.fullmatch(name) or (_INDEX.fullmatch(name) and (empty.all() or counts)))


def _parse_plain(rows: list[_Row], delimiter: str, width: int) -> Array | None:
    """The values by NumPy's faster parser, if every row holds `width` unquoted numbers."""
    for spelling in (str, with_plain_exponents):
        texts = (spelling(text if delimiter == "," else text.replace(",", ".")) for _, text in rows)
        with suppress(ValueError):
            values = np.loadtxt(texts, delimiter=None if delimiter == " " else delimiter, comments=None, ndmin=2)
            if values.shape == (len(rows), width):
                return values
    return None


def _parse(path: Path, rows: list[_Row], delimiter: str, width: int, notes: list[int]) -> tuple[Array, Array]:
    if not notes and (plain := _parse_plain(rows, delimiter, width)) is not None:
        return plain, np.zeros(plain.shape, dtype=bool)
    values, empty = array("d"), bytearray()
    for line, text in rows:
        cells = _cells(text, delimiter, notes)
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: found {len(_trim(cells))} cells in {text[:60]!r}, but the table has "
                f"{width} columns. Give every row the same columns. {_COMMENT_HINT}"
            )
        del cells[width:]
        try:
            # float() would take the typo 1_5 for 15.
            values.extend([float(cell.replace(",", ".").replace("_", "?") or "nan") for cell in cells])
        except ValueError:
            values.extend([_number(path, line, cell or "nan") for cell in cells])
        empty.extend(map(not_, cells))
    return np.frombuffer(values).reshape(-1, width), np.frombuffer(empty, dtype=bool).reshape(-1, width)


def _number(path: Path, line: int, cell: str) -> float:
    if cell.isascii() and NUMBER.fullmatch(cell):
        return to_float(cell)
    raise InputError(
        f"{path}, line {line}: {cell[:60]!r} is not a number. Write it like -1.5 or 2e-3, with no unit or "
        f"thousands separator. {_COMMENT_HINT}"
    )


def _check_decimal_mark(path: Path, rows: list[_Row], delimiter: str, notes: list[int]) -> None:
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
        f"{path}, line {first[0]}: the comma in {first[1][:60]!r} is ambiguous, because {cause}. "
        "Use decimal points throughout, with no thousands separator."
    )


def _check_single_column(path: Path, titles: list[_Row], rows: list[_Row], delimiter: str) -> None:
    """Refuse `u1` above `0,5`: it heads one column with decimal commas, or two with a name missing."""
    if titles and delimiter == "," and re.fullmatch(r"u_?\d*", " ".join(_names(titles[-1][1], ","))):
        raise InputError(
            f"{path}, line {rows[0][0]}: {rows[0][1][:60]!r} is ambiguous, because line {titles[-1][0]} "
            "names one column. Use decimal points, and give each column one name."
        )
