"""The mix-norm of a two-phase scalar, from its interface alone.

By Green's theorem, the share of each pixel that lies left of the interface is a line integral, which
is summed exactly. A Poisson solve then gives the norm and the potential φ. Moving the interface
changes the squared norm by 2·jump·∫ φ δX·n ds.
"""

import math

import numpy as np

from mixopt.domains.domain import Domain
from mixopt.kernels.jit import inline, kernel
from mixopt.kernels.threads import for_each, parallel, spans
from mixopt.model.arrays import Array
from mixopt.model.interface import Polyline
from mixopt.transport.deposit import deposit_matrix
from mixopt.transport.grids import CartesianGrid, make_grid

_TASK = 32768


class PhaseNorm:
    """Ḣ⁻¹ of the indicator of one phase. `closed` says which of the interface's curves are loops."""

    def __init__(self, domain: Domain, cells: int, closed: list[bool]) -> None:
        self._domain, self._open = domain, ~np.array(closed)
        self._grid, pixels = make_grid(domain, cells), CartesianGrid(domain, cells)
        rows, columns = self._shape = pixels.shape
        centres = pixels.nodes(np.arange(rows) + 0.5, np.arange(columns) + 0.5).reshape(2, -1)
        self._to_cells = deposit_matrix(self._grid, centres)
        self._to_pixels, self._density = self._to_cells.T, pixels.volumes[0, 0] / self._grid.volumes
        self._per_length = columns / domain.size[0], rows / domain.size[1]
        self._fluid = self._coverage(_path(domain.outline), [])

    def squared(self, interface: Polyline) -> tuple[float, Array]:
        """The squared norm, and the potential at the pixels."""
        last = np.flatnonzero(~interface.joined)
        first = np.append(0, last[:-1] + 1)
        starts, ends = interface.points[:, first[self._open]], interface.points[:, last[self._open]]
        phase = self._coverage(interface, [_path(points) for points in self._domain.closing_paths(starts, ends)])
        phase -= self._fluid * (phase.sum() / self._fluid.sum())
        field = (self._to_cells @ phase.ravel()).reshape(self._grid.shape) * self._density
        potential = self._grid.potential(field)
        at_pixels = (self._to_pixels @ potential.ravel()).reshape(self._shape)
        return self._grid.integral(field * potential), at_pixels

    def gradient(self, interface: Polyline, potential: Array, factor: float) -> Array:
        """`factor` times the (2, n) derivatives of the squared norm by the markers."""
        out, padded = np.empty_like(interface.points), np.pad(2 * factor * potential, 1, "edge")
        arrays = interface.points, interface.joined, self._per_length, padded, out
        for_each(lambda span: _shape_gradient(span.start, span.stop, *arrays), spans(interface.joined.size, _TASK))
        return out

    def _coverage(self, curves: Polyline, walls: list[Polyline]) -> Array:
        """The share of each pixel left of the curves, which the paths along the wall close."""

        def cross(line: Polyline, span: slice, steps: Array) -> Array:
            _cross_pixels(span.start, span.stop, line.points, line.joined, self._per_length, steps)
            return steps

        shape = self._shape[0], self._shape[1] + 1
        steps = np.zeros(shape)
        for part in parallel(lambda span: cross(curves, span, np.zeros(shape)), spans(curves.joined.size, _TASK)):
            steps += part
        for wall in walls:
            cross(wall, slice(0, wall.joined.size), steps)
        return np.cumsum(steps, axis=1)[:, :-1]


def _path(points: Array) -> Polyline:
    return Polyline(np.ascontiguousarray(points), np.arange(points.shape[1]) < points.shape[1] - 1)


@inline
def _in_pixels(value: float, per_length: float, count: int) -> float:
    position = value * per_length + 0.5 * count
    return min(position, count - 1e-9) if position > 0 else 0.0


@kernel
def _cross_pixels(
    start: int, stop: int, points: Array, joined: Array, per_length: tuple[float, float], steps: Array
) -> None:
    """Walk each chord through the pixels, noting how much it changes the coverage to its right."""
    rows, columns = steps.shape[0], steps.shape[1] - 1
    for j in range(start, stop):
        if not joined[j]:
            continue
        x, y = _in_pixels(points[0, j], per_length[0], columns), _in_pixels(points[1, j], per_length[1], rows)
        end_x = _in_pixels(points[0, j + 1], per_length[0], columns)
        end_y = _in_pixels(points[1, j + 1], per_length[1], rows)
        dx, dy, row, column = end_x - x, end_y - y, int(y), int(x)
        columns_left, rows_left = abs(int(end_x) - column), abs(int(end_y) - row)
        # The chord's parameter per pixel, and at the next vertical and horizontal pixel edge.
        per_column, per_row = 1 / (abs(dx) + 1e-300), 1 / (abs(dy) + 1e-300)
        next_column = (column + 1 - x if dx > 0 else x - column) * per_column if columns_left else math.inf
        next_row = (row + 1 - y if dy > 0 else y - row) * per_row if rows_left else math.inf
        t = 0.0
        for _ in range(columns_left + rows_left + 1):
            until = min(next_column, next_row, 1.0)
            fall, across = dy * (t - until), x + 0.5 * dx * (t + until) - column
            steps[row, column] += fall * (1 - across)
            steps[row, column + 1] += fall * across
            t = until
            if next_column < next_row:
                column, columns_left = column + (1 if dx > 0 else -1), columns_left - 1
                next_column = next_column + per_column if columns_left else math.inf
            else:
                row, rows_left = row + (1 if dy > 0 else -1), rows_left - 1
                next_row = next_row + per_row if rows_left else math.inf


@inline
def _sample(padded: Array, per_length: tuple[float, float], x: float, y: float) -> float:
    x = _in_pixels(x, per_length[0], padded.shape[1] - 2) + 0.5
    y = _in_pixels(y, per_length[1], padded.shape[0] - 2) + 0.5
    i, j = int(y), int(x)
    lower = padded[i, j] + (x - j) * (padded[i, j + 1] - padded[i, j])
    upper = padded[i + 1, j] + (x - j) * (padded[i + 1, j + 1] - padded[i + 1, j])
    return lower + (y - i) * (upper - lower)


@kernel
def _shape_gradient(
    start: int, stop: int, points: Array, joined: Array, per_length: tuple[float, float], potential: Array, out: Array
) -> None:
    """∫ φ·n ds times each marker's hat function, by two Gauss points on each chord."""
    near, far = 0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3)
    carried_x = carried_y = 0.0
    for j in range(max(start - 1, 0), stop):
        dx = dy = first = second = 0.0
        if joined[j]:
            x, y = points[0, j], points[1, j]
            dx, dy = points[0, j + 1] - x, points[1, j + 1] - y
            first = 0.5 * _sample(potential, per_length, x + near * dx, y + near * dy)
            second = 0.5 * _sample(potential, per_length, x + far * dx, y + far * dy)
        own, passed_on = far * first + near * second, near * first + far * second
        if j >= start:
            out[0, j], out[1, j] = carried_x + own * dy, carried_y - own * dx
        carried_x, carried_y = passed_on * dy, -passed_on * dx
