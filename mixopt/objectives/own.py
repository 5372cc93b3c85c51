"""A user's function of the final scalar, as a cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Lock
from typing import Any

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import BeyondModel, InputError
from mixopt.controls.control import Control
from mixopt.controls.cost import NEVER
from mixopt.objectives.objective import Objective
from mixopt.transport.model import GridModel

OwnFunction = Callable[[Array, Array, Array], tuple[float, Any]]
_STEPS = (1e-3, 1e-5, 1e-7)
_TOLERANCE = 1e-3
_one_at_a_time = Lock()  # the function need not be safe on several threads


@dataclass(frozen=True)
class OwnCost(Objective):
    """`function(theta, x, y)` gives a value and its derivatives by theta, in the user's units.

    Its arguments are (rows, columns) on a box. On any other domain they are flat, and hold the cells with fluid.
    The cost is the value over the `unit`, which is how much it changes on the `reference` model.
    """

    model: GridModel
    reference: GridModel
    function: OwnFunction

    needs_interface = False
    has_earlier_ends = False

    @property
    def name(self) -> str:
        return f"{self.model.cells}² cells"

    @property
    def gradient_is_exact(self) -> bool:
        return self.model.follows_walls

    @cached_property
    def _cells(self) -> Any:
        """An index into a field."""
        return Ellipsis if self.model.follows_walls else self.model.grid.volumes > 0

    @cached_property
    def _centres(self) -> Array:
        grid = self.model.grid
        centres = grid.nodes(*(np.arange(count) + 0.5 for count in grid.shape))
        return np.stack([axis[self._cells] for axis in self.model.setup.domain.physical(centres)])

    def _theta(self, field: Array) -> Array:
        scalar = self.model.setup.scalar
        return scalar.middle + scalar.amplitude * field[self._cells]

    def _called(self, theta: Array) -> tuple[float, Array]:
        with _one_at_a_time:
            answer = self.function(theta.copy(), *self._centres.copy())
        try:
            value, derivative = answer
            value = np.asarray(value, dtype=float).item()
            derivative = np.array(derivative, dtype=float)
        except (TypeError, ValueError):
            raise InputError("objective: must return a number, and its derivative by each entry of theta.") from None
        if derivative.shape != theta.shape:
            raise InputError(f"objective: its derivative has the shape {derivative.shape}, and theta {theta.shape}.")
        return value, derivative

    def _samples(self) -> list[Array]:
        """The initial scalar, and a half-mixed one with no symmetry."""
        first = self._theta(self.model.initial)
        return [first, (first + np.random.default_rng(0).permutation(first.ravel()).reshape(first.shape)) / 2]

    @property
    def signature(self) -> list[float]:
        return [float(f"{self._called(theta)[0]:.6e}") for theta in self._samples()]

    def verify(self) -> None:
        """The derivative against central differences, along itself and across."""
        theta = self._samples()[1]
        amplitude = self.model.setup.scalar.amplitude
        value, derivative = self._called(theta)
        if not (np.isfinite(value) and np.isfinite(derivative).all()):
            raise InputError("objective: its value or derivative is not finite for a half-mixed scalar.")
        size = np.abs(derivative).max()
        rng = np.random.default_rng(1)
        for direction in (derivative / (size or 1.0), np.ones_like(theta), rng.standard_normal(theta.shape)):
            claimed = float(np.vdot(derivative, direction))
            changes = []
            for step in amplitude * np.array(_STEPS):
                ahead, behind = (self._called(theta + sign * step * direction)[0] for sign in (1, -1))
                changes.append((ahead - behind) / (2 * step))
            found = min(changes, key=lambda change: abs(change - claimed))
            typical = np.linalg.norm(derivative) * np.linalg.norm(direction) / np.sqrt(theta.size)
            if not abs(found - claimed) <= _TOLERANCE * max(abs(found), float(typical)):
                raise InputError(
                    f"objective: its derivative is wrong. Along one change of theta it gives {claimed:.6g}, and finite "
                    f"differences of the value give {found:.6g}. Return the derivative by each entry of theta, with "
                    "any factor that the value has, such as one over the number of cells in a mean."
                )

    @cached_property
    def unit(self) -> float:  # type: ignore[override]
        if self.model is not self.reference:
            return replace(self, model=self.reference).unit
        slopes = max(float(np.abs(self._called(theta)[1]).sum()) for theta in self._samples()[1:])
        return self.model.setup.scalar.amplitude * slopes or 1.0

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        grid = self.model.grid
        march = self.model.solver.solution(control, control.edges[-1:])
        (final,) = march.fields(self.model.initial, below > NEVER)
        value, derivative = self._called(self._theta(final))
        if not np.isfinite(value):
            raise BeyondModel(f"The objective's value is {value}.")
        if not value / self.unit < below:
            return value / self.unit, None
        source = np.zeros(grid.shape)
        volumes = np.broadcast_to(grid.volumes, grid.shape)
        source[self._cells] = derivative * self.model.setup.scalar.amplitude / self.unit / volumes[self._cells]
        return value / self.unit, march.gradient([source])

    def memory(self, threads: int) -> dict[str, float]:
        return {"objective.cells": self.model.gradient_memory}

    def until(self, fraction: float) -> "OwnCost":
        return self

    def finer(self) -> "OwnCost":
        return replace(self, model=replace(self.model, cells=2 * self.model.cells))

    def shrunk(self) -> "OwnCost":
        return replace(self, model=self.model.shrunk())

    @property
    def work(self) -> float:
        return self.model.work
