"""Converts the units that a file states into the user's."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

# A camera's pixel has no size of its own, though Pint knows px as 1/96 inch.
PIXELS = re.compile(r"\b(?:px|pix|pixels?)(?![^\W\d²³])", re.I)
# Dashes, indices, and words that say that there is no unit.
_UNSTATED = re.compile(
    r"[-–—−/ ]*|\d\d?|[ijkxyz]|(?i:null|none|n/a|a\.u\.?|arb\b.*|(dimension|unit)less|non-?dim.*|normali[sz]ed)"
)
# From the spellings of UDUNITS, TeX and instruments to those of Pint, in this order.
_RESPELLINGS = (
    (r"[−–]", "-"),
    (r"\*\*", "^"),
    (r"[{}$]|\.$| since .*|(?<=degree)s?_?(east|north|[EN])$", ""),
    (r"[·⋅∙×]|(?<=[\w)])\.(?=[^\W\d])", "*"),
    (r"(?:(?<=[^\W\d])(?<!\d[eE]) ?|(?<=^10)(?=-))([-+]?\d+)", r"^\1 "),
    (r"^S$|(?<=/)S$", "s"),
    (r"(?<=m)(?=s\^-1)", "*"),
)
# Pint evaluates any expression, and passes over the characters that it does not know.
_NO_PRODUCT = re.compile(r"[^-+\w */^().%°]|\^[-+\d (]*\^|^\W*(nan|inf)\b")
_SI = {"length": "m", "time": "s"}
_LENGTHS = {-9: "nm", -6: "µm", -3: "mm", 0: "m", 3: "km"}
_TIMES = {-9: "ns", -6: "µs", -3: "ms", 0: "s"}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _quantity(unit: str) -> Any:
    """One of a unit such as mm/s, m2.s-1, m²·s⁻¹ or 1e-3 m, as a quantity of Pint's. None if it is no unit."""
    text = unicodedata.normalize("NFKC", unit.strip())
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    if not is_stated(unit) or PIXELS.search(text) or _NO_PRODUCT.search(text):
        return None
    # Only a name that is spelt out may change its case: Min is a minute, but Mm is not mm.
    for spelling in (re.sub(r"[^\W\d]{3,}", lambda word: word[0].lower(), text), text):
        with suppress(Exception):  # Pint passes on whatever its tokenizer and its arithmetic raise
            return _registry().Quantity(spelling)
    return None


def size_in(unit: str, other: str) -> float | None:
    """How many of the `other` make one `unit`. None unless both are units of the same dimension."""
    with suppress(AttributeError, TypeError, ArithmeticError):
        return float(_quantity(unit).m_as(_quantity(other).units) / _quantity(other).magnitude)
    return None


def is_stated(unit: str) -> bool:
    return not _UNSTATED.fullmatch(unit.strip())


def is_understood(unit: str) -> bool:
    """Whether the unit is unstated, holds pixels, or is known to Pint."""
    return not is_stated(unit) or bool(PIXELS.search(unit)) or _quantity(unit) is not None


def is_unit_of(unit: str, dimension: str) -> bool:
    """Whether the text names a unit of "length" or of "time"."""
    return bool(size_in(unit, _SI[dimension]))


def is_velocity_unit(unit: str) -> bool:
    return bool(size_in(unit, "m/s"))


@dataclass(frozen=True)
class Units:
    """The user's units of length and time, where they are named."""

    length: str | None = None
    time: str | None = None

    def name(self, lengths: int, times: int) -> str:
        """For a power of length of 0, 1 or 2, and of time of −1, 0 or 1."""
        length = ("", self.length or "length", f"{self.length or 'length'}²")[lengths]
        time = ("/" if times < 0 else "") + (self.time or "time") if times else ""
        return length + time

    def factor(self, unit: str, lengths: int, times: int) -> float | None:
        """What turns a value in `unit` into the user's units. None unless it is length^lengths · time^times.

        A value that states no unit is taken as it is, and so is a dimension that the user has not named.
        """
        if not is_stated(unit) or not ((lengths and self.length) or (times and self.time)):
            return 1.0
        length = self.length or _part(unit, "length")
        time = self.time or _part(unit, "time")
        return size_in(unit, f"({length})^{lengths} * ({time})^{times}")


def _part(unit: str, dimension: str) -> str:
    """The factor of a compound unit that has this dimension, or else the SI unit."""
    names = dict(_quantity(unit).unit_items()) if _quantity(unit) is not None else ()
    return next((name for name in names if is_unit_of(name, dimension)), _SI[dimension])


def handy_unit(unit: str, size: float) -> tuple[str, int]:
    """A metric unit in which `size` of this one is at least 1, and how many powers of ten larger that unit is.

    A unit that is not metric comes back as it is.
    """
    for symbols in (_LENGTHS, _TIMES):
        if in_base := size_in(unit, symbols[0]):
            exponent = math.log10(in_base)
            if math.isclose(exponent, round(exponent), abs_tol=1e-9):
                fitting = [power for power in symbols if power <= math.log10(size) + exponent + 1e-6]
                power = max(fitting, default=min(symbols))
                return symbols[power], power - round(exponent)
    return unit, 0
