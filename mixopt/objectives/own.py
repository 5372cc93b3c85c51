"""A user's function of the final scalar, as a cost."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Lock
from typing import Any, Self

import numpy as np

from mixopt.base import Array, BeyondModel, InputError
from mixopt.controls import Workload
from mixopt.objectives.grid import FieldCost
from mixopt.objectives.objective import Traits
from mixopt.transport import CartesianGrid, GridTransport, Transport, grid_type

OwnFunction = Callable[[Array, Array, Array], tuple[float, Any]]
_STEPS = (1e-3, 1e-5, 1e-7)
_TOLERANCE = 1e-3
_one_at_a_time = Lock()  # the function need not be safe on several threads


@dataclass(frozen=True)
class OwnCost(FieldCost):
    """`function(theta, x, y)` gives a value and its derivatives by theta, in the user's units.

    Its arguments are (rows, columns) on a box. On any other domain they are flat, and hold the cells with fluid.
    The cost is the value over the `unit`, which is how much it changes on the `reference` model.
    """

    reference: Transport
    function: OwnFunction

    @property
    def traits(self) -> Traits:
        return Traits(gradient_is_exact=self.transport.gradient_is_exact, has_earlier_ends=False)

    @property
    def workload(self) -> Workload:
        """A user's function is never called in a fork, where its libraries might hang and its side effects be lost."""
        return replace(self.transport.workload, is_light=False)

    @cached_property
    def _cells(self) -> Any:
        """An index into a field."""
        is_box = grid_type(self.transport.setup.domain) is CartesianGrid
        return Ellipsis if is_box else self.transport.grid.measure.each > 0

    @cached_property
    def _centres(self) -> Array:
        centres = self.transport.setup.domain.physical(self.transport.grid.centres)
        return np.stack([axis.reshape(self.transport.grid.shape)[self._cells] for axis in centres])

    def _theta(self, field: Array) -> Array:
        return self.transport.setup.scalar.physical(field[self._cells])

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

    @property
    def _half_mixed(self) -> Array:
        """A scalar with no symmetry."""
        first = self._theta(self.transport.initial)
        return (first + np.random.default_rng(0).permutation(first.ravel()).reshape(first.shape)) / 2

    def verify(self) -> list[float]:
        """The derivative against central differences, along itself and across."""
        theta = self._half_mixed
        value, derivative = self._called(theta)
        if not (np.isfinite(value) and np.isfinite(derivative).all()):
            raise InputError("objective: its value or derivative is not finite for a half-mixed scalar.")
        size = np.abs(derivative).max()
        rng = np.random.default_rng(1)
        for direction in (derivative / (size or 1.0), np.ones_like(theta), rng.standard_normal(theta.shape)):
            claimed = float(np.vdot(derivative, direction))
            changes = []
            for step in self.transport.setup.scalar.amplitude * np.array(_STEPS):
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
        return [float(f"{self._called(each)[0]:.6e}") for each in (self._theta(self.transport.initial), theta)]

    @cached_property
    def unit(self) -> float:  # type: ignore[override]
        if self.transport is not self.reference:
            return replace(self, transport=self.reference).unit
        slopes = float(np.abs(self._called(self._half_mixed)[1]).sum())
        return self.transport.setup.scalar.amplitude * slopes or 1.0

    def of_fields(self, fields: Iterator[Array]) -> tuple[float, list[Array]]:
        (final,) = fields
        value, derivative = self._called(self._theta(final))
        if not np.isfinite(value):
            raise BeyondModel(f"The objective's value is {value}.")
        by_cell = np.zeros(final.shape)
        by_cell[self._cells] = derivative * self.transport.setup.scalar.amplitude / self.unit
        return value / self.unit, [self.transport.grid.measure.per_mass(by_cell)]

    def finer(self) -> Self:
        """By short steps, so that it checks the quick model too."""
        coarse = self.transport
        return replace(self, transport=GridTransport(coarse.setup, 2 * coarse.cells, equal_cells=True))
