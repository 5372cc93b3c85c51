"""The few points whose paths the quick model traces, and the interpolation between them."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from mixopt.base import Array
from mixopt.domains import Domain
from mixopt.transport.remap_kernels import TAPS

# The fit that continues the displacements into a solid: its points, and the width of their weights in cells.
_NEIGHBOURS = 24
_WIDTH = 1.1
_CROWDING = 0.7  # by which the cells at a duct's walls are narrower than even ones


class Lattice:
    """About `cells`² nodes over the bounding box. Their displacements are `spread` from those of the `points`.

    These are the nodes in the fluid, and some points on the walls. A node in a solid continues a cubic that is
    fitted around the nearest point of the wall. In a duct that fills its box, the nodes crowd at the slow walls.
    """

    def __init__(self, domain: Domain, cells: int, in_duct: bool = False) -> None:
        self._domain = domain
        self._crowding = _CROWDING * (in_duct and domain.fills_box) * np.logical_not(domain.periodic)
        self.cells = [max(count, TAPS) for count in domain.cells(cells)]
        axes = [
            domain.size[axis] * (self._shares(axis, np.arange(count + (not domain.periodic[axis])) / count) - 0.5)
            for axis, count in enumerate(self.cells)
        ]
        self.shape = axes[1].size, axes[0].size
        self.points = np.reshape(np.meshgrid(*axes), (2, -1))
        self.spread = None
        if not domain.fills_box:
            self.points, self.spread = self._around_solids(self.points)

    def _shares(self, axis: int, even: Array) -> Array:
        """The shares of the way along x or y at which evenly numbered places lie."""
        return even - self._crowding[axis] * np.sin(2 * np.pi * even) / (2 * np.pi)

    def _around_solids(self, nodes: Array) -> tuple[Array, sparse.csr_array]:
        spacing = self._domain.size[0] / self.cells[0]
        depths = self._domain.outside(nodes) / spacing
        wet = np.flatnonzero(depths <= 0)
        dry = np.flatnonzero((depths > 0) & (depths < 0.75 * TAPS))
        feet = self._domain.clamp(nodes[:, dry])
        points = np.hstack([nodes[:, wet], feet[:, depths[dry] < 1]])
        distances, near = KDTree(points.T).query(feet.T, min(_NEIGHBOURS, points.shape[1]))
        weights = np.exp(-((distances / (_WIDTH * spacing)) ** 2))
        fits = np.linalg.pinv(weights[..., None] * _monomials((points[:, near] - feet[..., None]) / spacing), 1e-4)
        factors = np.einsum("nm,nmk,nk->nk", _monomials((nodes[:, dry] - feet) / spacing), fits, weights)
        places = np.append(wet, np.repeat(dry, near.shape[1])), np.append(np.arange(wet.size), near)
        entries = np.append(np.ones(wet.size), factors), places
        return points, sparse.csr_array(entries, (nodes.shape[1], points.shape[1]), np.float32)

    def taps(self, axis: int, shares: Array) -> tuple[Array, Array]:
        """The TAPS nodes around places that lie these shares of the way along x or y, and their Lagrange weights."""
        even = np.linspace(0, 1, 4097)
        places = np.interp(shares, self._shares(axis, even), even) * self.cells[axis]
        count = self.shape[1 - axis]
        first = np.floor(places).astype(np.intp) - (TAPS // 2 - 1)
        if not self._domain.periodic[axis]:
            first = np.clip(first, 0, count - TAPS)
        nodes = np.arange(TAPS)
        offsets = places - first
        weights = [np.prod([(offsets - j) / (i - j) for j in nodes if j != i], 0) for i in nodes]
        return (first[:, None] + nodes) % count, np.column_stack(weights)


def _monomials(points: Array) -> Array:
    """Those of a cubic, along a new last axis."""
    return np.stack([points[0] ** a * points[1] ** b for a in range(4) for b in range(4 - a)], axis=-1)
