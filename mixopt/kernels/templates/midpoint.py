"""Implicit midpoint steps and their exact adjoints (Li and Zuazua, sections 3 and 4).

A block of markers runs through all steps while it sits in the L1 cache. Its state lies in one
stack buffer `w`, as rows of BLOCK numbers at the offsets below, so every loop over markers has a
constant length and vectorizes whole. A short block is padded with copies of its last marker.

`steps` has a row per step: four predictor weights, then the tolerance of Newton's method.
"""

import math
from typing import Any

from mixopt.kernels.jit import inline, kernel, prefetch, row, scratch
from mixopt.kernels.solids import Solids, leave_solids
from mixopt.kernels.templates.contract import (
    HAS_SOLIDS,
    MODES,
    ZEROS,
    PerMode,
    add_scaled,
    amplitudes,
    confine,
    curvature,
    field,
)
from mixopt.model.arrays import Array

BLOCK = 128
_MAX_NEWTON = 20
# Positions, tangents, their adjoints, midpoints, the velocity gradient, and the last four half-displacements.
X, Y, AX, AY, PX, PY, QX, QY, MX, MY, GXX, GXY, GYX, HISTORY = (BLOCK * index for index in range(14))
_SIZE = HISTORY + 8 * BLOCK


@inline
def _halves(impulses: Array, n: int) -> PerMode:
    """Half of step n. The G of these is half the step's, which spares each marker the factors of ½."""
    return add_scaled(ZEROS, 0.5, amplitudes(impulses, n))


@inline
def _solve(gxx: float, gxy: float, gyx: float, bx: float, by: float) -> tuple[float, float]:
    """(I − G)⁻¹ b for the traceless G. Swap gxy and gyx to transpose it."""
    inverse = 1.0 / (1.0 - gxx * gxx - gxy * gyx)
    return (bx + gxx * bx + gxy * by) * inverse, (by + gyx * bx - gxx * by) * inverse


@inline
def _slot(n: int) -> int:
    """Where the half-displacement of step n is kept."""
    return HISTORY + (n & 3) * 2 * BLOCK


@inline
def _load(w: Any, state: Array, first: int, last: int) -> None:
    for i in range(_SIZE):
        w[i] = 0.0
    for part in range(len(state)):
        for j in range(BLOCK):
            w[part * BLOCK + j] = state[part, min(first + j, last)]


@inline
def midpoint_step(w: Any, n: int, a: PerMode, steps: Array, table: Array) -> bool:
    """X ← X + 2d, where d = v(X + d) for the halved `a`. Returns whether Newton's method converged.

    It starts from an extrapolation of earlier steps. Under a smooth control that is so close that
    one iteration reaches rounding.
    """
    d, d1, d2, d3 = _slot(n), _slot(n - 1), _slot(n - 2), _slot(n - 3)
    c1, c2, c3, c4, tolerance = steps[n, 0], steps[n, 1], steps[n, 2], steps[n, 3], steps[n, 4]
    for j in range(2 * BLOCK):
        guess = c1 * w[d1 + j] + c2 * w[d2 + j] + c3 * w[d3 + j] + c4 * w[d + j]
        w[d + j], w[MX + j] = guess, w[X + j] + guess
    for _ in range(_MAX_NEWTON):
        converged = 0
        for j in range(BLOCK):
            w[PX + j], w[PY + j], w[GXX + j], w[GXY + j], w[GYX + j] = field(w[MX + j], w[MY + j], a, table)[:5]
        # A loop of its own: in one long chain of dependent operations, the processor would idle.
        for j in range(BLOCK):
            dx, dy = w[d + j], w[d + BLOCK + j]
            ex, ey = _solve(w[GXX + j], w[GXY + j], w[GYX + j], w[PX + j] - dx, w[PY + j] - dy)
            w[d + j], w[d + BLOCK + j] = dx + ex, dy + ey
            converged += ex * ex + ey * ey <= tolerance
        if converged == BLOCK:
            for j in range(2 * BLOCK):
                w[X + j] += 2.0 * w[d + j]
            return True
        for j in range(2 * BLOCK):
            w[MX + j] = w[X + j] + w[d + j]
    return False


