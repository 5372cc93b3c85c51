"""Kernels that add markers to a polyline in flight, and their transpose.

`offsets[j]` is where old marker j lands among the new ones, so chord j is cut into
offsets[j + 1] − offsets[j] pieces. Each kernel works on the old markers start ≤ j < stop.
"""

import math

from mixopt.base import Array
from mixopt.base.jit import inline, kernel

_MAX_PIECES = 8
_TINY = 1e-14


@inline
def _chord(points: Array, joined: Array, j: int) -> tuple[float, float, float]:
    """The vector and length of chord j, or zeros where there is none."""
    if j < 0 or not joined[j]:
        return 0.0, 0.0, 0.0
    dx = points[0, j + 1] - points[0, j]
    dy = points[1, j + 1] - points[1, j]
    return dx, dy, math.sqrt(dx * dx + dy * dy) + _TINY


@inline
def _curvature(before: tuple[float, float, float], after: tuple[float, float, float]) -> float:
    product = before[2] * after[2]
    cross = abs(before[0] * after[1] - before[1] * after[0])
    turn = cross if before[0] * after[0] + before[1] * after[1] > 0 else 2 * product - cross
    return 2 * turn / (product * (before[2] + after[2]) + _TINY**3)


@kernel
def count_pieces(
    points: Array, joined: Array, start: int, stop: int, longest: float, sagitta: float, pieces: Array
) -> None:
    """Into how many pieces each chord must be cut, to be short and close to the curve."""
    chord = _chord(points, joined, start)
    left = _curvature(_chord(points, joined, start - 1), chord)
    for j in range(start, stop):
        following = _chord(points, joined, min(j + 1, len(joined) - 1))
        right = _curvature(chord, following)
        density = max(1 / longest, math.sqrt(max(left, right) * (0.125 / sagitta)))
        wanted = chord[2] * density
        pieces[j] = 1 + int(wanted if wanted < _MAX_PIECES - 1 else _MAX_PIECES - 1)
        chord = following
        left = right


@inline
def _knots(points: Array, joined: Array, j: int) -> tuple[float, float]:
    """√chord of the neighbours of chord j, relative to its own. The material parameter would overshoot."""
    inverse = 1 / _chord(points, joined, j)[2]
    return math.sqrt(_chord(points, joined, j - 1)[2] * inverse), math.sqrt(_chord(points, joined, j + 1)[2] * inverse)


@inline
def _weights(before: float, after: float, t: float) -> tuple[float, float, float, float]:
    """Lagrange weights at t for the knots −before, 0, 1 and 1 + after. A missing knot lowers the degree."""
    bulge = t * (t - 1)
    share = (t + before) / (1 + before + after)
    first = bulge * (1 - share if after else 1.0) / (before * (1 + before)) if before else 0.0
    last = bulge * (share if before else 1.0) / (after * (1 + after)) if after else 0.0
    return first, 1 - t - first * (1 + before) + last * after, t + first * before - last * (1 + after), last


@kernel
def insert(points: Array, joined: Array, offsets: Array, start: int, stop: int, new: Array, new_joined: Array) -> None:
    """Copy the old markers into `new`, with four-point interpolation between them."""
    for j in range(start, stop):
        place = offsets[j]
        pieces = offsets[j + 1] - offsets[j]
        new[0, place] = points[0, j]
        new[1, place] = points[1, j]
        new_joined[place] = joined[j]
        if pieces > 1:
            before, after = _knots(points, joined, j)
            outer = max(j - 1, 0), min(j + 2, len(joined) - 1)
            for piece in range(1, pieces):
                a, b, c, d = _weights(before, after, piece / pieces)
                new_joined[place + piece] = True
                for axis in range(2):
                    inner = b * points[axis, j] + c * points[axis, j + 1]
                    new[axis, place + piece] = inner + a * points[axis, outer[0]] + d * points[axis, outer[1]]


@kernel
def transpose_insertion(
    points: Array, joined: Array, offsets: Array, start: int, stop: int, new: Array, old: Array
) -> None:
    """Hand the adjoints `new` of the refined markers back to the `old` ones."""
    for j in range(start, stop):
        old[0, j] = new[0, offsets[j]]
        old[1, j] = new[1, offsets[j]]
    for j in range(max(start - 2, 0), min(stop + 1, len(joined))):
        pieces = offsets[j + 1] - offsets[j]
        if pieces > 1:
            before, after = _knots(points, joined, j)
            for piece in range(1, pieces):
                weights = _weights(before, after, piece / pieces)
                for i in range(max(j - 1, start), min(j + 3, stop)):
                    old[0, i] += weights[i - j + 1] * new[0, offsets[j] + piece]
                    old[1, i] += weights[i - j + 1] * new[1, offsets[j] + piece]


@kernel
def add_bulges(points: Array, joined: Array, start: int, stop: int, new: Array) -> None:
    """Between old markers, put the point whose two chords enclose the same area as the interpolated arc."""
    for j in range(start, stop):
        before, after = _knots(points, joined, j) if joined[j] else (0.0, 0.0)
        a, b, c, d = _weights(before, after, 0.5)
        outer = (max(j - 1, 0), min(j + 2, len(joined) - 1))
        following = j + joined[j]
        for axis in range(2):
            here = points[axis, j]
            there = points[axis, following]
            on_arc = a * points[axis, outer[0]] + b * here + c * there + d * points[axis, outer[1]]
            new[axis, 2 * j] = here
            new[axis, 2 * j + 1] = (4 / 3) * on_arc - (here + there) / 6


@kernel
def keep_normal(points: Array, joined: Array, start: int, stop: int, adjoints: Array) -> None:
    """Drop the adjoint along the curve, except at its ends. Sliding changes nothing real, and grows without bound."""
    before = _chord(points, joined, start - 1)
    for j in range(start, stop):
        after = _chord(points, joined, j)
        if before[2] and after[2]:
            tx = before[0] * after[2] ** 2 + after[0] * before[2] ** 2
            ty = before[1] * after[2] ** 2 + after[1] * before[2] ** 2
            along = (adjoints[0, j] * tx + adjoints[1, j] * ty) / (tx * tx + ty * ty + 1e-200)
            adjoints[0, j] -= along * tx
            adjoints[1, j] -= along * ty
        before = after


@kernel
def chord_lengths(points: Array, joined: Array, start: int, stop: int, gradient: Array) -> float:
    """The length of these chords. `gradient` gets the whole polyline's, at these markers."""
    total = 0.0
    bx, by, size = _chord(points, joined, start - 1)
    bx = bx / (size + _TINY)
    by = by / (size + _TINY)
    for j in range(start, stop):
        ax, ay, size = _chord(points, joined, j)
        total += size
        ax = ax / (size + _TINY)
        ay = ay / (size + _TINY)
        gradient[0, j] = bx - ax
        gradient[1, j] = by - ay
        bx = ax
        by = ay
    return total
