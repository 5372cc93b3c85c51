"""What errors of the actuators do to a protocol: noise, a wrong gain, and switches that are early or late."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mixopt.analysis.estimators import RoughFigures
from mixopt.base import Array
from mixopt.controls import Control
from mixopt.records import Spread

# The last two are far beyond any stream that a search draws from.
NOISE_STREAM = 2
_GAIN_STREAM = 10**6
_JITTER_STREAM = 10**6 + 1


def with_gains(control: Control, size: float, draws: int, seed: int) -> Iterator[Control]:
    """Each mode is off throughout, by a share that is uniform within ±size."""
    rng = np.random.default_rng([seed, _GAIN_STREAM])
    for shares in rng.uniform(-size, size, (draws, control.values.shape[1])):
        yield Control(control.edges, control.values * (1 + shares))


def with_jitter(control: Control, planned: Array, size: float, draws: int, seed: int) -> Iterator[Control]:
    """The `planned` times, but for the first and last, move uniformly within ±size. Time between them is stretched."""
    rng = np.random.default_rng([seed, _JITTER_STREAM])
    for shifts in rng.uniform(-size, size, (draws, planned.size - 2)):
        inner = np.sort(planned[1:-1] + shifts).clip(0, planned[-1])
        edges = np.interp(control.edges, planned, np.concatenate([[0], inner, planned[-1:]]))
        lasts = np.diff(edges) > 1e-9 * planned[-1]
        yield Control(np.concatenate([[0], edges[:-1][lasts][1:], control.edges[-1:]]), control.values[lasts])


def with_noise(control: Control, phases: Array, size: float, draws: int, rng: np.random.Generator) -> Iterator[Control]:
    """`phases` numbers the amplitudes. Those of one mode and number are off by one normal share of this `size`."""
    for _ in range(draws):
        noise = rng.standard_normal((phases.max() + 1, control.values.shape[1]))
        yield Control(control.edges, control.values * (1 + size * np.take_along_axis(noise, phases, axis=0)))


def pulses(control: Control) -> Array:
    """For `with_noise`: each mode's phase lasts until that mode switches."""
    return np.cumsum(np.diff(control.values, axis=0, prepend=control.values[:1]) != 0, axis=0)


def spread(name: str, size: float, figures: list[RoughFigures], faultless: RoughFigures, end: float) -> Spread:
    """Of the `figures` of faulty controls, each played until the time `end`."""
    statistics: dict[str, Any] = {}
    for prefix, measure in (("", "mixnorm"), ("ratio_", "ratio"), ("variance_", "variance"), ("time_", "time")):
        values = np.array([getattr(each, measure) for each in figures], dtype=float)  # NaN where not measured
        for key, value in (("median", np.median(values)), ("worst", values.max())):
            statistics[prefix + key] = float(value) if math.isfinite(value) else None
    return Spread(
        name=name,
        size=size,
        draws=len(figures),
        followed_until=None if faultless.time is None else end,
        excess=max(each.left for each in figures) / (faultless.left or 1.0),
        **statistics,
    )
