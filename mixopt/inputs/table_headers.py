"""The line that names a table's columns, and their units."""

import re
from collections import Counter
from dataclasses import dataclass

from mixopt.base import InputError
from mixopt.inputs.names import axis_of, split_unit
from mixopt.inputs.table_rows import DATE, DELIMITERS, UNIT, Row, split, trim

_WIDE_GAP = "  "  # Parts the labels of aligned columns, which may hold single spaces.
_UNIT_NAME = r"([kmcnuµμ]?(m|s|v|a|hz|pa|g|mol|l|n)|k|°?c|%|1|sec(ond)?s?|min|h|volts?|rpm|rad|deg|px|pix(el)?s?)"
_BARE_UNIT = re.compile(rf"|-|{_UNIT_NAME}(\^?-?\d|[²³])?([/*· ]{_UNIT_NAME}(\^?-?\d|[²³])?){{0,3}}")
_PROSE = re.compile(r"(?!Time )[A-Z\d]\w+( [a-z]{2,})+[.:]?")
_SYMBOL = re.compile(r"[txy]|time|[a-z]+[ _]?\d+")
NOTE = re.compile(r"(note|comment|remark|description|label)s?|block name|cell type")
_SUBSCRIPT = re.compile(r"\d+|[ijkxyz]")


@dataclass(frozen=True)
class Header:
    line: int
    labels: list[str]
    units: list[str]


def _header(line: int, text: str, delimiter: str) -> Header:
    """Splits a line into labels and their units, which may hold the delimiter themselves."""
    text = re.sub(r"(?i)^columns:", "", text.strip(" "))
    units = [unit[1:-1].strip() for unit in UNIT.findall(text)]
    # The text has no control characters, so these can stand in for the units.
    text = UNIT.sub("\x01", text)
    text = re.sub(r"(?<=[^\s\x01]) +\x01", "\x01", text)
    if delimiter == _WIDE_GAP:
        text, delimiter = re.sub(r"\s{2,}", "\t", text.strip()), "\t"
    cells = trim(split(text, delimiter))
    bare = [cell.replace("\x01", "").strip("' ") for cell in cells]
    counts = Counter(bare)
    labels, stated, remaining = [], [], iter(units)
    for cell, label in zip(cells, bare, strict=True):
        own = [next(remaining, "") for _ in range(cell.count("\x01"))]
        if label and counts[label] > 1 and own and _SUBSCRIPT.fullmatch(own[0]):
            label += f"[{own.pop(0)}]"
        labels.append(label)
        stated.append(own[-1] if own else "")
    return Header(line, labels, stated)


def names_in(text: str, delimiter: str) -> list[str]:
    return [label.lower() for label in _header(0, text, delimiter).labels]


def find_header(titles: list[Row], comments: list[Row], first: Row, delimiter: str) -> Header | None:
    """The last line of symbols such as t and u1, or else the last line with a label for each column."""
    cells = split(first[1], delimiter)
    fits = range(len(trim(cells[:])), len(cells) + 1)
    for line, text in [*reversed(titles), *reversed(comments)]:
        # numpy.savetxt writes the header as it was given, whatever separates the numbers.
        for header in (_header(line, text, d) for d in (delimiter, *DELIMITERS, _WIDE_GAP)):
            names = [label.lower() for label in header.labels]
            symbols = sum(bool(_SYMBOL.fullmatch(name)) for name in names)
            noted = len(names) == fits.stop and NOTE.fullmatch(names[-1])
            if (len(names) in fits or noted) and 2 * symbols >= min(4, len(names)) and symbols:
                return header
            if len(names) in fits and _has_coordinates(names):
                return header
            if symbols == len(names) > 1:
                raise InputError(
                    f"line {first[0]}: found {fits.start} cells in {first[1][:60]!r}, but the header "
                    f"on line {line} names {len(names)}. Give each column one name, and separate columns "
                    "with semicolons if the numbers have decimal commas."
                )
    candidates = titles[-1:]
    if len(titles) > 1 and units_in(titles[-1][1], delimiter) is not None:
        candidates = titles[-2:]
    for line, text in candidates:
        header = _header(line, text, delimiter)
        is_sentence = delimiter == " " and (_PROSE.fullmatch(text.strip()) or DATE.search(text))
        if len(header.labels) in fits and not is_sentence:
            return header
    return None


def _has_coordinates(names: list[str]) -> bool:
    return len(names) > 2 and len({axis_of(split_unit(name)[0]) for name in names} - {None}) > 1


def units_in(text: str, delimiter: str) -> list[str] | None:
    """The units of a row that holds nothing else, bare or in brackets."""
    row = _header(0, text, delimiter)
    if not all(_BARE_UNIT.fullmatch(label.lower()) for label in row.labels):
        return None
    return [label or unit for label, unit in zip(row.labels, row.units, strict=True)]


def with_units(header: Header, units: list[str]) -> Header:
    units = units + [""] * len(header.units)
    return Header(header.line, header.labels, [own or unit for own, unit in zip(header.units, units, strict=False)])
