"""Between points and a grid, by bilinear weights."""

from typing import Any

import numpy as np

from mixopt.base import Array, spans
from mixopt.base.jit import inline, integers, row, scratch, variant
from mixopt.transport.grids import Grid

_CHUNK = 32768
_BLOCK = 64
_BUFFER = 4 * _BLOCK
# Both are for the rows, then the columns.
Shape = tuple[int, int]
Periodic = tuple[bool, bool]


def deposit(grid: Grid, points: Array, masses: Array) -> Array:
    """The density of point masses, which is blurred by the weights."""
    nodes = np.zeros(grid.stencil_cells.shape)
    scatter(grid, points, masses, nodes)
    return grid.density(nodes, np.asarray)


def scatter(grid: Grid, points: Array, masses: Array, nodes: Array) -> None:
    """Add point masses to those at the grid's `stencil_cells`."""
    for span in spans(masses.size, _CHUNK):
        _scatter(grid.stencil_places(points[:, span]), nodes.shape, grid.periodic, nodes.ravel(), masses[span])


def sharp_density(grid: Grid, nodes: Array) -> Array:
    """Of scattered masses, less the weights' blur to second order. Its variance is a sixth of a cell squared."""
    return grid.density(nodes, lambda each: each - Grid.second_differences(grid, each) / 12)


def interpolate(grid: Grid, field: Array, points: Array) -> Array:
    """A field's values at points."""
    values = np.zeros(points.shape[1])
    nodes = field.ravel()[grid.stencil_cells]
    for span in spans(values.size, _CHUNK):
        _gather(grid.stencil_places(points[:, span]), nodes.shape, grid.periodic, nodes.ravel(), values[span])
    return values


def blur_loss(grid: Grid, field: Array, potential: Array) -> float:
    """What ∫ field·potential lacks, for waves that the grid holds, because sharpened deposits still blur them.

    A wave's square loses up to (kh)⁴/45 of itself while kh is small, and half as much again by four cells a wave.
    """
    return abs(grid.measure.integral(grid.second_differences(field) * grid.second_differences(potential))) / 30


@inline
def _neighbours(position: float, count: int, periodic: bool) -> tuple[float, float, float]:
    """The cells whose centres bracket a position, and the weight of the second. They are floats, to vectorize."""
    shifted = (position if position < count else count) + 0.5 if position > 0 else 0.5
    upper = np.floor(shifted)
    first = upper - 1 if upper > 0 else periodic * (count - 1.0)
    second = upper if upper < count else (not periodic) * (count - 1.0)
    return first, second, shifted - upper


@inline
def _corners(where: Array, first: int, count: int, shape: Shape, periodic: Periodic, cells: Any, weights: Any) -> None:
    """For a block of points, a row for each corner: the flat index of its cell, and its weight."""
    for j in range(count):
        below, above, up = _neighbours(row(where, 0)[first + j], shape[0], periodic[0])
        left, right, across = _neighbours(row(where, 1)[first + j], shape[1], periodic[1])
        cells[j] = np.int32(below * shape[1] + left)
        cells[j + _BLOCK] = np.int32(below * shape[1] + right)
        cells[j + 2 * _BLOCK] = np.int32(above * shape[1] + left)
        cells[j + 3 * _BLOCK] = np.int32(above * shape[1] + right)
        weights[j] = (1 - up) * (1 - across)
        weights[j + _BLOCK] = (1 - up) * across
        weights[j + 2 * _BLOCK] = up * (1 - across)
        weights[j + 3 * _BLOCK] = up * across


def _transfer(name: str, gathers: bool) -> Any:
    """A kernel that adds the points' `values` to the flat `nodes`, or else the other way round."""

    def transfer(where: Array, shape: Shape, periodic: Periodic, nodes: Array, values: Array) -> None:
        cells = integers(scratch(_BUFFER), 0)
        weights = scratch(_BUFFER)
        for first in range(0, len(values), _BLOCK):
            count = min(_BLOCK, len(values) - first)
            _corners(where, first, count, shape, periodic, cells, weights)
            for j in range(count):
                for corner in range(j, j + _BUFFER, _BLOCK):
                    if gathers:
                        values[np.uint64(first + j)] += nodes[np.uint32(cells[corner])] * weights[corner]
                    else:
                        nodes[np.uint32(cells[corner])] += values[np.uint64(first + j)] * weights[corner]

    return variant(name, transfer)


_scatter = _transfer("scatter", gathers=False)
_gather = _transfer("gather", gathers=True)
