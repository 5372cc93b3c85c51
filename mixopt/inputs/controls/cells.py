"""Rows of text whose layout a reader already knows."""

import csv
from contextlib import suppress
from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.numbers import NUMBER, to_float


def split_cells(line: str, delimiter: str) -> list[str]:
    """A space stands for any run of white space."""
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' in line:
        with suppress(csv.Error):
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(delimiter)]


def cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def is_number(cell: str) -> bool:
    return cell.isascii() and bool(NUMBER.fullmatch(cell))


def number_in(path: Path, line: int, cell: str, what: str) -> float:
    if not is_number(cell):
        raise InputError(f"{path}, line {line}: {what} is {cell[:60]!r}. Write a number like -1.5 or 2e-3.")
    return to_float(cell)
