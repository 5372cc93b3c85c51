"""A set-up's transport equation on one grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from mixopt.kernels.flow import Flow
from mixopt.model.arrays import Array
from mixopt.model.setup import Setup
from mixopt.transport.grids import Grid, make_grid
from mixopt.transport.operator import Operator
from mixopt.transport.steppers import STEPPERS, Stepper

_SMALL_CELLS = 48


@dataclass(frozen=True)
class GridModel:
    """About `cells`² finite volumes, stepped by one of `STEPPERS`. Each part is built on first use."""

    flow: Flow
    setup: Setup
    scheme: str
    cells: int

    @cached_property
    def grid(self) -> Grid:
        return make_grid(self.setup.domain, self.cells)

    @cached_property
    def stepper(self) -> Stepper:
        return STEPPERS[self.scheme](Operator(self.grid, self.flow, self.setup.diffusivity))

    @cached_property
    def initial(self) -> Array:
        return self.grid.average(self.setup.scalar.values)

    @property
    def gradient_memory(self) -> float:
        """Rough peak bytes: the checkpoints, the steps between two of them, and the modes."""
        steps = max(self.setup.timeline.steps, 8 * self.cells)
        return 2.6e8 + 8 * self.cells**2 * (2 * math.sqrt(steps) + 30 + 5 * self.setup.modes)

    def shrunk(self) -> "GridModel":
        return replace(self, cells=min(self.cells, _SMALL_CELLS))