@inline
def tangent_step(w: Any) -> None:
    """a ← a + G·(a + a_new), with the G of the last Newton iteration."""
    for j in range(BLOCK):
        mx, my = _solve(w[GXX + j], w[GXY + j], w[GYX + j], w[AX + j], w[AY + j])
        w[AX + j], w[AY + j] = 2.0 * mx - w[AX + j], 2.0 * my - w[AY + j]


@inline
def _expect(path: Array, n: int) -> None:
    """A long path outgrows the cache, so each row is fetched a little before its turn."""
    if 0 <= n < len(path):
        for j in range(0, path.shape[1], 8):
            prefetch(row(path, n), j)


@inline
def _keep_midpoints(w: Any, n: int, path: Array) -> None:
    _expect(path, n + 2)
    d = _slot(n)
    for j in range(2 * BLOCK):
        path[n, j] = w[X + j] - w[d + j]


@inline
def polyline_length(w: Any, joined: Array, first: int, last: int, epsilon: float) -> float:
    """Σ √(|X_{j+1} − X_j|² + ε²) over the block's chords. Its gradient goes to p."""
    for j in range(2 * BLOCK):
        w[PX + j] = 0.0
    length = 0.0
    for j in range(last - first):
        if joined[first + j]:
            dx, dy = w[X + j + 1] - w[X + j], w[Y + j + 1] - w[Y + j]
            chord = math.sqrt(dx * dx + dy * dy + epsilon * epsilon)
            length += chord
            w[PX + j] -= dx / chord
            w[PY + j] -= dy / chord
            w[PX + j + 1] += dx / chord
            w[PY + j + 1] += dy / chord
    return length


@inline
def adjoint_step(w: Any, n: int, a: PerMode, path: Array, table: Array) -> PerMode:
    """p ← p + 2Gᵀp̄, with p̄ the mean of p before and after. Returns Σ p̄·v_k at the midpoints."""
    total = ZEROS
    for j in range(BLOCK):
        _, _, gxx, gxy, gyx, vx, vy = field(path[n, j], path[n, BLOCK + j], a, table)
        px, py = _solve(gxx, gyx, gxy, w[PX + j], w[PY + j])
        w[PX + j], w[PY + j] = 2.0 * px - w[PX + j], 2.0 * py - w[PY + j]
        total = add_scaled(add_scaled(total, px, vx), py, vy)
    return total


@inline
def tangent_adjoint_step(w: Any, n: int, a: PerMode, path: Array, table: Array) -> PerMode:
    """q ← q + 2Gᵀq̄ and p ← p + 2Gᵀp̄ + 2∇(q̄·Gā). Returns Σ p̄·v_k + q̄·G_k ā."""
    total = ZEROS
    for j in range(BLOCK):
        x, y = path[n, j], path[n, BLOCK + j]
        ax, ay = path[n, 2 * BLOCK + j], path[n, 3 * BLOCK + j]
        _, _, gxx, gxy, gyx, vx, vy = field(x, y, a, table)
        xxx, xxy, xyy, yyy, each_gxx, each_gxy, each_gyx = curvature(x, y, a, table)
        qx, qy = _solve(gxx, gyx, gxy, w[QX + j], w[QY + j])
        on_gxx, on_gxy, on_gyx = qx * ax - qy * ay, qx * ay, qy * ax
        source_x = xxx * on_gyx - xxy * on_gxx - xyy * on_gxy
        source_y = xxy * on_gyx - xyy * on_gxx - yyy * on_gxy
        px, py = _solve(gxx, gyx, gxy, w[PX + j] + source_x, w[PY + j] + source_y)
        w[PX + j], w[PY + j] = 2.0 * px - w[PX + j], 2.0 * py - w[PY + j]
        w[QX + j], w[QY + j] = 2.0 * qx - w[QX + j], 2.0 * qy - w[QY + j]
        total = add_scaled(add_scaled(add_scaled(total, px, vx), py, vy), on_gxx, each_gxx)
        total = add_scaled(add_scaled(total, on_gxy, each_gxy), on_gyx, each_gyx)
    return total


@inline
def _add_row(gradient: Array, n: int, values: PerMode) -> None:
    for k in range(MODES):
        gradient[n, k] += values[k]


