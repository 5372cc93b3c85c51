"""Fulfils `contract` for Runge–Kutta steps in a duct: the velocity is v/ρ, for any `cross_flow` v.

`work` is the cross-flow's, then the `Tiles` of ρ, its floor and its gain, as in `bases.profile`.
"""

from typing import Any

from mixopt.base import Array
from mixopt.base.jit import inline, scratch, variable
from mixopt.kernels import bicubic
from mixopt.kernels.elementary import positive
from mixopt.kernels.summed import BUFFER, DX, DY, PSI, SLOWNESS, SLOWNESS_X, SLOWNESS_Y

from . import cross_flow
from .cross_flow import SUMS_MODES, ZEROS, amplitudes, at_stage  # noqa: F401


@inline
def begin_row(rows: Array, n: int, factor: float, for_adjoint: bool, work: Any) -> None:
    cross_flow.begin_row(rows, n, factor, for_adjoint, work[0])


@inline
def evaluate(b: Any, w: Any, at: int, count: int, order: int, work: Any) -> None:
    """Also 1/ρ and its gradient."""
    inner, tiles, floor, gain = work
    cross_flow.evaluate(b, w, at, count, order, inner)
    spline = scratch(BUFFER)
    bicubic.locate(spline, w, variable(at), variable(count), tiles)
    bicubic.differentiate(spline, variable(count), variable(1), count > 0, tiles)
    for j in range(count):
        speed = positive(spline[PSI + j])
        lack = positive(1.0 - speed * (1 / (3 * floor)))
        slowness = 1.0 / (gain * (speed + floor * lack * lack * lack))
        slope = gain * slowness * slowness * (lack * lack - 1.0)
        b[SLOWNESS + j] = slowness
        b[SLOWNESS_X + j] = slope * spline[DX + j]
        b[SLOWNESS_Y + j] = slope * spline[DY + j]


@inline
def field_at(b: Any, j: int, x: float, y: float, a: Any) -> Any:
    vx, vy, gxx, gxy, gyx, gyy, modes = cross_flow.field_at(b, j, x, y, a)
    s = b[SLOWNESS + j]
    sx = b[SLOWNESS_X + j]
    sy = b[SLOWNESS_Y + j]
    return s * vx, s * vy, s * gxx + vx * sx, s * gxy + vx * sy, s * gyx + vy * sx, s * gyy + vy * sy, modes


@inline
def seed_velocity(b: Any, j: int, total: Any, modes: Any, weight: float, on_vx: float, on_vy: float) -> Any:
    s = b[SLOWNESS + j]
    return cross_flow.seed_velocity(b, j, total, modes, weight, s * on_vx, s * on_vy)


@inline
def deposit(b: Any, count: int, order: int, weight: float, total: Any, gradient: Array, n: int, work: Any) -> None:
    cross_flow.deposit(b, count, order, weight, total, gradient, n, work[0])


@inline
def contract_deposits(gradient: Array, n: int, work: Any) -> None:
    cross_flow.contract_deposits(gradient, n, work[0])
