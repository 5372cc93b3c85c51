"""Semi-Lagrangian steps on a grid that rods pass through.

A node in a rod takes the value of its mirror image in the fluid. The field then has no slope across a rod's wall, so
nothing diffuses into it, and no stencil sees a jump. Only the fields that are handed out have the fluid's mean there.
"""

from typing import Self

import numpy as np

from mixopt.base import Array
from mixopt.bases.machine import Machine, positions_at
from mixopt.controls import Control
from mixopt.transport.cut_cells import nearest
from mixopt.transport.semi_lagrangian import SemiLagrangian, Tracing

_MOST_DIFFUSION = 0.05  # in a step, over the least radius squared, since a round mirror is true only near its wall


class AmongRods(SemiLagrangian):
    """It gives no gradient."""

    def solution(self, control: Control, times: Array) -> Tracing:
        machine = self.flow.machine
        assert machine
        cuts = self._cuts(control, times)
        longest = _MOST_DIFFUSION * (machine.radii.min() / self.flow.domain.scale) ** 2 / (self.diffusivity + 1e-300)
        parts = self._parts or 2
        count = parts * int(np.diff(cuts).max(initial=0) / longest / parts + 0.5) or 1
        cuts = np.interp(np.arange(count * (cuts.size - 1) + 1) / count, np.arange(cuts.size), cuts)
        return _TracingAmongRods(self, machine, control, cuts, times)


class _TracingAmongRods(Tracing):
    """A state ends with the number of the steps that have led to it."""

    def __init__(self, scheme: SemiLagrangian, machine: Machine, control: Control, cuts: Array, times: Array) -> None:
        super().__init__(scheme, control, cuts, times)
        scale = scheme.flow.domain.scale
        self._centres = (machine.centres(positions_at(control, cuts)) - machine.middle) / scale
        self._radii = machine.radii / scale
        self._nodes = ([1, 1j] @ scheme.grid.centres).reshape(scheme.grid.shape)

    def _fluid_shares(self, step: int) -> Array:
        depths = [
            radius - np.abs(self._nodes - centre)
            for centre, radius in zip(self._centres[step], self._radii, strict=True)
        ]
        return np.clip(0.5 - np.max(depths, axis=0) / self._scheme.grid.spacing, 0, 1)

    def state(self, field: Array) -> Array:
        return np.append(super().state(field.ravel()[nearest(self._fluid_shares(0) == 1)]), 0)

    def forced(self, forcing: Array | None) -> Self:
        """Unlike a scalar, a source has values of its own where the rods begin."""
        self._forcing = None if forcing is None else np.append(super().state(forcing), 0)
        return self

    def field(self, state: Array) -> Array:
        """With diffusion, the cells that a rod cuts count rightly in the variance, and otherwise in the mean."""
        field = super().field(state)
        shares = self._fluid_shares(int(state[-1]))
        mean = np.average(field, weights=shares * self._scheme.grid.measure.masses)
        return mean + (field - mean) * (np.sqrt(shares) if self._scheme.diffusivity else shares)

    def _starts(self, step: int) -> Array:
        starts = [1, 1j] @ self._scheme.starts
        for centre, radius in zip(self._centres[step + 1], self._radii, strict=True):
            inside = np.flatnonzero(np.abs(starts - centre) < radius)
            offsets = starts[inside] - centre
            # No further than this, since the gap beside the rod may be narrow.
            distances = np.minimum(radius**2 / (np.abs(offsets) + 1e-300), radius + self._reach(step + 1))
            starts[inside] = centre + (1 + 1e-8) * distances * np.exp(1j * np.angle(offsets))
        return np.stack([starts.real, starts.imag])

    def _reach(self, step: int) -> float:
        flow = self._scheme.flow
        assert flow.machine
        centres = flow.machine.middle + flow.domain.scale * self._centres[step]
        return 0.99 * flow.machine.gaps(centres).min() / flow.domain.scale

    def carried(self, state: Array, step: int) -> Array:
        return np.append(self._carried(state[:-1], step), step + 1)

    def unforced(self, state: Array, step: int) -> Array:
        return np.append(super().unforced(state[:-1], step), step + 1)
