"""From a plain tree of values to a checked `Config`, and back."""

import dataclasses
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from mixopt.base import InputError, blaming, did_you_mean
from mixopt.base.rates import LEAST_SAMPLES, within
from mixopt.config.limits import check_choices, check_duct, check_long_run, check_stirrers
from mixopt.config.resolve import resolve
from mixopt.config.schema import Config
from mixopt.config.values import shown


@cache
def schema_keys(section: Any = Config, prefix: str = "") -> dict[str, dataclasses.Field[Any]]:
    """Every dotted key, with its field."""
    keys = {}
    for field in dataclasses.fields(section):
        if field.metadata:
            keys[prefix + field.name] = field
        else:
            keys |= schema_keys(field.default, f"{field.name}.")
    return keys


def unknown_key(key: str) -> InputError:
    keys = schema_keys()
    names = {*keys, *(name.split(".")[0] for name in keys)}
    same_leaf = [name for name in keys if name.endswith("." + key.split(".")[-1])]
    advice = f"Did you mean {' or '.join(same_leaf)}?" if 0 < len(same_leaf) <= 3 else did_you_mean(key, names)
    group, _, leaf = key.partition(".")
    if f"{group}.kind" in keys and not same_leaf:
        with suppress(InputError):
            advice = f"Did you mean {group}.kind={keys[f'{group}.kind'].metadata['read'](leaf)}?"
    if ":" in key:
        advice = "In YAML, a space must follow the colon."
    elif not advice.startswith("Did"):
        advice = "See `mixopt optimize --help`."
    return InputError(f"{key[:80]}: no such key. {advice}")


def to_tree(config: Config) -> dict[str, Any]:
    """The config as JSON would hold it."""
    return json.loads(json.dumps(dataclasses.asdict(config)))


def from_tree(tree: Mapping[str, Any]) -> Config:
    """Read, resolve and check every value. An absent key takes its default, as in the runs of earlier releases."""
    config = resolve(_section(Config, tree, ""))
    check_duct(config)
    check_stirrers(config)
    check_long_run(config)
    _check_times(config)
    check_choices(config)
    return config


def _section(section: Any, tree: Any, prefix: str) -> Any:
    if not isinstance(tree, Mapping):
        raise InputError(
            f"{prefix[:-1]}: expected a group of keys, found {shown(tree)}. In a file, make a choice in the "
            f"defaults list, as in `- override /{prefix[:-1]}: NAME`."
        )
    fields = {field.name: field for field in dataclasses.fields(section)}
    values = {}
    for name, value in tree.items():
        if name not in fields:
            raise unknown_key(f"{prefix}{name}")
        field = fields[name]
        if not field.metadata:
            values[name] = _section(field.type, value, f"{name}.")
        elif value is not None or field.default is not None:
            with blaming(prefix + name):
                values[name] = field.metadata["read"](value)
    return section(**values)


def sample_times(config: Config) -> np.ndarray:
    """The times at which length and mix-norm are measured. They include the ends of periods, or are all such ends."""
    gaps = config.fit.samples - 1
    repeats = config.control.repeats
    if repeats > gaps:
        return np.linspace(0, repeats, gaps + 1).round() / repeats * config.time.horizon
    return np.linspace(0, config.time.horizon, math.ceil(gaps / repeats) * repeats + 1)


def _check_times(config: Config) -> None:
    steps = config.time.steps
    repeats = config.control.repeats
    horizon = config.time.horizon
    if steps > 10**6:
        key = "control.tick" if config.control.tick else "time.steps"
        raise InputError(f"{key}: the horizon would have {steps:,} steps, and the most is 1,000,000.")
    if config.tick and not math.isclose(horizon, steps * config.tick, rel_tol=1e-6):
        key, parts = ("duct.length", "elements") if config.duct.element else ("time.horizon", "ticks (control.tick)")
        whole, part = (config.clock.span(each, 6) for each in (horizon, config.tick))
        periods = " for each of control.repeats" * (repeats > 1)
        raise InputError(f"{key}: {whole} is no whole number of {parts} of {part}{periods}.")
    if (config.control.min_pulse or 0) > horizon / repeats:
        raise InputError(f"control.min_pulse: is longer than the period, {horizon / repeats:g}. It is a time.")
    if (last := max(config.evaluate.times or [0])) > horizon * (1 + 1e-9):
        raise InputError(f"evaluate.times: {last:g} is after the horizon, {horizon:g}.")
    if config.intervals * repeats > steps:
        periods = f" in each of {repeats} periods" if repeats > 1 else ""
        raise InputError(f"control.intervals: {config.intervals}{periods} is more than time.steps, {steps}.")
    if window := config.fit.window:
        if window[1] > horizon * (1 + 1e-9):
            raise InputError(f"fit.window: {list(window)} ends after the horizon, {horizon:g}.")
        if within(sample_times(config), *window).sum() < LEAST_SAMPLES:
            raise InputError(
                f"fit.window: {list(window)} holds fewer than {LEAST_SAMPLES} samples. Widen it, or raise fit.samples."
            )
