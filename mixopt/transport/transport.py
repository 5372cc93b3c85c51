"""Transport on a grid: a linear map from the first field to the later ones, with its transpose. A source adds to it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from mixopt.base import Array
from mixopt.controls import Control, Workload
from mixopt.transport.grids import Grid
from mixopt.transport.measure import Measure
from mixopt.transport.setup import Setup


class Solution(ABC):
    """The transport under one control, to some times. Its methods are called in this order."""

    @abstractmethod
    def fields(self, initial: Array, for_gradient: bool = False) -> Iterator[Array]:
        """The field at each of the times."""

    @abstractmethod
    def gradient(self, sources: list[Array]) -> Array:
        """∂cost/∂control, where the cost changes by Σ ∫ source·δθ over the times, in the grid's measure."""


@dataclass(frozen=True)
class Transport(ABC):
    """A set-up's transport equation on about `cells`² cells. Each part is built on first use."""

    setup: Setup
    cells: int

    small_cells = 48

    @property
    @abstractmethod
    def grid(self) -> Grid: ...

    @cached_property
    def initial(self) -> Array:
        """The cell means of the set-up's scalar."""
        return self.grid.average(self.setup.scalar.values)

    @cached_property
    def forcing(self) -> Array | None:
        """What the set-up's source adds to each cell in a unit of time. It leaves the mean as it is."""
        if not self.setup.source:
            return None
        grid = self.grid
        source = Measure(grid.volumes, grid.shape).centred(grid.average(self.setup.source))
        return source if grid.speeds is None else source / grid.speeds

    @abstractmethod
    def solution(self, control: Control, times: Array) -> Solution:
        """It stops at the sorted `times`, and ends at the last."""

    @property
    def gradient_is_exact(self) -> bool:
        return False

    @property
    @abstractmethod
    def workload(self) -> Workload: ...

    @abstractmethod
    def memory(self, threads: int) -> float:
        """Rough peak bytes of a search's gradients."""

    def shrunk(self) -> Self:
        """The same on a grid that is small enough for a quick test."""
        return replace(self, cells=min(self.cells, self.small_cells))


class SteppedSolution(Solution):
    """A solution that can be followed through its `steps`, of which `stops[i]` lead to the i-th time.

    `clock` has the time before each step, and after the last. A state is the scheme's own form of a field.
    """

    steps: int
    stops: Array
    clock: Array
    kept_bytes = 0.0  # that it may spend to take further fields through the same steps sooner
    _forcing: Array | None = None

    def forced(self, forcing: Array | None) -> Self:
        """For a new solution: add this field in each unit of time."""
        self._forcing = None if forcing is None else self.state(forcing)
        return self

    def step(self, state: Array, step: int) -> Array:
        """The state after that step. Half of what a source adds comes before it, and half after."""
        if self._forcing is None:
            return self.unforced(state, step)
        half = (self.clock[step + 1] - self.clock[step]) / 2 * self._forcing
        return self.unforced(state + half, step) + half

    @abstractmethod
    def state(self, field: Array) -> Array: ...

    @abstractmethod
    def field(self, state: Array) -> Array: ...

    @abstractmethod
    def unforced(self, state: Array, step: int) -> Array:
        """The state after that step, without the source."""

    @abstractmethod
    def carried(self, state: Array, step: int) -> Array:
        """The same without diffusion either."""
