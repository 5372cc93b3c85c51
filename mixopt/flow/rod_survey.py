"""The survey of a machine, over the positions that its motors may take, and the effort along one path."""

from collections.abc import Callable

import numpy as np

from mixopt.base import Array
from mixopt.bases.machine import Machine, positions_at
from mixopt.controls import Control
from mixopt.domains import Domain
from mixopt.flow.survey import Grams, Survey, speed, strain
from mixopt.records import Effort

_POINTS = 2048
_RIM = 1.001 * np.exp(2j * np.pi * np.arange(64) / 64)  # of a rod, just within the fluid
_EFFORT_TIMES = 512


class RodSurvey(Survey):
    """Its `grams` are means over the `visited` positions. `fields` is that of a `RodFlow`."""

    def __init__(self, machine: Machine, domain: Domain, visited: Array, fields: Callable[..., Array]) -> None:
        self._machine = machine
        self._domain = domain
        self._fields = fields
        self.warnings = []
        units = np.eye(visited.shape[1])
        fluid, rims = zip(*(self._sampled(visited, np.tile(unit, (len(visited), 1))) for unit in units), strict=True)
        self.speeds, self.strains = (size(np.concatenate([fluid, rims], 2)).max((1, 2)) for size in (speed, strain))
        energy, enstrophy, dissipation = (
            np.tensordot(each, each, ((1, 2, 3), (1, 2, 3))) / len(visited) for each in self._roots(np.array(fluid))
        )
        self.grams = Grams(np.nan * energy, energy, enstrophy, dissipation)

    def _sampled(self, positions: Array, speeds: Array) -> tuple[Array, Array]:
        """(n, points, 5) fields over the disc, which are 0 in the rods, and on the rods' rims."""
        machine = self._machine
        centres = (machine.centres(positions) - machine.middle)[..., None] / self._domain.scale
        radii = machine.radii[:, None] / self._domain.scale
        # Each sample has a lattice of its own, and together they are a finer one.
        filling = ([1, 1j] @ self._domain.fill(_POINTS * len(speeds))).reshape(_POINTS, -1).T
        points = np.hstack([filling, (centres + radii * _RIM).reshape(len(speeds), -1)])
        fluid, rims = np.split(self._fields(np.stack([points.real, points.imag]), speeds, positions), [_POINTS], axis=1)
        gaps = (np.abs(filling[:, None] - centres) - radii).min(axis=1)
        return fluid * (gaps[..., None] > 0), rims

    def _roots(self, fields: Array) -> list[Array]:
        """Terms whose squares add up to ∫|v|², ∫|∇v|² and ∫2 S:S."""
        vx, vy, gxx, gxy, gyx = np.moveaxis(fields * np.sqrt(self._domain.area / _POINTS), -1, 0)
        gradients = [np.sqrt(2) * gxx, gxy, gyx], [2 * gxx, gxy + gyx]
        return [np.stack([vx, vy], -1), *(np.stack(each, -1) / self._domain.scale for each in gradients)]

    def peak_speeds(self, rows: Array) -> Array:
        return self.peak_bounds(rows)[0]

    def peak_bounds(self, rows: Array) -> Array:
        return np.stack([self.speeds, self.strains]) @ np.abs(rows).T

    def effort(self, control: Control) -> Effort:
        """Along the control's own path, by the midpoint rule."""
        edges = np.union1d(control.merged().edges, np.linspace(0, control.end, _EFFORT_TIMES + 1))
        squares = np.zeros(3)
        peak = 0.0
        for times in np.array_split(np.stack([edges[:-1], edges[1:]]), 1 + edges.size // 128, axis=1):
            middles = times.mean(axis=0)
            fluid, rims = self._sampled(positions_at(control, middles), control.at(middles))
            squares += [(times[1] - times[0]) @ (each**2).sum(axis=(1, 2)) for each in self._roots(fluid)]
            peak = max(peak, speed(fluid).max(), speed(rims).max())
        energy, enstrophy, dissipation = np.sqrt(squares).tolist()
        return Effort(energy, enstrophy, peak / self._domain.scale, float(np.abs(control.values).max()), dissipation)
