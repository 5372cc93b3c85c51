"""Least-squares fits of growth and decay."""

from dataclasses import dataclass

import numpy as np

from mixopt.base.arrays import Array

LEAST_SAMPLES = 3


@dataclass(frozen=True)
class Fit:
    """Two laws for one series: exp(rate·t), and (1 + (t/delay)²)^(exponent/2).

    The second is what steady shear does to a line. With a long delay and a large exponent it could
    imitate anything, so its exponent is capped where possible. `better`, "power" or
    "exponential", has the smaller residual, and `scale` is its factor. `rate_error` is the most that the series'
    errors could change the rate.
    """

    window: tuple[float, float]
    rate: float
    scale: float
    exponent: float
    delay: float
    better: str
    rate_error: float | None

    def curve(self, times: Array) -> Array:
        """Of the better law."""
        if self.better == "power":
            return self.scale * np.hypot(1, times / self.delay) ** self.exponent
        return self.scale * np.exp(self.rate * times)


def fit_series(
    times: Array, values: Array, errors: Array | None = None, steady: bool = False, horizon: float | None = None
) -> Fit:
    """Fit the logarithm of at least `LEAST_SAMPLES` positive values, whose relative `errors` are below 1."""
    logs = np.log(values)
    moving = np.ptp(logs) > 1e-12
    residual, rate, offset = _line(times, logs)
    steepest = 2.0 if steady else 1.25
    delays = (horizon or times[-1]) * np.geomspace(1e-3, 1, 120)
    powers = [(*_line(np.log(np.hypot(1, times / delay)), logs), delay) for delay in delays]
    power_residual, exponent, power_offset, delay = min(powers, key=lambda law: (max(abs(law[1]), steepest), law[0]))
    better = "exponential"
    if moving and power_residual < residual and abs(exponent) <= steepest:
        better = "power"
        offset = power_offset
    rate_error = None
    if errors is not None and np.isfinite(errors).all():
        centred = times - times.mean()
        rate_error = float(np.abs(centred) @ -np.log1p(-errors) / (centred @ centred))
    scale = np.exp(min(offset, 700))
    return Fit((times[0], times[-1]), rate if moving else 0.0, scale, exponent, delay, better, rate_error)


def within(times: Array, start: float, stop: float) -> Array:
    slack = 1e-9 * times[-1]
    return (times >= start - slack) & (times <= stop + slack)


def _line(x: Array, y: Array) -> tuple[float, float, float]:
    """Root-mean-square residual, slope and offset of the least-squares line."""
    centred = x - x.mean()
    slope = float(centred @ (y - y.mean()) / (centred @ centred))
    offset = float(y.mean() - slope * x.mean())
    return float(np.std(y - slope * x)), slope, offset
