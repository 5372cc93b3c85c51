"""Diffusion between the wet cells of a cut grid, exact in time."""

import math

import numpy as np
from scipy import sparse
from scipy.special import ive

from mixopt.base import Array
from mixopt.transport.cut_grid import CutGrid

# A sliver's volume is raised to this share of its faces' conductance. That bounds the fastest rate,
# and adds about a thousandth of a cell for each one that a wall cuts.
_LEAST_VOLUME = 0.02
_TOLERANCE = 1e-13


class Diffuser:
    """θ′ = −Aθ, with no flux through the walls. `diffusivity` is over the domain's scale squared."""

    def __init__(self, grid: CutGrid, diffusivity: float) -> None:
        conductances = grid.laplacian.diagonal()
        self._volumes = np.maximum(
            grid.measure.masses.ravel()[grid.wet], _LEAST_VOLUME * conductances * grid.height * grid.widths[0]
        )
        fastest = 2 * (conductances / self._volumes).max()
        self.fastest_rate = diffusivity * fastest
        # Its spectrum lies within [−1, 1].
        shifted = sparse.eye_array(grid.wet.size) - sparse.diags_array(2 / (fastest * self._volumes)) @ grid.laplacian
        self._shifted = sparse.csr_array(shifted)

    def __call__(self, values: Array, duration: float) -> Array:
        """exp(−duration·A)·values, by its Chebyshev series."""
        z = self.fastest_rate * duration / 2
        weights = ive(np.arange(int(9 * math.sqrt(z)) + 20), z)
        weights = weights[: max(2, int((weights > _TOLERANCE).sum()))]
        before = values
        current = self._shifted @ values
        total = weights[0] * before + 2 * weights[1] * current
        for weight in weights[2:]:
            before, current = current, 2 * (self._shifted @ current) - before
            total += 2 * weight * current
        return total

    def transposed(self, adjoints: Array, duration: float) -> Array:
        return self._volumes * self(adjoints / self._volumes, duration)
