"""Where a stencil finds its values on a cut grid, so that it never reaches across a solid.

The atlas begins with the grid and `GHOSTS` more nodes all round, where a node in a solid has the value of the nearest
wet cell. Beside a thin solid, that would show a cell the other side. So each such cell gets a chart of its own in
further rows: its surroundings as they look from its side. A point in that cell is moved onto the chart, and the
kernels that interpolate need know nothing of solids.
"""

import numpy as np
from scipy import sparse
from scipy.ndimage import binary_dilation

from mixopt.base import Array
from mixopt.base.jit import kernel
from mixopt.transport.cut_cells import CutCells

GHOSTS = 3
_SIDE = 2 * GHOSTS + 1
_WINDOW = np.indices((_SIDE, _SIDE)).reshape(2, -1) - GHOSTS
_DETOUR = 2  # a cell is on the same side if the way to it through the fluid is at most so many cells longer
_FELT = 4  # steps along rows and columns, beyond which a node has next to no weight


class Atlas:
    """`numbers` has the flat cell whose value each node has. `charted` lists the cells that have charts."""

    def __init__(self, cells: CutCells, value_cells: Array) -> None:
        self._cells = cells
        plain = np.pad(value_cells, GHOSTS, "edge")
        self.charted, charts = _charts(cells, plain)
        per_band = (plain.shape[1] - 2) // _SIDE
        bands, slots = np.divmod(np.arange(self.charted.size), per_band)
        centres = np.stack([plain.shape[0] + _SIDE * bands, 1 + _SIDE * slots]) + GHOSTS
        self.numbers = np.pad(plain, ((0, _SIDE * (bands.max(initial=-1) + 1)), (0, 0)), "edge")
        self.numbers[tuple(centres[:, :, None] + _WINDOW[:, None])] = charts
        self._centres = np.zeros((value_cells.size, 2), np.int32)
        self._centres[self.charted] = centres.T - GHOSTS

    def redirect(self, places: Array, offsets: Array | None = None) -> None:
        """Move (..., 2, n) rows and columns onto their charts. They are whole at the centres of cells.

        Each lies on the side of the fluid that is at its place less its offset.
        """
        if self.charted.size:
            offsets = np.zeros(places.shape[-2:], places.dtype) if offsets is None else offsets
            arrays = places.reshape(-1, *offsets.shape), offsets, self._cells.owner_map, self._centres
            _redirect(*arrays, *self._cells.shape)


def _charts(cells: CutCells, plain: Array) -> tuple[Array, Array]:
    """The cells whose plain surroundings show another side, and for each the cells that it should see instead."""
    is_wet = cells.volumes > 0
    near = np.flatnonzero(is_wet & binary_dilation(cells.is_cut | ~is_wet, iterations=_FELT))
    here = np.stack(np.unravel_index(near, cells.shape))[:, :, None]
    nodes = here + _WINDOW[:, None]
    shown = plain[tuple(nodes + GHOSTS)]
    places = np.stack(np.unravel_index(shown, cells.shape))
    is_beyond = _steps(cells.links, near, shown) > np.abs(places - here).sum(axis=0) + _DETOUR
    chosen = np.flatnonzero(is_beyond[:, np.abs(_WINDOW).sum(axis=0) <= _FELT].any(axis=1))
    distances = ((nodes[:, chosen, :, None] - places[:, chosen, None, :]) ** 2).sum(axis=0)
    stand_ins = np.where(is_beyond[chosen, None, :], np.inf, distances).argmin(axis=2)
    charts = np.where(is_beyond[chosen], np.take_along_axis(shown[chosen], stand_ins, axis=1), shown[chosen])
    return near[chosen], charts


def _steps(links: sparse.csr_array, starts: Array, ends: Array) -> Array:
    """How many faces lie on the shortest way from each of the `starts` to each of its `ends`. Infinite if many."""
    stays = sparse.eye_array(links.shape[0], dtype=bool, format="csr")
    moves = (links > 0) + stays
    reached = stays[starts]
    most = 2 * _FELT + _DETOUR
    times_reached = reached.astype(np.int8)
    for _ in range(most):
        reached = reached @ moves
        times_reached = times_reached + reached
    rows = np.repeat(np.arange(starts.size), ends.shape[1])
    counts = np.reshape(times_reached[rows, ends.ravel()], ends.shape) if starts.size else np.zeros(ends.shape)
    return np.where(counts > 0, most + 1 - counts, np.inf)


@kernel
def _redirect(places: Array, offsets: Array, owner_map: Array, centres: Array, rows: int, columns: int) -> None:
    height, width = owner_map.shape
    pixels = height // rows
    reach = GHOSTS - 1.001
    for each in places:
        for n in range(each.shape[1]):
            row = each[0, n]
            column = each[1, n]
            i = min(max(int((row - offsets[0, n] + 0.5) * pixels), 0), height - 1)
            j = min(max(int((column - offsets[1, n] + 0.5) * pixels), 0), width - 1)
            cell = owner_map[i, j]
            if centres[cell, 0]:
                each[0, n] = centres[cell, 0] + min(max(row - cell // columns, -reach), reach)
                each[1, n] = centres[cell, 1] + min(max(column - cell % columns, -reach), reach)
            else:
                each[0, n] = min(row, rows + 0.5)
