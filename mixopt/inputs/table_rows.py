"""The lines of a table: how they split into cells, which hold data, and which name the columns and their units."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass
from statistics import mode

from mixopt.base import InputError
from mixopt.inputs.contents import line_error
from mixopt.inputs.names import axis_of, split_unit
from mixopt.inputs.numbers import NUMBER, TOUCHING, untouched
from mixopt.inputs.units import is_understood

Row = tuple[int, str]  # A line's number and its text.
SAMPLE = 200
# In order of preference. A space stands for any run of white space.
_DELIMITERS = (";", "\t", "|", ",", " ")
ON = re.compile(r"true|on|wahr|vrai", re.I)
_VALUE = re.compile(rf"{NUMBER.pattern}|{ON.pattern}|false|off|falsch|faux", NUMBER.flags)
DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d\d?(:\d\d)+|\d\d?[- ][A-Z][a-z]{2,8}[- ]\d\d")
_UNIT = re.compile(r"(?!(?<=[uU]).\d+[])])(\[[^][]*\]|\((?:[^()]|\([^()]*\))*\))")
_BLANK = re.compile(r"""[\s,;|"']*$|\s*[-=]{3}[-=+|,;\s]*$|"?sep=.\W*$|```\w*$""", re.I)
# Spreadsheet errors such as #N/A, #DIV/0! and #### are damaged cells, not comments.
_COMMENT = re.compile(r'\s*"?(?!#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t]\s*[-\d])(#+|%+|!|//)')
_WORD = re.compile(r"(?!nan|inf)\b[a-z]{2}", re.I)
_TITLE = re.compile(r'"?[^\W\d]{4}')
_SECTION = re.compile(r'\s*"?(?:(?P<marked>\[[a-z].*\]|[<>*$]+[a-z].*)|(?!nan|inf)[a-z]{3}[a-z ]*:?)[\s",;|]*', re.I)
NOTE = re.compile(r"(note|comment|remark|description|label)s?|block name|cell type", re.I)
# Where labels part that hold single spaces: at a wide gap, after a unit, or also after a letter or a number.
# The text has no control characters, so \x01 stands in for a unit.
_GAPS = r"\s{2,}", r"(?<=\x01)\s+", r"(?i)(?:(?<=[\x01\d])|(?<=\b[a-z])|(?<=^time))\s+"
_PROSE = re.compile(r"(?!Time )[A-Z\d]\w+( [a-z]{2,})+[.:]?")
_SYMBOL = re.compile(r"[txy]|time|[a-z]+[ _]?\d+", re.I)
# Pint knows nearly every letter as a unit, but most are likelier to be names.
_NAME_OR_NUMBER = re.compile(r"[bdefijopqrtuw-z]\d*|n/a|null|none|(?!1$|1/)[-+.]?\d.*", re.I)


def rows_and_comments(text: str) -> tuple[list[Row], list[Row]]:
    rows = []
    comments = []
    for line, row in enumerate(text.replace("−", "-").replace("–", "-").split("\n"), start=1):
        if _BLANK.match(row):
            continue
        if mark := _COMMENT.match(row):
            comments.append((line, row[mark.end() :]))
        else:
            rows.append((line, row.partition(" # ")[0]))
    if not rows:
        raise InputError("has no rows of numbers. Add the data or check the path.")
    if TOUCHING.search(text):
        rows = [(line, row if _WORD.search(row) else untouched(row)) for line, row in rows]
    return rows, comments


def first_section(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """The rows down to a heading such as [Faces], or one of plain words after a blank line, and a note of it."""
    for index, (line, text) in enumerate(rows[2:], 2):
        heading = _SECTION.fullmatch(text)
        is_apart = heading and (heading["marked"] or line > rows[index - 1][0] + 1)
        if is_apart and all(_is_data(above, 3) for _, above in rows[index - 2 : index]):
            if "data" in text.lower() or any(text == above for _, above in rows[:index]):
                raise line_error(line, f"{text[:60]!r} starts a second table. Give one table to a file.")
            return rows[:index], [f"the section {text[:40]!r}, from line {line} on, is not read."]
    return rows, []


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = " ".join(text.split())
    cells = text.split(delimiter)
    if '"' in text:
        with suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def trim(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    return cells[: max((count for count, cell in enumerate(cells, 1) if cell), default=0)]


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def find_delimiter(rows: list[Row]) -> str:
    sample = [text for _, text in rows[:: 1 + len(rows) // SAMPLE]]
    if not _TITLE.match(sample[-1]):
        sample = [text for text in sample if not _TITLE.match(text)]
    return max(_DELIMITERS, key=lambda delimiter: _numeric_rows(sample, delimiter))


def _numeric_rows(texts: list[str], delimiter: str) -> tuple[int, int]:
    """How well a delimiter fits: the rows that it splits into numbers alone, then the numbers found."""
    rows = [[is_value(cell) for cell in split(text, delimiter) if cell] for text in texts]
    return sum(map(all, rows)), sum(map(sum, rows))


def _is_data(text: str, width: int) -> bool:
    """Whether a line is a row of data, perhaps with a typo, rather than a title or a header."""
    words = re.findall(r'[^\s,;|"]+', DATE.sub("date", _UNIT.sub("", text)))
    numbers = sum(bool(re.match(r"[-+.]*\d|\w?\.\d|-?(nan|inf|n/?a)$", word, re.I)) for word in words)
    labelled = re.match(r'"?[^\W\d][\w ]*[:=]\s|"?u \d', text, re.I)
    return 2 * numbers >= max(width, len(words)) and not labelled


def find_data(rows: list[Row], delimiter: str) -> tuple[int, int]:
    """The index of the first row of data, and the usual number of columns."""
    last = [split(text, delimiter) for _, text in reversed(rows[-SAMPLE:])]
    width = max(1, min(mode(map(len, last)), max(len(trim(row)) for row in last)))
    for index, (_, text) in enumerate(rows):
        cells = trim(split(text, delimiter))
        is_title = re.match(r'"?[^\W\d]{3}', text) and len(cells) < width
        # However many words a row holds, it is data if it has numbers where the last row has them.
        is_like_last = _numeric_columns(cells) >= _numeric_columns(last[0]) > set()
        if (_is_data(text, width) and not is_title) or is_like_last or _numeric_rows([text], delimiter)[0]:
            return index, width
    raise line_error(
        rows[-1][0],
        "the file ends with no row of numbers. Add rows of numbers separated by commas, semicolons, tabs or spaces.",
    )


def _numeric_columns(cells: list[str]) -> set[int]:
    return {column for column, cell in enumerate(cells) if is_value(cell)}


def cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


@dataclass(frozen=True)
class Header:
    line: int
    labels: list[str]
    units: list[str]


def _header(line: int, text: str, delimiter: str) -> Header:
    """Splits a line into labels and their units, which may hold the delimiter themselves."""
    text = re.sub(r"(?i)^columns:", "", text.strip(" "))
    remaining = (unit[1:-1].strip() for unit in _UNIT.findall(text))
    text = re.sub(r"(?<=[^\s\x01]) +\x01", "\x01", _UNIT.sub("\x01", text))
    cells = trim(split(re.sub(delimiter, "\t", text.strip()), "\t") if delimiter in _GAPS else split(text, delimiter))
    bare = [cell.replace("\x01", "").strip("' ") for cell in cells]
    header = Header(line, [], [])
    for cell, label in zip(cells, bare, strict=True):
        own = [next(remaining, "") for _ in range(cell.count("\x01"))]
        if label and own and re.fullmatch(r"\d+|[ijkxyz]", own[0]) and bare.count(label) > 1:
            label += f"[{own.pop(0)}]"
        header.labels.append(label)
        header.units.append(own[-1] if own else "")
    return header


def find_header(titles: list[Row], comments: list[Row], rows: list[Row], delimiter: str) -> Header | None:
    """The last line of symbols such as t and u1, or else the last line with a label for each column."""
    first_line, first = rows[0]
    cells = split(first, delimiter)
    widest = max(len(trim(split(text, delimiter))) for _, text in rows[:SAMPLE])
    fits = range(len(trim(cells)), max(len(cells), widest) + 1)
    for line, text in reversed(comments + titles):
        # numpy.savetxt writes the header as it was given, whatever separates the numbers.
        for gap in (delimiter, *_DELIMITERS, *_GAPS):
            header = _header(line, text, gap)
            labels = header.labels
            symbols = sum(bool(_SYMBOL.fullmatch(label)) for label in labels)
            if len(labels) in fits or (len(labels) == fits.stop and NOTE.fullmatch(labels[-1])):
                axes = {axis_of(split_unit(label)[0]) for label in labels} - {None}
                is_timed = gap in _GAPS and delimiter == " " and re.match(r"(?i)\s*(t|time)\b", text)
                if 2 * symbols >= min(4, len(labels)) > 0 or (len(labels) > 2 and len(axes) > 1) or is_timed:
                    return header
            # `u1` above `0,5` heads one column with decimal commas, or two with a name missing.
            is_lone = delimiter == "," and (line, text) in titles[-1:] and re.fullmatch(r"(?i)u_?\d*", " ".join(labels))
            if is_lone or (symbols == len(labels) > 1 and gap not in _GAPS[1:]):
                raise line_error(
                    first_line,
                    f"found {fits.start} cells in {first[:60]!r}, but the header on line {line} names {len(labels)}. "
                    "Give each column one name, and separate columns with semicolons if the numbers have decimal "
                    "commas.",
                )
    ends_in_units = len(titles) > 1 and units_in(titles[-1][1], delimiter) is not None
    for line, text in titles[-2:] if ends_in_units else titles[-1:]:
        header = _header(line, text, delimiter)
        is_sentence = delimiter == " " and (_PROSE.fullmatch(text.strip()) or DATE.search(text))
        if len(header.labels) in fits and not is_sentence:
            return header
    return None


def units_in(text: str, delimiter: str) -> list[str] | None:
    """The units of a row that holds nothing else, bare or in brackets."""
    row = _header(0, text, delimiter)
    # Instruments write V in either case.
    if any(_NAME_OR_NUMBER.fullmatch(label) or not is_understood(label.replace("v", "V")) for label in row.labels):
        return None
    return [label or unit for label, unit in zip(row.labels, row.units, strict=True)]
