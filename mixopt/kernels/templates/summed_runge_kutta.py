"""The kernels of `runge_kutta`, for modes that are summed first.

All blocks take a step before any takes the next, so that they share one sum of the modes.
"""

from typing import Any

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.jit import inline, kernel, row, scratch
from mixopt.kernels.buffer import BUFFER, DX, DY, field_at
from mixopt.kernels.solids import Solids
from mixopt.kernels.templates.confinement import confine_all
from mixopt.kernels.templates.runge_kutta import BLOCK, NEXT_NODES, PX, PY, SIZE, STAGE, SUM, WEIGHTS, X, Y, add_slope
from mixopt.kernels.templates.summation import Layout, Work, begin_sum, contract_deposits, deposit, evaluate


@inline
def _load(w: Any, at: int, state: Array, first: int, count: int) -> None:
    for part in range(len(state)):
        source = row(state, part)
        target = SUM + at + part * BLOCK
        for j in range(count):
            w[target + j] = source[first + j]
        for j in range(count, BLOCK):
            w[target + j] = source[first + count - 1]


@inline
def _store(w: Any, at: int, state: Array, first: int, count: int) -> None:
    for part in range(len(state)):
        target = row(state, part)
        for j in range(count):
            target[first + j] = w[SUM + at + part * BLOCK + j]


@inline
def _begin_step(w: Any, size: int) -> None:
    for i in range(size):
        w[i] = w[STAGE + i] = w[SUM + i]


@kernel
def carry(points: Array, start: int, stop: int, impulses: Array, solids: Solids, layout: Layout, work: Work) -> None:
    w = scratch(SIZE)
    b = scratch(BUFFER)
    for n in range(len(impulses)):
        begin_sum(work, impulses, n, 1.0, False)
        for first in range(start, stop, BLOCK):
            count = min(BLOCK, stop - first)
            _load(w, X, points, first, count)
            confine_all(w, SUM + X, BLOCK, solids)
            _begin_step(w, 2 * BLOCK)
            for stage in range(4):
                weight = WEIGHTS[stage]
                node = NEXT_NODES[stage]
                evaluate(b, w, STAGE + X, BLOCK, 1, layout, work)
                for j in range(BLOCK):
                    add_slope(w, X + j, -b[DY + j], weight, node)
                    add_slope(w, Y + j, b[DX + j], weight, node)
            if solids.is_near.size and n == len(impulses) - 1:
                confine_all(w, SUM + X, BLOCK, solids)
            _store(w, X, points, first, count)


@kernel
def carry_adjoint(
    points: Array,
    adjoints: Array,
    start: int,
    impulses: Array,
    solids: Solids,
    gradient: Array,
    layout: Layout,
    work: Work,
) -> None:
    """`points` are moved too. They belong to the adjoints from `start` on."""
    w = scratch(SIZE)
    b = scratch(BUFFER)
    for n in range(len(impulses) - 1, -1, -1):
        begin_sum(work, impulses, n, 1.0, True)
        for first in range(0, points.shape[1], BLOCK):
            count = min(BLOCK, points.shape[1] - first)
            _load(w, X, points, first, count)
            _load(w, PX, adjoints, start + first, count)
            for j in range(count, BLOCK):
                w[SUM + PX + j] = w[SUM + PY + j] = 0.0
            confine_all(w, SUM + X, BLOCK, solids)
            _begin_step(w, 4 * BLOCK)
            for stage in range(4):
                weight = WEIGHTS[stage]
                node = NEXT_NODES[stage]
                evaluate(b, w, STAGE + X, BLOCK, 2, layout, work)
                for j in range(BLOCK):
                    vx, vy, gxx, gxy, gyx = field_at(b, j)
                    px = w[STAGE + PX + j]
                    py = w[STAGE + PY + j]
                    b[DX + j] = weight * py
                    b[DY + j] = -weight * px
                    add_slope(w, X + j, vx, -weight, -node)
                    add_slope(w, Y + j, vy, -weight, -node)
                    add_slope(w, PX + j, gxx * px + gyx * py, weight, node)
                    add_slope(w, PY + j, gxy * px - gxx * py, weight, node)
                deposit(b, BLOCK, 1, layout, work)
            _store(w, X, points, first, count)
            _store(w, PX, adjoints, start + first, count)
        contract_deposits(work, gradient, n)


@kernel
def carry_legs(points: Array, bounds: Array, impulses: Array, solids: Solids, layout: Layout, work: Work) -> None:
    start: Any = np.intp(0)
    for leg in range(len(points)):
        carry(points[leg], start, points.shape[2], impulses[bounds[leg] : bounds[leg + 1]], solids, layout, work)


@kernel
def carry_legs_adjoint(
    points: Array,
    adjoints: Array,
    bounds: Array,
    impulses: Array,
    solids: Solids,
    gradient: Array,
    layout: Layout,
    work: Work,
) -> None:
    start: Any = np.intp(0)
    for leg in range(len(points)):
        steps = slice(bounds[leg], bounds[leg + 1])
        carry_adjoint(points[leg], adjoints[leg], start, impulses[steps], solids, gradient[steps], layout, work)


@kernel
def trace_tangents(
    state: Array, impulses: Array, stops: Array, solids: Solids, out: Array, layout: Layout, work: Work
) -> None:
    """`state` is moved too."""
    w = scratch(SIZE)
    b = scratch(BUFFER)
    for i in range(len(stops)):
        for n in range(stops[i - 1] if i else 0, stops[i]):
            begin_sum(work, impulses, n, 1.0, False)
            for first in range(0, state.shape[1], BLOCK):
                count = min(BLOCK, state.shape[1] - first)
                _load(w, X, state, first, count)
                confine_all(w, SUM + X, BLOCK, solids)
                _tangent_step(w, b, layout, work)
                _store(w, X, state, first, count)
        for first in range(0, state.shape[1], BLOCK):
            count = min(BLOCK, state.shape[1] - first)
            _load(w, X, state, first, count)
            confine_all(w, SUM + X, BLOCK, solids)
            for j in range(count):
                for part in range(4):
                    out[first + j, i, part] = w[SUM + part * BLOCK + j]


@inline
def _tangent_step(w: Any, b: Any, layout: Layout, work: Work) -> None:
    _begin_step(w, 4 * BLOCK)
    for stage in range(4):
        weight = WEIGHTS[stage]
        node = NEXT_NODES[stage]
        evaluate(b, w, STAGE + X, BLOCK, 2, layout, work)
        for j in range(BLOCK):
            vx, vy, gxx, gxy, gyx = field_at(b, j)
            ax = w[STAGE + PX + j]
            ay = w[STAGE + PY + j]
            add_slope(w, X + j, vx, weight, node)
            add_slope(w, Y + j, vy, weight, node)
            add_slope(w, PX + j, gxx * ax + gxy * ay, weight, node)
            add_slope(w, PY + j, gyx * ax - gxx * ay, weight, node)
