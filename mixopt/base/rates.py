"""Least-squares fits of growth and decay."""

from dataclasses import dataclass

import numpy as np

from mixopt.base.arrays import Array

LEAST_SAMPLES = 3


@dataclass(frozen=True)
class Fit:
    """Two laws for one series: scale·exp(rate·t), and power_scale·(1 + (t/delay)²)^(exponent/2).

    The second is what steady shear does to a line. With a long delay and a large exponent it could
    imitate anything, so its exponent is capped where possible. `better`, "power" or
    "exponential", has the smaller residual. `rate_error` is the most that the series' errors could change the rate.
    """

    window: tuple[float, float]
    rate: float
    scale: float
    exponent: float
    delay: float
    power_scale: float
    better: str
    rate_error: float | None

    def exponential(self, times: Array) -> Array:
        return self.scale * np.exp(self.rate * times)

    def power(self, times: Array) -> Array:
        return self.power_scale * np.hypot(1, times / self.delay) ** self.exponent


def fit_series(
    times: Array, values: Array, errors: Array | None = None, steady: bool = False, horizon: float | None = None
) -> Fit:
    """Fit the logarithm of at least `LEAST_SAMPLES` positive values, whose relative `errors` are below 1."""
    t = times
    logs = np.log(values)
    horizon = horizon or float(times[-1])
    moving = np.ptp(logs) > 1e-12
    residual, rate, offset = _line(t, logs)
    steepest = 2.0 if steady else 1.25
    laws = [(_line(np.log(np.hypot(1, t / d)), logs), d) for d in (horizon * np.geomspace(1e-3, 1, 120)).tolist()]
    power, delay = min(laws, key=lambda law: (max(abs(law[0][1]), steepest), law[0][0]))
    better = "power" if moving and power[0] < residual and abs(power[1]) <= steepest else "exponential"
    scale, power_scale = np.exp(np.minimum([offset, power[2]], 700)).tolist()
    rate_error = None
    if errors is not None and np.isfinite(errors).all():
        offsets = t - t.mean()
        rate_error = float(np.abs(offsets) @ -np.log1p(-errors) / (offsets @ offsets))
    window = float(t[0]), float(t[-1])
    return Fit(window, rate if moving else 0.0, scale, power[1], delay, power_scale, better, rate_error)


def within(times: Array, start: float, stop: float) -> Array:
    slack = 1e-9 * times[-1]
    return (times >= start - slack) & (times <= stop + slack)


def _line(x: Array, y: Array) -> tuple[float, float, float]:
    """Root-mean-square residual, slope and offset of the least-squares line."""
    dx = x - x.mean()
    dy = y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    return float(np.std(dy - slope * dx)), slope, float(y.mean() - slope * x.mean())
