"""What every way of solving the transport equation on a grid offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from mixopt.base.arrays import Array
from mixopt.controls.control import Control


class Solution(ABC):
    """One solution under a control, in `steps` steps. `stops[i]` of them lead to the i-th requested time.

    `clock` has the time before each step, and after the last. A state is the scheme's own form of a field.
    """

    steps: int
    stops: Array
    clock: Array

    @abstractmethod
    def state(self, field: Array) -> Array: ...

    @abstractmethod
    def field(self, state: Array) -> Array: ...

    @abstractmethod
    def step(self, state: Array, step: int) -> Array:
        """The state after that step."""

    @abstractmethod
    def carried(self, state: Array, step: int) -> Array:
        """The same without diffusion."""

    @abstractmethod
    def fields(self, initial: Array, for_gradient: bool = False) -> Iterator[Array]:
        """The field at each of the times."""

    @abstractmethod
    def gradient(self, sources: list[Array]) -> Array:
        """∂cost/∂control after `fields`, where the cost changes by Σ ∫ source·δθ over the times."""


class Scheme(ABC):
    # Whether its steps are the control's own intervals, which must then not be merged.
    takes_given_steps = False
    # Whether it removes the waves that its grid cannot carry.
    damps = True

    @abstractmethod
    def solution(self, control: Control, times: Array) -> Solution:
        """It stops at the sorted `times`, and ends at the last."""

    @abstractmethod
    def work(self, control: Control, refinements: Array) -> Array:
        """About the work per cell, in steps of the upwind scheme, on grids that are finer by these factors."""