@inline
def _keep_ends(w: Any, ends: Array, first: int, last: int) -> None:
    for j in range(last - first + 1):
        ends[0, first + j], ends[1, first + j] = w[X + j], w[Y + j]


@kernel
def polyline_gradient(
    state: Array,
    joined: Array,
    epsilon: float,
    impulses: Array,
    steps: Array,
    table: Array,
    path: Array,
    ends: Array,
    gradient: Array,
) -> float:
    """The final polyline length of `state` (2, n), or NaN if a step fails. `ends` gets the final positions.

    Unless `path` is empty, ∂length/∂impulses is added to `gradient`. Neighbouring blocks share a
    marker, so each has whole chords and can run its adjoint at once, while its path is in cache.
    """
    w = scratch(_SIZE)
    length = 0.0
    for first in range(0, state.shape[1] - 1, BLOCK - 1):
        last = min(first + BLOCK, state.shape[1]) - 1
        _load(w, state, first, last)
        for n in range(len(impulses)):
            if not midpoint_step(w, n, _halves(impulses, n), steps, table):
                return math.nan
            if len(path):
                _keep_midpoints(w, n, path)
        _keep_ends(w, ends, first, last)
        length += polyline_length(w, joined, first, last, epsilon)
        for n in range(len(path) - 1, -1, -1):
            _expect(path, n - 2)
            _add_row(gradient, n, adjoint_step(w, n, _halves(impulses, n), path, table))
    return length


@kernel
def tangent_gradient(
    state: Array,
    weights: Array,
    epsilon: float,
    impulses: Array,
    steps: Array,
    table: Array,
    path: Array,
    ends: Array,
    gradient: Array,
) -> float:
    """Σ weight·√(|a|² + ε²) at the final time for `state` (4, n). Otherwise as `polyline_gradient`."""
    w = scratch(_SIZE)
    length = 0.0
    for first in range(0, state.shape[1], BLOCK):
        last = min(first + BLOCK, state.shape[1]) - 1
        _load(w, state, first, last)
        for n in range(len(impulses)):
            if not midpoint_step(w, n, _halves(impulses, n), steps, table):
                return math.nan
            for j in range(2 * BLOCK):
                w[PX + j] = w[AX + j]
            tangent_step(w)
            if len(path):
                _keep_midpoints(w, n, path)
                for j in range(2 * BLOCK):
                    path[n, 2 * BLOCK + j] = 0.5 * (w[PX + j] + w[AX + j])
        _keep_ends(w, ends, first, last)
        for j in range(4 * BLOCK):
            w[PX + j] = 0.0
        for j in range(last - first + 1):
            size = math.sqrt(w[AX + j] ** 2 + w[AY + j] ** 2 + epsilon * epsilon)
            length += weights[first + j] * size
            w[QX + j], w[QY + j] = weights[first + j] * w[AX + j] / size, weights[first + j] * w[AY + j] / size
        for n in range(len(path) - 1, -1, -1):
            _expect(path, n - 2)
            _add_row(gradient, n, tangent_adjoint_step(w, n, _halves(impulses, n), path, table))
    return length


@kernel
def trace_tangents(
    state: Array, impulses: Array, steps: Array, stops: Array, table: Array, solids: Solids, out: Array
) -> bool:
    """out[j, i] = (x, y, ax, ay) of marker j after stops[i] steps. Returns whether all steps converged."""
    w = scratch(_SIZE)
    for first in range(0, state.shape[1], BLOCK):
        last = min(first + BLOCK, state.shape[1]) - 1
        _load(w, state, first, last)
        for i in range(len(stops)):
            for n in range(stops[i - 1] if i else 0, stops[i]):
                if not midpoint_step(w, n, _halves(impulses, n), steps, table):
                    return False
                tangent_step(w)
                for j in range(BLOCK):
                    w[X + j], w[Y + j] = confine(w[X + j], w[Y + j])
                if HAS_SOLIDS:
                    leave_solids(w, X, BLOCK, solids)
            for j in range(last - first + 1):
                for part in range(4):
                    out[first + j, i, part] = w[part * BLOCK + j]
    return True
