"""How much is left to mix at the horizon, and when a protocol is mixed."""

import math
from dataclasses import replace

import numpy as np

from mixopt.analysis.estimate import Estimate
from mixopt.analysis.finite_volumes import FLOOR, GridSeries
from mixopt.analysis.grid_errors import TUNING, UNRESOLVED, GridPair
from mixopt.base import Array
from mixopt.records import Mixedness

_UNRESOLVED_BY_PARTICLES = "The particles do not resolve it. Raise evaluate.particles."


def mixedness_on_grids(pair: GridPair, level: float, unit: float) -> Mixedness:
    """By the standard deviation. `unit` is that of the variance."""
    fine = pair.fine
    time = time_on_grids(pair, 1 - level)
    if fine.on_floor[-1]:
        return _mixedness(level, Estimate(np.array([FLOOR]), np.ones(1), most_error=math.inf), None, time)
    variance = pair.variance()
    left = Estimate(np.sqrt(fine.variance / fine.first_variance), variance.errors / 2, most_error=0.5)
    return _mixedness(level, left, variance.scaled(unit).final, time)


def mixedness_on_curve(times: Array, norm: Estimate, level: float, horizon: float) -> Mixedness:
    """By the mix-norm. The `times` include 0 and the horizon."""
    shares = Estimate(norm.best / norm.best[0], norm.errors + norm.errors[0])
    last = int(np.argmin(np.abs(times - horizon)))
    return _mixedness(level, shares[: last + 1], None, _time_on_curve(times, shares, 1 - level, horizon))


def _mixedness(level: float, left: Estimate, variance: float | None, time: Estimate) -> Mixedness:
    return Mixedness(
        level=level,
        left=left.final,
        left_error=left.final_error,
        variance=variance,
        time=time.final,
        time_error=time.final_error,
        note=time.note,
        followed_until=time.final_bound,
    )


def _time_to_mixed(reason: str, time: float = math.nan, error: float = math.nan) -> Estimate:
    return Estimate(np.array([time]), np.array([error]), reason, most_error=TUNING.most_time_error)


def _not_by(end: float, horizon: float) -> Estimate:
    reason = f"Not by {end / horizon:.3g} times the horizon." if end > (1 + 1e-9) * horizon else "Not by the horizon."
    return replace(_time_to_mixed(reason), bound=float(end))


def time_on_one_grid(series: GridSeries, share: float) -> float | None:
    """When the standard deviation falls to this share of its first value, if that is by the control's end."""
    return crossing(series.trace.times, series.trace.variance, share**2 * series.first_variance)


def time_on_grids(pair: GridPair, share: float) -> Estimate:
    """Its error is how far the coarser grid moves it, and the variance that the scheme has damped."""
    fine = pair.fine.trace
    coarse = pair.coarse.trace
    bar = share**2 * pair.fine.first_variance
    time = time_on_one_grid(pair.fine, share)
    # The scheme's errors hasten the decay, apart from the gap between the grids.
    if time is None and fine.variance[-1] - abs(coarse.variance[-1] - fine.variance[-1]) >= bar:
        return _not_by(fine.times[-1], pair.fine.times[-1])
    on_coarse = crossing(coarse.times, coarse.variance, bar, beyond=True)
    at_most = fine.variance * (1 + pair.fine.corner_error(fine.times)) + pair.dissipative.lost_by(fine.times)
    with_lost = crossing(fine.times, at_most, bar, beyond=True)
    if not (time and on_coarse and with_lost):
        return _time_to_mixed(UNRESOLVED)
    return _time_to_mixed(UNRESOLVED, time, (abs(on_coarse - time) + abs(with_lost - time)) / time + TUNING.least_error)


def _time_on_curve(times: Array, curve: Estimate, bar: float, horizon: float) -> Estimate:
    """A curve that ends within its error of the bar is continued at its last rate."""
    count = curve.resolved_count
    unresolved = _time_to_mixed(_UNRESOLVED_BY_PARTICLES)
    if count < 2:
        return unresolved
    missing = _not_by(times[-1], horizon) if count == times.size else unresolved
    times = times[:count]
    shares = curve.best[:count]
    errors = curve.errors[:count]
    earliest = crossing(times, shares * (1 - errors), bar)
    if earliest is None:
        return missing
    time = crossing(times, shares, bar, beyond=True)
    if not time:
        return unresolved
    latest = crossing(times, shares * (1 + errors), bar, beyond=True) or time
    # What lies between two samples is unknown, and leaving out either half of them shows how much that matters.
    halves = [np.union1d(np.arange(first, count, 2), [0, count - 1]) for first in (0, 1)]
    gap = max(abs((crossing(times[kept], shares[kept], bar, beyond=True) or time) - time) for kept in halves)
    error = (max(time - earliest, latest - time) + min(gap, np.diff(times).max())) / time
    return _time_to_mixed(_UNRESOLVED_BY_PARTICLES, time, error)


def crossing(times: Array, values: Array, bar: float, beyond: bool = False) -> float | None:
    """When the values first fall to the bar. With `beyond`, their last rate of fall goes on after the last time."""
    logs = np.log(np.maximum(values, 1e-300) / bar)
    after = int(np.argmax(logs <= 0)) if logs.min() <= 0 else None
    if after is None and beyond and logs[-1] < logs[-2]:
        after = logs.size - 1
    if not after:
        return None if after is None else 0.0
    share = logs[after - 1] / (logs[after - 1] - logs[after])
    return float(times[after - 1] + share * (times[after] - times[after - 1]))
