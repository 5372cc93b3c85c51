"""The set of controls within a budget, in coordinates where it is about the unit ball."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from mixopt.model.arrays import Array
from mixopt.model.budget import Budget

_PROBE, _TOUCHING = 1e-4, 1 - 1e-4


@dataclass(frozen=True)
class Face:
    """The directions in z that keep the blocking limits as they are.

    `normal` is the norm's unit normal, and `multiplier` its Lagrange multiplier. Both are 0 unless it blocks.
    """

    scale: Array
    runs: Array
    mobility: Array
    normal: Array
    multiplier: float

    def along(self, vector: Array) -> Array:
        """The orthogonal projection onto the face."""
        shifts = self.mobility * np.bincount(self.runs.ravel(), (self.scale * vector).ravel())
        vector = self.scale * shifts[self.runs]
        return vector - np.vdot(vector, self.normal) * self.normal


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

    def face(self, values: Array, gradient: Array) -> "Face":
        """The limits that block descent from `values`, where the cost has this gradient in z."""
        budget, pushed = self.budget, values
        if self._limited.any() and gradient.any():
            pushed = self.project(values - _PROBE * gradient / (np.linalg.norm(gradient) * self.scale))
        peaked, steep = (
            np.minimum(np.abs(measure(values)), np.abs(measure(pushed))) >= _TOUCHING * limit
            for measure, limit in ((np.asarray, budget.amplitude), (lambda u: np.diff(u, axis=0), budget.jumps))
        )
        # Intervals that are linked by a full jump move as one run, which a peak pins.
        breaks = np.vstack([np.ones_like(peaked[:1]), ~steep])
        runs = np.cumsum(breaks.T).reshape(breaks.T.shape).T - 1
        mobility = (np.bincount(runs.ravel(), peaked.ravel()) == 0) / np.bincount(runs.ravel(), self.scale.ravel() ** 2)
        face = Face(self.scale, runs, mobility, np.zeros_like(values), 0.0)
        normal = face.along(self.normal(values))
        outward = -float(np.vdot(gradient, normal))
        if budget.norm(values) < _TOUCHING * budget.radius or outward <= 0:
            return face
        size = float(np.linalg.norm(normal))
        return replace(face, normal=normal / size, multiplier=outward / size**2)

    def normal(self, values: Array) -> Array:
        """The gradient in z of half the norm squared."""
        return self.budget.durations[:, None] * (values @ self.budget.weight) / self.scale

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
            if not (multiplier and self._coupling.any()) or np.abs((values - before) * self.scale).max() < 1e-11:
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
