"""What the steppers of the finite volumes share: a march through a control, forward and in adjoint."""

import math
import threading
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from mixopt.base import Array, for_each
from mixopt.controls import Control
from mixopt.flow.steps import divide
from mixopt.transport import stencils
from mixopt.transport.operator import Operator, unpad
from mixopt.transport.streams import ControlStreams
from mixopt.transport.transport import SteppedSolution

_STORED_BYTES = 256e6


Space = tuple[Array, Array]  # the stages and the work rows of `stencils.recur`


class _Scratch(threading.local):
    """Each thread that asks has its own, so that several solutions can run at once."""

    def __init__(self, shape: tuple[int, int]) -> None:
        rows, columns = (n + 2 * stencils.PAD for n in shape)
        # By strip and purpose. A strip touches only its own rows, so most pages are never mapped.
        self.spaces: dict[tuple[int, int], Space] = defaultdict(
            lambda: (np.zeros((3, rows, columns)), np.zeros((stencils.WORK_ROWS, columns + 1)))
        )


class Stepper(ABC):
    """Its steps keep the Courant number over `COURANT`, plus the diffusion number over `DIFFUSION_NUMBER`, below 1."""

    COURANT = 1.6
    DIFFUSION_NUMBER = 2.5

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self._scratch = _Scratch(operator.grid.shape)

    @cached_property
    def without_diffusion(self) -> "Stepper":
        return type(self)(self.operator.without_diffusion())

    def solution(self, control: Control, times: Array) -> SteppedSolution:
        return March(self, control, times)

    def work(self, control: Control, refinements: Array) -> Array:
        """About the work per cell, in steps of the upwind scheme, on grids that are finer by these factors."""
        rates = self.operator.advection_rates(ControlStreams(self.operator.modes, control.values))
        advection = control.durations @ rates / Stepper.COURANT
        diffusion = control.end * self.operator.diffusion_rate / Stepper.DIFFUSION_NUMBER
        # In a duct, a finer grid has slower fluid at its walls.
        return (advection * refinements + diffusion * refinements**2) * refinements ** bool(self.operator.slowness.size)

    @abstractmethod
    def step(self, field: Array, psi: Array, duration: float, rate: float) -> Array:
        """The field one step later. `rate` is the operator's advection rate."""

    @abstractmethod
    def undo(
        self, fields: tuple[Array, Array], adjoint: Array, psi: Array, duration: float, rate: float, by_face: Array
    ) -> Array:
        """The adjoint before the step between two fields. Derivatives by the fluxes are added to `by_face`."""

    def _recur(
        self, start: Array, coefficients: Array, scheme: int, psi: Array, rows: slice, out: Array, space: Space
    ) -> None:
        grid = self.operator.geometry, self.operator.slowness, self.operator.grid.periodic
        stencils.recur(start, coefficients, scheme, psi, *grid, rows.start, rows.stop, *space, out)

    def _apply(self, start: Array, coefficients: Array, scheme: int, psi: Array) -> Array:
        out = np.empty_like(start)
        strips = self.operator.strips(len(coefficients), 1 if scheme == stencils.CENTRED else stencils.PAD)
        spaces = self._scratch.spaces
        for_each(
            lambda n: self._recur(start, coefficients, scheme, psi, strips[n], out, spaces[n, 0]), range(len(strips))
        )
        return out


class March(SteppedSolution):
    """One solution of the transport equation, which stops at `times`."""

    def __init__(self, stepper: Stepper, control: Control, times: Array) -> None:
        self._stepper = stepper
        self._operator = stepper.operator
        self._control = control
        self._streams = ControlStreams(self._operator.modes, control.values)
        self._rates = self._operator.advection_rates(self._streams)
        rates = self._rates / stepper.COURANT + self._operator.diffusion_rate / stepper.DIFFUSION_NUMBER
        self._steps = divide(control, rates, times, 1.0)
        self.steps = len(self._steps)
        self.stops = self._steps.stops
        self.clock = np.concatenate([[0.0], np.cumsum(self._steps.durations)])
        self._checkpoints: dict[int, Array] = {}

    def _arguments(self, step: int) -> tuple[Array, float, float]:
        row = self._steps.intervals[step]
        return self._streams[row], float(self._steps.durations[step]), float(self._rates[row])

    def state(self, field: Array) -> Array:
        return self._operator.pad(field)

    def field(self, state: Array) -> Array:
        return unpad(state)

    def unforced(self, state: Array, step: int) -> Array:
        return self._stepper.step(state, *self._arguments(step))

    def carried(self, state: Array, step: int) -> Array:
        return self._stepper.without_diffusion.step(state, *self._arguments(step))

    def fields(self, initial: Array, for_gradient: bool = False) -> Iterator[Array]:
        """For a gradient, every step is kept if that is cheap, and otherwise every √steps-th."""
        field = self.state(initial)
        done = 0
        stride = 1 if self.steps * field.nbytes <= _STORED_BYTES else math.isqrt(self.steps)
        for stop in self.stops:
            for step in range(done, stop):
                if for_gradient and step % stride == 0:
                    self._checkpoints[step] = field
                field = self.step(field, step)
            done = stop
            if for_gradient:
                self._checkpoints[stop] = field
            yield unpad(field)

    def gradient(self, sources: list[Array]) -> Array:
        gradient = np.zeros_like(self._control.values)
        modes = self._operator.modes
        by_row = self._by_corners(sources)
        while block := dict(islice(by_row, modes.block)):
            gradient[list(block)] = modes.transposed(np.stack(list(block.values())))
        return gradient

    def _by_corners(self, sources: list[Array]) -> Iterator[tuple[int, Array]]:
        """Each row of the control, last first, with the derivatives by its stream function."""
        operator = self._operator
        rows = self._steps.intervals
        by_face = np.zeros((2, *operator.grid.shape))
        later = self._checkpoints.pop(self.steps)
        adjoint = np.zeros_like(later)
        for step, field in self._backward():
            for stop, source in zip(self.stops, sources, strict=True):
                if stop == step + 1:
                    adjoint += operator.pad_adjoint(source)
            adjoint = self._stepper.undo((field, later), adjoint, *self._arguments(step), by_face)
            later = field
            if step == 0 or rows[step - 1] != rows[step]:
                yield int(rows[step]), operator.by_corner(by_face)
                by_face[:] = 0.0

    def _backward(self) -> Iterator[tuple[int, Array]]:
        """Each step with the field before it, last first, recomputed from the checkpoints."""
        end = self.steps
        for first in sorted(self._checkpoints, reverse=True):
            fields = [self._checkpoints.pop(first)]
            for step in range(first, end - 1):
                fields.append(self.step(fields[-1], step))
            while fields:
                yield first + len(fields) - 1, fields.pop()
            end = first
