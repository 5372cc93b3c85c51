"""Readers of the keys that describe a device: its holes, what drives its walls, and its rods."""

import keyword
import re
from collections.abc import Mapping
from typing import Any

from mixopt.base import InputError, ItemError, blaming, did_you_mean
from mixopt.config.values import Reader, number, point, positive, several, shown, text

_OUTER_WALLS = "outer", "left", "right", "bottom", "top"
_NAME = re.compile(r"[^\W\d][\w-]{0,39}")
corners = several(point, 3, 2000)


def named(item: Reader, most: int) -> Reader:
    """A mapping from names to items, in order. An item that is null is left out."""

    def read(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping) or len(value) > most:
            raise InputError(f"expected up to {most} entries as `name: {{...}}`, found {shown(value)}.")
        items = {}
        for name, each in value.items():
            if not (isinstance(name, str) and _NAME.fullmatch(name)):
                raise InputError(f"{shown(name)} is no name. Begin with a letter, and use letters, digits, - and _.")
            if each is not None:
                items[name] = _part(name, item, each)
        return items

    return read


def _part(name: str, reader: Reader, value: Any) -> Any:
    with blaming(f".{name}", ItemError):
        return reader(value)


def _entry(forms: list[set[str]], expected: str, **readers: Reader) -> Reader:
    """A mapping whose keys are one of the `forms`. A key that is null is left out."""

    def read(value: Any) -> dict[str, Any]:
        given = [name for name in value if value[name] is not None] if isinstance(value, Mapping) else []
        for name in given:
            if name not in readers:
                raise InputError(f"has no key {shown(name)}. {did_you_mean(str(name), readers)}")
        if set(given) not in forms:
            raise InputError(f"expected {expected}, found {shown(value)}.")
        return {name: _part(name, readers[name], value[name]) for name in given}

    return read


_hole = _entry(
    [{"center", "radius"}, {"points"}], "center and radius, or points", center=point, radius=positive, points=corners
)
_motion = _entry(
    [{"wall", "spin"}, {"wall", "velocity"}],
    "a wall, and either its spin or its velocity",
    wall=text,
    spin=text,
    velocity=several(text, 2, 2),
)
rod = _entry(
    [{"center", "radius"}, {"center", "radius", "angle"}],
    "a center and a radius, and perhaps an angle",
    center=several(text, 2, 2),
    radius=positive,
    angle=text,
)
plane = _entry([{"x"}, {"y"}, {"z"}], "one of x, y and z, as in {z: 0.5}", x=number, y=number, z=number)


def holes(value: Any) -> dict[str, Any]:
    found = named(_hole, 64)(value)
    for name in _OUTER_WALLS:
        if name in found:
            raise InputError(f"{name} is the name of a part of the outer wall. Give the hole another.")
    return found


def motors(value: Any) -> tuple[str, ...]:
    names = several(text, 1, 4)(value)
    for name in names:
        if not (name.isascii() and name.isidentifier()) or keyword.iskeyword(name) or (*names, "pi").count(name) > 1:
            raise InputError(f"{shown(name)} cannot stand in a formula. Give each motor a plain name of its own.")
    return names


def drive(value: Any) -> tuple[dict[str, Any], ...]:
    """The motions of one mode. Their speeds stay texts, since they may be formulas."""
    return (_motion(value),) if isinstance(value, Mapping) else several(_motion, 1, 64)(value)
