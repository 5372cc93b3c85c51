"""Readers of config values as people type them. Each returns a plain value or raises InputError."""

import math
import re
from collections.abc import Callable
from typing import Any

from mixopt.base import InputError, ItemError, blaming, did_you_mean
from mixopt.base.formula import parse_formula

Reader = Callable[[Any], Any]
# Squares and fourth powers of any accepted number stay within float64.
LARGEST = 1e30
SMALLEST = 1e-30
_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[dDeE]([+-]?\d+))?")
_TRUE = "true", "yes", "on", "1"
_FALSE = "false", "no", "off", "0"


def shown(value: Any) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def number(value: Any) -> float:
    """A number, or a formula without variables such as 2*pi."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"expected a number, found {shown(value)}.")
    result: Any = value
    if isinstance(value, str):
        if plain := _FORTRAN.fullmatch(value.strip()):
            result = float(f"{plain[1]}e{plain[2] or 0}")
        else:
            try:
                result = parse_formula(value).tree
            except InputError as error:
                raise InputError(f"expected a number, found {shown(value)}: {error}") from None
    if not abs(result) <= LARGEST:
        raise InputError(f"must be finite and at most {LARGEST:g} in size, found {shown(value)}.")
    return float(result)


def between(low: float, high: float = LARGEST) -> Reader:
    def read(value: Any) -> float:
        result = number(value)
        if not low <= result <= high:
            wanted = "positive" if low == SMALLEST and result <= 0 else f"between {low:g} and {high:g}"
            raise InputError(f"must be {wanted}, found {shown(value)}.")
        return result

    return read


positive = between(SMALLEST)
not_negative = between(0.0)


def share(low: float, high: float) -> Reader:
    def read(value: Any) -> float:
        given = number(value)
        if 1 < given <= 100 * high:
            raise InputError(f"must be between {low:g} and {high:g}. For {given:g} %, set it to {given / 100:g}.")
        return between(low, high)(given)

    return read


def sobolev_order(value: Any) -> float:
    order = number(value)
    if -2 <= order < 0:
        raise InputError(f"must be between 0 and 2, as it is the s of Ḣ⁻ˢ. For Ḣ^({order:g}), set it to {-order:g}.")
    return between(0, 2)(order)


def whole(low: int, high: int) -> Reader:
    def read(value: Any) -> int:
        result = number(value)
        if not (math.isclose(result, round(result), rel_tol=1e-14) and low <= round(result) <= high):
            raise InputError(f"must be a whole number from {low:,} to {high:,}, found {shown(value)}.")
        return round(result)

    return read


def flag(value: Any) -> bool:
    word = str(value).lower()
    if word not in _TRUE + _FALSE:
        raise InputError(f"must be true or false, found {shown(value)}.")
    return word in _TRUE


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"expected text, found {shown(value)}.")
    return str(value)


def one_of(*choices: str) -> Reader:
    def read(value: Any) -> str:
        if text(value) not in choices:
            raise InputError(f"unknown choice {shown(value)}. {did_you_mean(str(value), choices)}")
        return value

    return read


def several(item: Reader, least: int = 1, most: int = 1024) -> Reader:
    """A list. One value may stand without brackets."""

    def read(value: Any) -> tuple[Any, ...]:
        values = value if isinstance(value, list | tuple) else [value]
        if not least <= len(values) <= most:
            count = str(least) if least == most else f"{least} to {most}"
            raise InputError(f"expected a list of {count} values, found {shown(value)}.")
        results = []
        for index, each in enumerate(values):
            with blaming(f"[{index}]", ItemError):
                results.append(item(each))
        return tuple(results)

    return read


point = several(number, 2, 2)


def increasing(item: Reader, least: int = 1, most: int = 64) -> Reader:
    def read(value: Any) -> tuple[float, ...]:
        values = several(item, least, most)(value)
        if sorted(set(values)) != list(values):
            raise InputError(f"must increase, found {shown(value)}.")
        return values

    return read


def count_or_flag(most: int, usual: int) -> Reader:
    """True stands for the `usual` count, and false for 0."""
    return lambda value: usual * value if isinstance(value, bool) else whole(0, most)(value)
