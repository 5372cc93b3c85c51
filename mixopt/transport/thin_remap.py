"""The quick model's legs beside solids that are only a few cells thick."""

import numpy as np
from scipy.ndimage import binary_dilation, distance_transform_edt

from mixopt.base import Array
from mixopt.flow import Flow
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import Grid
from mixopt.transport.remap import Remap
from mixopt.transport.remap_kernels import PAD, TAPS

_TRACED = 1.2  # lattice cells from a thin solid. The lattice smooths the flow of one side into that of the other.


class ThinRemap(Remap):
    """Nodes near such a solid are traced one by one, and take their values from the charts of the grid's `Atlas`."""

    def __init__(self, flow: Flow, grid: Grid, lattice_cells: int, step_limit: float, diffusivity: float) -> None:
        assert isinstance(grid, CutGrid)
        super().__init__(flow, grid, lattice_cells, step_limit, diffusivity)
        layout = self._layout
        self._atlas = grid.atlas
        rows, columns = grid.shape
        self._down = np.zeros((rows, self._lattice.shape[0]), np.float32)
        np.add.at(self._down, (np.arange(rows)[:, None], layout.taps), layout.weights)

        near = np.flatnonzero(self._is_near(grid, _TRACED * rows / self._lattice.cells[1]).ravel()[grid.wet])
        self._traced = np.divmod(grid.wet[near], columns)
        self._on_lattice = self._points.shape[1]
        self._points = np.hstack([self._points, grid.feet[:, near]])
        self._per_cell = 1 / np.array([[grid.widths[0]], [grid.height]])
        self._nodes = np.indices((rows, layout.columns), np.float32)
        self._offsets = np.zeros_like(self._nodes)
        self._offsets[:, *self._traced] = (self._per_cell * (grid.centres[:, grid.wet] - grid.feet)[:, near])[::-1]

        charts = grid.atlas.numbers[rows + 2 * PAD :]
        chart_rows, chart_columns = np.indices(charts.shape).reshape(2, -1)
        self._size += len(charts) * layout.stride
        self._layout = layout._replace(
            taps=np.repeat(np.arange(rows)[:, None], TAPS, axis=1),
            weights=np.eye(TAPS, dtype=np.float32)[np.zeros(rows, int)],
            all_rows=rows + len(charts) + PAD,
            chart_nodes=(self._owners.size + chart_rows * layout.stride + chart_columns).astype(np.uint32),
            chart_owners=self._inner[charts.ravel()].astype(np.uint32),
            closed_right=self._closed(grid, 1),
            closed_above=self._closed(grid, layout.stride),
        )

    @staticmethod
    def _is_near(grid: CutGrid, reach: float) -> Array:
        """Which cells lie within so many of a thin solid's wall."""
        is_charted = np.isin(np.arange(grid.volumes.size), grid.atlas.charted).reshape(grid.shape)
        is_on_wall = is_charted & binary_dilation(~grid.is_whole)
        return is_charted | (distance_transform_edt(~is_on_wall) < reach - 2)

    def _closed(self, grid: CutGrid, step: int) -> Array:
        """The padded nodes in or beside the fluid that no open face joins to the node `step` further."""
        is_used = binary_dilation(self._layout.shares.reshape(-1, self._layout.stride) > 0).ravel()
        nodes = np.flatnonzero(is_used[:-step] | is_used[step:])
        return nodes[grid.are_apart(self._owners[nodes], self._owners[nodes + step])].astype(np.uint32)

    def _shifts(self, moves: Array) -> Array:
        shifts = self._down @ super()._shifts(moves[..., : self._on_lattice])
        shifts[:, :, *self._traced] = self._per_cell * moves[..., self._on_lattice :]
        places = shifts[:, ::-1] + self._nodes
        self._atlas.redirect(places.reshape(len(moves), 2, -1), self._offsets.reshape(2, -1))
        return np.subtract(places[:, ::-1], self._nodes[::-1], out=shifts)

    def _by_moves(self, by_shift: Array) -> Array:
        by_traced = self._per_cell * by_shift[:, :, *self._traced]
        by_shift[:, :, *self._traced] = 0
        return np.concatenate([super()._by_moves(self._down.T @ by_shift), by_traced], axis=2)
