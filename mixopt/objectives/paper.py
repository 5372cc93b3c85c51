"""The paper's two costs, in dimensionless form. Each has a quadratic penalty and takes the run's own time steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.controls.cost import NEVER
from mixopt.controls.maps import Subdivided
from mixopt.markers.fixed import FixedMarkers
from mixopt.objectives.interface import interface_blind_spots
from mixopt.objectives.objective import Objective
from mixopt.transport.model import GridModel
from mixopt.transport.setup import Setup

_SMALL_COUNT = 2000


@dataclass(frozen=True)
class Penalty:
    """½ ∫ uᵀ·√γ·W·√γ·u dt / unit, with a weight γ for each mode. `weight` gives the matrix W."""

    gammas: Array
    weight: Callable[[], Array]
    unit: float

    def __call__(self, control: Control) -> tuple[float, Array]:
        roots = np.sqrt(self.gammas)
        matrix = np.outer(roots, roots) * self.weight() / self.unit
        gradient = control.durations[:, None] * (control.values @ matrix)
        return float((gradient * control.values).sum() / 2), gradient


@dataclass(frozen=True)
class FixedLength(Objective):
    """−L(T) + penalty, for the length L of fixed markers."""

    setup: Setup
    markers: FixedMarkers
    penalty: Penalty

    gradient_is_exact = True
    needs_interface = True

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        steps = Subdivided(control.edges, self.setup.timeline.times)
        length, by_step = self.markers.length(steps.control(control.values), with_gradient=below > NEVER)
        cost, gradient = self.penalty(control)
        cost -= length
        if not cost < below:
            return cost, None
        return cost, gradient - steps.transpose(control.values, by_step)

    def memory(self, threads: int) -> dict[str, float]:
        paths = self.setup.timeline.steps * threads * (4096 + 512 * self.setup.modes)
        return {"markers.count": 130 * self.markers.count, "time.steps": paths}

    def until(self, fraction: float) -> "FixedLength":
        return self

    def shrunk(self) -> "FixedLength":
        return replace(self, markers=replace(self.markers, count=min(self.markers.count, _SMALL_COUNT)))

    @property
    def work(self) -> float:
        return self.markers.count

    @property
    def unit(self) -> float:
        return self.setup.domain.scale

    @property
    def fixed_markers(self) -> int:
        return self.markers.count

    def blind_spots(self) -> list[str]:
        return interface_blind_spots(self.setup)


@dataclass(frozen=True)
class Eulerian(Objective):
    """½‖θ(T)‖² in Ḣ⁻¹ + penalty."""

    model: GridModel
    penalty: Penalty

    gradient_is_exact = True
    needs_interface = False

    @property
    def name(self) -> str:
        return f"{self.model.cells}² cells"

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        grid = self.model.grid
        timeline = self.model.setup.timeline
        steps = Subdivided(control.edges, timeline.times)
        march = self.model.solver.solution(steps.control(control.values), np.array([timeline.horizon]))
        (final,) = march.fields(self.model.initial, for_gradient=below > NEVER)
        potential = grid.potential(final)
        cost, gradient = self.penalty(control)
        cost += grid.integral(final * potential) / 2
        if not cost < below:
            return cost, None
        return cost, gradient + steps.transpose(control.values, march.gradient([potential]))

    def memory(self, threads: int) -> dict[str, float]:
        return {"objective.cells": self.model.gradient_memory}

    def until(self, fraction: float) -> "Eulerian":
        return self

    def shrunk(self) -> "Eulerian":
        return replace(self, model=self.model.shrunk())

    @property
    def work(self) -> float:
        return self.model.cells**2.1  # measured

    @property
    def unit(self) -> float:
        return self.model.setup.mixnorm_unit**2
