"""A set-up's transport equation on one grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError
from mixopt.flow.flow import Flow
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import Grid
from mixopt.transport.operator import Operator
from mixopt.transport.registry import grid_type, make_grid
from mixopt.transport.scheme import Scheme
from mixopt.transport.semi_lagrangian import SemiLagrangian
from mixopt.transport.setup import Setup
from mixopt.transport.steppers import STEPPERS

_SMALL_CELLS = 48


@dataclass(frozen=True)
class GridModel:
    """About `cells`² finite volumes, stepped by one of `STEPPERS`. Each part is built on first use.

    Where walls cut the cells, semi-Lagrangian steps stand in for the `upwind` scheme, and nothing for any other.
    A model that is never asked for a gradient may limit the bytes in which it keeps the modes.
    With `equal_cells`, the grid is Cartesian on any domain.
    """

    flow: Flow
    setup: Setup
    scheme: str
    cells: int
    mode_bytes: float = math.inf
    equal_cells: bool = False

    def __post_init__(self) -> None:
        if self.scheme != "upwind" and not self.follows_walls:
            raise InputError(
                "The paper's centred scheme needs a grid whose lines are the walls, so it serves only a rectangle or "
                "a disc without holes. Use method=grid, and evaluate=default."
            )

    @cached_property
    def grid(self) -> Grid:
        make = make_grid if self.follows_walls else CutGrid
        return make(self.setup.domain, self.cells, self.setup.order)

    @property
    def follows_walls(self) -> bool:
        domain = self.setup.domain
        return grid_type(domain).follows_walls and (domain.fills_box or not self.equal_cells)

    @cached_property
    def solver(self) -> Scheme:
        if isinstance(self.grid, CutGrid):
            return SemiLagrangian(self.grid, self.flow, self.setup.diffusivity)
        return STEPPERS[self.scheme](Operator(self.grid, self.flow, self.setup.diffusivity, self.mode_bytes))

    @cached_property
    def initial(self) -> Array:
        return self.grid.average(self.setup.scalar.values)

    @property
    def gradient_memory(self) -> float:
        """Rough peak bytes: the checkpoints, the steps between two of them, and the modes."""
        if not self.follows_walls:
            return 2.6e8 + 6000 * self.cells**2  # the factors of the Poisson solve, and some hundred steps' states
        steps = max(self.setup.timeline.steps, 8 * self.cells)
        return 3.6e8 + 8 * (self.cells + 7) ** 2 * (2 * math.sqrt(steps) + 50 + self.setup.modes)

    @property
    def work(self) -> float:
        """In proportion to the time of a gradient. Small grids are slower per cell, hence a measured power below 3."""
        return self.cells**2.6

    def shrunk(self) -> "GridModel":
        return replace(self, cells=min(self.cells, _SMALL_CELLS))
