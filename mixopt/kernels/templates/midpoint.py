"""Implicit midpoint steps and their exact adjoints (Li and Zuazua, sections 3 and 4).

A block of markers runs through all steps while it sits in the L1 cache. Its state lies in one
stack buffer `w`, as rows of BLOCK numbers at the offsets below, so every loop over markers has a
constant length and vectorizes whole. A short block is padded with copies of its last marker.

`steps` has a row per step: four predictor weights, then the tolerance of Newton's method.
"""

import math
from typing import Any

from mixopt.base.arrays import Array
from mixopt.base.jit import inline, kernel, prefetch, row, scratch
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

BLOCK = 128
MAX_NEWTON = 20
# Positions, tangents, their adjoints, midpoints, the velocity gradient, and the last four half-displacements.
X, Y, AX, AY, PX, PY, QX, QY, MX, MY, GXX, GXY, GYX, HISTORY = (BLOCK * index for index in range(14))
SIZE = HISTORY + 8 * BLOCK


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
def load(w: Any, state: Array, first: int, last: int) -> None:
    for i in range(SIZE):
        w[i] = 0.0
    for part in range(len(state)):
        for j in range(BLOCK):
            w[part * BLOCK + j] = state[part, min(first + j, last)]


@inline
def predict(w: Any, n: int, steps: Array) -> None:
    """Extrapolate earlier steps. Under a smooth control that is so close that one Newton iteration reaches rounding."""
    d = _slot(n)
    d1 = _slot(n - 1)
    d2 = _slot(n - 2)
    d3 = _slot(n - 3)
    c1 = steps[n, 0]
    c2 = steps[n, 1]
    c3 = steps[n, 2]
    c4 = steps[n, 3]
    for j in range(2 * BLOCK):
        guess = c1 * w[d1 + j] + c2 * w[d2 + j] + c3 * w[d3 + j] + c4 * w[d + j]
        w[d + j], w[MX + j] = guess, w[X + j] + guess


@inline
def correct(w: Any, n: int, steps: Array) -> bool:
    """One Newton iteration, from G and the v that lies in p's place. If it converges, the step is taken."""
    d = _slot(n)
    tolerance = steps[n, 4]
    converged = 0
    for j in range(BLOCK):
        dx = w[d + j]
        dy = w[d + BLOCK + j]
        ex, ey = _solve(w[GXX + j], w[GXY + j], w[GYX + j], w[PX + j] - dx, w[PY + j] - dy)
        w[d + j] = dx + ex
        w[d + BLOCK + j] = dy + ey
        converged += ex * ex + ey * ey <= tolerance
    if converged == BLOCK:
        for j in range(2 * BLOCK):
            w[X + j] += 2.0 * w[d + j]
        return True
    for j in range(2 * BLOCK):
        w[MX + j] = w[X + j] + w[d + j]
    return False


@inline
def midpoint_step(w: Any, n: int, a: PerMode, steps: Array) -> bool:
    """X ← X + 2d, where d = v(X + d) for the halved `a`. Returns whether Newton's method converged."""
    predict(w, n, steps)
    for _ in range(MAX_NEWTON):
        # A loop of its own: in one long chain of dependent operations, the processor would idle.
        for j in range(BLOCK):
            w[PX + j], w[PY + j], w[GXX + j], w[GXY + j], w[GYX + j] = field(w[MX + j], w[MY + j], a)[:5]
        if correct(w, n, steps):
            return True
    return False


@inline
def tangent_step(w: Any) -> None:
    """a ← a + G·(a + a_new), with the G of the last Newton iteration."""
    for j in range(BLOCK):
        mx, my = _solve(w[GXX + j], w[GXY + j], w[GYX + j], w[AX + j], w[AY + j])
        w[AX + j], w[AY + j] = 2.0 * mx - w[AX + j], 2.0 * my - w[AY + j]


@inline
def expect(path: Array, n: int) -> None:
    """A long path outgrows the cache, so each row is fetched a little before its turn."""
    if 0 <= n < len(path):
        for j in range(0, path.shape[1], 8):
            prefetch(row(path, n), j)


@inline
def keep_midpoints(w: Any, n: int, path: Array) -> None:
    expect(path, n + 2)
    d = _slot(n)
    for j in range(2 * BLOCK):
        path[n, j] = w[X + j] - w[d + j]


