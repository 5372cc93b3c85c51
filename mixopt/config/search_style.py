"""Settles the keys that say how to search, where a config leaves them null.

A config may name its solver by `solver.kind` alone, as every run of format 1 does. It then searches as
that solver's file says.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import yaml

from mixopt.config.choices import CONF, shipped
from mixopt.config.schema import Config, ObjectiveConfig

_STYLE: dict[str, Any] = {"default_starts": 8, "scale_guess": True, "safeguards": True}
_NARROW: dict[str, Any] = {"max_iterations": 125, "continuation": (0.4, 0.56, 0.7, 0.86)}
_WIDE: dict[str, Any] = {
    "default_starts": 12,
    "max_iterations": 200,
    "continuation": (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
}
_WEIGHTS = "length_weight", "length_onset", "mixnorm_weight", "earlier_weight", "earlier_times"


@cache
def _style_in_file(solver: str) -> dict[str, Any]:
    tree = yaml.safe_load((CONF / "solver" / f"{solver}.yaml").read_text(encoding="utf-8"))
    return {name: tree[name] for name in _STYLE if name in tree}


def with_style(config: Config) -> Config:
    solver = config.solver
    objective = config.objective
    style = _STYLE | (_WIDE if objective.kind == "auto" else _NARROW) | _style_in_file(solver.kind)
    solver = replace(solver, **{name: value for name, value in style.items() if getattr(solver, name) is None})
    if objective.kind != "auto":
        objective = replace(objective, cells=objective.cells or (128,))
    return replace(config, solver=solver, objective=objective)


def settle_weights(tree: dict[str, Any]) -> None:
    """`auto` has no weights, so its file leaves them null. Whoever sets one asks for the cost of `interface`."""
    if not isinstance(objective := tree.get("objective"), dict):
        return
    if objective.get("kind") == "auto" and any(objective.get(name) is not None for name in _WEIGHTS):
        objective["kind"] = "interface"
        tree["method"] = tree["method"].replace("auto", "interface")
    for name in _WEIGHTS:
        if name in objective and objective[name] is None:
            del objective[name]


def forget_overruled_style(solver: Any, choice: str, typed: set[str]) -> None:
    """If `solver.kind` overrules the chosen file, the file's way of searching goes with it."""
    if isinstance(solver, dict) and choice in shipped("solver") and solver.get("kind") != choice:
        for name in _style_in_file(choice):
            if f"solver.{name}" not in typed:
                solver[name] = None


def end_comes_first(objective: ObjectiveConfig) -> bool:
    """Null is documented to mean: unless the user has weighed the terms differently."""
    if objective.end_first is not None:
        return objective.end_first
    return all(getattr(objective, name) == getattr(ObjectiveConfig, name) for name in _WEIGHTS)
