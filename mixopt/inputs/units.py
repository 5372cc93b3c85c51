"""Converts the units that a file states into the user's."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

# Pint evaluates expressions, so it is shown nothing but short products of names with small powers.
_FACTOR = r"(?:1|[^\W\d_²³]{1,20}(?:\^-?\d|[²³])?)"
_PLAIN = re.compile(rf"{_FACTOR}(?:[ */]{_FACTOR}){{0,3}}")
# A camera's pixel has no size of its own, though Pint knows px as 1/96 inch.
PIXELS = re.compile(r"\b(?:px|pix|pixels?)\b", re.I)
_SPELLINGS = {"sec": "s", "secs": "s", "msec": "ms", "usec": "us", "microns": "um", "hr": "h"}
_LENGTHS = {-9: "nm", -6: "µm", -3: "mm", 0: "m", 3: "km"}
_TIMES = {-9: "ns", -6: "µs", -3: "ms", 0: "s"}
_NO_UNIT = "", "-", "1", "null", "none", "a.u.", "dimensionless"


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _factors(unit: str) -> dict[str, float] | None:
    """The power of each named unit in a text such as mm/s, m2 s-1 or m^2/s. None if it is no unit."""
    import pint

    text = re.sub(r"\s*([*/])\s*", r"\1", " ".join(unit.replace("**", "^").replace("·", "*").split()))
    text = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text)
    # Only a name that is spelt out may change its case: Mm is not mm.
    text = re.sub(r"[^\W\d]{3,}", lambda word: _SPELLINGS.get(word[0].lower(), word[0].lower()), text)
    if PIXELS.search(text) or not _PLAIN.fullmatch(text):
        return None
    try:
        return dict(_registry().Quantity(1.0, text).unit_items())
    except (pint.PintError, ValueError, TypeError):
        return None


def is_stated(unit: str) -> bool:
    return unit.strip().lower() not in _NO_UNIT


def is_unit_of(unit: str, dimension: str) -> bool:
    """Whether the text names one unit of "length" or of "time"."""
    factors = _factors(unit) or {}
    return list(factors.values()) == [1] and _registry().Quantity(1.0, *factors).check(f"[{dimension}]")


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
        powers, scales = {"length": 0.0, "time": 0.0}, []
        for name, power in (_factors(unit) or {}).items():
            dimension = next((each for each in powers if is_unit_of(name, each)), None)
            if dimension is None:
                return None
            powers[dimension] += power
            if wanted := self.length if dimension == "length" else self.time:
                scales.append(_registry().Quantity(1.0, name).m_as(*_factors(wanted) or ()) ** power)
        return math.prod(scales) if (powers["length"], powers["time"]) == (lengths, times) else None


def is_velocity_unit(unit: str) -> bool:
    # Asked of every mode, so the registry is loaded only for a unit that could be one.
    return ("/" in unit or "-1" in unit) and Units("m", "s").factor(unit, 1, -1) is not None


def handy_unit(unit: str, size: float) -> tuple[str, int]:
    """A metric unit in which `size` of this one is at least 1, and how many powers of ten larger that unit is.

    A unit that is not metric comes back as it is.
    """
    for dimension, base, symbols in (("length", "m", _LENGTHS), ("time", "s", _TIMES)):
        if is_unit_of(unit, dimension):
            exponent = math.log10(_registry().Quantity(1.0, *_factors(unit) or ()).m_as(base))
            if math.isclose(exponent, round(exponent), abs_tol=1e-9):
                fitting = [power for power in symbols if power <= math.log10(size) + exponent + 1e-6]
                power = max(fitting, default=min(symbols))
                return symbols[power], power - round(exponent)
    return unit, 0


def is_understood(unit: str) -> bool:
    """Whether the unit is unstated, holds pixels, or is known to Pint."""
    return not is_stated(unit) or bool(PIXELS.search(unit)) or _factors(unit) is not None
