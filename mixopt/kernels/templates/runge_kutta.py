"""Classical fourth-order Runge–Kutta steps, for particles, material points and adaptive markers.

They are several times longer than midpoint steps of the same accuracy, and independent of them.
Blocks lie in a stack buffer, as in `midpoint`.
"""

from typing import Any

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.jit import inline, kernel, scratch
from mixopt.kernels.solids import Solids, leave_solids
from mixopt.kernels.templates.contract import HAS_SOLIDS, MODES, ZEROS, add_scaled, amplitudes, confine, field

BLOCK = 64
# The state (x, y, px, py), where p is an adjoint or a tangent,
# three times: at the step's start, at the current stage, and summed so far.
X, Y, PX, PY = (BLOCK * row for row in range(4))
STAGE, SUM, SIZE = (4 * BLOCK * copy for copy in (1, 2, 3))
WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
NEXT_NODES = (0.5, 0.5, 1.0, 0.0)


@inline
def _load(w: Any, row: int, pairs: Array, first: int, count: int) -> None:
    for j in range(BLOCK):
        index = first + min(j, count - 1)
        w[SUM + row + j] = pairs[0, index]
        w[SUM + row + BLOCK + j] = pairs[1, index]


@inline
def _store(w: Any, row: int, pairs: Array, first: int, count: int) -> None:
    for j in range(count):
        pairs[0, first + j] = w[SUM + row + j]
        pairs[1, first + j] = w[SUM + row + BLOCK + j]


@inline
def _begin_step(w: Any, size: int, solids: Solids) -> None:
    """A step's error can carry a point past the wall, from where a saddle would fling it away."""
    for j in range(BLOCK):
        w[SUM + X + j], w[SUM + Y + j] = confine(w[SUM + X + j], w[SUM + Y + j])
    if HAS_SOLIDS:
        leave_solids(w, SUM + X, BLOCK, solids)
    for i in range(size):
        w[i] = w[STAGE + i] = w[SUM + i]


@inline
def add_slope(w: Any, i: int, slope: float, weight: float, node: float) -> None:
    w[SUM + i] += weight * slope
    w[STAGE + i] = w[i] + node * slope


@kernel
def carry(points: Array, start: int, stop: int, impulses: Array, solids: Solids) -> None:
    """Move points[:, start:stop] along X′ = v(X)."""
    w = scratch(SIZE)
    for first in range(start, stop, BLOCK):
        count = min(BLOCK, stop - first)
        _load(w, X, points, first, count)
        for n in range(len(impulses)):
            a = amplitudes(impulses, n)
            _begin_step(w, 2 * BLOCK, solids)
            for stage in range(4):
                weight = WEIGHTS[stage]
                node = NEXT_NODES[stage]
                for j in range(BLOCK):
                    vx, vy = field(w[STAGE + X + j], w[STAGE + Y + j], a)[:2]
                    add_slope(w, X + j, vx, weight, node)
                    add_slope(w, Y + j, vy, weight, node)
        if HAS_SOLIDS:
            _begin_step(w, 0, solids)
        _store(w, X, points, first, count)


@kernel
def carry_adjoint(
    points: Array, adjoints: Array, start: int, stop: int, impulses: Array, solids: Solids, gradient: Array
) -> None:
    """Take `adjoints` back along the paths that ended at `points`, by p′ = −Gᵀp.

    Adds ∫ Σ p·v_k over each step to `gradient`.
    """
    w = scratch(SIZE)
    for first in range(start, stop, BLOCK):
        count = min(BLOCK, stop - first)
        _load(w, X, points, first, count)
        _load(w, PX, adjoints, first, count)
        for j in range(count, BLOCK):
            w[SUM + PX + j] = w[SUM + PY + j] = 0.0
        for n in range(len(impulses) - 1, -1, -1):
            a = amplitudes(impulses, n)
            _begin_step(w, 4 * BLOCK, solids)
            for stage in range(4):
                weight = WEIGHTS[stage]
                node = NEXT_NODES[stage]
                total = ZEROS
                for j in range(BLOCK):
                    vx, vy, gxx, gxy, gyx, each_vx, each_vy = field(w[STAGE + X + j], w[STAGE + Y + j], a)
                    px = w[STAGE + PX + j]
                    py = w[STAGE + PY + j]
                    total = add_scaled(add_scaled(total, px, each_vx), py, each_vy)
                    add_slope(w, X + j, vx, -weight, -node)
                    add_slope(w, Y + j, vy, -weight, -node)
                    add_slope(w, PX + j, gxx * px + gyx * py, weight, node)
                    add_slope(w, PY + j, gxy * px - gxx * py, weight, node)
                for k in range(MODES):
                    gradient[n, k] += weight * total[k]
        _store(w, PX, adjoints, first, count)


@kernel
def carry_legs(points: Array, bounds: Array, impulses: Array, solids: Solids) -> None:
    """`carry` for (legs, 2, n) points. Leg i takes the steps from bounds[i] to bounds[i + 1]."""
    start: Any = np.intp(0)  # a literal would compile `carry` anew
    for leg in range(len(points)):
        carry(points[leg], start, points.shape[2], impulses[bounds[leg] : bounds[leg + 1]], solids)


@kernel
def carry_legs_adjoint(
    points: Array, adjoints: Array, bounds: Array, impulses: Array, solids: Solids, gradient: Array
) -> None:
    """`carry_adjoint` for the points at which `carry_legs` ended, which may be overwritten."""
    start: Any = np.intp(0)
    for leg in range(len(points)):
        steps = slice(bounds[leg], bounds[leg + 1])
        carry_adjoint(points[leg], adjoints[leg], start, points.shape[2], impulses[steps], solids, gradient[steps])


@kernel
def trace_tangents(state: Array, impulses: Array, stops: Array, solids: Solids, out: Array) -> None:
    """out[j, i] = (x, y, ax, ay) of point j after stops[i] steps of X′ = v(X) and a′ = Ga."""
    w = scratch(SIZE)
    for first in range(0, state.shape[1], BLOCK):
        count = min(BLOCK, state.shape[1] - first)
        for part in range(4):
            for j in range(BLOCK):
                w[SUM + part * BLOCK + j] = state[part, first + min(j, count - 1)]
        for i in range(len(stops)):
            for n in range(stops[i - 1] if i else 0, stops[i]):
                a = amplitudes(impulses, n)
                _begin_step(w, 4 * BLOCK, solids)
                for stage in range(4):
                    weight = WEIGHTS[stage]
                    node = NEXT_NODES[stage]
                    for j in range(BLOCK):
                        vx, vy, gxx, gxy, gyx = field(w[STAGE + X + j], w[STAGE + Y + j], a)[:5]
                        ax = w[STAGE + PX + j]
                        ay = w[STAGE + PY + j]
                        add_slope(w, X + j, vx, weight, node)
                        add_slope(w, Y + j, vy, weight, node)
                        add_slope(w, PX + j, gxx * ax + gxy * ay, weight, node)
                        add_slope(w, PY + j, gyx * ax - gxx * ay, weight, node)
            _begin_step(w, 0, solids)
            for j in range(count):
                for part in range(4):
                    out[first + j, i, part] = w[SUM + part * BLOCK + j]
