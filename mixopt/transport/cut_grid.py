"""A Cartesian grid over any shape. Each cell and each face counts with the share of it that is fluid."""

import math
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter
from scipy.sparse.csgraph import dijkstra, laplacian
from scipy.sparse.linalg import SuperLU, splu

from mixopt.base import Array, Field, Map
from mixopt.domains import Domain, golden_lattice
from mixopt.transport.atlas import GHOSTS, Atlas
from mixopt.transport.cut_cells import CutCells, nearest
from mixopt.transport.grids import CartesianGrid, Grid

# The error of ∫|∇φ|², over its `corner_share`. At the tip of a baffle it was 0.13 to 0.37, on 16 to 130 cells.
CORNER_ERROR = 0.5
_WELL_WET = 0.5
_SAMPLES = 144  # in a cut cell
_GROWTH = 1.1


@lru_cache(8)
def _cut_cells(domain: Domain, cells: int) -> CutCells:
    columns, rows = domain.cells(cells)
    return CutCells(domain, (rows, columns))


def resolving_cells(domain: Domain, cells: int) -> int:
    """`cells`, or as many more as it takes for all the fluid to lie in cells of its own side of the solids."""
    while not _cut_cells(domain, cells).is_resolved:
        cells = math.ceil(_GROWTH * cells)
    return cells


class CutGrid(CartesianGrid):
    """`wet` indexes the flat cells that hold fluid, and `laplacian` is −Δ between them times their volumes.

    In a solid, a field continues with the value of the nearest wet cell. It has `resolving_cells`.
    """

    quick_cells = 448

    def __init__(self, domain: Domain, cells: int, order: float = 1.0) -> None:
        cells = resolving_cells(domain, cells)
        super().__init__(domain, cells, order)
        self._domain = domain
        self._cells = _cut_cells(domain, cells)
        is_wet = self._cells.volumes > 0
        self.wet = np.flatnonzero(is_wet)
        self.volumes = self._cells.volumes * self.height * self.widths[0]
        self._links = self._cells.links[self.wet][:, self.wet]
        self.laplacian = laplacian(self._links).tocsr()
        self.nearest_wet = np.searchsorted(self.wet, nearest(is_wet))
        self.value_cells = self.wet[self.nearest_wet]
        self.atlas = Atlas(self._cells, self.value_cells)
        self.has_thin_solids = bool(self.atlas.charted.size)
        self._factors = self._factorized()

    def _factorized(self) -> SuperLU:
        pin = 1.0 * (np.arange(self.wet.size) == self.wet.size // 2)
        pinned = self.laplacian + sparse.diags_array(
            self._screening * self.volumes.ravel()[self.wet] if self._screening else pin
        )
        return splu(sparse.csc_array(pinned), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def screened(self, wavenumber: float) -> Self:
        other = super().screened(wavenumber)
        other._factors = other._factorized()
        return other

    @property
    def is_whole(self) -> Array:
        return ~self._cells.is_near_cut & (self.volumes > 0)

    def are_apart(self, first: Array, second: Array) -> Array:
        """Whether these flat cells differ, and no open face joins them."""
        return (first != second) & (self._cells.links[first, second] == 0)

    @cached_property
    def feet(self) -> Array:
        """For each wet cell, its centre. If that lies in a solid, the nearest point of the wall on the cell's side."""
        centres = self.centres[:, self.wet]
        on_wall = self._domain.clamp(centres)
        own = self._cells.nearest_in_own_piece(self.centres)[:, self.wet]
        is_own_side = ((on_wall - centres) * (own - centres)).sum(axis=0) > 0
        return np.ascontiguousarray(np.where(is_own_side, on_wall, own))

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """Points that fill the fluid of the cells that are not whole, and the cell that holds each."""
        corners = np.argwhere(~self.is_whole & (self.volumes > 0)).T[::-1]
        in_cells = (corners[:, :, None] + np.array(golden_lattice(_SAMPLES))[:, None]).reshape(2, -1)
        in_cells = in_cells[:, self._domain.outside(self._cells.from_cells(in_cells)) < 0]
        return self._cells.from_cells(in_cells), self._cells.owners(in_cells)

    def average(self, function: Field, most: int = 16) -> Array:
        """Over the fluid alone. A sliver that no sample hits takes the value at its foot."""
        points, cells = self._samples
        counts = np.bincount(cells, minlength=self.volumes.size)[self.wet]
        sums = np.bincount(cells, function(points), self.volumes.size)[self.wet]
        means = np.divide(sums, counts, out=function(self.feet).astype(float), where=counts > 0)
        whole = super().average(function, most)
        return np.where(self.is_whole, whole, means[self.nearest_wet]).ravel()[self.value_cells]

    @property
    def stencil_cells(self) -> Array:
        return self.atlas.numbers

    def stencil_places(self, points: Array) -> Array:
        places = self.locate(points) - 0.5
        self.atlas.redirect(places)
        return places + (GHOSTS + 0.5)

    @cached_property
    def _well_wet(self) -> Array:
        """For each wet cell, the nearest one through the fluid that is well wet, as an index into `wet`."""
        shares = self._cells.volumes.ravel()[self.wet]
        sources = np.flatnonzero(shares >= min(_WELL_WET, shares.max()))
        resistances = self._links.copy()
        resistances.data = 1 / resistances.data
        return dijkstra(resistances, indices=sources, min_only=True, return_predecessors=True)[2]

    def density(self, masses: Array, correct: Map) -> Array:
        """Mass that was spread into a solid, or into a sliver, is shared with the nearest cell that is well wet."""
        on_cells = np.bincount(self.atlas.numbers.ravel(), correct(masses).ravel(), self.volumes.size)
        return self.shared(self.measure.per_mass(on_cells))

    def shared(self, field: Array) -> Array:
        owners = self._well_wet
        volumes = self.measure.masses.ravel()[self.wet]
        masses = np.bincount(owners, volumes * field.ravel()[self.wet])
        return (masses[owners] / np.bincount(owners, volumes)[owners])[self.nearest_wet]

    def second_differences(self, field: Array) -> Array:
        return -(self.laplacian @ field.ravel()[self.wet])[self.nearest_wet]

    @property
    def solve_error(self) -> float:
        return self.spacing**2 / 12  # that of the five-point Laplacian

    @cached_property
    def _corner_laplacian(self) -> sparse.csr_array:
        """Each link counts by the square of the angle, in half turns, by which the fluid wraps round a wall there."""
        angles = np.zeros(self.shape)
        for wall in self._domain.walls:
            sides = np.diff(wall.outline[0] + 1j * wall.outline[1])
            turns = np.angle(np.roll(sides, 1) / sides).clip(0) / math.pi
            places = self.locate(wall.outline[:, :-1]).astype(np.intp)
            np.add.at(angles, tuple(places.clip(0, np.array(self.shape)[:, None] - 1)), turns)
        weights = (9 * uniform_filter(angles, 3, mode="constant")).clip(0, 1).ravel()[self.wet] ** 2
        links = sparse.diags_array(weights) @ self._links
        return laplacian(links.maximum(links.T)).tocsr()

    def corner_share(self, field: Array) -> float:
        values = field.ravel()[self.wet]
        return float(values @ (self._corner_laplacian @ values) / (values @ (self.laplacian @ values) + 1e-300))

    _smooth = Grid._smooth

    def _solve(self, source: Array) -> Array:
        return self._factors.solve((source * self.volumes).ravel()[self.wet])[self.nearest_wet]
