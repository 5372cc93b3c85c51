"""Transport in short steps: by finite volumes, or by semi-Lagrangian steps where walls cut the cells."""

import math
from dataclasses import dataclass
from functools import cached_property

from mixopt.base import Array, InputError
from mixopt.controls import Control, Workload
from mixopt.flow import Flow
from mixopt.transport.among_rods import AmongRods
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import CartesianGrid, Grid, PolarGrid
from mixopt.transport.march import Stepper
from mixopt.transport.operator import Operator
from mixopt.transport.registry import grid_type
from mixopt.transport.semi_lagrangian import SemiLagrangian
from mixopt.transport.steppers import STEPPERS
from mixopt.transport.transport import SteppedSolution, Transport


@dataclass(frozen=True)
class GridTransport(Transport):
    """`stepper` is one of `STEPPERS`. On a cut grid, semi-Lagrangian steps stand in for `upwind`.

    One that is never asked for a gradient may limit the bytes in which it keeps the modes.
    With `equal_cells`, the grid is Cartesian on any domain. `step_parts` is for `SemiLagrangian`.
    """

    stepper: str = "upwind"
    mode_bytes: float = math.inf
    equal_cells: bool = False
    step_parts: int | None = None

    def __post_init__(self) -> None:
        if self.stepper != "upwind" and self._grid_type is CutGrid:
            raise InputError(
                "The paper's centred scheme needs a grid whose lines are the walls, so it serves only a rectangle or "
                "a disc without holes. Use method=grid, and evaluate=default."
            )

    @property
    def _grid_type(self) -> type[CartesianGrid | PolarGrid]:
        return grid_type(self.setup.domain, self.equal_cells or bool(self.setup.flow.machine))

    @cached_property
    def flow(self) -> Flow:
        return self.setup.flow.for_grid(self.cells)

    @cached_property
    def grid(self) -> Grid:
        return self._grid_type(self.setup.domain, self.cells, self.setup.order).in_duct(self.flow.profile)

    @cached_property
    def scheme(self) -> Stepper | SemiLagrangian:
        if isinstance(self.grid, CutGrid):
            kind = AmongRods if self.flow.machine else SemiLagrangian
            return kind(self.grid, self.flow, self.setup.diffusivity, self.step_parts)
        return STEPPERS[self.stepper](Operator(self.grid, self.setup.flow, self.setup.diffusivity, self.mode_bytes))

    def solution(self, control: Control, times: Array) -> SteppedSolution:
        return self.scheme.solution(control, times).forced(self.forcing)

    @property
    def gradient_is_exact(self) -> bool:
        return self._grid_type is not CutGrid

    @property
    def workload(self) -> Workload:
        """Small grids are slower per cell, hence a measured power below 3. The centred scheme's steps are given."""
        if self.stepper != "upwind":
            return Workload(self.cells**2.1, f"{self.cells}² cells")
        return Workload(self.cells**2.6, f"{self.cells}² cells", is_light=self.cells <= 64)

    def memory(self, threads: int) -> float:
        """The checkpoints, the steps between two of them, and the modes."""
        if self._grid_type is CutGrid:
            return 2.6e8 + 6000 * self.cells**2  # the factors of the Poisson solve, and some hundred steps' states
        steps = max(self.setup.timeline.steps, 8 * self.cells)
        return 3.6e8 + 8 * (self.cells + 7) ** 2 * (2 * math.sqrt(steps) + 50 + self.setup.modes)
