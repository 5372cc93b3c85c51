"""Numbers in text, with a decimal point or comma, and as Fortran writes them."""

import re
from contextlib import suppress

import numpy as np

from mixopt.base import Array, InputError

# Fortran drops the letter of an exponent that has three digits: 1.2345-100.
NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?|\d*\.\d+[-+]\d{3}|nan|inf|infinity)", re.I)
_BARE_EXPONENT = re.compile(r"(\.\d+)([-+]\d{3})(?![\d.])")
_TOUCHING = re.compile(r"\.\d++(?:[eEdD]?[-+]\d*+){0,2}\.\d")
_BEFORE_SIGN = re.compile(r"(?<=\d)(?=[-+]\d*\.\d)")
_AFTER_EXPONENT = re.compile(r"(\.\d+(?:[eEdD][-+]\d{2,3}|[-+]\d{3}))(?=\d\.\d)")
_SEVERAL_POINTS = re.compile(r"(?<![\d.])\d+(?:\.\d+){2,}")


def to_float(number: str) -> float:
    """The value of a text that matches `NUMBER`."""
    return float(with_plain_exponents(number).replace(",", "."))


def with_plain_exponents(text: str) -> str:
    """Numbers with an e in each exponent."""
    return _BARE_EXPONENT.sub(r"\1e\2", text.replace("D", "e").replace("d", "e"))


def has_touching(text: str) -> bool:
    return bool(_TOUCHING.search(text))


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
    values = []
    for line, row in enumerate(untouched(text.replace("−", "-")).split("\n"), first_line):
        for word in row.split():
            if not (word.isascii() and NUMBER.fullmatch(word)):
                raise InputError(f"line {line}: {word[:60]!r} is not a number. Write it like -1.5 or 2e-3.")
            values.append(to_float(word))
    return np.array(values, dtype=float)
