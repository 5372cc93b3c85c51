"""The result of a sweep against the key that was swept, with the seeds gathered at each of its values."""

import math
import re
import statistics
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import Any

from mixopt.base import setting
from mixopt.reports.differences import Settings, design_keys, differing_keys
from mixopt.reports.run import Run
from mixopt.reports.statements import is_for_length

_SEED = "seed"
_MOST_ENTRIES = 4
_NUMBER = re.compile(r"-?\d+\.?\d*(e-?\d+)?")
# These change no result.
_INCIDENTAL = tuple(
    f"evaluate.{name}" for name in ("baselines", "pixels", "frames", "robustness", "ftle", "poincare", "after_run")
)
_SIMPLE = "guess", "steady", "blinking", "random", "alternation", "gearing"


@dataclass(frozen=True)
class Point:
    """Each seed's value `at` one of the key's, with its relative error. Some values are only `bounds`.

    Those that are `unmoved` are of a start or a simple protocol, which no search has improved.
    """

    at: float | str
    values: list[float]
    errors: list[float]
    bounds: list[bool]
    unmoved: list[bool]

    @property
    def median(self) -> float:
        return statistics.median(self.values)


@dataclass(frozen=True)
class Sweep:
    """`measure` is a key of the summary. There is a series for each combination of the other keys that differ.

    If that is one other number, it is the `second_key`, and the series are labelled by its values.
    So many runs are `missing`, as they have no such result. If `is_seeded`, another seed would find another result.
    """

    key: str
    measure: str
    series: dict[Any, list[Point]]
    baselines: dict[str, list[Point]]
    missing: int
    is_seeded: bool
    second_key: str | None

    @property
    def points(self) -> list[Point]:
        return [point for each in self.series.values() for point in each]

    @property
    def is_numeric(self) -> bool:
        return not isinstance(self.points[0].at, str)

    @property
    def caption(self) -> str:
        """What a reader of its figure must be told."""
        points = self.points
        counts = sorted({len(point.values) for point in points})
        parts = []
        if counts[-1] > 1:
            seeds = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
            parts.append(f"{'Median' if self.second_key else 'Median and range'} of {seeds} seeds.")
        if any(any(point.errors) for point in points) and not self.second_key:
            parts.append("Bars are the runs' errors.")
        if self.is_seeded and counts[-1] == 1 and self.key != _SEED:
            parts.append("One seed, so the search's scatter is not shown.")
        if any(any(point.unmoved) for point in points):
            parts.append("Crosses mark where no search beat a simple protocol.")
        if any(any(point.bounds) for point in points):
            parts.append(f"Open triangles are {'lower' if self.measure == 'length' else 'upper'} bounds.")
        if self.missing:
            parts.append(f"Runs without a result: {self.missing}.")
        return " ".join(parts)


# A run's series, its value of the swept key, its result, that one's error, whether it is only a bound, and whether
# the search left it unmoved.
Sample = tuple[Any, Any, float | None, float | None, bool, bool]


def sweep_of(runs: list[Run], configs: list[Settings], keys: list[str]) -> Sweep | None:
    """`keys` differ between the runs' `configs`. There is no sweep unless runs with results differ in one."""
    measure = _measure(runs)
    has_result = [_result(run, measure)[0] is not None for run in runs]
    runs = list(compress(runs, has_result))
    configs = _by_entry(list(compress(configs, has_result)), keys)
    keys = [key for key in differing_keys(configs) if not key.startswith(_INCIDENTAL)]
    if designed := design_keys(keys):
        keys = [key for key in keys if key in (*designed, _SEED)]
    if not keys:
        return None
    key = _swept_key(configs, keys)
    places = [config.get(key) for config in configs]
    if not _are_numbers(key, configs):
        places = [setting(each) for each in places]
    others = _other_keys(configs, key, keys)
    labels: list[Any] = [", ".join(f"{each}={setting(config.get(each))}" for each in others) for config in configs]
    is_map = len(others) == 1 and _are_numbers(key, configs) and _are_numbers(others[0], configs)
    if is_map:
        labels = [config[others[0]] for config in configs]
    series = _gathered(
        (label, at, *_result(run, measure), run.record.is_unmoved)
        for run, label, at in zip(runs, labels, places, strict=True)
    )
    # With several series, each would have baselines of its own.
    pairs = zip(runs, places, strict=True) if len(series) == 1 else ()
    baselines = _gathered(sample for run, at in pairs for sample in _baselines(run, at, measure))
    is_seeded = any(len(run.record.starts) > 1 for run in runs)
    return Sweep(key, measure, series, baselines, has_result.count(False), is_seeded, others[0] if is_map else None)


