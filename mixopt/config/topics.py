"""The keys grouped by what a user wants to do, for the help and the manual."""

from typing import Any, NamedTuple

from mixopt.config.validate import schema_keys

# Each topic lists keys, and groups that stand for all their keys that no topic names.
TOPICS = {
    "Describe the domain": "domain units.length_name units.time_name",
    "Choose the modes of the flow": "basis",
    "Describe what is mixed": "scalar diffusivity",
    "Give a protocol to simulate, or to start from": "guess",
    "Limit the time and the effort": "time budget",
    "Make the protocol playable and robust": "control robust",
    "Say what counts as mixed": "norm goal",
    "Search more, or less": "solver.work seed threads starts solver.mode_stages",
    "Measure the result": "evaluate fit markers.verify_limit",
    "Settle what a file leaves open": " ".join(
        f"{group}.{name}"
        for group in ("basis", "scalar")
        for name in ("columns", "axes", "order", "centres", "flip", "scale")
    ),
    "Change how a method works": "solver objective markers units",
}


class Described(NamedTuple):
    key: str
    default: str
    meaning: str


def keys_by_topic() -> dict[str, list[Described]]:
    """Each key that a user may set, under one topic."""
    fields = {key: field for key, field in schema_keys().items() if field.metadata["meaning"]}
    named = {entry for entries in TOPICS.values() for entry in entries.split()}

    def members(entry: str) -> list[str]:
        return [key for key in fields if key == entry or (key.startswith(f"{entry}.") and key not in named)]

    def described(key: str) -> Described:
        metadata = fields[key].metadata
        # The keys of a file's layout are shared with the basis, which has a kind that the scalar lacks.
        kinds = [kind for kind in metadata["only"].split() if not (key.startswith("scalar.") and kind == "velocity")]
        return Described(key, _typed(fields[key].default), metadata["meaning"] + _only(kinds))

    return {
        topic: [described(key) for entry in entries.split() for key in members(entry)]
        for topic, entries in TOPICS.items()
    }


def _only(kinds: list[str]) -> str:
    return f" ({', '.join(f'`{kind}`' for kind in kinds)} only)" if kinds else ""


def _typed(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{','.join(map(_typed, value))}]"
    return "null" if value is None else f"{value:g}" if isinstance(value, float) else str(value).lower()
