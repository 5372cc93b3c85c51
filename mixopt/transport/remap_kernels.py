"""Kernels that take a field through all its legs in one call, and their exact adjoint.

A field is flat, row after row, with PAD ghosts before and at least PAD after each axis. In a leg, each node
takes the bicubic Lagrange interpolant of the field at the place where its fluid was. `shifts` (legs × 2, lattice
rows × columns) leads there, in cells along x and y. It is known on a few rows, and interpolated between them.
"""

from typing import Any, NamedTuple

import numpy as np

from mixopt.kernels.jit import inline, integers, kernel, row, scratch
from mixopt.kernels.lanes import LANES, Lanes, lanes, load, load_transposed, store
from mixopt.model.arrays import Array

PAD, TAPS = 3, 6
_CHUNK = 64
# Of a chunk of nodes: their places within a cell, the corners of their patches, and the derivatives by their shifts.
_S, _T, _CORNER, _BY_X, _BY_Y, _BUFFER = (_CHUNK * index for index in range(6))
_FACTORS = 4 * _CHUNK


class Layout(NamedTuple):
    """`columns` is a multiple of LANES, and may reach into the ghosts. A period, in cells, is 0 between walls.

    Row i interpolates the lattice rows `taps[i]` with `weights[i]`. Each of the `ghosts` copies its `owner`.
    `shares` are the (1, nodes) shares of the fluid.
    """

    rows: int
    columns: int
    stride: int
    x_period: float
    y_period: float
    taps: Array
    weights: Array
    ghosts: Array
    owners: Array
    shares: Array


@inline
def _within(place: float, count: int, period: float, per_period: float) -> float:
    """The place among the padded nodes."""
    place -= period * np.floor(place * per_period)
    place = place if place > -1.5 else -1.5
    return (place if place < count + 0.5 else count + 0.5) + PAD


@inline
def _locate(b: Any, shifts: Array, leg: int, i: int, first: int, count: int, layout: Layout) -> None:
    for j in range(0, count, LANES):
        x = y = lanes(0.0, 0.0, 0.0, 0.0)
        for tap in range(TAPS):
            line, weight = layout.taps[i, tap], layout.weights[i, tap]
            at = line * layout.columns + first + j
            x, y = x + weight * load(row(shifts, 2 * leg), at), y + weight * load(row(shifts, 2 * leg + 1), at)
        store(b, _S + j, x)
        store(b, _T + j, y)
    corners = integers(b, _CORNER)
    per_x, per_y = 1 / layout.x_period if layout.x_period else 0.0, 1 / layout.y_period if layout.y_period else 0.0
    for j in range(count):
        x = _within(b[_S + j] + np.int32(first + j), layout.columns, layout.x_period, per_x)
        y = _within(b[_T + j] + i, layout.rows, layout.y_period, per_y)
        column, line = np.floor(x), np.floor(y)
        b[_S + j], b[_T + j] = x - column, y - line
        corners[j] = np.int32((line - 1) * layout.stride + column - 1)


