"""Values as short text, for tables and figures."""

import json
from typing import Any, NamedTuple

UNKNOWN = "–"
Lines = list[tuple[str, str]]  # each is a label and its text


def printable(text: str) -> str:
    """One line without control characters, which could steer a terminal or break an SVG file."""
    return "".join(each if each.isprintable() else " " if each.isspace() else "?" for each in text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def shorten(text: str, width: int) -> str:
    """Printable text of at most `width` characters, cut in the middle because names differ at their ends."""
    head = (width - 1) // 2
    return printable(text if len(text) <= width else f"{text[:head]}…{text[head + 1 - width :]}")


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value + 0.0:.{digits}g}"


class Clock(NamedTuple):
    """How a time is shown: as itself, or in a duct as the distance `speed` × time."""

    symbol: str = "t"
    name: str = "time"
    unit: str | None = None
    speed: float = 1.0

    def span(self, time: float, digits: int = 4) -> str:
        return f"{number(self.speed * time, digits)} {self.unit or ''}".strip()

    def at(self, time: float, digits: int = 4) -> str:
        return f"{self.symbol} = {self.span(time, digits)}"


def percent(fraction: float | None) -> str:
    return UNKNOWN if fraction is None else f"{number(100 * fraction, 2)}%"


def measured(value: float | None, error: float | None, digits: int = 4, unit: str = "") -> str:
    """A value with its relative error."""
    if value is None:
        return "unresolved"
    text = f"{value:.{digits}g}{unit}"
    return text if error is None else f"{text} ± {number(100 * error, 2)} %"


def order_text(order: float) -> str:
    """Halves are written as the literature does."""
    return f"{2 * order:g}/2" if order % 1 == 0.5 else f"{order:g}"


def norm_name(order: float) -> str:
    return {0.0: "L²", 1.0: "Ḣ⁻¹", 2.0: "Ḣ⁻²"}.get(order, f"Ḣ^(−{order_text(order)})")


def length_text(length: float | None, resolved: bool | None) -> str:
    """An unresolved length is only a lower bound."""
    return number(length) if resolved or length is None else f"≥ {number(length)}"


def setting(value: Any) -> str:
    """A config value, much as it would be typed."""
    if isinstance(value, float):
        return f"{value:.10g}"
    typed = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return shorten(typed, 24)
