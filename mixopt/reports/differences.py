"""Which config keys differ between runs."""

import json
from collections.abc import Iterator
from typing import Any

from mixopt.config import to_tree
from mixopt.reports.run import Run
from mixopt.runs.folder import Refusal

_CHOICES = {
    "experiment": ("domain.", "basis.", "scalar.", "guess.", "time.", "units.", "markers.count"),
    "method": ("objective.", "solver.kind", "solver.continuation", "solver.max_iterations", "markers.limit"),
}
_FOLLOWERS = _CHOICES | {"solver.kind": ("solver.default_starts", "solver.scale_guess", "solver.safeguards")}
_EFFORT = "budget.", "time.horizon", "duct.length", "duct.speed", "guess.values"
_HOLES = "domain.holes"
_DRIVES = "basis.drives"
Settings = dict[str, Any]


def settings(run: Run) -> Settings:
    """The config by dotted key, as the figures were measured: an evaluation has settings of its own."""
    planned = to_tree(run.record.config)
    measured = to_tree((run.evaluation or run.record).config)
    tree = run.config | {group: measured[group] for group in ("fit", "evaluate")}
    for key in ("diffusivity", "seed"):
        tree[f"evaluated_{key}"] = None if measured[key] == planned[key] else measured[key]
    tree["norm"] = planned["norm"]
    tree["evaluated_order"] = None if measured["norm"] == planned["norm"] else measured["norm"]["order"]
    flat = dict(_flatten(tree, ""))
    if flat.get("duct.length"):  # which sets these
        flat.pop("time.horizon")
    if run.record.config.tick:
        flat.pop("time.steps")
    if run.record.config.goal.variation:
        flat.pop("goal.mixed")
    # A run from before these keys had neither holes nor drives, so unlike other new keys they are known for it.
    holes = flat.get(_HOLES) or {}
    drives = flat.get(_DRIVES) or {}
    flat[_HOLES] = sorted(holes) or None  # their order means nothing
    for name, hole in holes.items():
        for key in ("center", "radius", "points"):
            flat[f"{_HOLES}.{name}.{key}"] = hole.get(key)
    flat[_DRIVES] = list(drives) or None
    for name, motions in drives.items():
        for key in ("wall", "spin", "velocity"):
            values = [motion.get(key) for motion in motions]  # one for each wall that it moves
            flat[f"{_DRIVES}.{name}.{key}"] = values if len(values) > 1 and any(values) else values[0]
    return flat


def _flatten(tree: Settings, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict) and prefix + key not in (_HOLES, _DRIVES):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def differing_keys(configs: list[Settings]) -> list[str]:
    """The experiment and the method come first, then the others in the config's order."""
    keys = dict.fromkeys([*_CHOICES, *(key for config in configs for key in config)])
    return [key for key in keys if key != "threads" and _varies(key, configs)]


def independent_keys(keys: list[str], configs: list[Settings]) -> list[str]:
    """Drop from `keys` those that a choice usually sets, and that vary only with that choice. Holes stay."""

    def follows(key: str, choice: str) -> bool:
        return key.startswith(_FOLLOWERS[choice]) and not _varies(key, configs, choice)

    return [key for key in keys if key == _HOLES or not any(follows(key, choice) for choice in _FOLLOWERS)]


def design_keys(keys: list[str]) -> list[str]:
    """Without the seed and the evaluation's keys: a run that was measured more finely stays among its fellows."""
    return [key for key in keys if key != "seed" and not key.startswith("evaluate.")]


def swept_effort(configs: list[Settings]) -> list[str]:
    """The keys that set the effort, and differ between runs of one experiment and method."""
    keys = [key for key in differing_keys(configs) if key.startswith(_EFFORT)]
    return [key for key in keys if _varies(key, configs, *_CHOICES, "budget.kind")]


def swept_settings(job: Refusal, configs: list[Settings]) -> Settings:
    """What a refused job was given, under the keys and as the values that its config would have had."""
    known = {key for config in configs for key in config}
    return {f"{key}.kind" if f"{key}.kind" in known else key: _parsed(text) for key, text in job.swept.items()}


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text.strip("'\"")


def _varies(key: str, configs: list[Settings], *shared: str) -> bool:
    """Whether it differs between any two runs that agree in the `shared` keys.

    A run from before the key existed has no say, and nor has one without that hole or drive.
    """
    first: dict[tuple[Any, ...], Any] = {}
    for config in configs:
        group = tuple(map(config.get, shared))
        if key in config and first.setdefault(group, config[key]) != config[key]:
            return True
    return False
