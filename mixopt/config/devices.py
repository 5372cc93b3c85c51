"""Readers of the keys that describe a device: its holes, and what drives its walls."""

import re
from collections.abc import Mapping
from typing import Any

from mixopt.base.errors import InputError, did_you_mean
from mixopt.config.values import ItemError, Reader, point, positive, several, shown, text

SIDES = "left", "right", "bottom", "top"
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
    try:
        return reader(value)
    except InputError as error:
        raise ItemError(f".{name}{'' if isinstance(error, ItemError) else ': '}{error}") from None


def _entry(value: Any, readers: dict[str, Reader], forms: list[set[str]], example: str) -> dict[str, Any]:
    given = {name: each for name, each in value.items() if each is not None} if isinstance(value, Mapping) else {}
    for name in given:
        if name not in readers:
            raise InputError(f"has no key {shown(name)}. {did_you_mean(str(name), readers)}")
    if set(given) not in forms:
        raise InputError(f"expected {example}, found {shown(value)}.")
    return {name: _part(name, readers[name], each) for name, each in given.items()}


def _hole(value: Any) -> dict[str, Any]:
    readers = {"center": point, "radius": positive, "points": corners}
    return _entry(value, readers, [{"center", "radius"}, {"points"}], "center and radius, or points")


def holes(value: Any) -> dict[str, Any]:
    found = named(_hole, 64)(value)
    for name in ("outer", *SIDES):
        if name in found:
            raise InputError(f"{name} is the name of a part of the outer wall. Give the hole another.")
    return found


def _motion(value: Any) -> dict[str, Any]:
    readers = {"wall": text, "spin": text, "velocity": several(text, 2, 2)}
    return _entry(
        value, readers, [{"wall", "spin"}, {"wall", "velocity"}], "a wall, and either its spin or its velocity"
    )


def drive(value: Any) -> tuple[dict[str, Any], ...]:
    """The motions of one mode. Their speeds stay texts, since they may be formulas."""
    return (_motion(value),) if isinstance(value, Mapping) else several(_motion, 1, 64)(value)
