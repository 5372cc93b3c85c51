"""Fulfils `contract` for the rows of `rod_velocity`, with Runge–Kutta steps.

A point that begins a step in a rod moves rigidly. Any other follows the series throughout, and is put back on a rod
that it has strayed into. The velocity's gradient is a finite difference. A row for an adjoint has further states
after each phase's own, and its gradient gets the product of the seeds with each one's velocity, phase after phase.
"""

from typing import Any

import numpy as np

from mixopt.base import Array
from mixopt.base.jit import inline, inline_sum, outlined, row, scratch, variable
from mixopt.kernels import rod_series
from mixopt.kernels.rod_series import (
    BUFFER,
    CENTRE,
    POINTS,
    RADIUS,
    SPEED,
    SPIN,
    TERMS,
    VELOCITIES,
    entry,
    get,
    put,
    scaled,
    square,
)
from mixopt.kernels.rod_velocity import PHASES, RodWork
from mixopt.kernels.summed import SUMS_MODES, WIDTH, ZEROS, amplitudes, streams_at  # noqa: F401

# Rows of complex numbers in the buffer: the points, their velocities, those a little along x and y, and the seeds.
_AT, _V, _V_X, _V_Y, _SEEDS, _OTHER, _ROD = range(0, 7 * WIDTH, WIDTH)
_STATES, _BACKWARD, _PHASE = range(3)
_NUDGE = 1e-8
_SKIN = 1e-9  # of a rod's squared radius


@inline
def _size(work: RodWork) -> int:
    return 1 + work.rods * (TERMS + 4 * work.terms)


@inline
def _state(work: RodWork, index: int) -> int:
    """Where one of the current phase's states begins in the row."""
    return (work.current[_PHASE] * work.current[_STATES] + index) * _size(work)


@outlined
def begin_row(rows: Array, n: int, factor: float, for_adjoint: bool, work: RodWork) -> None:
    for i in range(rows.shape[1]):
        row(work.row, 0)[i] = row(rows, n)[i]
    work.current[_STATES] = rows.shape[1] // (PHASES * _size(work))
    work.current[_BACKWARD] = for_adjoint


@outlined
def at_stage(b: Any, w: Any, at: int, count: int, stage: int, work: RodWork) -> None:
    phase = (stage + 1) // 2
    work.current[_PHASE] = 2 - phase if work.current[_BACKWARD] else phase
    if 0 < stage < 4:
        return
    numbers = row(work.row, 0)
    for rod in range(work.rods):
        record = _state(work, 0) + 1 + rod * (TERMS + 4 * work.terms)
        centre = scaled(0.5, entry(numbers, record + CENTRE))
        limit = (0.5 * numbers[record + RADIUS]) ** 2
        for j in range(count):
            offset = complex(w[at + j], w[at + count + j]) - centre
            if stage == 0:
                b[_ROD + j] = rod if square(offset) < (1 - _SKIN) * limit else b[_ROD + j] if rod else -1.0
            elif b[_ROD + j] < 0 and square(offset) < limit:
                offset = centre + scaled(np.sqrt((1 + _SKIN) * limit / square(offset)), offset)
                w[at + j] = offset.real
                w[at + count + j] = offset.imag


@outlined
def _velocities(b: Any, count: int, state: int, shift: complex, target: int, work: RodWork) -> None:
    numbers = row(work.row, 0)
    series = scratch(BUFFER)
    turning = complex(0.0, numbers[state])
    for j in range(count):
        z = scaled(2.0, get(b, _AT + j) + shift)
        put(series, POINTS + j, z)
        put(series, VELOCITIES + j, turning * z)
    records = range(state + 1, state + _size(work), TERMS + 4 * work.terms)
    for record in records:
        rod_series.add_rod(series, count, numbers, record, work.terms)
    for rod, record in enumerate(records):
        spin = complex(0.0, numbers[record + SPIN])
        drift = entry(numbers, record + SPEED) - spin * entry(numbers, record + CENTRE)
        for j in range(count):
            outside = get(series, VELOCITIES + j)
            put(series, VELOCITIES + j, drift + spin * get(series, POINTS + j) if b[_ROD + j] == rod else outside)
    for j in range(count):
        put(b, target + j, get(series, VELOCITIES + j))


@inline
def evaluate(b: Any, w: Any, at: int, count: int, order: int, work: RodWork) -> None:
    for j in range(count):
        put(b, _AT + j, complex(w[at + j], w[at + count + j]))
    for index in range(1 if order < 2 else 3):
        shift = complex(_NUDGE * (index == 1), _NUDGE * (index == 2))
        _velocities(b, variable(count), _state(work, 0), shift, _V + index * WIDTH, work)


@inline
def field_at(b: Any, j: int, *_: Any) -> Any:
    v = get(b, _V + j)
    by_x = scaled(1 / _NUDGE, get(b, _V_X + j) - v)
    by_y = scaled(1 / _NUDGE, get(b, _V_Y + j) - v)
    return v.real, v.imag, by_x.real, by_y.real, by_x.imag, by_y.imag, ()


@inline
def seed_velocity(b: Any, j: int, total: Any, modes: Any, weight: float, on_vx: float, on_vy: float) -> Any:
    put(b, _SEEDS + j, complex(on_vx, on_vy))
    return total


@inline_sum
def _product(b: Any, at: int) -> float:
    total = 0.0
    for j in range(WIDTH):
        total += b[_SEEDS + j] * b[at + j]
    return total


@outlined
def deposit(b: Any, count: int, order: int, weight: float, total: Any, gradient: Array, n: int, work: RodWork) -> None:
    states = work.current[_STATES]
    for index in range(states):
        if index:
            _velocities(b, count, _state(work, index), 0j, variable(_OTHER), work)
        gradient[n, work.current[_PHASE] * states + index] += weight * _product(b, _OTHER if index else _V)


@inline
def contract_deposits(*_: Any) -> None:
    pass
