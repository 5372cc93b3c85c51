"""How much is left to mix at the horizon, and when a protocol is mixed."""

import math

import numpy as np

from mixopt.analysis.finite_volumes import FLOOR
from mixopt.analysis.grid_errors import GridPair, MixingTime, crossing, mixing_time, not_by
from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.records.evaluation import Mixedness

_MOST_TIME_ERROR = 0.5
_UNRESOLVED = MixingTime(note="The particles do not resolve it. Raise evaluate.particles.")


def played_until(control: Control, end: float) -> Control:
    """Cut short, or begun again as often as it takes."""
    whole = control.repeated(math.ceil(end / control.edges[-1] - 1e-9))
    count = int(np.searchsorted(whole.edges, end * (1 - 1e-9)))
    return Control(np.append(whole.edges[:count], end), whole.values[:count])


def mixedness_on_grids(pair: GridPair, level: float, amplitude: float) -> Mixedness:
    """By the standard deviation. `amplitude` is the scalar's."""
    fine = pair.fine
    error = float(pair.variance_errors()[-1])
    time = mixing_time(pair, 1 - level, _MOST_TIME_ERROR)
    if fine.on_floor[-1]:
        return Mixedness(level, FLOOR, 1.0, None, *time)
    if not error < 1:
        return Mixedness(level, None, None, None, *time)
    variance = float(fine.variance[-1])
    return Mixedness(level, math.sqrt(variance / fine.first_variance), error / 2, amplitude**2 * variance, *time)


def mixedness_on_curve(times: Array, norms: Array, errors: Array, level: float, horizon: float) -> Mixedness:
    """By the mix-norm, which is NaN where it is unresolved. The `times` include 0 and the horizon."""
    shares = norms / norms[0]
    errors = errors + errors[0]
    last = int(np.argmin(np.abs(times - horizon)))
    time = _time_on_curve(times, shares, errors, 1 - level, horizon)
    if not (shares[last] > 0 and errors[last] < 1):
        return Mixedness(level, None, None, None, *time)
    return Mixedness(level, float(shares[last]), float(errors[last]), None, *time)


def _time_on_curve(times: Array, shares: Array, errors: Array, bar: float, horizon: float) -> MixingTime:
    """A curve that ends within its error of the bar is continued at its last rate."""
    count = int(np.argmin(np.append(np.isfinite(shares) & (errors < 1), False)))
    if count < 2:
        return _UNRESOLVED
    missing = not_by(times[-1], horizon) if count == times.size else _UNRESOLVED
    times = times[:count]
    shares = shares[:count]
    errors = errors[:count]
    earliest = crossing(times, shares * (1 - errors), bar)
    if earliest is None:
        return missing
    time = crossing(times, shares, bar, beyond=True)
    if not time:
        return _UNRESOLVED
    latest = crossing(times, shares * (1 + errors), bar, beyond=True) or time
    # What lies between two samples is unknown, and leaving out either half of them shows how much that matters.
    halves = [np.union1d(np.arange(first, count, 2), [0, count - 1]) for first in (0, 1)]
    gap = max(abs((crossing(times[kept], shares[kept], bar, beyond=True) or time) - time) for kept in halves)
    error = (max(time - earliest, latest - time) + min(gap, float(np.diff(times).max()))) / time
    return MixingTime(time, error) if error <= _MOST_TIME_ERROR else _UNRESOLVED