@inline
def kept_tangent_step(w: Any, n: int, path: Array) -> None:
    """A `tangent_step`. Unless `path` is empty, it gets the midpoints and the mean tangents."""
    for j in range(2 * BLOCK):
        w[PX + j] = w[AX + j]
    tangent_step(w)
    if len(path):
        keep_midpoints(w, n, path)
        for j in range(2 * BLOCK):
            path[n, 2 * BLOCK + j] = 0.5 * (w[PX + j] + w[AX + j])


@inline
def add_tangent_length(length: float, w: Any, weights: Array, first: int, last: int, epsilon: float) -> float:
    """length + Σ weight·√(|a|² + ε²) over the block. Its gradient goes to p and q."""
    for j in range(4 * BLOCK):
        w[PX + j] = 0.0
    for j in range(last - first + 1):
        size = math.sqrt(w[AX + j] ** 2 + w[AY + j] ** 2 + epsilon * epsilon)
        length += weights[first + j] * size
        w[QX + j], w[QY + j] = weights[first + j] * w[AX + j] / size, weights[first + j] * w[AY + j] / size
    return length


@inline
def polyline_length(w: Any, joined: Array, first: int, last: int, epsilon: float) -> float:
    """Σ √(|X_{j+1} − X_j|² + ε²) over the block's chords. Its gradient goes to p."""
    for j in range(2 * BLOCK):
        w[PX + j] = 0.0
    length = 0.0
    for j in range(last - first):
        if joined[first + j]:
            dx = w[X + j + 1] - w[X + j]
            dy = w[Y + j + 1] - w[Y + j]
            chord = math.sqrt(dx * dx + dy * dy + epsilon * epsilon)
            length += chord
            w[PX + j] -= dx / chord
            w[PY + j] -= dy / chord
            w[PX + j + 1] += dx / chord
            w[PY + j + 1] += dy / chord
    return length


@inline
def step_back(w: Any, j: int, gxx: float, gxy: float, gyx: float) -> tuple[float, float]:
    """p ← p + 2Gᵀp̄ for marker j. Returns p̄, the mean of p before and after."""
    px, py = _solve(gxx, gyx, gxy, w[PX + j], w[PY + j])
    w[PX + j], w[PY + j] = 2.0 * px - w[PX + j], 2.0 * py - w[PY + j]
    return px, py


@inline
def step_back_with_tangent(
    w: Any, j: int, tangent: tuple[float, ...], gradient: tuple[float, ...], third: tuple[float, ...]
) -> tuple[float, float, float, float, float]:
    """q ← q + 2Gᵀq̄ and p ← p + 2Gᵀp̄ + 2∇(q̄·Gā) for marker j, given ā, G and the third derivatives of ψ.

    Returns p̄, and the derivatives of q̄·Gā by gxx, gxy and gyx.
    """
    ax, ay = tangent
    gxx, gxy, gyx = gradient
    xxx, xxy, xyy, yyy = third
    qx, qy = _solve(gxx, gyx, gxy, w[QX + j], w[QY + j])
    on_gxx = qx * ax - qy * ay
    on_gxy = qx * ay
    on_gyx = qy * ax
    source_x = xxx * on_gyx - xxy * on_gxx - xyy * on_gxy
    source_y = xxy * on_gyx - xyy * on_gxx - yyy * on_gxy
    px, py = _solve(gxx, gyx, gxy, w[PX + j] + source_x, w[PY + j] + source_y)
    w[PX + j], w[PY + j] = 2.0 * px - w[PX + j], 2.0 * py - w[PY + j]
    w[QX + j], w[QY + j] = 2.0 * qx - w[QX + j], 2.0 * qy - w[QY + j]
    return px, py, on_gxx, on_gxy, on_gyx


@inline
def adjoint_step(w: Any, n: int, a: PerMode, path: Array) -> PerMode:
    """Takes p back through step n. Returns Σ p̄·v_k at the midpoints."""
    total = ZEROS
    for j in range(BLOCK):
        _, _, gxx, gxy, gyx, vx, vy = field(path[n, j], path[n, BLOCK + j], a)
        px, py = step_back(w, j, gxx, gxy, gyx)
        total = add_scaled(add_scaled(total, px, vx), py, vy)
    return total


