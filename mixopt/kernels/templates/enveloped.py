"""The stream function of sampled modes, ψ = e·S: a spline S, times the envelope e if there is one.

The basis that `contract` stands for here has the envelope as its only mode, or has no modes.
This module fulfils `summation`.
"""

from typing import Any

import numpy as np

from mixopt.base.jit import inline
from mixopt.kernels import bicubic
from mixopt.kernels.bicubic import AT_X, AT_Y, Knots
from mixopt.kernels.buffer import DX, DXX, DXXX, DXXY, DXY, DXYY, DY, DYY, DYYY, PSI
from mixopt.kernels.templates.contract import MODES, curvature, field, streams
from mixopt.kernels.tiles import Tiles, begin_sum, contract_deposits

__all__ = ["Layout", "Work", "begin_sum", "contract_deposits", "deposit", "evaluate"]

Layout = Knots
Work = Tiles
_IS_ENVELOPED = MODES > 0
# Numba would compile a helper anew for each constant argument. LLVM sees through this cast.
_variable: Any = np.intp


@inline
def evaluate(b: Any, w: Any, at: int, count: int, order: int, knots: Knots, tiles: Tiles) -> None:
    """The derivatives of ψ up to `order`. The order 0 gives ψ itself."""
    bicubic.locate(b, w, _variable(at), _variable(count), knots, tiles)
    bicubic.differentiate(b, _variable(count), _variable(order), bool(_IS_ENVELOPED or order == 0), knots, tiles)
    if _IS_ENVELOPED:
        for j in range(count):
            b[AT_X + j] = w[at + j]
            b[AT_Y + j] = w[at + count + j]
            _multiply(b, j, _variable(order))


@inline
def deposit(b: Any, count: int, order: int, knots: Knots, tiles: Tiles) -> None:
    """The transpose of the last `evaluate`, for the derivatives up to `order`, which is 1 or 2."""
    if _IS_ENVELOPED:
        for j in range(count):
            _transpose_product(b, j, order)
    bicubic.deposit(b, _variable(count), _variable(order), _IS_ENVELOPED, knots, tiles)


@inline
def _envelope(x: float, y: float) -> tuple[float, float, float, float, float, float]:
    """e, e_x, e_y, e_xx, e_xy, e_yy."""
    vx, vy, gxx, gxy, gyx = field(x, y, (1.0,))[:5]
    return streams(x, y, (1.0,))[0][0], vy, -vx, gyx, -gxx, -gxy


@inline
def _multiply(b: Any, j: int, order: int) -> None:
    """Leibniz's rule."""
    e, ex, ey, exx, exy, eyy = _envelope(b[AT_X + j], b[AT_Y + j])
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
        exxx, exxy, exyy, eyyy = curvature(b[AT_X + j], b[AT_Y + j], (1.0,))[:4]
        b[DXXX + j] = e * b[DXXX + j] + 3 * (ex * sxx + exx * sx) + exxx * s
        b[DXXY + j] = e * b[DXXY + j] + 2 * (ex * sxy + exy * sx) + ey * sxx + exx * sy + exxy * s
        b[DXYY + j] = e * b[DXYY + j] + 2 * (ey * sxy + exy * sy) + ex * syy + eyy * sx + exyy * s
        b[DYYY + j] = e * b[DYYY + j] + 3 * (ey * syy + eyy * sy) + eyyy * s


@inline
def _transpose_product(b: Any, j: int, order: int) -> None:
    e, ex, ey, exx, exy, eyy = _envelope(b[AT_X + j], b[AT_Y + j])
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
