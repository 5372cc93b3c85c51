"""The share of each pixel that closed polylines enclose. By Green's theorem it is a line integral, summed exactly."""

import math

import numpy as np

from mixopt.base import Array, parallel, spans
from mixopt.base.jit import inline, kernel
from mixopt.domains import Domain
from mixopt.scalars import Polyline

_TASK = 32768


def coverage(
    curves: Polyline,
    paths: list[Polyline],
    shape: tuple[int, int],
    size: tuple[float, float],
    periodic: tuple[bool, bool] = (False, False),
) -> Array:
    """How often the `curves`, closed by the `paths`, wind round the points of each pixel in a box, on average.

    If the box is `periodic` along x, the curves may close after whole periods, or end on its lower and upper sides.
    The result is then known only up to a constant.
    """
    rows, columns = shape
    per_length = columns / size[0], rows / size[1]

    def cross(line: Polyline, span: slice, steps: Array, rises: Array) -> tuple[Array, Array]:
        _cross_pixels(span.start, span.stop, line.points, line.joined, per_length, periodic, steps, rises)
        return steps, rises

    def blank() -> tuple[Array, Array]:
        return np.zeros((rows, columns + 1)), np.zeros(rows + 1)

    steps, rises = blank()
    for more_steps, more_rises in parallel(
        lambda span: cross(curves, span, *blank()), spans(curves.joined.size, _TASK)
    ):
        steps += more_steps
        rises += more_rises
    for path in paths:
        cross(path, slice(0, path.joined.size), steps, rises)
    covered = np.cumsum(steps, axis=1)[:, :-1]
    if periodic[0]:  # no wall says where a row starts from, but its mean follows from that of the row below
        covered += (np.cumsum(rises)[:-1] / columns - covered.mean(axis=1))[:, None]
    return covered


def fluid_shares(domain: Domain, shape: tuple[int, int]) -> Array:
    """The share of each pixel of the bounding box that is fluid."""
    holes = [as_polyline(wall.outline) for wall in domain.holes]
    return coverage(as_polyline(domain.outline), holes, shape, domain.size)


def windings(line: Polyline, point: Array) -> int:
    """Upward less downward crossings of the ray from the point to the right."""
    x, y = line.points - point[:, None]
    before = np.flatnonzero(np.diff(y > 0) & line.joined[:-1])
    turns = np.sign(x[before] * y[before + 1] - x[before + 1] * y[before])
    return int(turns @ (turns * (y[before + 1] - y[before]) > 0))


def as_polyline(points: Array) -> Polyline:
    return Polyline(np.ascontiguousarray(points), np.arange(points.shape[1]) < points.shape[1] - 1)


@inline
def in_pixels(value: float, per_length: float, count: int, periodic: bool) -> float:
    """It stays between 0 and `count`, unless the axis is periodic."""
    position = value * per_length + 0.5 * count
    if periodic:
        return position
    return min(position, count - 1e-9) if position > 0 else 0.0


@kernel
def _cross_pixels(
    start: int,
    stop: int,
    points: Array,
    joined: Array,
    per_length: tuple[float, float],
    periodic: tuple[bool, bool],
    steps: Array,
    rises: Array,
) -> None:
    """Walk each chord through the pixels, noting how much it changes the coverage to its right.

    If x is periodic, `rises` gets how much it changes the sums of the rows above it.
    """
    rows = steps.shape[0]
    columns = steps.shape[1] - 1
    for j in range(start, stop):
        if not joined[j]:
            continue
        x = in_pixels(points[0, j], per_length[0], columns, periodic[0])
        y = in_pixels(points[1, j], per_length[1], rows, periodic[1])
        end_x = in_pixels(points[0, j + 1], per_length[0], columns, periodic[0])
        end_y = in_pixels(points[1, j + 1], per_length[1], rows, periodic[1])
        dx = end_x - x
        dy = end_y - y
        row = math.floor(y)
        column = math.floor(x)
        columns_left = abs(math.floor(end_x) - column)
        rows_left = abs(math.floor(end_y) - row)
        # The chord's parameter per pixel, and at the next vertical and horizontal pixel edge.
        per_column = 1 / (abs(dx) + 1e-300)
        per_row = 1 / (abs(dy) + 1e-300)
        next_column = (column + 1 - x if dx > 0 else x - column) * per_column if columns_left else math.inf
        next_row = (row + 1 - y if dy > 0 else y - row) * per_row if rows_left else math.inf
        t = 0.0
        for _ in range(columns_left + rows_left + 1):
            until = min(next_column, next_row, 1.0)
            fall = dy * (t - until)
            across = x + 0.5 * dx * (t + until) - column
            i = row % rows if periodic[1] else row
            k = column % columns if periodic[0] else column
            steps[i, k] += fall * (1 - across)
            steps[i, k + 1] += fall * across
            if periodic[0]:
                run = dx * (until - t)
                up = y + 0.5 * dy * (t + until) - row
                rises[i] += run * (1 - up)
                rises[i + 1] += run * up
            t = until
            if next_column < next_row:
                column = column + (1 if dx > 0 else -1)
                columns_left = columns_left - 1
                next_column = next_column + per_column if columns_left else math.inf
            else:
                row = row + (1 if dy > 0 else -1)
                rows_left = rows_left - 1
                next_row = next_row + per_row if rows_left else math.inf
