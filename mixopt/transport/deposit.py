"""Between points and a grid, by bilinear weights."""

import numpy as np

from mixopt.base import Array, spans
from mixopt.base.jit import inline, kernel
from mixopt.transport.grids import Grid

_CHUNK = 32768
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
        _scatter(grid.stencil_places(points[:, span]), nodes.shape, grid.periodic, masses[span], nodes.ravel())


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
def _neighbours(position: float, count: int, periodic: bool) -> tuple[int, int, float]:
    """The cells whose centres bracket a position, and the weight of the second."""
    shifted = min(position + 0.5, count + 0.5) if position > 0 else 0.5
    upper = int(shifted)
    first = upper - 1 if upper > 0 else (count - 1 if periodic else 0)
    second = upper if upper < count else (0 if periodic else count - 1)
    return first, second, shifted - upper


@inline
def _corners(where: Array, n: int, shape: Shape, periodic: Periodic) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """The flat indices of the four cells around point n, and their weights."""
    below, above, up = _neighbours(where[0, n], shape[0], periodic[0])
    left, right, across = _neighbours(where[1, n], shape[1], periodic[1])
    below = below * shape[1]
    above = above * shape[1]
    weights = (1 - up) * (1 - across), (1 - up) * across, up * (1 - across), up * across
    return (below + left, below + right, above + left, above + right), weights


@kernel
def _scatter(where: Array, shape: Shape, periodic: Periodic, masses: Array, total: Array) -> None:
    for n in range(len(masses)):
        cells, weights = _corners(where, n, shape, periodic)
        for corner in range(4):
            total[np.uint64(cells[corner])] += masses[n] * weights[corner]


@kernel
def _gather(where: Array, shape: Shape, periodic: Periodic, field: Array, values: Array) -> None:
    for n in range(len(values)):
        cells, weights = _corners(where, n, shape, periodic)
        for corner in range(4):
            values[n] += field[np.uint64(cells[corner])] * weights[corner]
