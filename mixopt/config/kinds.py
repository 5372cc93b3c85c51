"""Refuses settings that the chosen kinds would silently ignore."""

from collections.abc import Mapping

from mixopt.base.errors import InputError
from mixopt.base.progress import note
from mixopt.config.choices import GROUPS, shipped
from mixopt.config.schema import Config
from mixopt.config.validate import schema_keys

# Keys that several kinds read, and that an experiment may set for a kind that is then changed.
_READ_BY = {
    "basis.count": "cellular doswell sine",
    "scalar.width": "layer blob",
    "guess.values": "constant oscillatory blinking random",
    "guess.period": "oscillatory",
    "guess.phases": "blinking random",
    "objective.measure": "paper",
    "objective.epsilon": "paper",
    "objective.penalty": "paper eulerian",
    "objective.penalty_kind": "paper eulerian",
    "objective.length_weight": "interface length line_energy",
    "objective.length_onset": "interface length line_energy",
}


def check_kinds(config: Config, choices: Mapping[str, str], typed: set[str]) -> None:
    """`choices` are the files that Hydra chose for each group, and `typed` the keys of the overrides."""
    if "budget.radius" in typed and config.budget.kind == "none":
        note("Warning: budget.radius has no effect with budget.kind=none.")
    if "goal.mixed" in typed and not config.goal.minimize:
        note("Warning: goal.mixed has no effect without goal.minimize.")
    for key, field in schema_keys().items():
        group, _, name = key.partition(".")
        if group not in GROUPS or not name:
            continue
        section = getattr(config, group)
        wanted = field.metadata["only"]
        is_chosen = name == "kind" and group in typed and key not in typed and choices[group] in shipped(group)
        if is_chosen and choices[group] != section.kind:
            raise InputError(
                f"{key}: a config file sets it, which overrules {group}={choices[group]}. "
                f"Use `- override /{group}: {section.kind}` in its defaults list."
            )
        if key in typed and key in _READ_BY and section.kind not in _READ_BY[key].split():
            note(f"Warning: {key} has no effect with {group}={section.kind}.")
        kinds = [kind for kind in wanted.split() if kind in shipped(group)]
        ignored = kinds and section.kind not in kinds and getattr(section, name) != field.default
        if ignored and (key in typed or group not in typed):
            raise InputError(
                f"{key}: only {group}={' or '.join(kinds)} reads this key, and the choice is {group}={section.kind}. "
                f"Add {group}={kinds[0]}, or `- override /{group}: {kinds[0]}` to the defaults list of a file."
            )
