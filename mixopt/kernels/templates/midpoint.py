"""Implicit midpoint steps and their exact adjoints (Li and Zuazua, sections 3 and 4).

A block of markers runs through all steps while it sits in the L1 cache. Its state lies in one
stack buffer `w`, as rows of BLOCK numbers at the offsets below, so every loop over markers has a
constant length and vectorizes whole. A short block is padded with copies of its last marker.

The markers of a block are neighbours on a curve, so they reach little of a spline, and sum the modes for themselves.
The velocity must keep areas: its gradient G has no trace here.

The velocity is that of half a step, which spares each marker the factors of ½.
`steps` has a row per step: four predictor weights, then the tolerance of Newton's method.
"""

import math
from typing import Any

from mixopt.base import Array
from mixopt.base.jit import inline, kernel, prefetch, row, scratch, variant
from mixopt.kernels.solids import Solids
from mixopt.kernels.summed import BUFFER

from . import contract as velocity
from .confinement import confine_block

__all__ = ["polyline_gradient", "tangent_gradient", "trace_tangents"]

BLOCK = 128
MAX_NEWTON = 20
# Positions, tangents, their adjoints, midpoints, the velocity gradient, and the last four half-displacements.
X, Y, AX, AY, PX, PY, QX, QY, MX, MY, GXX, GXY, GYX, HISTORY = range(0, 14 * BLOCK, BLOCK)
SIZE = HISTORY + 8 * BLOCK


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
def load(w: Any, state: Array, first: int) -> int:
    """Begin a block. Returns how many of its markers are no padding."""
    count = min(BLOCK, state.shape[1] - first)
    for i in range(SIZE):
        w[i] = 0.0
    for part in range(len(state)):
        for j in range(BLOCK):
            w[part * BLOCK + j] = state[part, first + min(j, count - 1)]
    return count


@inline
def midpoint_step(w: Any, b: Any, n: int, impulses: Array, steps: Array, work: Any) -> bool:
    """X ← X + 2d, where d = v(X + d). Returns whether Newton's method converged."""
    velocity.begin_row(impulses, n, 0.5, False, work)
    a = velocity.amplitudes(impulses, n, 0.5)
    d = _slot(n)
    c1, c2, c3, c4, tolerance = steps[n]
    # Under a smooth control, earlier steps extrapolate so well that one Newton iteration reaches rounding.
    for j in range(2 * BLOCK):
        guess = c1 * w[_slot(n - 1) + j] + c2 * w[_slot(n - 2) + j] + c3 * w[_slot(n - 3) + j] + c4 * w[d + j]
        w[d + j] = guess
        w[MX + j] = w[X + j] + guess
    for _ in range(MAX_NEWTON):
        velocity.evaluate(b, w, MX, BLOCK, 2, work)
        # A loop of its own: in one long chain of dependent operations, the processor would idle. v borrows p's place.
        for j in range(BLOCK):
            field = velocity.field_at(b, j, w[MX + j], w[MY + j], a)
            w[PX + j], w[PY + j], w[GXX + j], w[GXY + j], w[GYX + j] = field[:5]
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
def _reflect(w: Any, i: int, x: float, y: float) -> None:
    """Replace the vector at w[i] by the one with which it has the mean (x, y)."""
    w[i] = 2.0 * x - w[i]
    w[i + BLOCK] = 2.0 * y - w[i + BLOCK]


@inline
def tangent_step(w: Any) -> None:
    """a ← a + G·(a + a_new), with the G of the last Newton iteration."""
    for j in range(BLOCK):
        _reflect(w, AX + j, *_solve(w[GXX + j], w[GXY + j], w[GYX + j], w[AX + j], w[AY + j]))


@inline
def prefetch_row(path: Array, n: int) -> None:
    """A long path outgrows the cache, so each row is fetched a little before its turn."""
    if 0 <= n < len(path):
        for j in range(0, path.shape[1], 8):
            prefetch(row(path, n), j)


@inline
def tangent_length(w: Any, length: float, weights: Array, epsilon: float) -> float:
    """length + Σ weight·√(|a|² + ε²) over the block's markers. Its gradient goes to q."""
    for j in range(len(weights)):
        size = math.sqrt(w[AX + j] ** 2 + w[AY + j] ** 2 + epsilon * epsilon)
        length += weights[j] * size
        w[QX + j] = weights[j] * w[AX + j] / size
        w[QY + j] = weights[j] * w[AY + j] / size
    return length


@inline
def polyline_length(w: Any, joined: Array, epsilon: float) -> float:
    """Σ √(|X_{j+1} − X_j|² + ε²) over the block's chords. Its gradient goes to p."""
    length = 0.0
    for j in range(len(joined)):
        if joined[j]:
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
def adjoint_step(w: Any, b: Any, j: int, kept: Any, a: Any, total: Any) -> Any:
    """p ← p + 2Gᵀp̄ for marker j, where p̄ is the mean of p before and after. The gradient gains p̄·v_k."""
    _, _, gxx, gxy, gyx, _, modes = velocity.field_at(b, j, kept[X + j], kept[Y + j], a)
    px, py = _solve(gxx, gyx, gxy, w[PX + j], w[PY + j])
    _reflect(w, PX + j, px, py)
    return velocity.seed_velocity(b, j, total, modes, 1.0, px, py)


