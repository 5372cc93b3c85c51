"""Finds the interface: the contour of the initial scalar at a level."""

from dataclasses import replace

import contourpy
import numpy as np

from mixopt.base import Array, Field
from mixopt.domains import Domain
from mixopt.scalars.interface import Curve, Interface, segment, spline

_CELLS = 512
_LEAST_POINTS = 128  # on a curve, however small
_CORNER_SAFETY = 2
_END_SAFETY = 4
_ON_WALL = 1e-12
# The scalar is read just inside the wall, since it may equal the level, or jump, on the wall itself.
_MARGIN = 2**-12
# A contour may run along a seam, or a diagonal. Nodes that are shifted by these shares of a cell lie on neither.
_OFF_SEAM = 0.382, 0.271


def find_interface(domain: Domain, values: Field, level: float) -> Interface:
    """Trace the contour on a grid, move its points onto the true level, and join them smoothly."""

    def height(points: Array) -> Array:
        return values(domain.wrap(domain.inset(points, _MARGIN))) - level

    x, y = (_nodes(domain, axis) for axis in (0, 1))
    is_above = height(np.stack(np.meshgrid(x, y)).reshape(2, -1)).reshape(y.size, x.size) > 0
    if domain.periodic[0]:
        is_above[:, -1] = is_above[:, 0]
    if domain.periodic[1]:
        is_above[-1] = is_above[0]
    # From signs alone, every vertex falls in the middle of a grid edge, never on a node.
    traced = contourpy.contour_generator(z=is_above * 1.0, line_type="Separate").lines(0.5)
    vertices = [np.asarray(line).T for line in traced]
    lines = [_onto_level(line, x, y, height) for line in vertices]
    spacing = min(x[1] - x[0], y[1] - y[0])
    curves = []
    for points, closed in _joined(lines, vertices, domain):
        for piece, loop in _inside_pieces(domain, points, closed):
            piece = _thinned(piece, 0.4 * spacing)
            if piece.shape[1] >= 4:
                curve = _curve(_densified(piece, height), loop)
                error = curve.length_error + (0.0 if loop else _end_error(domain, piece))
                curves.append(_confined(replace(curve, length_error=error), domain))
    return Interface(tuple(curves))


def _nodes(domain: Domain, axis: int) -> Array:
    """From wall to wall, or over one period."""
    cells = domain.cells(_CELLS)
    nodes = domain.nodes(cells)[axis]
    if domain.periodic[axis]:
        return nodes + _OFF_SEAM[axis] * domain.size[axis] / cells[axis]
    return (1 - 2 * _MARGIN) * nodes


def _joined(lines: list[Array], vertices: list[Array], domain: Domain) -> list[tuple[Array, bool]]:
    """Unbroken (2, n) curves, and whether each is closed, if only after whole periods.

    Lines are joined where they leave a periodic grid on one side and enter it on the other.
    `vertices` has the same lines in units of the grid's cells, where their ends are exact.
    """
    cells = np.array(domain.cells(_CELLS))

    def place(corner: Array) -> tuple[float, ...]:
        return tuple(np.where(domain.periodic, corner % cells, corner))

    starting = {place(line[:, 0]): index for index, line in enumerate(vertices)}
    following = [starting.get(place(line[:, -1])) for line in vertices]
    on_wall = sorted(set(range(len(lines))) - set(following))
    curves = {}
    used = set()
    for first in [*on_wall, *range(len(lines))]:
        pieces = []
        shift = np.zeros(2)
        index: int | None = first
        while index is not None and index not in used:
            used.add(index)
            pieces.append(lines[index] + shift[:, None])
            last = index
            index = following[index]
            if index is not None:
                shift = shift + (vertices[last][:, -1] - vertices[index][:, 0]) / cells * domain.size
        if pieces:
            is_closed = index is not None
            end = pieces[0][:, 0] + shift if is_closed else pieces[-1][:, -1]
            curves[first] = np.column_stack([*(piece[:, :-1] for piece in pieces), end]), is_closed
    return [curves[first] for first in sorted(curves)]


def _onto_level(vertices: Array, x: Array, y: Array, height: Field) -> Array:
    """Bisect along each vertex's grid edge, which also works where the scalar jumps. The vertices count cells."""
    low = np.floor(vertices).astype(int)
    high = np.ceil(vertices).astype(int)
    return _bisected(np.stack([x[low[0]], y[low[1]]]), np.stack([x[high[0]], y[high[1]]]), height)


