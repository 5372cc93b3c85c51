"""A Cartesian grid over any shape. Each cell and each face counts with the share of it that is fluid."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.ndimage import distance_transform_edt
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from mixopt.base import Array, InputError
from mixopt.domains import Domain
from mixopt.transport.coverage import fluid_shares
from mixopt.transport.grids import CartesianGrid, Grid

_STRIPS = 8  # a face's share is that of the narrow strips beside it
_DRY = 1e-9
_WELL_WET = 0.5
_SPILLED = 1e-3


class CutGrid(CartesianGrid):
    """`wet` indexes the flat cells that hold fluid, and `laplacian` is −Δ between them times their volumes.

    In a solid, a potential continues with the value of the nearest wet cell.
    """

    quick_cells = 448

    def __init__(self, domain: Domain, cells: int, order: float = 1.0) -> None:
        super().__init__(domain, cells, order)
        shares = fluid_shares(domain, self.shape).clip(0, 1)
        links = self._links(domain, shares > _DRY)
        _, parts = connected_components(links, directed=False)
        is_wet = (parts == np.bincount(parts, shares.ravel()).argmax()).reshape(self.shape)
        if shares[~is_wet].sum() > _SPILLED * shares.sum() or not (shares >= _WELL_WET).any():
            raise InputError(
                f"A grid of {cells}² cells is too coarse to hold this domain in one piece. Use more cells."
            )
        self.wet = np.flatnonzero(is_wet)
        self.volumes = np.where(is_wet, shares, 0) * self.height * self.widths[0]
        links = links[self.wet][:, self.wet]
        self.laplacian = sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)
        self.nearest_wet = np.searchsorted(self.wet, nearest(is_wet))
        self._owners = nearest(is_wet & (shares >= _WELL_WET)).ravel()
        self._owned_volumes = np.bincount(self._owners, self.volumes.ravel())
        pinned = self.laplacian + sparse.diags_array(1.0 * (np.arange(self.wet.size) == self.wet.size // 2))
        self._factors = splu(
            sparse.csc_array(pinned), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def _links(self, domain: Domain, has_fluid: Array) -> sparse.csr_array:
        """The conductance between each two neighbouring cells."""
        rows, columns = self.shape
        index = np.arange(rows * columns).reshape(self.shape)
        aspect = self.height / self.widths[0]
        upright = fluid_shares(domain, (rows, _STRIPS * columns))
        flat = fluid_shares(domain, (_STRIPS * rows, columns))
        parts = []
        for strips, cells, fluid, factor in (
            (upright, index, has_fluid, aspect),
            (flat.T, index.T, has_fluid.T, 1 / aspect),
        ):
            shares = (strips[:, _STRIPS - 1 : -1 : _STRIPS] + strips[:, _STRIPS::_STRIPS]) / 2
            is_open = fluid[:, :-1] & fluid[:, 1:] & (shares > _DRY)
            parts.append((factor * shares[is_open], cells[:, :-1][is_open], cells[:, 1:][is_open]))
        conductances, first, second = map(np.concatenate, zip(*parts, strict=True))
        links = sparse.coo_array((conductances, (first, second)), (index.size, index.size))
        return sparse.csr_array(links + links.T)

    def density(self, masses: Array, correct: Callable[[Array], Array]) -> Array:
        """Mass that was spread into a solid, or into a sliver, is shared with the nearest cell that is well wet."""
        owned = np.bincount(self._owners, correct(masses).ravel())
        return (owned[self._owners] / self._owned_volumes[self._owners]).reshape(self.shape)

    @property
    def solve_error(self) -> float:
        return self.spacing**2 / 12  # that of the five-point Laplacian

    @property
    def value_cells(self) -> Array:
        return self.wet[self.nearest_wet]

    _smooth = Grid._smooth

    def _solve(self, source: Array) -> Array:
        return self._factors.solve((source * self.volumes).ravel()[self.wet])[self.nearest_wet]


def nearest(chosen: Array) -> Array:
    """For each entry of an array, the flat index of the nearest one that is chosen."""
    indices = distance_transform_edt(~chosen, return_distances=False, return_indices=True)
    return np.ravel_multi_index(tuple(indices), chosen.shape)