@inline
def tangent_adjoint_step(w: Any, b: Any, j: int, kept: Any, a: Any, total: Any) -> Any:
    """q ← q + 2Gᵀq̄ and p ← p + 2Gᵀp̄ + 2∇(q̄·Gā) for marker j. The gradient gains p̄·v_k + q̄·G_k ā."""
    x = kept[X + j]
    y = kept[Y + j]
    ax = kept[AX + j]
    ay = kept[AY + j]
    _, _, gxx, gxy, gyx, _, velocities = velocity.field_at(b, j, x, y, a)
    xxx, xxy, xyy, yyy, gradients = velocity.curvature_at(b, j, x, y, a)
    qx, qy = _solve(gxx, gyx, gxy, w[QX + j], w[QY + j])
    # The derivatives of q̄·Gā by G, and then by the point
    on_gxx = qx * ax - qy * ay
    on_gxy = qx * ay
    on_gyx = qy * ax
    source_x = xxx * on_gyx - xxy * on_gxx - xyy * on_gxy
    source_y = xxy * on_gyx - xyy * on_gxx - yyy * on_gxy
    px, py = _solve(gxx, gyx, gxy, w[PX + j] + source_x, w[PY + j] + source_y)
    _reflect(w, PX + j, px, py)
    _reflect(w, QX + j, qx, qy)
    total = velocity.seed_velocity(b, j, total, velocities, 1.0, px, py)
    return velocity.seed_gradient(b, j, total, gradients, on_gxx, on_gxy, on_gyx)


def _length_kernel(name: str, tangents: bool) -> Any:
    """A kernel that returns the final length of `state`, or NaN if a step fails. `ends` gets the final positions.

    With `tangents` the state is (4, n), and `weights` are those of `tangent_length`. Otherwise it is (2, n), and they
    say which markers are joined. Neighbouring blocks then share a marker, so that each has whole chords.

    Unless `path` is empty, it keeps a block's midpoints and mean tangents, and ∂length/∂impulses is added to
    `gradient`. Each block runs its adjoint at once, while its path is in cache.
    """
    shared = 0 if tangents else 1
    order = 3 if tangents else 2
    seeded = order - 1

    def length_and_gradient(
        state: Array,
        weights: Array,
        epsilon: float,
        impulses: Array,
        steps: Array,
        path: Array,
        ends: Array,
        gradient: Array,
        work: Any,
    ) -> float:
        w = scratch(SIZE)
        b = scratch(BUFFER)
        length = 0.0
        for first in range(0, state.shape[1] - shared, BLOCK - shared):
            count = load(w, state, first)
            for n in range(len(impulses)):
                if not midpoint_step(w, b, n, impulses, steps, work):
                    return math.nan
                if tangents:
                    for j in range(2 * BLOCK):
                        w[PX + j] = w[AX + j]  # for the mean
                    tangent_step(w)
                if len(path):
                    prefetch_row(path, n + 2)
                    for j in range(2 * BLOCK):
                        path[n, X + j] = w[X + j] - w[_slot(n) + j]
                        if tangents:
                            path[n, AX + j] = 0.5 * (w[PX + j] + w[AX + j])
            for j in range(count):
                ends[0, first + j] = w[X + j]
                ends[1, first + j] = w[Y + j]
            for j in range(PX, MX):
                w[j] = 0.0
            if tangents:
                length = tangent_length(w, length, weights[first : first + count], epsilon)
            else:
                length += polyline_length(w, weights[first : first + count - 1], epsilon)
            for n in range(len(path) - 1, -1, -1):
                prefetch_row(path, n - 2)
                kept = row(path, n)
                velocity.begin_row(impulses, n, 0.5, True, work)
                a = velocity.amplitudes(impulses, n, 0.5)
                velocity.evaluate(b, kept, 0, BLOCK, order, work)
                total = velocity.ZEROS
                for j in range(BLOCK):
                    if tangents:
                        total = tangent_adjoint_step(w, b, j, kept, a, total)
                    else:
                        total = adjoint_step(w, b, j, kept, a, total)
                velocity.deposit(b, BLOCK, seeded, 1.0, total, gradient, n, work)
                velocity.contract_deposits(gradient, n, work)
        return length

    return variant(name, length_and_gradient)


polyline_gradient = _length_kernel("polyline_gradient", tangents=False)
tangent_gradient = _length_kernel("tangent_gradient", tangents=True)


@kernel
def trace_tangents(
    state: Array, impulses: Array, steps: Array, stops: Array, solids: Solids, out: Array, work: Any
) -> bool:
    """out[j, i] = (x, y, ax, ay) of marker j after stops[i] steps. Returns whether all steps converged."""
    w = scratch(SIZE)
    b = scratch(BUFFER)
    for first in range(0, state.shape[1], BLOCK):
        count = load(w, state, first)
        for i in range(len(stops)):
            for n in range(stops[i - 1] if i else 0, stops[i]):
                if not midpoint_step(w, b, n, impulses, steps, work):
                    return False
                tangent_step(w)
                confine_block(w, X, BLOCK, solids)
            for j in range(count):
                for part in range(4):
                    out[first + j, i, part] = w[part * BLOCK + j]
    return True
