"""Fulfils `contract` for waves: ψ = Σ_m (A_m(y) cos k_m x + B_m(y) sin k_m x), with A and B sums of waves in y.

Each axis needs one sine and cosine of a point. Its higher harmonics follow by turning through that angle.
Eight points go through all terms together, which keeps their sums in registers.
"""

from typing import Any

import numpy as np

from mixopt.base import Array
from mixopt.base.jit import inline, outlined, row, variable
from mixopt.kernels.elementary import any_half_wave
from mixopt.kernels.summed import *  # noqa: F403
from mixopt.kernels.summed import DX, DXX, DXXX, DXXY, DXY, DXYY, DY, DYY, DYYY, NOTES, PSI
from mixopt.kernels.vectors import WIDE, Vector, load_wide, store, wide
from mixopt.kernels.wave_velocity import Series

_SIN_X, _COS_X, _SIN_Y, _COS_Y = NOTES[:4]


@outlined
def begin_row(rows: Array, n: int, factor: float, for_adjoint: bool, series: Series) -> None:
    for term in range(len(series.coefficients)):
        for product in range(4):
            row(series.coefficients, term)[product] = 0.0
    for k in range(len(series.weights)):
        target = row(series.coefficients, series.term_of_mode[k])
        weights = row(series.weights, k)
        amplitude = factor * row(rows, n)[k]
        for product in range(4):
            target[product] += amplitude * weights[product]
    for term in range(len(series.coefficients)):
        c = row(series.coefficients, term)
        wavenumber = np.pi * series.y_rate * series.y_harmonics[0, term]
        for at in range(0, 12, 2):
            c[at + 4] = wavenumber * c[at + 1]
            c[at + 5] = -wavenumber * c[at]


@inline
def _turned(cos: Vector, sin: Vector, by_cos: Vector, by_sin: Vector) -> tuple[Vector, Vector]:
    return cos * by_cos - sin * by_sin, sin * by_cos + cos * by_sin


@inline
def _tabulate(b: Any, j: int, harmonics: Array) -> None:
    """Row n gets the cosines and then the sines of harmonic n in y, at the points from j on."""
    by_cos = load_wide(b, _COS_Y + j)
    by_sin = load_wide(b, _SIN_Y + j)
    cos = by_cos
    sin = by_sin
    for n in range(1, len(harmonics)):
        store(row(harmonics, n), 0, cos)
        store(row(harmonics, n), WIDE, sin)
        cos, sin = _turned(cos, sin, by_cos, by_sin)


@inline
def _plus_term(a: Vector, b: Vector, c: Any, at: int, cos: Vector, sin: Vector) -> tuple[Vector, Vector]:
    return a + c[at] * cos + c[at + 1] * sin, b + c[at + 2] * cos + c[at + 3] * sin


@inline
def evaluate(b: Any, w: Any, at: int, count: int, order: int, series: Series) -> None:
    _evaluate(b, w, variable(at), variable(count), variable(order), series)


@inline
def _evaluate(b: Any, w: Any, at: int, count: int, order: int, series: Series) -> None:
    """a0 to a3 are A and its derivatives, and b0 to b3 those of B."""
    for j in range(count):
        b[_SIN_X + j], b[_COS_X + j] = any_half_wave(w[at + j] * series.x_rate)
        b[_SIN_Y + j], b[_COS_Y + j] = any_half_wave(w[at + count + j] * series.y_rate)
    starts = row(series.starts, 0)
    y_harmonics = row(series.y_harmonics, 0)
    zeros = wide(0.0)
    x_wavenumber = np.pi * series.x_rate
    for j in range(0, count, WIDE):
        _tabulate(b, j, series.harmonics)
        cos = wide(1.0)
        sin = zeros
        k = 0.0
        psi = dx = dy = dxx = dxy = dyy = dxxx = dxxy = dxyy = dyyy = zeros
        for m in range(series.starts.size - 1):
            level = row(series.coefficients, starts[m])
            a0 = wide(level[0])
            b0 = wide(level[2])
            a1 = b1 = a2 = b2 = a3 = b3 = zeros
            for term in range(starts[m] + 1, starts[m + 1]):
                c = row(series.coefficients, term)
                harmonic = row(series.harmonics, y_harmonics[term])
                cos_y = load_wide(harmonic, 0)
                sin_y = load_wide(harmonic, WIDE)
                a0, b0 = _plus_term(a0, b0, c, variable(0), cos_y, sin_y)
                a1, b1 = _plus_term(a1, b1, c, variable(4), cos_y, sin_y)
                a2, b2 = _plus_term(a2, b2, c, variable(8), cos_y, sin_y)
                a3, b3 = _plus_term(a3, b3, c, variable(12), cos_y, sin_y)
            # LLVM drops the sums that `order` leaves unused.
            value = a0 * cos + b0 * sin
            by_y = a1 * cos + b1 * sin
            across = b0 * cos - a0 * sin
            psi = psi + value
            dx = dx + k * across
            dy = dy + by_y
            dxx = dxx - k * k * value
            dxy = dxy + k * (b1 * cos - a1 * sin)
            dyy = dyy + a2 * cos + b2 * sin
            dxxx = dxxx - k * k * k * across
            dxxy = dxxy - k * k * by_y
            dxyy = dxyy + k * (b2 * cos - a2 * sin)
            dyyy = dyyy + a3 * cos + b3 * sin
            cos, sin = _turned(cos, sin, load_wide(b, _COS_X + j), load_wide(b, _SIN_X + j))
            k += x_wavenumber
        if order == 0:
            store(b, PSI + j, psi)
        store(b, DX + j, dx)
        store(b, DY + j, dy)
        if order >= 2:
            store(b, DXX + j, dxx)
            store(b, DXY + j, dxy)
            store(b, DYY + j, dyy)
        if order >= 3:
            store(b, DXXX + j, dxxx)
            store(b, DXXY + j, dxxy)
            store(b, DXYY + j, dxyy)
            store(b, DYYY + j, dyyy)


