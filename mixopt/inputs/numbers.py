"""Numbers in text, with a decimal point or comma, and as Fortran writes them."""

import re
from contextlib import suppress

import numpy as np

from mixopt.base import Array
from mixopt.inputs.contents import line_error

# Fortran drops the letter of an exponent that has three digits: 1.2345-100.
NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?|\d*\.\d+[-+]\d{3}|nan|inf|infinity)", re.I | re.A)
_BARE_EXPONENT = re.compile(r"(\.\d+)([-+]\d{3})(?![\d.])")
TOUCHING = re.compile(r"\.\d++(?:[eEdD]?[-+]\d*+){0,2}\.\d")
_BEFORE_SIGN = re.compile(r"(?<=\d)(?=[-+]\d*\.\d)")
_AFTER_EXPONENT = re.compile(r"(\.\d+(?:[eEdD][-+]\d{2,3}|[-+]\d{3}))(?=\d\.\d)")
_SEVERAL_POINTS = re.compile(r"(?<![\d.])\d+(?:\.\d+){2,}")


def to_float(number: str) -> float:
    """The value of a text that matches `NUMBER`."""
    return float(_BARE_EXPONENT.sub(r"\1e\2", number.lower().replace("d", "e")).replace(",", "."))


def untouched(text: str) -> str:
    """With a space before each number that fills its fixed width, and so touches the one before."""
    text = _BEFORE_SIGN.sub(" ", _AFTER_EXPONENT.sub(r"\1 ", text))
    return _SEVERAL_POINTS.sub(_split_by_decimals, text)


def _split_by_decimals(run: re.Match[str]) -> str:
    """Each number has as many decimals as the last. A date or a version number does not fit, and is left alone."""
    decimals = len(run[0].rpartition(".")[2])
    numbers = re.findall(rf"(?<!\.)(?:0|[1-9]\d{{0,15}})\.\d{{{decimals}}}", run[0])
    return " ".join(numbers) if decimals > 1 and "".join(numbers) == run[0] else run[0]


def read_numbers(text: str, first_line: int) -> Array:
    """All the numbers in a text, however its lines are broken. White space, commas or semicolons separate them."""
    text = text.replace(",", " ").replace(";", " ")
    if text.isascii() and "_" not in text:
        with suppress(ValueError):
            return np.array(text.split(), dtype=float)
    rows = enumerate(untouched(text.replace("−", "-")).split("\n"), first_line)
    return np.array([number_on(line, word) for line, row in rows for word in row.split()])


def number_on(line: int, cell: str) -> float:
    if not NUMBER.fullmatch(cell):
        raise line_error(
            line,
            f"{cell[:60]!r} is not a number. Write it like -1.5 or 2e-3, with no unit or thousands separator. "
            "If the line is a title or a note, start it with #.",
        )
    return to_float(cell)