@inline
def tangent_adjoint_step(w: Any, n: int, a: PerMode, path: Array) -> PerMode:
    """Takes p and q back through step n. Returns Σ p̄·v_k + q̄·G_k ā."""
    total = ZEROS
    for j in range(BLOCK):
        x = path[n, j]
        y = path[n, BLOCK + j]
        tangent = path[n, 2 * BLOCK + j], path[n, 3 * BLOCK + j]
        _, _, gxx, gxy, gyx, vx, vy = field(x, y, a)
        xxx, xxy, xyy, yyy, each_gxx, each_gxy, each_gyx = curvature(x, y, a)
        px, py, on_gxx, on_gxy, on_gyx = step_back_with_tangent(w, j, tangent, (gxx, gxy, gyx), (xxx, xxy, xyy, yyy))
        total = add_scaled(add_scaled(add_scaled(total, px, vx), py, vy), on_gxx, each_gxx)
        total = add_scaled(add_scaled(total, on_gxy, each_gxy), on_gyx, each_gyx)
    return total


@inline
def _add_row(gradient: Array, n: int, values: PerMode) -> None:
    for k in range(MODES):
        gradient[n, k] += values[k]


@inline
def keep_ends(w: Any, ends: Array, first: int, last: int) -> None:
    for j in range(last - first + 1):
        ends[0, first + j] = w[X + j]
        ends[1, first + j] = w[Y + j]


@inline
def keep_state(w: Any, out: Array, i: int, first: int, last: int) -> None:
    for j in range(last - first + 1):
        for part in range(4):
            out[first + j, i, part] = w[part * BLOCK + j]


@kernel
def polyline_gradient(
    state: Array,
    joined: Array,
    epsilon: float,
    impulses: Array,
    steps: Array,
    path: Array,
    ends: Array,
    gradient: Array,
) -> float:
    """The final polyline length of `state` (2, n), or NaN if a step fails. `ends` gets the final positions.

    Unless `path` is empty, ∂length/∂impulses is added to `gradient`. Neighbouring blocks share a
    marker, so each has whole chords and can run its adjoint at once, while its path is in cache.
    """
    w = scratch(SIZE)
    length = 0.0
    for first in range(0, state.shape[1] - 1, BLOCK - 1):
        last = min(first + BLOCK, state.shape[1]) - 1
        load(w, state, first, last)
        for n in range(len(impulses)):
            if not midpoint_step(w, n, _halves(impulses, n), steps):
                return math.nan
            if len(path):
                keep_midpoints(w, n, path)
        keep_ends(w, ends, first, last)
        length += polyline_length(w, joined, first, last, epsilon)
        for n in range(len(path) - 1, -1, -1):
            expect(path, n - 2)
            _add_row(gradient, n, adjoint_step(w, n, _halves(impulses, n), path))
    return length


@kernel
def tangent_gradient(
    state: Array,
    weights: Array,
    epsilon: float,
    impulses: Array,
    steps: Array,
    path: Array,
    ends: Array,
    gradient: Array,
) -> float:
    """Σ weight·√(|a|² + ε²) at the final time for `state` (4, n). Otherwise as `polyline_gradient`."""
    w = scratch(SIZE)
    length = 0.0
    for first in range(0, state.shape[1], BLOCK):
        last = min(first + BLOCK, state.shape[1]) - 1
        load(w, state, first, last)
        for n in range(len(impulses)):
            if not midpoint_step(w, n, _halves(impulses, n), steps):
                return math.nan
            kept_tangent_step(w, n, path)
        keep_ends(w, ends, first, last)
        length = add_tangent_length(length, w, weights, first, last, epsilon)
        for n in range(len(path) - 1, -1, -1):
            expect(path, n - 2)
            _add_row(gradient, n, tangent_adjoint_step(w, n, _halves(impulses, n), path))
    return length


@kernel
def trace_tangents(state: Array, impulses: Array, steps: Array, stops: Array, solids: Solids, out: Array) -> bool:
    """out[j, i] = (x, y, ax, ay) of marker j after stops[i] steps. Returns whether all steps converged."""
    w = scratch(SIZE)
    for first in range(0, state.shape[1], BLOCK):
        last = min(first + BLOCK, state.shape[1]) - 1
        load(w, state, first, last)
        for i in range(len(stops)):
            for n in range(stops[i - 1] if i else 0, stops[i]):
                if not midpoint_step(w, n, _halves(impulses, n), steps):
                    return False
                tangent_step(w)
                for j in range(BLOCK):
                    w[X + j], w[Y + j] = confine(w[X + j], w[Y + j])
                if HAS_SOLIDS:
                    leave_solids(w, X, BLOCK, solids)
            keep_state(w, out, i, first, last)
    return True