@inline
def _weights(t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    inner, outer = t * (t - 1.0) * (1 / 6), (t + 1.0) * (t - 2.0) * 0.5
    return inner * (2.0 - t), outer * (t - 1.0), outer * (0.0 - t), inner * (t + 1.0)


@inline
def _slopes(t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    half = 0.5 * t * t
    return t - half - 1 / 3, 3.0 * half - 2.0 * t - 0.5, t - 3.0 * half + 1.0, half - 1 / 6


@inline
def _dot(a: tuple[Lanes, Lanes, Lanes, Lanes], b: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inline
def _patch_row(field: Any, corners: Any, j: int, offset: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    a, b, c, d = corners[j] + offset, corners[j + 1] + offset, corners[j + 2] + offset, corners[j + 3] + offset
    return load_transposed(field, a, b, c, d)


@inline
def _fill_ghosts(field: Any, layout: Layout) -> None:
    for n in range(len(layout.ghosts)):
        field[layout.ghosts[n]] = field[layout.owners[n]]


@inline
def _fold_ghosts(adjoint: Any, layout: Layout) -> None:
    for n in range(len(layout.ghosts)):
        adjoint[layout.owners[n]] += adjoint[layout.ghosts[n]]
        adjoint[layout.ghosts[n]] = 0.0


@inline
def _diffuse(field: Any, spare: Any, steps: int, x_rate: float, y_rate: float, adjoint: bool, layout: Layout) -> None:
    """Explicit steps of the five-point Laplacian, or their transpose. The outermost ghosts are not reached."""
    stride, size = layout.stride, layout.shares.size
    for _ in range(steps):
        if adjoint:
            _fold_ghosts(field, layout)
        for n in range(stride, size - stride):
            across, up = field[n - 1] + field[n + 1], field[n - stride] + field[n + stride]
            spare[n] = (1 - 2 * x_rate - 2 * y_rate) * field[n] + x_rate * across + y_rate * up
        for n in range(stride, size - stride):
            field[n] = spare[n]
        if not adjoint:
            _fill_ghosts(field, layout)


@inline
def _moments(b: Any, field: Any, layout: Layout) -> tuple[float, float]:
    """The mean and the variance."""
    sums = squares = lanes(0.0, 0.0, 0.0, 0.0)
    for n in range(0, layout.shares.size, LANES):
        value = load(field, n)
        weighted = value * load(row(layout.shares, 0), n)
        sums, squares = sums + weighted, squares + weighted * value
    store(b, 0, sums)
    store(b, LANES, squares)
    mean = (b[0] + b[1]) + (b[2] + b[3])
    return mean, (b[4] + b[5]) + (b[6] + b[7]) - mean * mean


@kernel
def forward(fields: Array, shifts: Array, diffusion: Array, layout: Layout, spare: Array, moments: Array) -> None:
    """From fields[0], fill each later row in turn, and start again at the first if there are too few.

    After leg n come diffusion[n] = (steps, x rate, y rate), and moments[n] gets the mean and the variance.
    """
    b, stride = scratch(_BUFFER), layout.stride
    corners = integers(b, _CORNER)
    for leg in range(len(moments)):
        old, new = row(fields, leg % len(fields)), row(fields, (leg + 1) % len(fields))
        for i in range(layout.rows):
            for first in range(0, layout.columns, _CHUNK):
                count = min(_CHUNK, layout.columns - first)
                _locate(b, shifts, leg, i, first, count, layout)
                for j in range(0, count, LANES):
                    across = _weights(load(b, _S + j))
                    lines = (
                        _dot(across, _patch_row(old, corners, j, 0)),
                        _dot(across, _patch_row(old, corners, j, stride)),
                        _dot(across, _patch_row(old, corners, j, 2 * stride)),
                        _dot(across, _patch_row(old, corners, j, 3 * stride)),
                    )
                    store(new, (i + PAD) * stride + PAD + first + j, _dot(_weights(load(b, _T + j)), lines))
        _fill_ghosts(new, layout)
        _diffuse(new, row(spare, 0), int(diffusion[leg, 0]), diffusion[leg, 1], diffusion[leg, 2], False, layout)
        moments[leg, 0], moments[leg, 1] = _moments(b, new, layout)


@inline
def _by_shifts(b: Any, old: Any, later: Any, at: int, count: int, stride: int) -> None:
    """The derivatives of Σ later·value by the shifts of a chunk, whose adjoints begin at later[at]."""
    corners = integers(b, _CORNER)
    for j in range(0, count, LANES):
        s, t, adjoint = load(b, _S + j), load(b, _T + j), load(later, at + j)
        across, slopes = _weights(s), _slopes(s)
        r0, r1 = _patch_row(old, corners, j, 0), _patch_row(old, corners, j, stride)
        r2, r3 = _patch_row(old, corners, j, 2 * stride), _patch_row(old, corners, j, 3 * stride)
        by_x = _dot(_weights(t), (_dot(slopes, r0), _dot(slopes, r1), _dot(slopes, r2), _dot(slopes, r3)))
        by_y = _dot(_slopes(t), (_dot(across, r0), _dot(across, r1), _dot(across, r2), _dot(across, r3)))
        store(b, _BY_X + j, adjoint * by_x)
        store(b, _BY_Y + j, adjoint * by_y)


@inline
def _scatter(b: Any, earlier: Any, later: Any, at: int, count: int, stride: int) -> None:
    """The transpose of a chunk's interpolation."""
    corners, factors = integers(b, _CORNER), scratch(_FACTORS)
    for j in range(0, count, LANES):
        up, adjoint = _weights(load(b, _T + j)), load(later, at + j)
        for line in range(4):
            store(factors, line * _CHUNK + j, adjoint * up[line])
    constant, linear = lanes(0.0, 1.0, 0.0, 0.0), lanes(-1 / 3, -0.5, 1.0, -1 / 6)
    square, cube = lanes(0.5, -1.0, 0.5, 0.0), lanes(-1 / 6, 0.5, -0.5, 1 / 6)
    # Neighbours' patches overlap, and a load would have to wait for the store before it. So they are not taken in turn.
    for start in range(8):
        for j in range(start, count, 8):
            s = b[_S + j]
            across = ((cube * s + square) * s + linear) * s + constant
            for line in range(4):
                place = corners[j] + line * stride
                store(earlier, place, load(earlier, place) + factors[line * _CHUNK + j] * across)


@kernel
def backward(
    fields: Array, shifts: Array, diffusion: Array, layout: Layout, sources: Array, adjoints: Array, by_shift: Array
) -> None:
    """Add the cost's derivatives by the shifts to `by_shift`, after `forward` has kept every field.

    adjoints[0] has its derivatives by the last field, and adjoints[1] is room. sources[n] has the mean after leg n,
    and the cost's derivative by the variance then.
    """
    b, stride, shares = scratch(_BUFFER), layout.stride, row(layout.shares, 0)
    for done in range(len(sources)):
        leg = len(sources) - 1 - done
        later, earlier, new = row(adjoints, done & 1), row(adjoints, 1 - (done & 1)), row(fields, leg + 1)
        mean, factor = sources[leg, 0], 2 * sources[leg, 1]
        for n in range(layout.shares.size):
            later[n] += factor * shares[n] * (new[n] - mean)
        _diffuse(later, earlier, int(diffusion[leg, 0]), diffusion[leg, 1], diffusion[leg, 2], True, layout)
        _fold_ghosts(later, layout)
        for n in range(layout.shares.size):
            earlier[n] = 0.0
        for i in range(layout.rows):
            for first in range(0, layout.columns, _CHUNK):
                count, at = min(_CHUNK, layout.columns - first), (i + PAD) * stride + PAD + first
                _locate(b, shifts, leg, i, first, count, layout)
                _by_shifts(b, row(fields, leg), later, at, count, stride)
                if leg:
                    _scatter(b, earlier, later, at, count, stride)
                for tap in range(TAPS):
                    start, weight = layout.taps[i, tap] * layout.columns + first, layout.weights[i, tap]
                    by_x, by_y = row(by_shift, 2 * leg), row(by_shift, 2 * leg + 1)
                    for j in range(0, count, LANES):
                        store(by_x, start + j, load(by_x, start + j) + weight * load(b, _BY_X + j))
                        store(by_y, start + j, load(by_y, start + j) + weight * load(b, _BY_Y + j))
