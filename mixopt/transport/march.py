"""Runs a stepper through a control, forward and in adjoint."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.transport.operator import unpad
from mixopt.transport.scheme import Solution

if TYPE_CHECKING:
    from mixopt.transport.steppers import Stepper

_STORED_BYTES = 256e6


class March(Solution):
    """One solution of the transport equation, which stops at `times`."""

    def __init__(self, stepper: "Stepper", control: Control, times: Array) -> None:
        self._stepper = stepper
        self._operator = stepper.operator
        self._control = control
        self._streams = self._operator.streams(control.values)
        self._rates = self._operator.advection_rates(self._streams)
        self._schedule = stepper.schedule(control, self._rates, times)
        self.steps = len(self._schedule.rows)
        self.stops = self._schedule.stops
        self.clock = np.concatenate([[0.0], np.cumsum(self._schedule.durations)])
        self._checkpoints: dict[int, Array] = {}

    def _arguments(self, step: int) -> tuple[Array, float, float]:
        row = self._schedule.rows[step]
        return self._streams[row], float(self._schedule.durations[step]), float(self._rates[row])

    def state(self, field: Array) -> Array:
        return self._operator.pad(field)

    def field(self, state: Array) -> Array:
        return unpad(state)

    def step(self, state: Array, step: int) -> Array:
        return self._stepper.step(state, *self._arguments(step))

    def carried(self, state: Array, step: int) -> Array:
        return self._stepper.without_diffusion.step(state, *self._arguments(step))

    def fields(self, initial: Array, for_gradient: bool = False) -> Iterator[Array]:
        """For a gradient, every step is kept if that is cheap, and otherwise every √steps-th."""
        field = self._operator.pad(initial)
        done = 0
        stride = 1 if self.steps * field.nbytes <= _STORED_BYTES else math.isqrt(self.steps)
        for stop in self._schedule.stops:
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
        rows = self._schedule.rows
        by_face = np.zeros((2, *operator.grid.shape))
        later = self._checkpoints.pop(self.steps)
        adjoint = np.zeros_like(later)
        stops = self._schedule.stops.tolist()
        for step, field in self._backward():
            for stop, source in zip(stops, sources, strict=True):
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
