"""The kernels of `midpoint`, for modes that are summed first.

The markers of a block are neighbours on a curve, so they reach little of a spline, and sum the modes for themselves.
"""

import math
from typing import Any

from mixopt.base.arrays import Array
from mixopt.base.jit import inline, kernel, row, scratch
from mixopt.kernels.buffer import BUFFER, DX, DXX, DXXX, DXXY, DXY, DXYY, DY, DYY, DYYY, field_at
from mixopt.kernels.solids import Solids
from mixopt.kernels.templates.confinement import confine_all
from mixopt.kernels.templates.midpoint import (
    BLOCK,
    GXX,
    GXY,
    GYX,
    MAX_NEWTON,
    MX,
    PX,
    PY,
    SIZE,
    X,
    add_tangent_length,
    correct,
    expect,
    keep_ends,
    keep_midpoints,
    keep_state,
    kept_tangent_step,
    load,
    polyline_length,
    predict,
    step_back,
    step_back_with_tangent,
    tangent_step,
)
from mixopt.kernels.templates.summation import Layout, Work, begin_sum, contract_deposits, deposit, evaluate


@inline
def midpoint_step(w: Any, b: Any, n: int, impulses: Array, steps: Array, layout: Layout, work: Work) -> bool:
    begin_sum(work, impulses, n, 0.5, False)
    predict(w, n, steps)
    for _ in range(MAX_NEWTON):
        evaluate(b, w, MX, BLOCK, 2, layout, work)
        for j in range(BLOCK):
            w[PX + j], w[PY + j], w[GXX + j], w[GXY + j], w[GYX + j] = field_at(b, j)
        if correct(w, n, steps):
            return True
    return False


@inline
def adjoint_step(w: Any, b: Any, n: int, path: Array, layout: Layout, work: Work) -> None:
    evaluate(b, row(path, n), 0, BLOCK, 2, layout, work)
    for j in range(BLOCK):
        _, _, gxx, gxy, gyx = field_at(b, j)
        px, py = step_back(w, j, gxx, gxy, gyx)
        b[DX + j] = py
        b[DY + j] = -px
    deposit(b, BLOCK, 1, layout, work)


@inline
def tangent_adjoint_step(w: Any, b: Any, n: int, path: Array, layout: Layout, work: Work) -> None:
    kept = row(path, n)
    evaluate(b, kept, 0, BLOCK, 3, layout, work)
    for j in range(BLOCK):
        third = b[DXXX + j], b[DXXY + j], b[DXYY + j], b[DYYY + j]
        tangent = kept[2 * BLOCK + j], kept[3 * BLOCK + j]
        px, py, on_gxx, on_gxy, on_gyx = step_back_with_tangent(w, j, tangent, field_at(b, j)[2:], third)
        b[DX + j] = py
        b[DY + j] = -px
        b[DXX + j] = on_gyx
        b[DXY + j] = -on_gxx
        b[DYY + j] = -on_gxy
    deposit(b, BLOCK, 2, layout, work)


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
    layout: Layout,
    work: Work,
) -> float:
    w = scratch(SIZE)
    b = scratch(BUFFER)
    length = 0.0
    for first in range(0, state.shape[1] - 1, BLOCK - 1):
        last = min(first + BLOCK, state.shape[1]) - 1
        load(w, state, first, last)
        for n in range(len(impulses)):
            if not midpoint_step(w, b, n, impulses, steps, layout, work):
                return math.nan
            if len(path):
                keep_midpoints(w, n, path)
        keep_ends(w, ends, first, last)
        length += polyline_length(w, joined, first, last, epsilon)
        for n in range(len(path) - 1, -1, -1):
            expect(path, n - 2)
            begin_sum(work, impulses, n, 0.5, True)
            adjoint_step(w, b, n, path, layout, work)
            contract_deposits(work, gradient, n)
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
    layout: Layout,
    work: Work,
) -> float:
    w = scratch(SIZE)
    b = scratch(BUFFER)
    length = 0.0
    for first in range(0, state.shape[1], BLOCK):
        last = min(first + BLOCK, state.shape[1]) - 1
        load(w, state, first, last)
        for n in range(len(impulses)):
            if not midpoint_step(w, b, n, impulses, steps, layout, work):
                return math.nan
            kept_tangent_step(w, n, path)
        keep_ends(w, ends, first, last)
        length = add_tangent_length(length, w, weights, first, last, epsilon)
        for n in range(len(path) - 1, -1, -1):
            expect(path, n - 2)
            begin_sum(work, impulses, n, 0.5, True)
            tangent_adjoint_step(w, b, n, path, layout, work)
            contract_deposits(work, gradient, n)
    return length


@kernel
def trace_tangents(
    state: Array, impulses: Array, steps: Array, stops: Array, solids: Solids, out: Array, layout: Layout, work: Work
) -> bool:
    w = scratch(SIZE)
    b = scratch(BUFFER)
    for first in range(0, state.shape[1], BLOCK):
        last = min(first + BLOCK, state.shape[1]) - 1
        load(w, state, first, last)
        for i in range(len(stops)):
            for n in range(stops[i - 1] if i else 0, stops[i]):
                if not midpoint_step(w, b, n, impulses, steps, layout, work):
                    return False
                tangent_step(w)
                confine_all(w, X, BLOCK, solids)
            keep_state(w, out, i, first, last)
    return True
