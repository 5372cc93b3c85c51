"""The keys grouped by what a user wants to do, for the help and the manual."""

from typing import Any, NamedTuple

from mixopt.config.kinds import kinds_reading
from mixopt.config.validate import schema_keys

# Each topic lists keys, and groups that stand for all their keys that no topic names.
TOPICS = {
    "Describe the domain": "domain units.length_name units.time_name",
    "Make it the cross-section of a duct": "duct",
    "Choose the modes of the flow": "basis",
    "Describe what is mixed": "scalar source diffusivity",
    "Give a protocol to simulate, or to start from": "guess",
    "Limit the time and the effort": "time budget",
    "Make the protocol playable and robust": "control robust",
    "Say what counts as mixed": "aim norm goal",
    "Search more, or less": "solver.work seed threads starts solver.mode_stages",
    "Measure the result": "evaluate fit viscosity depth markers.verify_limit",
    "Settle what a file leaves open": "basis.columns basis.axes basis.order basis.centres basis.flip basis.scale "
    "basis.slice basis.components "
    "scalar.columns scalar.axes scalar.order scalar.centres scalar.flip scalar.scale scalar.slice",
    "Change how a method works": "solver objective markers units",
}


class Described(NamedTuple):
    key: str
    default: str
    meaning: str


def keys_by_topic() -> dict[str, list[Described]]:
    """Each key that a user may set, under one topic."""
    groups: dict[str, list[Described]] = {entry: [] for entry in " ".join(TOPICS.values()).split()}
    for key, field in schema_keys().items():
        if meaning := field.metadata["meaning"]:
            kinds = kinds_reading(key)
            if kinds and not field.metadata["lenient"]:
                meaning += f" (`{'`, `'.join(kinds)}` only)"
            entry = key if key in groups else key.partition(".")[0]
            groups[entry].append(Described(key, _typed(field.default), meaning))
    return {topic: [key for entry in entries.split() for key in groups[entry]] for topic, entries in TOPICS.items()}


def _typed(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{','.join(map(_typed, value))}]"
    if isinstance(value, float):
        return f"{value:g}"
    return "null" if value is None else str(value).lower()
