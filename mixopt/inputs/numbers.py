"""Numbers in text, with a decimal point or comma, and as Fortran writes them."""

import re

# Fortran drops the letter of an exponent that has three digits: 1.2345-100.
NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?|\d*\.\d+[-+]\d{3}|nan|inf|infinity)", re.I)
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}$)")
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d)")


def to_float(number: str) -> float:
    """The value of a text that matches `NUMBER`."""
    return float(_BARE_EXPONENT.sub("e", number.lower().replace(",", ".").replace("d", "e")))


def untouched(text: str) -> str:
    """With a space before each negative number that fills its fixed width, and so touches the one before."""
    return _TOUCHING.sub(" ", text)
