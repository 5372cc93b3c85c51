"""What errors of the actuators do to a protocol: noise, a wrong gain, and switches that are early or late."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from mixopt.analysis.estimators import Estimator, RoughFigures
from mixopt.analysis.mixedness import played_until
from mixopt.base import progress
from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.records.evaluation import NoiseResult, Spread

# The last two are far beyond any stream that a search draws from.
_NOISE_STREAM = 2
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


def noise_stream(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, _NOISE_STREAM])


def with_noise(control: Control, spells: Array, size: float, draws: int, rng: np.random.Generator) -> Iterator[Control]:
    """`spells` numbers the amplitudes. Those of one mode and number are off by one normal share of this `size`."""
    for _ in range(draws):
        noise = rng.standard_normal((spells.max() + 1, control.values.shape[1]))
        yield Control(control.edges, control.values * (1 + size * np.take_along_axis(noise, spells, axis=0)))


def pulses(control: Control) -> Array:
    """For `with_noise`: each mode's spell lasts until that mode switches."""
    return np.cumsum(np.diff(control.values, axis=0, prepend=control.values[:1]) != 0, axis=0)


class Trials:
    """Tries faulty versions of a control, each played until the time `end`."""

    def __init__(self, estimator: Estimator, control: Control, end: float, task: progress.Task) -> None:
        self._estimator = estimator
        self._end = end
        self._task = task
        self._faultless = estimator.rough(played_until(control, end))

    def figures(self, controls: Iterable[Control]) -> list[RoughFigures]:
        figures = []
        for control in controls:
            figures.append(self._estimator.rough(played_until(control, self._end)))
            self._task.advance()
        return figures

    def spread(self, name: str, size: float, figures: list[RoughFigures]) -> Spread:
        finals = [each.mixnorm for each in figures]
        ratios = [each.ratio for each in figures]
        variance_median, variance_worst = _median_and_worst([each.variance for each in figures])
        time_median, time_worst = _median_and_worst([each.time for each in figures])
        return Spread(
            name=name,
            size=size,
            draws=len(figures),
            median=float(np.median(finals)),
            worst=max(finals),
            ratio_median=float(np.median(ratios)),
            ratio_worst=max(ratios),
            variance_median=variance_median,
            variance_worst=variance_worst,
            time_median=time_median,
            time_worst=time_worst,
            followed_until=None if self._faultless.time is None else self._end,
            excess=max(each.left for each in figures) / (self._faultless.left or 1.0),
        )


def _median_and_worst(values: list[float | None]) -> tuple[float | None, float | None]:
    known = [math.inf if value is None else value for value in values]
    median = float(np.median(known))
    worst = max(known)
    return median if math.isfinite(median) else None, worst if math.isfinite(worst) else None


def noise_result(percent: int, figures: list[RoughFigures]) -> NoiseResult:
    finals = [each.mixnorm for each in figures]
    return NoiseResult(percent, min(finals), float(np.median(finals)), max(finals), float(np.std(finals)))
