"""The paper's two costs, in dimensionless form. Each has a quadratic penalty and an exact gradient."""

from dataclasses import dataclass

import numpy as np

from mixopt.markers.fixed import FixedMarkers
from mixopt.model.arrays import Array
from mixopt.model.control import Timeline
from mixopt.model.objective import NEVER
from mixopt.transport.march import March
from mixopt.transport.steppers import Stepper


@dataclass(frozen=True)
class Penalty:
    """½ ∫ uᵀ·matrix·u dt."""

    timeline: Timeline
    matrix: Array

    def __call__(self, values: Array) -> tuple[float, Array]:
        gradient = self.timeline.control(values).durations[:, None] * (values @ self.matrix)
        return float((gradient * values).sum() / 2), gradient


@dataclass(frozen=True)
class FixedLength:
    """−L(T) + penalty, for the length L of fixed markers."""

    markers: FixedMarkers
    timeline: Timeline
    penalty: Penalty

    def __call__(self, values: Array, below: float) -> tuple[float, Array | None]:
        length, slope = self.markers.length(self.timeline.per_step(values), with_gradient=below > NEVER)
        cost, gradient = self.penalty(values)
        cost -= length
        return cost, gradient - self.timeline.total(slope) if cost < below else None


@dataclass(frozen=True)
class Eulerian:
    """½‖θ(T)‖² in Ḣ⁻¹ + penalty."""

    stepper: Stepper
    initial: Array
    timeline: Timeline
    penalty: Penalty

    def __call__(self, values: Array, below: float) -> tuple[float, Array | None]:
        grid = self.stepper.operator.grid
        march = March(self.stepper, self.timeline.per_step(values), np.array([self.timeline.horizon]))
        (final,) = march.fields(self.initial, for_gradient=below > NEVER)
        potential = grid.potential(final)
        cost, gradient = self.penalty(values)
        cost += grid.integral(final * potential) / 2
        return cost, gradient + self.timeline.total(march.gradient([potential])) if cost < below else None
