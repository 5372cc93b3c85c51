"""The lines of a table: which hold data, and how they split into cells."""

import csv
import re
from contextlib import suppress
from statistics import mode

from mixopt.base import InputError
from mixopt.inputs.numbers import NUMBER, has_touching, untouched

Row = tuple[int, str]  # A line's number and its text.
_SAMPLE = 200
# In order of preference. A space stands for any run of white space.
DELIMITERS = (";", "\t", "|", ",", " ")
_BLANK = re.compile(r"""[\s,;|"']*$|\s*[-=]{3}[-=+|,;\s]*$|"?sep=.\W*$|```\w*$""", re.I)
# Spreadsheet errors such as #N/A, #DIV/0! and #### are damaged cells, not comments.
_COMMENT = re.compile(r'\s*"?(?!#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t]\s*[-\d])(#+|%+|!|//)')
DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d\d?(:\d\d)+")
UNIT = re.compile(r"(?!(?<=[uU]).\d+[])])(\[[^][]*\]|\([^()]*\))")
_WORD = re.compile(r"(?!nan|inf)\b[a-z]{2}", re.I)


def rows_and_comments(text: str) -> tuple[list[Row], list[Row]]:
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
    if has_touching(text):
        rows = [(line, row if _WORD.search(row) else untouched(row)) for line, row in rows]
    return rows, comments


def find_delimiter(rows: list[Row]) -> str:
    sample = [text for _, text in rows[:: 1 + len(rows) // _SAMPLE]]
    sample = [text for text in sample if not re.match(r'"?[^\W\d]{4}', text)] or sample  # not titles
    return max(DELIMITERS, key=lambda d: _numeric_rows(sample, d))


def split(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        text = " ".join(text.split()) if delimiter == " " else text
        with suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    return text.split() if delimiter == " " else [cell.strip() for cell in text.split(delimiter)]


def trim(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_rows(texts: list[str], delimiter: str) -> tuple[int, int]:
    """How well a delimiter fits: the rows that it splits into numbers alone, then the numbers found."""
    rows = [[bool(NUMBER.fullmatch(cell)) for cell in split(text, delimiter) if cell] for text in texts]
    return sum(all(row) for row in rows), sum(map(sum, rows))


def _is_data(text: str, width: int) -> bool:
    """Whether a line is a row of data, perhaps with a typo, rather than a title or a header."""
    words = re.findall(r'[^\s,;|"]+', DATE.sub("date", UNIT.sub("", text)))
    numbers = sum(bool(re.match(r"[-+.]*\d|\w?\.\d|-?(nan|inf|n/?a)$", word, re.I)) for word in words)
    labelled = re.match(r'"?[^\W\d][\w ]*[:=]\s|"?u \d', text, re.I)
    return 2 * numbers >= max(width, len(words)) and not labelled


def find_data(rows: list[Row], delimiter: str) -> tuple[int, int]:
    """The index of the first row of data, and the usual number of columns."""
    cells = [split(text, delimiter) for _, text in rows[-_SAMPLE:]]
    usual = mode(len(row) for row in reversed(cells))
    width = max(1, min(usual, max(len(trim(row)) for row in cells)))
    for index, (_, text) in enumerate(rows):
        title = re.match(r'"?[^\W\d]{3}', text) and len(trim(split(text, delimiter))) < width
        if (_is_data(text, width) and not title) or _numeric_rows([text], delimiter)[0]:
            return index, width
    raise InputError(
        f"line {rows[-1][0]}: the file ends at {rows[-1][1][:60]!r} with no row of numbers. "
        "Add rows of numbers separated by commas, semicolons, tabs or spaces."
    )
