"""How a record declares the way that each of its fields is stored."""

from collections.abc import Callable
from dataclasses import asdict, field
from typing import Any


def array(*dimensions: str) -> Any:
    """An array field. One that is named as its only dimension is that dimension's coordinate."""
    return field(default=None, metadata={"dimensions": dimensions})


def as_json(write: Callable[[Any], Any], read: Callable[[Any], Any], empty: Callable[[], Any]) -> Any:
    """A field whose value is stored, and shown to users, as the plain lists and dicts that `write` gives."""
    return field(default_factory=empty, metadata={"write": write, "read": read})


def one_as_json(kind: Any) -> Any:
    """A field that holds a small dataclass of this kind, or None."""
    return as_json(lambda one: asdict(one) if one else {}, lambda plain: kind(**plain) if plain else None, lambda: None)


def several_as_json(kind: Any) -> Any:
    return as_json(lambda many: [asdict(one) for one in many], lambda plain: [kind(**one) for one in plain], list)
