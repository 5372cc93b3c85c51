"""Which config keys differ between runs."""

import json
from collections.abc import Iterator
from typing import Any

from mixopt.records.run import norm_order
from mixopt.runs.folder import Refusal, Run

_CHOICES = {
    "experiment": ("domain.", "basis.", "scalar.", "guess.", "time.", "units.", "markers.count"),
    "method": ("objective.", "solver.kind", "solver.continuation", "solver.max_iterations", "markers.limit"),
}
_FOLLOWERS = _CHOICES | {"solver.kind": ("solver.default_starts", "solver.scale_guess", "solver.safeguards")}
_EFFORT = "budget.", "time.horizon", "guess.values"
_IGNORED = ("threads",)
_HOLES = "domain.holes"
_DRIVES = "basis.drives"


def settings(run: Run) -> dict[str, Any]:
    """The config by dotted key, as the figures were measured: an evaluation has settings of its own."""
    measured = (run.evaluation or run.record).config
    tree = run.config | {group: measured[group] for group in ("fit", "evaluate") if group in measured}
    for key in ("diffusivity", "seed"):
        tree[f"evaluated_{key}"] = None if measured.get(key) == tree.get(key) else measured.get(key)
    order = norm_order(run.config)
    evaluated = norm_order(measured)
    tree |= {"norm": {"order": order}, "evaluated_order": None if evaluated == order else evaluated}
    flat = dict(_flatten(tree, ""))
    # A run from before these keys had neither holes nor drives, so unlike other new keys they are known for it.
    return flat | dict(_holes(flat.get(_HOLES) or {})) | dict(_drives(flat.get(_DRIVES) or {}))


def _flatten(tree: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict) and prefix + key not in (_HOLES, _DRIVES):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _holes(holes: dict[str, dict[str, Any]]) -> Iterator[tuple[str, Any]]:
    """The names, whose order means nothing, and then all keys that a hole can have."""
    yield _HOLES, sorted(holes) or None
    for name, hole in holes.items():
        for key in ("center", "radius", "points"):
            yield f"{_HOLES}.{name}.{key}", hole.get(key)


def _drives(drives: dict[str, list[dict[str, Any]]]) -> Iterator[tuple[str, Any]]:
    """The names in the order of the modes, and then each drive's keys: lists, if it moves several walls."""
    yield _DRIVES, list(drives) or None
    for name, motions in drives.items():
        for key in ("wall", "spin", "velocity"):
            values = [motion.get(key) for motion in motions]
            yield f"{_DRIVES}.{name}.{key}", values if len(values) > 1 and any(values) else values[0]


def differing_keys(configs: list[dict[str, Any]]) -> list[str]:
    """The experiment and the method come first, then the others in the config's order."""
    keys = dict.fromkeys([*_CHOICES, *(key for config in configs for key in config)])
    return [key for key in keys if key not in _IGNORED and _varies(key, configs)]


def independent_keys(keys: list[str], configs: list[dict[str, Any]]) -> list[str]:
    """Drop from `keys` those that a choice usually sets, and that vary only with that choice. Holes stay."""

    def follows(key: str, choice: str) -> bool:
        names = {config.get(choice) for config in configs}
        groups = ([config for config in configs if config.get(choice) == name] for name in names)
        return key.startswith(_FOLLOWERS[choice]) and not any(_varies(key, group) for group in groups)

    return [key for key in keys if key == _HOLES or not any(follows(key, choice) for choice in _FOLLOWERS)]


def design_keys(keys: list[str]) -> list[str]:
    """Without the seed and the evaluation's keys: a run that was measured more finely stays among its fellows."""
    return [key for key in keys if key != "seed" and not key.startswith("evaluate.")]


def swept_effort(configs: list[dict[str, Any]]) -> list[str]:
    """The keys that set the effort, and differ between runs of one experiment and method."""
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for config in configs:
        groups.setdefault(tuple(config.get(key) for key in (*_CHOICES, "budget.kind")), []).append(config)
    keys = [key for key in differing_keys(configs) if key.startswith(_EFFORT)]
    return [key for key in keys if any(_varies(key, group) for group in groups.values())]


def swept_settings(job: Refusal, configs: list[dict[str, Any]]) -> dict[str, Any]:
    """What a refused job was given, under the keys and as the values that its config would have had."""
    known = {key for config in configs for key in config}
    return {f"{key}.kind" if f"{key}.kind" in known else key: _parsed(text) for key, text in job.swept.items()}


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text.strip("'\"")


def _varies(key: str, configs: list[dict[str, Any]]) -> bool:
    """A run from before the key existed has no say, and nor has one without that hole or drive."""
    values = [config[key] for config in configs if key in config]
    return any(value != values[0] for value in values)
