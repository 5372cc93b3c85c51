"""The set of controls within a budget, in coordinates where it is about the unit ball."""

import math
from functools import cached_property

import numpy as np

from mixopt.base import Array
from mixopt.controls import Budget
from mixopt.solvers.face import Face
from mixopt.solvers.projection import Limits, nearest

_PROBE = 1e-4
_TOUCHING = 1 - 1e-4
_ROUNDS = 3
_BY_ROW = (-1,)
_WHOLE = (-2, -1)


class Feasible:
    """Solvers work on z = scale · u. They then behave alike in any units, and for any interval lengths."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        diagonal = np.diag(budget.weight)
        reach = math.sqrt(budget.horizon * diagonal @ np.maximum(budget.lower**2, budget.upper**2))
        self._size = min(budget.radius, reach) or 1.0
        self.scale = np.sqrt(np.outer(budget.durations, diagonal)) / self._size
        correlation = budget.weight / np.sqrt(np.outer(diagonal, diagonal))
        self._correlation = correlation if np.abs(correlation - np.eye(len(diagonal))).max() > 1e-10 else None
        self._has_corners = budget.is_bounded or budget.limits_slew

    def project(self, values: Array) -> Array:
        """The nearest control within the budget, by distance in z. Every limit holds exactly."""
        budget = self.budget
        if self._has_corners or self._correlation is not None:
            values = nearest(values, self._limits)
        elif budget.per_instant:
            values = values / np.sqrt(np.maximum(budget.powers(values) / budget.power, 1))[:, None]
        return budget.shrink(values)

    @cached_property
    def _limits(self) -> Limits:
        budget = self.budget
        curvatures = np.ones(len(budget.weight))
        axes = np.empty((0, 0))
        if self._correlation is not None:
            curvatures, axes = np.linalg.eigh(self._correlation)
        spans = budget.durations if budget.per_instant else np.array([budget.horizon])
        sizes = spans * budget.power / self._size**2 if math.isfinite(budget.radius) else np.empty(0)
        shares = np.empty(0) if budget.shares is None else budget.shares
        arrays = self.scale, budget.lower, budget.upper, budget.jumps, axes, curvatures, sizes, shares
        return Limits(*(np.array(each, dtype=float, order="C") for each in arrays))

    def saturate(self, values: Array) -> Array:
        """A control scaled to the budget's radius, or else to its bounds, then brought within all its limits."""
        # What the bounds cut off is given back to the rest, in a few rounds.
        for _ in range(_ROUNDS if self.budget.is_bounded and math.isfinite(self.budget.radius) else 1):
            values = self.project(self._scaled(values))
        return values

    def _scaled(self, values: Array) -> Array:
        budget = self.budget
        if not math.isfinite(budget.radius):
            room = np.abs(np.where(values > 0, budget.upper, budget.lower))
            loads = np.divide(np.abs(values), room, out=np.zeros_like(values), where=room > 0).max(axis=1)
            sizes = np.sqrt(np.mean(loads**2))
        elif budget.per_instant:
            sizes = np.sqrt(np.maximum(budget.powers(values), 0) / budget.power)[:, None]
        else:
            sizes = budget.norm(values) / budget.radius
        return values / np.where(sizes > 0, sizes, 1.0)

    def face(self, values: Array, gradient: Array) -> Face:
        """The limits that block descent from `values`, where the cost has this gradient in z."""
        budget = self.budget
        z = values * self.scale
        face = self._corners(values, gradient) if self._has_corners else Face(self.scale)
        shares = budget.shares
        if shares is not None:
            touches = (values**2 @ shares)[:, None] >= _TOUCHING**2
            face = face.blocked_by(lambda steps: steps * shares / self.scale**2, z, gradient, touches, _BY_ROW)
        if budget.per_instant:
            touches = budget.powers(values)[:, None] >= _TOUCHING**2 * budget.power
            return face.blocked_by(self._correlated, z, gradient, touches, _BY_ROW)
        touches = np.array(budget.norm(values) >= _TOUCHING * budget.radius)
        return face.blocked_by(self._correlated, z, gradient, touches, _WHOLE)

    def _correlated(self, z: Array) -> Array:
        return z if self._correlation is None else z @ self._correlation

    def _corners(self, values: Array, gradient: Array) -> Face:
        """Bounds and jumps block if they are still touched after a small step downhill."""
        budget = self.budget
        pushed = values
        if gradient.any():
            pushed = self.project(values - _PROBE * gradient / (np.linalg.norm(gradient) * self.scale))
        slack = (1 - _TOUCHING) / math.sqrt(values.size) / self.scale
        at_upper = np.minimum(values, pushed) >= budget.upper - slack
        at_lower = np.maximum(values, pushed) <= budget.lower + slack
        at_bound = at_upper | at_lower
        if not budget.limits_slew:
            return Face(self.scale, ~at_bound)
        steep = np.minimum(*(np.abs(budget.changes(each)) for each in (values, pushed))) >= _TOUCHING * budget.jumps
        # Intervals that are linked by a full jump move as one run, which a bound pins.
        breaks = np.vstack([np.ones_like(at_bound[:1]), ~steep[: len(values) - 1]])
        runs = np.cumsum(breaks.T).reshape(breaks.T.shape).T - 1
        if budget.cyclic:
            runs = np.where(steep[-1] & (runs == runs[-1]), runs[0], runs)
        return Face(self.scale, np.bincount(runs.ravel(), at_bound.ravel())[runs] == 0, runs)
