"""The set of controls within a budget, in coordinates where it is about the unit ball."""

import numpy as np
from scipy.optimize import brentq

from mixopt.model.arrays import Array
from mixopt.model.budget import Budget


class Feasible:
    """Solvers work on z = scale · u. They then behave alike in any units, and for any interval lengths."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        diagonal = np.diag(budget.weight)
        reach = np.sqrt(budget.edges[-1] * diagonal @ budget.amplitude**2)
        self.scale = np.sqrt(np.outer(budget.durations, diagonal)) / min(budget.radius, reach)
        coupling = budget.weight / diagonal - np.eye(len(diagonal))
        self._coupling = np.where(np.abs(coupling) > 1e-10, coupling, 0.0)
        self._limited = np.isfinite(budget.amplitude) | np.isfinite(budget.slew)

    def project(self, values: Array) -> Array:
        """The nearest control within the budget, by distance in z. Every limit holds exactly."""
        budget = self.budget
        if self._limited.any() or self._coupling.any():
            target, values = values, self._nearest(values, 0.0)

            def excess(multiplier: float) -> float:
                return budget.norm(self._nearest(target, multiplier)) - budget.radius

            if budget.norm(values) > budget.radius:
                high = budget.norm(target) / budget.radius
                while excess(high) > 0:
                    high *= 4
                values = self._nearest(target, brentq(excess, 0.0, high, xtol=1e-14))
        return budget.shrink(values)

    def saturate(self, values: Array) -> Array:
        """A control scaled to the budget's radius, then brought within its other limits."""
        norm = self.budget.norm(values)
        return self.project(values * (self.budget.radius / norm) if norm else values)

    def _nearest(self, target: Array, multiplier: float) -> Array:
        """Minimize distance² + multiplier · norm² within the amplitude and slew limits."""
        modes = target.shape[1]
        system = (1 + multiplier) * np.eye(modes) + multiplier * self._coupling
        values = np.linalg.solve(system.T, target.T).T
        if not self._limited.any():
            return values
        budget, jumps = self.budget, self.budget.jumps
        for _ in range(50):  # one mode at a time, which is exact at once for orthogonal modes
            before = values.copy()
            for k in range(modes):
                free = (target[:, k] - multiplier * values @ self._coupling[:, k]) / (1 + multiplier)
                values[:, k] = nearest_chain(free, budget.durations, budget.amplitude[k], jumps[:, k])
            if (
                not (multiplier and self._coupling.any())
                or np.abs((values - before) * self.scale).max() < 1e-11
            ):
                break
        return values


def nearest_chain(target: Array, weights: Array, bound: float, jumps: Array) -> Array:
    """Minimize Σ weight·(x − target)² with |x_i| ≤ bound and |x_{i+1} − x_i| ≤ jumps_i.

    By dynamic programming: the best cost up to i, as a function of x_i, has a piecewise linear slope.
    """
    clipped = np.clip(target, -bound, bound)
    if (np.abs(np.diff(clipped)) <= jumps).all():
        return clipped
    bound = min(bound, np.abs(target).max())
    knots, slopes, best = np.array([-bound, bound]), np.zeros(2), np.empty_like(target)
    for i, jump in enumerate([*jumps, 0.0]):
        slopes = slopes + weights[i] * (knots - target[i])
        best[i] = np.interp(0.0, slopes, knots)
        cut = np.searchsorted(slopes, 0.0)
        wide = np.concatenate([knots[:cut] - jump, [best[i] - jump, best[i] + jump], knots[cut:] + jump])
        slopes = np.concatenate([slopes[:cut], [0.0, 0.0], slopes[cut:]])
        inside = np.abs(wide) < bound
        knots = np.concatenate([[-bound], wide[inside], [bound]])
        ends = np.interp([-bound, bound], wide, slopes)
        slopes = np.concatenate([ends[:1], slopes[inside], ends[1:]])
    for i in reversed(range(len(jumps))):
        best[i] = min(max(best[i], best[i + 1] - jumps[i]), best[i + 1] + jumps[i])
    return best