def _bisected(low: Array, high: Array, height: Field) -> Array:
    """Points of the level between pairs of points on either side of it."""
    low_is_above = height(low) > 0
    for _ in range(46):
        middle = (low + high) / 2
        same = (height(middle) > 0) == low_is_above
        low = np.where(same, middle, low)
        high = np.where(same, high, middle)
    # The scalar is read at physical coordinates, whose rounding would push a line off the centre.
    return np.where(np.abs(low) < 1e-14, 0.0, low)


def _densified(points: Array, height: Field) -> Array:
    """A curve of a few cells gets more points: between the old ones, and moved across it onto the level."""
    while points.shape[1] < _LEAST_POINTS:
        chords = np.diff(points)
        middles = points[:, :-1] + chords / 2
        across = np.stack([-chords[1], chords[0]]) / 2
        is_crossed = (height(middles - across) > 0) != (height(middles + across) > 0)
        middles = np.where(is_crossed, _bisected(middles - across, middles + across, height), middles)
        points = np.insert(points, np.arange(1, points.shape[1]), middles, axis=1)
    return points


def _inside_pieces(domain: Domain, points: Array, closed: bool) -> list[tuple[Array, bool]]:
    """The runs of points within the domain, each continued straight to the wall."""
    inside = np.hypot(*(domain.inset(points, _MARGIN) - points)) <= _ON_WALL
    if closed and inside.all():
        return [(points, closed)]
    if closed:
        first = int(np.argmin(inside))
        points = np.roll(points[:, :-1], -first, axis=1)
        inside = np.roll(inside[:-1], -first)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], inside, [0]]))).reshape(-1, 2)
    pieces = []
    for start, stop in edges:
        run = _thinned(points[:, start:stop], 0.4 / _CELLS)
        if run.shape[1] >= 3:
            first_end = _to_wall(domain, run[:, 0], run[:, 1])
            last_end = _to_wall(domain, run[:, -1], run[:, -2])
            pieces.append((np.column_stack([first_end, run, last_end]), False))
    return pieces


def _to_wall(domain: Domain, end: Array, neighbour: Array) -> Array:
    direction = (end - neighbour) / np.hypot(*(end - neighbour))
    ahead = end[:, None] + direction[:, None] * np.arange(1, 9) / _CELLS  # one long stride might cross a thin solid
    is_beyond = domain.outside(ahead) >= _ON_WALL
    if not is_beyond.any():  # it grazes the wall, or runs on along it
        return domain.onto_walls(end[:, None])[:, 0]
    beyond = ahead[:, is_beyond.argmax()]
    # Approached from beyond the wall, so that clamping lands exactly on it.
    return domain.clamp(_bisected(beyond, end, domain.outside)[:, None])[:, 0]


def _end_error(domain: Domain, points: Array) -> float:
    """A curve is continued straight to the wall. A longer chord for the direction shows how much that may miss."""
    ends = points, points[:, ::-1]
    return _END_SAFETY * sum(np.hypot(*(_to_wall(domain, end[:, 1], end[:, 3]) - end[:, 0])) for end in ends)


def _thinned(points: Array, gap: float) -> Array:
    """Drop points closer than `gap` to the one before, keeping both ends."""
    kept = [0]
    for index in range(1, points.shape[1] - 1):
        if min(np.hypot(*(points[:, index] - points[:, other])) for other in (kept[-1], -1)) >= gap:
            kept.append(index)
    return points[:, [*kept, -1]]


def _confined(curve: Curve, domain: Domain) -> Curve:
    """A saddle on the wall would fling away a point that lies beyond it by however little."""

    def at(s: Array) -> Array:
        state = curve.at(s)
        return np.vstack([domain.clamp(state[:2]), state[2:]])

    return replace(curve, at=at)


def _curve(points: Array, closed: bool) -> Curve:
    start = points[:, 0]
    end = points[:, -1]
    across = (points[0] - start[0]) * (end[1] - start[1]) - (points[1] - start[1]) * (end[0] - start[0])
    if (start != end).any() and np.abs(across).max() < 1e-13:
        return replace(segment(start, end), closed=closed)
    curve = spline(points, closed)
    # At a corner, every second point alone gives another length, whichever half is kept.
    halves = (np.unique([0, *range(first, points.shape[1], 2), points.shape[1] - 1]) for first in (0, 1))
    error = max(abs(spline(points[:, kept], closed).length - curve.length) for kept in halves)
    return replace(curve, length_error=_CORNER_SAFETY * error)
