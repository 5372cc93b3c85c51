"""How a record declares the way that each of its fields is stored."""

from dataclasses import asdict, field, fields, is_dataclass, replace
from typing import Any

from mixopt.config import Config, to_tree


def array(*dimensions: str) -> Any:
    """An array field. One that is named as its only dimension is that dimension's coordinate."""
    return field(default=None, metadata={"dimensions": dimensions})


def one_as_json(kind: Any) -> Any:
    """A field that holds a small dataclass of this kind or None. It is stored, and shown to users, as a plain dict."""
    return field(
        default=None,
        metadata={
            "write": lambda one: asdict(one) if one else {},
            "read": lambda plain: kind(**plain) if plain else None,
        },
    )


def several_as_json(kind: Any) -> Any:
    return field(
        default_factory=list,
        metadata={
            "write": lambda many: [asdict(one) for one in many],
            "read": lambda plain: [kind(**one) for one in plain],
        },
    )


def config_as_json() -> Any:
    return field(metadata={"write": to_tree, "read": unchecked_config})


def unchecked_config(tree: dict[str, Any]) -> Config:
    """A stored config without the checks of `from_tree`, so that a run opens whatever another release allowed.

    A key that it lacks takes its default, and one that the schema lacks is left out.
    """
    if not tree:
        raise ValueError("the config is empty")
    return _filled(Config(), tree)


def _filled(default: Any, stored: Any) -> Any:
    """A stored value or group of keys in the schema's types."""
    if is_dataclass(default) and not isinstance(default, type):
        names = [each.name for each in fields(default) if each.name in stored]
        return replace(default, **{name: _filled(getattr(default, name), stored[name]) for name in names})
    return tuple(_filled(None, each) for each in stored) if isinstance(stored, list) else stored
