"""Refuses settings that the chosen kinds would silently ignore. The schema's `only` says which kinds read a key."""

from collections.abc import Mapping

from mixopt.base import InputError
from mixopt.base.progress import note
from mixopt.config.choices import GROUPS, shipped
from mixopt.config.schema import Config
from mixopt.config.validate import schema_keys


def kinds_reading(key: str) -> list[str]:
    """Empty if all do. Two groups may share a key, and yet not all the kinds that it names."""
    return [kind for kind in schema_keys()[key].metadata["only"].split() if kind in shipped(key.partition(".")[0])]


def check_kinds(config: Config, choices: Mapping[str, str], typed: set[str]) -> None:
    """`choices` are the files that Hydra chose for each group, and `typed` the keys of the overrides."""
    if "budget.radius" in typed and config.budget.kind == "none":
        note("Warning: budget.radius has no effect with budget.kind=none.")
    if (levels := sorted(typed & {"goal.mixed", "goal.variation"})) and not config.goal.minimize:
        note(f"Warning: {levels[0]} has no effect without goal.minimize.")
    if "goal.mixed" in typed and config.goal.variation:
        raise InputError("goal.mixed: goal.variation takes its place. Set that instead, or set it to null.")
    if "time.horizon" in typed and config.duct.length:
        raise InputError(f"time.horizon: duct.length={config.duct.length:g} takes its place. Set that instead.")
    if "time.steps" in typed and config.tick:
        note("Warning: time.steps has no effect with control.tick or duct.element, which set the steps.")
    for key, field in schema_keys().items():
        group, _, name = key.partition(".")
        if group not in GROUPS or f"{group}.kind" not in schema_keys():
            continue
        section = getattr(config, group)
        is_chosen = name == "kind" and group in typed and key not in typed and choices[group] in shipped(group)
        if is_chosen and choices[group] != section.kind:
            raise InputError(
                f"{key}: a config file sets it, which overrules {group}={choices[group]}. "
                f"Use `- override /{group}: {section.kind}` in its defaults list."
            )
        kinds = kinds_reading(key)
        if not kinds or section.kind in kinds:
            continue
        if field.metadata["lenient"]:
            if key in typed:
                note(f"Warning: {key} has no effect with {group}={section.kind}.")
        elif getattr(section, name) != field.default and (key in typed or group not in typed):
            raise InputError(
                f"{key}: only {group}={' or '.join(kinds)} reads this key, and the choice is {group}={section.kind}. "
                f"Add {group}={kinds[0]}, or `- override /{group}: {kinds[0]}` to the defaults list of a file."
            )
