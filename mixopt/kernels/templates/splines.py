"""Fulfils `contract` for sampled modes, with ψ = e·S: a spline S, times the envelope e if there is one.

The envelope is the only mode that is `generated`.
"""

from typing import Any

from mixopt.base import Array
from mixopt.base.jit import inline, variable
from mixopt.kernels import bicubic
from mixopt.kernels.bicubic import AT_X, AT_Y
from mixopt.kernels.summed import *  # noqa: F403
from mixopt.kernels.summed import DX, DXX, DXXX, DXXY, DXY, DXYY, DY, DYY, DYYY, PSI
from mixopt.kernels.tiles import Tiles, begin_row, contract_deposits  # noqa: F401

from . import generated as envelope

_IS_ENVELOPED = envelope.MODES > 0


@inline
def evaluate(b: Any, w: Any, at: int, count: int, order: int, tiles: Tiles) -> None:
    bicubic.locate(b, w, variable(at), variable(count), tiles)
    bicubic.differentiate(b, variable(count), variable(order), bool(_IS_ENVELOPED or order == 0), tiles)
    if _IS_ENVELOPED:
        for j in range(count):
            b[AT_X + j] = w[at + j]
            b[AT_Y + j] = w[at + count + j]
            _multiply(b, j, variable(order))


@inline
def deposit(b: Any, count: int, order: int, weight: float, total: Any, gradient: Array, n: int, tiles: Tiles) -> None:
    if _IS_ENVELOPED:
        for j in range(count):
            _transpose_product(b, j, order)
    bicubic.deposit(b, variable(count), variable(order), _IS_ENVELOPED, tiles)


@inline
def _envelope(b: Any, j: int) -> tuple[float, ...]:
    """e, e_x, e_y, e_xx, e_xy, e_yy."""
    arguments = b, j, b[AT_X + j], b[AT_Y + j], (1.0,)
    vx, vy, gxx, gxy, gyx = envelope.field_at(*arguments)[:5]
    return envelope.streams_at(*arguments)[0], vy, -vx, gyx, -gxx, -gxy


@inline
def _multiply(b: Any, j: int, order: int) -> None:
    """Leibniz's rule."""
    e, ex, ey, exx, exy, eyy = _envelope(b, j)
    s = b[PSI + j]
    sx = b[DX + j]
    sy = b[DY + j]
    sxx = b[DXX + j]
    sxy = b[DXY + j]
    syy = b[DYY + j]
    b[PSI + j] = e * s
    b[DX + j] = e * sx + ex * s
    b[DY + j] = e * sy + ey * s
    if order >= 2:
        b[DXX + j] = e * sxx + 2 * ex * sx + exx * s
        b[DXY + j] = e * sxy + ex * sy + ey * sx + exy * s
        b[DYY + j] = e * syy + 2 * ey * sy + eyy * s
    if order >= 3:
        exxx, exxy, exyy, eyyy = envelope.curvature_at(b, j, b[AT_X + j], b[AT_Y + j], (1.0,))[:4]
        b[DXXX + j] = e * b[DXXX + j] + 3 * (ex * sxx + exx * sx) + exxx * s
        b[DXXY + j] = e * b[DXXY + j] + 2 * (ex * sxy + exy * sx) + ey * sxx + exx * sy + exxy * s
        b[DXYY + j] = e * b[DXYY + j] + 2 * (ey * sxy + exy * sy) + ex * syy + eyy * sx + exyy * s
        b[DYYY + j] = e * b[DYYY + j] + 3 * (ey * syy + eyy * sy) + eyyy * s


@inline
def _transpose_product(b: Any, j: int, order: int) -> None:
    e, ex, ey, exx, exy, eyy = _envelope(b, j)
    on_x = b[DX + j]
    on_y = b[DY + j]
    b[PSI + j] = ex * on_x + ey * on_y
    b[DX + j] = e * on_x
    b[DY + j] = e * on_y
    if order >= 2:
        on_xx = b[DXX + j]
        on_xy = b[DXY + j]
        on_yy = b[DYY + j]
        b[PSI + j] += exx * on_xx + exy * on_xy + eyy * on_yy
        b[DX + j] += 2 * ex * on_xx + ey * on_xy
        b[DY + j] += 2 * ey * on_yy + ex * on_xy
        b[DXX + j] = e * on_xx
        b[DXY + j] = e * on_xy
        b[DYY + j] = e * on_yy