def _by_entry(configs: list[Settings], keys: list[str]) -> list[Settings]:
    """With a key for each entry of a short list, such as `center.0`, and numbers for the formulas that are such.

    Lists that differ in length between the runs stay whole.
    """
    entries: list[Settings] = [{} for _ in configs]
    for key in keys:
        values = [(entry, config[key]) for entry, config in zip(entries, configs, strict=True) if key in config]
        sizes = {len(value) if isinstance(value, list) else 0 for _, value in values}
        for entry, value in values:
            parts = {key: value}
            if len(sizes) == 1 and 0 < max(sizes) <= _MOST_ENTRIES:
                parts = {f"{key}.{index}" if len(value) > 1 else key: each for index, each in enumerate(value)}
            entry |= {name: _as_number(each) for name, each in parts.items()}
    return entries


def _as_number(value: Any) -> Any:
    return float(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value


def _other_keys(configs: list[Settings], swept: str, keys: list[str]) -> list[str]:
    """Those that tell the series apart, without any that add nothing to the earlier ones."""
    telling = [swept]
    for key in keys:
        if key != _SEED and not any(_follows(key, leader, configs) for leader in telling):
            telling.append(key)
    return telling[1:]


def _are_numbers(key: str, configs: list[Settings]) -> bool:
    return all(type(config.get(key)) in (int, float) for config in configs)


def _swept_key(configs: list[Settings], keys: list[str]) -> str:
    """A number with the most values if there is one, and the seed only if nothing else differs."""
    choices = {"experiment", "method"} & set(keys)

    def merit(key: str) -> tuple[bool, bool, bool, int]:
        values = [config.get(key) for config in configs]
        is_free = not any(_follows(key, choice, configs) for choice in choices - {key})
        return key != _SEED, is_free, _are_numbers(key, configs), len(set(map(repr, values)))

    return max(keys, key=merit)


def _follows(key: str, leader: str, configs: list[Settings]) -> bool:
    """Whether each value of the leader goes with just one of this key. Of two numbers, it must rise or fall with it."""
    if _are_numbers(key, configs) and _are_numbers(leader, configs):
        values = [config[key] for config in sorted(configs, key=lambda config: config[leader])]
        if values not in (sorted(values), sorted(values, reverse=True)):
            return False
    pairs = {(repr(config.get(leader)), repr(config.get(key))) for config in configs}
    return len(pairs) == len({first for first, _ in pairs})


def _measure(runs: list[Run]) -> str:
    """What the runs were for, as far as that has been measured."""
    evaluations = [run.evaluation for run in runs if run.evaluation]
    goals = {run.record.minimized and run.record.config.goal.minimize for run in runs}
    if len(goals) == 1 and None not in goals:
        return "goal_least"
    aims = {each.config.aim for each in evaluations}
    if aims in ({"decay"}, {"steady"}):
        return "floquet_multiplier" if "decay" in aims else "steady_variance"
    if all(run.record.own_objective for run in runs):
        return "cost"
    if not evaluations or all(is_for_length(run.record) for run in runs):
        return "length" if any(run.record.lengths for run in runs) else "cost"
    if all(each.diffusion and each.mixedness and each.mixedness.time is not None for each in evaluations):
        return "length_to_mixed" if all(run.record.config.duct.speed for run in runs) else "time_to_mixed"
    return "mixnorm_final"


def _result(run: Run, measure: str) -> tuple[float | None, float | None, bool]:
    summary = run.summary
    if measure == "mixnorm_final" and summary.get("mixnorm_at_most") is not None:
        return summary["mixnorm_at_most"], None, True
    if measure == "goal_least" and run.record.minimized == "time":
        return summary[measure], summary.get("time_to_mixed_error"), False
    is_bound = measure == "length" and not summary["length_resolved"]
    return summary.get(measure), summary.get(_error_key(measure)), is_bound


def _error_key(key: str) -> str:
    return re.sub("_final|_multiplier", "", key) + "_error"


def _baselines(run: Run, at: Any, measure: str) -> list[Sample]:
    """They have no value where the summary lacks this measure for them."""
    if measure == "goal_least":
        measure = f"{run.record.config.goal.minimize}_to_mixed"
    figure = run.summary.get
    greedy, *simple = (f"baseline_{name}_{measure.removeprefix('mixnorm_')}" for name in ("greedy", *_SIMPLE))
    best = min(simple, key=lambda key: figure(key) or math.inf)
    return [
        (label, at, figure(key), figure(_error_key(key)), False, False)
        for label, key in (("greedy protocol", greedy), ("best simple protocol", best))
    ]


def _gathered(samples: Iterable[Sample]) -> dict[str, list[Point]]:
    """Numbers are put in order, and other values stay in that of the runs."""
    points: dict[str, dict[Any, Point]] = {}
    for label, at, value, error, is_bound, is_unmoved in samples:
        if value is not None:
            point = points.setdefault(label, {}).setdefault(at, Point(at, [], [], [], []))
            point.values.append(value)
            point.errors.append(error or 0.0)
            point.bounds.append(is_bound)
            point.unmoved.append(is_unmoved)
    return {
        label: sorted(each.values(), key=lambda point: 0 if isinstance(point.at, str) else point.at)
        for label, each in points.items()
    }
