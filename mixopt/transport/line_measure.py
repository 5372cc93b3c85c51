"""The energy of an interface's line measure μ, its length spread out over the domain: ‖μ/L − uniform‖ in Ḣ⁻¹.

It is small when the length is everywhere, and not in one corner.
"""

import numpy as np

from mixopt.base import Array, for_each, spans
from mixopt.domains import Domain
from mixopt.scalars import Polyline
from mixopt.transport.deposit import deposit, interpolate
from mixopt.transport.registry import grid_type

_TASK = 32768


class LineEnergy:
    """It answers as `PhaseNorm` does."""

    def __init__(self, domain: Domain, cells: int) -> None:
        self._grid = grid_type(domain, equal_cells=True)(domain, cells)  # a pole's cells are too narrow

    def squared(self, interface: Polyline) -> tuple[float, Array]:
        """The squared norm, and its potential φ less the mean of φ along the line, over L."""
        chords = interface.chords
        lengths = np.sqrt(chords[0] ** 2 + chords[1] ** 2)
        density = deposit(self._grid, interface.points[:, :-1] + chords / 2, lengths / lengths.sum())
        squared, potential = self._grid.squared_norm(density)
        return squared, (self._grid.shared(potential) - squared) / lengths.sum()

    def gradient(self, interface: Polyline, potential: Array, factor: float) -> Array:
        """`factor` times the (2, n) derivatives by the markers. A chord counts by its length, and by where it lies."""
        chords = interface.chords
        offset = self._grid.spacing / 1000
        stretching = np.empty_like(chords)
        moving = np.empty_like(chords)

        def part(span: slice) -> None:
            lengths = np.sqrt(chords[0, span] ** 2 + chords[1, span] ** 2)
            tangents = chords[:, span] / (lengths + 1e-300)
            normals = np.stack([tangents[1], -tangents[0]])
            middles = interface.points[:, span] + chords[:, span] / 2
            here, ahead, behind = (
                interpolate(self._grid, potential, middles + side * offset * normals) for side in (0, 1, -1)
            )
            stretching[:, span] = here * tangents
            moving[:, span] = lengths * (ahead - behind) / (4 * offset) * normals

        for_each(part, spans(chords.shape[1], _TASK))
        return (
            2 * factor * (np.pad(moving + stretching, ((0, 0), (1, 0))) + np.pad(moving - stretching, ((0, 0), (0, 1))))
        )