@inline
def deposit(b: Any, count: int, order: int, weight: float, _: Any, gradient: Array, n: int, series: Series) -> None:
    """Here a0 to b2 are the cost's derivatives by those of `_evaluate`."""
    starts = row(series.starts, 0)
    y_harmonics = row(series.y_harmonics, 0)
    x_wavenumber = np.pi * series.x_rate
    y_wavenumber = np.pi * series.y_rate
    for j in range(0, count, WIDE):
        _tabulate(b, j, series.harmonics)
        cos = wide(1.0)
        sin = wide(0.0)
        k = 0.0
        for m in range(series.starts.size - 1):
            on_x = k * load_wide(b, DX + j)
            on_y = load_wide(b, DY + j)
            a0 = -1.0 * on_x * sin
            b0 = on_x * cos
            a1 = on_y * cos
            b1 = on_y * sin
            a2 = b2 = wide(0.0)
            if order >= 2:
                on_xx = k * k * load_wide(b, DXX + j)
                on_xy = k * load_wide(b, DXY + j)
                on_yy = load_wide(b, DYY + j)
                a0 = a0 - on_xx * cos
                b0 = b0 - on_xx * sin
                a1 = a1 - on_xy * sin
                b1 = b1 + on_xy * cos
                a2 = on_yy * cos
                b2 = on_yy * sin
            total = row(series.deposits, starts[m])
            store(total, 0, load_wide(total, 0) + a0)
            store(total, 2 * WIDE, load_wide(total, 2 * WIDE) + b0)
            for term in range(starts[m] + 1, starts[m + 1]):
                total = row(series.deposits, term)
                harmonic = row(series.harmonics, y_harmonics[term])
                cos_y = load_wide(harmonic, 0)
                sin_y = load_wide(harmonic, WIDE)
                rate = y_wavenumber * y_harmonics[term]
                a_even, b_even = (a0 - rate * rate * a2, b0 - rate * rate * b2) if order >= 2 else (a0, b0)
                a_odd = rate * a1
                b_odd = rate * b1
                store(total, 0, load_wide(total, 0) + a_even * cos_y - a_odd * sin_y)
                store(total, WIDE, load_wide(total, WIDE) + a_even * sin_y + a_odd * cos_y)
                store(total, 2 * WIDE, load_wide(total, 2 * WIDE) + b_even * cos_y - b_odd * sin_y)
                store(total, 3 * WIDE, load_wide(total, 3 * WIDE) + b_even * sin_y + b_odd * cos_y)
            cos, sin = _turned(cos, sin, load_wide(b, _COS_X + j), load_wide(b, _SIN_X + j))
            k += x_wavenumber


@outlined
def contract_deposits(gradient: Array, n: int, series: Series) -> None:
    for k in range(len(series.weights)):
        weights = row(series.weights, k)
        total = row(series.deposits, series.term_of_mode[k])
        change = 0.0
        for lane in range(WIDE):
            change += (weights[0] * total[lane] + weights[1] * total[WIDE + lane]) + (
                weights[2] * total[2 * WIDE + lane] + weights[3] * total[3 * WIDE + lane]
            )
        gradient[n, k] += change
    deposits = row(series.deposits, 0)
    for index in range(series.deposits.size):
        deposits[index] = 0.0
