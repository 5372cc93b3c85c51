"""The paper's two costs, in dimensionless form. Each has a quadratic penalty and takes the run's own time steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mixopt.base import Array
from mixopt.controls import NEVER, Control, Workload
from mixopt.markers.fixed import FixedMarkers
from mixopt.objectives.grid import FieldCost
from mixopt.objectives.interface import interface_blind_spots
from mixopt.objectives.objective import Objective, Traits
from mixopt.transport import Setup

StepCost = Callable[[Control, float], tuple[float, Array | None]]
_SMALL_COUNT = 2000


@dataclass(frozen=True)
class Penalty:
    """½ ∫ uᵀ·√γ·W·√γ·u dt / unit, with a weight γ for each mode. `weight` gives the matrix W."""

    gammas: Array
    weight: Callable[[], Array]
    unit: float

    def added_to(self, cost_of: StepCost, times: Array, control: Control, below: float) -> tuple[float, Array | None]:
        """`cost_of` gets the control with a row for each step between the `times`, which include its edges."""
        roots = np.sqrt(self.gammas)
        matrix = np.outer(roots, roots) * self.weight() / self.unit
        gradient = control.durations[:, None] * (control.values @ matrix)
        penalty = float((gradient * control.values).sum() / 2)
        firsts = np.searchsorted(times, control.edges - 1e-12 * control.end)
        cost, by_step = cost_of(Control(times, np.repeat(control.values, np.diff(firsts), axis=0)), below - penalty)
        cost += penalty
        if by_step is None or not cost < below:
            return cost, None
        return cost, gradient + np.add.reduceat(by_step, firsts[:-1])


@dataclass(frozen=True)
class FixedLength(Objective):
    """−L(T) + penalty, for the length L of fixed markers."""

    setup: Setup
    markers: FixedMarkers
    penalty: Penalty

    @property
    def traits(self) -> Traits:
        return Traits(
            needs_interface=True,
            gradient_is_exact=True,
            fixed_markers=self.markers.count,
            blind_spots=interface_blind_spots(self.setup),
        )

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        return self.penalty.added_to(self._less_length, self.setup.timeline.times, control, below)

    def _less_length(self, control: Control, below: float) -> tuple[float, Array]:
        length, by_step = self.markers.length(control, with_gradient=below > NEVER)
        return -length, -by_step

    def memory(self, threads: int) -> dict[str, float]:
        paths = self.setup.timeline.steps * threads * (4096 + 512 * self.setup.modes)
        return {"markers.count": 130 * self.markers.count, "time.steps": paths}

    def shrunk(self) -> Self:
        return replace(self, markers=replace(self.markers, count=min(self.markers.count, _SMALL_COUNT)))

    @property
    def workload(self) -> Workload:
        return Workload(self.markers.count)

    @property
    def unit(self) -> float:
        return self.setup.domain.scale


@dataclass(frozen=True)
class Eulerian(FieldCost):
    """½‖θ(T)‖² in Ḣ⁻¹ + penalty."""

    penalty: Penalty

    traits = Traits(gradient_is_exact=True)

    def of_fields(self, fields: Iterator[Array]) -> tuple[float, list[Array]]:
        squared, potential = self.transport.grid.squared_norm(*fields)
        return squared / 2, [potential]

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        return self.penalty.added_to(super().__call__, self.transport.setup.timeline.times, control, below)

    @property
    def unit(self) -> float:
        return self.transport.setup.mixnorm_unit**2
