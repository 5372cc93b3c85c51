"""Settles what a config leaves open.

A key takes the first of: what was typed, the experiment, the method, the chosen file of its group, and the schema.
`resolve` then works out the nulls that depend on other keys, and a run stores the result.

Other nulls are stored as they are. Some depend on the set-up or the machine, and the code that knows those works
them out. `Config.intervals` and `end_comes_first` are derived on use, so that they follow a changed config.
"""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from mixopt.config.schema import Config, ObjectiveConfig, TimeConfig

# An experiment overrules the method. To give way instead, it refers to one of these, which only methods set:
# `radius: ${oc.select:paper_radius,1.6}`. They are no part of the config.
METHOD_VARIABLES = "paper_radius", "greedy_intervals"
_WEIGHTS = "length_weight", "length_onset", "mixnorm_weight", "earlier_weight", "earlier_times"


@dataclass(frozen=True)
class SearchDefaults:
    """The solver's keys of these names, where they are null.

    They are tuned, not derived: docs/results.md has what they reach on the shipped experiments.
    """

    default_starts: int = 8
    max_iterations: int = 125
    continuation: tuple[float, ...] = (0.4, 0.56, 0.7, 0.86)
    scale_guess: bool = True
    safeguards: bool = True


# The quick models of `auto` pay for a wider search.
_WIDE = SearchDefaults(default_starts=12, max_iterations=200, continuation=(0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9))


def resolve(config: Config) -> Config:
    """The config with every default that depends on other keys. Resolving it again changes nothing."""
    objective = config.objective
    search = _WIDE
    if objective.kind != "auto":
        search = SearchDefaults()
        objective = replace(objective, cells=objective.cells or (128,))
    if config.solver.kind == "cg":
        # Li and Zuazua's Algorithm 4.1 is one descent from the guess as it is given.
        search = replace(search, default_starts=1, scale_guess=False, safeguards=False)
    unset = {name: value for name, value in asdict(search).items() if getattr(config.solver, name) is None}
    return replace(config, objective=objective, solver=replace(config.solver, **unset), time=_time(config))


def _time(config: Config) -> TimeConfig:
    """A duct's length is its horizon, and each of its elements is a time step."""
    duct = config.duct
    repeats = config.control.repeats
    horizon = duct.length / duct.speed if duct.length and duct.speed else config.time.horizon
    return TimeConfig(horizon, repeats * math.ceil(config.steps_in(horizon) / repeats))


def settle_weights(tree: dict[str, Any]) -> None:
    """`auto` has no weights, so its file leaves them null. Whoever sets one asks for the cost of `interface`.

    This needs the composed tree: in a `Config`, a weight that was set looks like one that was not.
    """
    objective = tree.get("objective")
    if not isinstance(objective, dict):
        return
    for name in _WEIGHTS:
        if objective.get(name) is None:
            objective.pop(name, None)
        elif objective.get("kind") == "auto":
            objective["kind"] = "interface"
            tree["method"] = tree["method"].replace("auto", "interface")


def continuation_is_chosen(config: Config) -> bool:
    """Whether it is the default method's own, which may then leave out stages."""
    return config.solver.continuation == _WIDE.continuation


def end_comes_first(objective: ObjectiveConfig) -> bool:
    """Null is documented to mean: unless the user has weighed the terms differently."""
    if objective.end_first is not None:
        return objective.end_first
    return all(getattr(objective, name) == getattr(ObjectiveConfig, name) for name in _WEIGHTS)
