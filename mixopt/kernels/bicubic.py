"""Derivatives of a uniform bicubic B-spline at a block of points, and the transpose.

They pass through the buffer of `summed`.
"""

from typing import Any

import numpy as np

from mixopt.base.jit import inline, integers, row, scratch
from mixopt.kernels.elementary import cell_of
from mixopt.kernels.summed import DX, DXX, DXXX, DXXY, DXY, DXYY, DY, DYY, DYYY, NOTES, PSI
from mixopt.kernels.tiles import SIDE, Tiles, reach
from mixopt.kernels.vectors import LANES, Vector, lanes, load, load_transposed, store

# A point's place in its cell, its first coefficient, its tile, and room for a caller to keep the point itself.
_S, _T, _FIRST, _TILE, AT_X, AT_Y = NOTES
_FACTORS = 3 * 4 * LANES


@inline
def locate(b: Any, w: Any, at: int, count: int, tiles: Tiles) -> None:
    """Find the points whose `count` values of x, and then of y, begin at w[at]. The modes are summed there."""
    columns, rows, x_rate, y_rate, x_repeats, y_repeats = tiles.knots
    first = integers(b, _FIRST)
    tile = integers(b, _TILE)
    stride = tiles.summed.shape[1]
    for j in range(count):
        x = w[at + j]
        y = w[at + count + j]
        x_start = np.rint(x * x_repeats) - 0.5
        y_start = np.rint(y * y_repeats) - 0.5
        column, b[_S + j] = cell_of(x * x_rate - x_start * columns, columns)
        line, b[_T + j] = cell_of(y * y_rate - y_start * rows, rows)
        first[j] = line * stride + column
        tile[j] = (line // SIDE) * (stride // SIDE) + column // SIDE
    reach(tiles, tile, count)


@inline
def _cubic(c: tuple[Vector, ...], t: Vector) -> tuple[Vector, ...]:
    """A cubic B-spline and its three derivatives, from the differences of its four coefficients."""
    first = c[1] - c[0]
    middle = c[2] - c[1]
    second = middle - first
    third = (c[3] - c[0]) - 3.0 * middle
    half_square = 0.5 * t * t
    value = c[1] + t * first + (half_square + (0.5 * t + 1 / 6)) * second + (half_square * t * (1 / 3)) * third
    return value, first + (t + 0.5) * second + half_square * third, second + t * third, third


@inline
def differentiate(b: Any, count: int, order: int, with_value: bool, tiles: Tiles) -> None:
    """The derivatives up to `order`, at the located points."""
    first = integers(b, _FIRST)
    x = tiles.knots.x_rate
    y = tiles.knots.y_rate
    for j in range(0, count, LANES):
        s = load(b, _S + j)
        t = load(b, _T + j)
        r0 = _cubic(load_transposed(row(tiles.summed, 0), first, j), s)
        r1 = _cubic(load_transposed(row(tiles.summed, 1), first, j), s)
        r2 = _cubic(load_transposed(row(tiles.summed, 2), first, j), s)
        r3 = _cubic(load_transposed(row(tiles.summed, 3), first, j), s)
        plain = _cubic((r0[0], r1[0], r2[0], r3[0]), t)
        by_x = _cubic((r0[1], r1[1], r2[1], r3[1]), t)
        by_xx = _cubic((r0[2], r1[2], r2[2], r3[2]), t)
        if with_value:
            store(b, PSI + j, plain[0])
        store(b, DX + j, x * by_x[0])
        store(b, DY + j, y * plain[1])
        if order >= 2:
            store(b, DXX + j, x * x * by_xx[0])
            store(b, DXY + j, x * y * by_x[1])
            store(b, DYY + j, y * y * plain[2])
        if order >= 3:
            store(b, DXXX + j, x * x * x * _cubic((r0[3], r1[3], r2[3], r3[3]), t)[0])
            store(b, DXXY + j, x * x * y * by_xx[1])
            store(b, DXYY + j, x * y * y * by_x[2])
            store(b, DYYY + j, y * y * y * plain[3])


@inline
def _spread(w: Any, at: int, t: Vector, on_value: Vector, on_slope: Vector, on_bend: Vector) -> None:
    """The transpose of `_cubic`: from derivatives by its results to those by its coefficients, from w[at] on."""
    half_square = 0.5 * t * t
    first = on_slope + t * on_value
    second = on_bend + (t + 0.5) * on_slope + (half_square + (0.5 * t + 1 / 6)) * on_value
    third = half_square * on_slope + t * on_bend + (half_square * t * (1 / 3)) * on_value
    middle = second - 3.0 * third
    first = first - second
    store(w, at, -1.0 * first - third)
    store(w, at + LANES, on_value + first - middle)
    store(w, at + 2 * LANES, middle)
    store(w, at + 3 * LANES, third)


@inline
def deposit(b: Any, count: int, order: int, with_value: bool, tiles: Tiles) -> None:
    """The transpose of `differentiate`, up to the second order. It adds to the tiles' `deposits`."""
    first = integers(b, _FIRST)
    x = tiles.knots.x_rate
    y = tiles.knots.y_rate
    grid = row(tiles.deposits, 0)
    stride = tiles.deposits.shape[1]
    factors = scratch(_FACTORS)
    zeros = lanes(0.0)
    constant = lanes((1 / 6, 2 / 3, 1 / 6, 0.0))
    linear = lanes((-0.5, 0.0, 0.5, 0.0))
    square = lanes((0.5, -1.0, 0.5, 0.0))
    cube = lanes((-1 / 6, 0.5, -0.5, 1 / 6))
    for j in range(0, count, LANES):
        t = load(b, _T + j)
        on_value = load(b, PSI + j) if with_value else zeros
        on_xy = x * y * load(b, DXY + j) if order >= 2 else zeros
        on_yy = y * y * load(b, DYY + j) if order >= 2 else zeros
        _spread(factors, 0, t, on_value, y * load(b, DY + j), on_yy)
        _spread(factors, 4 * LANES, t, x * load(b, DX + j), on_xy, zeros)
        if order >= 2:
            _spread(factors, 8 * LANES, t, x * x * load(b, DXX + j), zeros, zeros)
        # From here on, the lanes are the four coefficients in a row of one point's patch.
        for lane in range(LANES):
            s = b[_S + j + lane]
            corner = first[j + lane]
            weights = ((cube * s + square) * s + linear) * s + constant
            slopes = (3.0 * cube * s + 2.0 * square) * s + linear
            for line in range(4):
                at = line * LANES + lane
                change = factors[at] * weights + factors[at + 4 * LANES] * slopes
                if order >= 2:
                    change = change + factors[at + 8 * LANES] * (6.0 * cube * s + 2.0 * square)
                store(grid, corner + line * stride, load(grid, corner + line * stride) + change)
