"""The share of each pixel that closed polylines enclose. By Green's theorem it is a line integral, summed exactly."""

import math

import numpy as np

from mixopt.domains.domain import Domain
from mixopt.kernels.jit import inline, kernel
from mixopt.kernels.threads import parallel, spans
from mixopt.model.arrays import Array
from mixopt.model.interface import Polyline

_TASK = 32768


def coverage(curves: Polyline, paths: list[Polyline], shape: tuple[int, int], size: tuple[float, float]) -> Array:
    """How often the `curves`, closed by the `paths`, wind round the points of each pixel in a box, on average."""
    per_length = shape[1] / size[0], shape[0] / size[1]

    def cross(line: Polyline, span: slice, steps: Array) -> Array:
        _cross_pixels(span.start, span.stop, line.points, line.joined, per_length, steps)
        return steps

    wider = shape[0], shape[1] + 1
    steps = np.zeros(wider)
    for part in parallel(lambda span: cross(curves, span, np.zeros(wider)), spans(curves.joined.size, _TASK)):
        steps += part
    for path in paths:
        cross(path, slice(0, path.joined.size), steps)
    return np.cumsum(steps, axis=1)[:, :-1]


def fluid_shares(domain: Domain, shape: tuple[int, int]) -> Array:
    """The share of each pixel of the bounding box that is fluid."""
    holes = [as_polyline(wall.outline) for wall in domain.holes]
    return coverage(as_polyline(domain.outline), holes, shape, domain.size)


def windings(lines: list[Polyline], point: Array) -> int:
    """How often these lines together wind round the point, counter-clockwise."""
    return sum(_crossings(line.points, line.joined, point[0], point[1]) for line in lines)


@kernel
def _crossings(points: Array, joined: Array, x: float, y: float) -> int:
    """Upward less downward crossings of the ray from (x, y) to the right."""
    count = 0
    for j in range(len(joined) - 1):
        if (points[1, j] > y) != (points[1, j + 1] > y) and joined[j]:
            share = (y - points[1, j]) / (points[1, j + 1] - points[1, j])
            if points[0, j] + share * (points[0, j + 1] - points[0, j]) > x:
                count += 1 if points[1, j + 1] > y else -1
    return count


def as_polyline(points: Array) -> Polyline:
    return Polyline(np.ascontiguousarray(points), np.arange(points.shape[1]) < points.shape[1] - 1)


@inline
def in_pixels(value: float, per_length: float, count: int) -> float:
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
        x, y = in_pixels(points[0, j], per_length[0], columns), in_pixels(points[1, j], per_length[1], rows)
        end_x = in_pixels(points[0, j + 1], per_length[0], columns)
        end_y = in_pixels(points[1, j + 1], per_length[1], rows)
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
