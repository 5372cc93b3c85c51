"""Amplitudes with a continuous slope: a quadratic B-spline, whose coefficients are the parameters.

A spline stays within the bounds of its coefficients, changes no faster, and has no more power. So the limits on the
amplitudes serve for the parameters too.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mixopt.base import Array
from mixopt.controls.budget import Budget
from mixopt.controls.control import Control
from mixopt.controls.forms import Form


@dataclass(frozen=True)
class Smooth(Form):
    """A model gets at least `least_pairs` pairs of constant pieces. Each pair has the curve's mean and first moment,
    which moves the fluid rightly to fourth order.
    """

    least_pairs: int

    is_local = False

    @cached_property
    def budget(self) -> Budget:  # type: ignore[override]
        return replace(self.limits, edges=np.linspace(0, self.period.horizon, self.period.intervals + 1))

    def _design(self, shares: Array) -> sparse.csr_array:
        """From the coefficients to the curve at these shares of the period. It is level at ends that do not join."""
        count = self.period.intervals
        middle = np.minimum(shares * count, count - 1).astype(np.intp)
        t = shares * count - middle
        columns = middle[:, None] + np.arange(-1, 2)
        columns = columns % count if self.limits.cyclic else columns.clip(0, count - 1)
        weights = np.column_stack([(1 - t) ** 2 / 2, 0.5 + t * (1 - t), t**2 / 2])
        return sparse.csr_array((weights.ravel(), (np.repeat(np.arange(t.size), 3), columns.ravel())), (t.size, count))

    @cached_property
    def _at_steps(self) -> sparse.csr_array:
        return self._design((np.arange(self.period.steps) + 0.5) / self.period.steps)

    @cached_property
    def _at_pieces(self) -> sparse.csr_array:
        pairs = self.period.intervals * math.ceil(self.least_pairs / self.period.intervals)
        if 2 * pairs >= self.period.steps:
            return self._at_steps
        gauss = (np.arange(pairs)[:, None] + 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)).ravel() / pairs
        mix = 0.5 + np.array([[1, -1], [-1, 1]]) / math.sqrt(3)
        return sparse.csr_array(sparse.kron(sparse.eye_array(pairs), mix) @ self._design(gauss))

    @cached_property
    def _gram(self) -> sparse.csr_array:
        return self._at_steps.T @ self._at_steps * (self.period.intervals / self.period.steps)

    def _gain(self, parameters: Array) -> tuple[float, Array | float]:
        """Where only the norm is limited, the curve is scaled up to that of its coefficients. Also ∂ log gain."""
        limits = self.limits
        if limits.is_bounded or limits.limits_slew or limits.per_instant or not parameters.any():
            return 1.0, 0.0
        own = parameters @ limits.weight
        smoothed = self._gram @ own
        own_square = np.vdot(own, parameters)
        smoothed_square = np.vdot(smoothed, parameters)
        return math.sqrt(own_square / smoothed_square), own / own_square - smoothed / smoothed_square

    def control(self, parameters: Array) -> Control:
        values = self._gain(parameters)[0] * (self._at_pieces @ parameters)
        return Control(np.linspace(0, self.period.horizon, len(values) + 1), values)

    def transpose(self, parameters: Array, gradient: Array) -> Array:
        gain, by_gain = self._gain(parameters)
        direct = self._at_pieces.T @ gradient
        return gain * (direct + np.vdot(direct, parameters) * by_gain)

    def played(self, parameters: Array) -> Array:
        return self._limits_per_step.shrink(self._gain(parameters)[0] * (self._at_steps @ parameters))
