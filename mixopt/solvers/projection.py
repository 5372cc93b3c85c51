"""The nearest point in the intersection of a budget's limits, by Dykstra's method.

Each sweep projects onto one limit after another, having first put back what that limit took away last time.
Points are (intervals, modes) arrays of z = scale · u.
"""

import math
from typing import NamedTuple

import numpy as np

from mixopt.base import Array
from mixopt.base.jit import inline, kernel, outlined

_MOST_SWEEPS = 5000
_TOLERANCE = 1e-24


class Limits(NamedTuple):
    """On u: the bounds, and the largest jump after each row. On z: two ellipsoids.

    The norm's is Σ curvature·y² ≤ size, for the components y of z along `axes`, or of z itself if there are none.
    It has a size for each row, or one for all, or is absent. The other is Σ share·u² ≤ 1 in each row, if
    there are shares.
    """

    scale: Array
    lower: Array
    upper: Array
    jumps: Array
    axes: Array
    curvatures: Array
    sizes: Array
    shares: Array


@outlined
def _onto_ellipsoid(y: Array, first: int, last: int, curvatures: Array, size: float) -> None:
    """Newton's method for the multiplier, on the inverse of the norm, which is nearly linear in it."""
    multiplier = 0.0
    for _ in range(60):
        total = slope = 0.0
        for i in range(first, last):
            for k in range(y.shape[1]):
                factor = 1 / (1 + multiplier * curvatures[k])
                term = curvatures[k] * (factor * y[i, k]) ** 2
                total += term
                slope += term * curvatures[k] * factor
        if total <= size * (1 + 1e-15):
            break
        multiplier += total / slope * (math.sqrt(total / size) - 1)
    for i in range(first, last):
        for k in range(y.shape[1]):
            y[i, k] /= 1 + multiplier * curvatures[k]


@outlined
def _rotate(z: Array, axes: Array, back: bool, spare: Array) -> None:
    for i in range(len(z) if len(axes) else 0):
        for k in range(len(axes)):
            spare[k] = 0.0
            for j in range(len(axes)):
                spare[k] += z[i, j] * (axes[k, j] if back else axes[j, k])
        for k in range(len(axes)):
            z[i, k] = spare[k]


@inline
def _onto_norm(z: Array, limits: Limits, spare: Array) -> None:
    _rotate(z, limits.axes, False, spare)
    rows = len(z) // max(len(limits.sizes), 1)
    for n in range(len(limits.sizes)):
        _onto_ellipsoid(z, n * rows, (n + 1) * rows, limits.curvatures, limits.sizes[n])
    _rotate(z, limits.axes, True, spare)


@inline
def _onto_shares(z: Array, limits: Limits, spare: Array) -> None:
    for i in range(len(z) if len(limits.shares) else 0):
        for k in range(z.shape[1]):
            spare[k] = limits.shares[k] / limits.scale[i, k] ** 2
        _onto_ellipsoid(z, i, i + 1, spare, 1.0)


@inline
def _onto_bounds(z: Array, limits: Limits) -> None:
    for i in range(len(z)):
        for k in range(z.shape[1]):
            z[i, k] = min(max(z[i, k], limits.scale[i, k] * limits.lower[k]), limits.scale[i, k] * limits.upper[k])


@outlined
def _onto_jumps(z: Array, limits: Limits, k: int, knots: Array, bends: Array) -> None:
    """All the jumps of mode k at once, but that across the seam, by dynamic programming.

    The least cost up to a row is convex in that row's amplitude, and its derivative is piecewise linear. The slope of
    that changes by `bends` at `knots`: those below its root fill these arrays from the front, and the others from the
    back. The next row's reach moves both sets away from the root, which `shift` keeps count of.
    """
    below = 0
    above = len(knots)
    root = shift = 0.0
    for i in range(len(z)):
        slope = limits.scale[i, k] ** 2
        value = slope * root - limits.scale[i, k] * z[i, k]
        while value < 0 and above < len(knots) and knots[above] + shift < root - value / slope:
            value += slope * (knots[above] + shift - root)
            root = knots[above] + shift
            slope += bends[above]
            knots[below], bends[below] = root + shift, bends[above]
            below += 1
            above += 1
        while value > 0 and below > 0 and knots[below - 1] - shift > root - value / slope:
            below -= 1
            above -= 1
            value += slope * (knots[below] - shift - root)
            root = knots[below] - shift
            slope -= bends[below]
            knots[above], bends[above] = root - shift, bends[below]
        root -= value / slope
        z[i, k] = root
        above -= 1
        knots[below], bends[below] = root + shift, -slope
        knots[above], bends[above] = root - shift, slope
        below += 1
        shift += limits.jumps[i, k] if i < len(z) - 1 else 0.0
    for i in range(len(z) - 1, -1, -1):  # each row comes as near its own best as the next row allows
        if i < len(z) - 1:
            root = min(max(z[i, k], root - limits.jumps[i, k]), root + limits.jumps[i, k])
        z[i, k] = root * limits.scale[i, k]


@inline
def _onto_seam(z: Array, limits: Limits) -> None:
    """The jump from the last row to the first."""
    last = len(z) - 1
    for k in range(z.shape[1] if len(limits.jumps) > last else 0):
        a = 1 / limits.scale[last, k]
        b = 1 / limits.scale[0, k]
        jump = b * z[0, k] - a * z[last, k]
        push = math.copysign(max(abs(jump) - limits.jumps[last, k], 0.0), jump) / (a * a + b * b)
        z[last, k] += push * a
        z[0, k] -= push * b


@kernel
def _sweep_until_settled(z: Array, limits: Limits, taken: Array, before: Array, spare: Array, room: Array) -> None:
    rows, modes = z.shape
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for limit in range(len(taken)):
            for i in range(rows):
                for k in range(modes):
                    z[i, k] = before[i, k] = z[i, k] + taken[limit, i, k]
            if limit == 0:
                _onto_norm(z, limits, spare)
            elif limit == 1:
                _onto_shares(z, limits, spare)
            elif limit == 2:
                _onto_bounds(z, limits)
            elif limit == 3:
                for k in range(modes):
                    if math.isfinite(limits.jumps[:, k].sum()):
                        _onto_jumps(z, limits, k, room[0], room[1])
            else:
                _onto_seam(z, limits)
            for i in range(rows):
                for k in range(modes):
                    moved += (before[i, k] - z[i, k] - taken[limit, i, k]) ** 2
                    taken[limit, i, k] = before[i, k] - z[i, k]
        if moved < _TOLERANCE:
            return


def nearest(values: Array, limits: Limits) -> Array:
    """Amplitudes that keep the limits but for rounding."""
    z = np.ascontiguousarray(values * limits.scale)
    count = 5 if np.isfinite(limits.jumps).any() else 3
    room = np.empty_like(z), np.empty(z.shape[1]), np.empty((2, 2 * len(z)))
    _sweep_until_settled(z, limits, np.zeros((count, *z.shape)), *room)
    return z / limits.scale
