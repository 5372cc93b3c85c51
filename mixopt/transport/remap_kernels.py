"""Kernels that take a field through all its legs in one call, and their exact adjoint. They work in single precision.

A field is flat, row after row, with PAD ghosts before and at least PAD after each axis. In a leg it is sharpened
into the coefficients of a bicubic B-spline, and each node takes the spline's value at the place where its fluid
was. `shifts` (legs × 2, lattice rows × columns) leads there, in cells along x and y. It is known on a few rows,
and interpolated between them.

Of the cubic interpolants, this one aliases least, and a search would exploit any noise.
"""

from typing import Any, NamedTuple

import numpy as np

from mixopt.base import Array
from mixopt.base.jit import inline, integers, kernel, outlined, row, scratch
from mixopt.kernels.vectors import store
from mixopt.transport.singles import (
    WIDTH,
    Four,
    Singles,
    as_singles,
    bicubic,
    clip,
    dot,
    floor,
    load,
    load_four,
    load_transposed,
    singles,
)

PAD = 3
TAPS = 6
SHARPEN = -1 / 6
_CHUNK = 128
# Of a chunk of nodes: their places in a cell, the derivatives by their shifts, and their adjoints for each patch row.
_S, _T, _BY_X, _BY_Y, _FACTORS = (_CHUNK * index for index in range(5))
_BUFFER = 4 * _CHUNK  # doubles


class Layout(NamedTuple):
    """`columns` is a multiple of WIDTH, and may reach into the ghosts. A period, in cells, is 0 between walls.

    Row i interpolates the lattice rows `taps[i]` with `weights[i]`. Each of the `ghosts` copies its `owner`.
    `shares` are the (1, nodes) shares of the fluid. In a duct, `speeds` has rows of the profile and its inverse.
    `forcing` is what a source adds to the nodes in a unit of time.

    Beside thin solids, the charts of an `Atlas` follow these nodes, up to `all_rows`. Each of the `chart_nodes` copies
    its `chart_owner`. Nothing passes from the nodes `closed_right` to the next, or from `closed_above` to the next row.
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
    speeds: Array
    all_rows: int
    forcing: Array = np.empty((1, 0), np.float32)
    chart_nodes: Array = np.empty(0, np.uint32)
    chart_owners: Array = np.empty(0, np.uint32)
    closed_right: Array = np.empty(0, np.uint32)
    closed_above: Array = np.empty(0, np.uint32)


@inline
def _zeros() -> Singles:
    return singles((0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0))


@inline
def _within(place: Singles, count: int, period: float) -> Singles:
    """The place among the padded nodes, less the one by which its patch begins earlier."""
    if period:
        place = place - period * floor(place * (1 / period))
    return clip(place, -1.5, count + 0.5) + (PAD - 1.0)


@inline
def _locate(b: Any, corners: Any, shifts: Array, leg: int, i: int, first: int, count: int, layout: Layout) -> None:
    taps = row(layout.taps, i)
    weights = row(layout.weights, i)
    columns = layout.columns
    along_x = row(shifts, 2 * leg)
    along_y = row(shifts, 2 * leg + 1)
    for j in range(0, count, WIDTH):
        x = singles((0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0)) + (first + j)
        y = _zeros() + i
        for tap in range(TAPS):
            at = taps[tap] * columns + first + j
            x = x + weights[tap] * load(along_x, at)
            y = y + weights[tap] * load(along_y, at)
        x = _within(x, columns, layout.x_period)
        y = _within(y, layout.all_rows, layout.y_period)
        store(b, _S + j, x - floor(x))
        store(b, _T + j, y - floor(y))
        store(corners, j, floor(y) * layout.stride + floor(x))


@inline
def _weights(t: Singles) -> Four:
    s = 1.0 - t
    return s * s * s * (1 / 6), t * t * (0.5 * t - 1.0) + 2 / 3, s * s * (0.5 * s - 1.0) + 2 / 3, t * t * t * (1 / 6)


@inline
def _slopes(t: Singles) -> Four:
    s = 1.0 - t
    return -0.5 * s * s, t * (1.5 * t - 2.0), s * (2.0 - 1.5 * s), 0.5 * t * t


@inline
def _fill_ghosts(field: Any, ghosts: Array, owners: Array) -> None:
    for n in range(len(ghosts)):
        field[ghosts[n]] = field[owners[n]]


@inline
def _fold_ghosts(adjoint: Any, ghosts: Array, owners: Array) -> None:
    for n in range(len(ghosts)):
        adjoint[owners[n]] += adjoint[ghosts[n]]
        adjoint[ghosts[n]] = 0.0


@inline
def _mix(source: Any, target: Any, size: int, step: int, rate: float, closed: Array, speeds: Array) -> None:
    """Add `rate` times the second difference between nodes `step` apart. The outermost ghosts are set to 0.

    In a duct, diffusion is divided by the speeds.
    """
    is_slowed = rate > 0 and speeds.size > 0
    slowness = row(speeds, 1)
    border = WIDTH * -(-step // WIDTH)
    for n in range(0, border, WIDTH):
        store(target, n, _zeros())
        store(target, size - border + n, _zeros())
    for n in range(border, size - border, WIDTH):
        here = load(source, n)
        change = load(source, n - step) + load(source, n + step) - 2.0 * here
        store(target, n, here + rate * (change * load(slowness, n) if is_slowed else change))
    for n in closed:
        passed = rate * (source[n + step] - source[n])
        target[n] -= passed * (slowness[n] if is_slowed else 1.0)
        target[n + step] += passed * (slowness[n + step] if is_slowed else 1.0)


@inline
def _scale(field: Any, speeds: Array, which: int) -> None:
    for n in range(0, speeds.shape[1], WIDTH):
        store(field, n, load(field, n) * load(row(speeds, which), n))


@inline
def _force(field: Any, forcing: Array, time: float) -> None:
    for n in range(0, forcing.size, WIDTH):
        store(field, n, load(field, n) + time * load(row(forcing, 0), n))


@outlined
def _filter(source: Any, target: Any, spare: Any, x_rate: float, y_rate: float, adjoint: bool, layout: Layout) -> None:
    """One step of diffusion along x and then y, or its transpose. Negative rates sharpen."""
    size = layout.shares.size
    if adjoint:
        _fold_ghosts(source, layout.ghosts, layout.owners)
        _mix(source, spare, size, layout.stride, y_rate, layout.closed_above, layout.speeds)
        _mix(spare, target, size, 1, x_rate, layout.closed_right, layout.speeds)
    else:
        _mix(source, spare, size, 1, x_rate, layout.closed_right, layout.speeds)
        _mix(spare, target, size, layout.stride, y_rate, layout.closed_above, layout.speeds)
        _fill_ghosts(target, layout.ghosts, layout.owners)


@inline
def _moments(b: Any, field: Any, layout: Layout) -> tuple[float, float]:
    """The mean and the variance. Each row is summed by itself, to keep the rounding small."""
    mean = square = 0.0
    for i in range(PAD, layout.rows + PAD):
        sums = squares = _zeros()
        for n in range(i * layout.stride, (i + 1) * layout.stride, WIDTH):
            weighted = load(field, n) * load(row(layout.shares, 0), n)
            sums = sums + weighted
            squares = squares + weighted * load(field, n)
        store(b, 0, sums)
        store(b, WIDTH, squares)
        mean += ((b[0] + b[1]) + (b[2] + b[3])) + ((b[4] + b[5]) + (b[6] + b[7]))
        square += ((b[8] + b[9]) + (b[10] + b[11])) + ((b[12] + b[13]) + (b[14] + b[15]))
    return mean, square - mean * mean


@kernel
def forward(work: Array, splines: Array, shifts: Array, diffusion: Array, layout: Layout, moments: Array) -> None:
    """Take work[0] through the legs, with work[1] as room.

    Leg n's coefficients go to splines[n], or to its last row, and moments[n] gets their mean and variance.
    After leg n come the steps diffusion[n] = (count, x rate, y rate, time). The source acts for that time,
    both before the leg and after it.
    """
    b = as_singles(scratch(_BUFFER))
    corners = integers(scratch(_CHUNK), 0)
    stride = layout.stride
    field = row(work, 0)
    spare = row(work, 1)
    for leg in range(len(moments)):
        spline = row(splines, min(leg, len(splines) - 1))
        _force(field, layout.forcing, diffusion[leg, 3])
        _filter(field, spline, spare, SHARPEN, SHARPEN, leg < 0, layout)
        _fill_ghosts(spline, layout.chart_nodes, layout.chart_owners)
        moments[leg, 0], moments[leg, 1] = _moments(b, spline, layout)
        for i in range(layout.rows):
            for first in range(0, layout.columns, _CHUNK):
                count = min(_CHUNK, layout.columns - first)
                _locate(b, corners, shifts, leg, i, first, count, layout)
                for j in range(0, count, WIDTH):
                    values = bicubic(spline, stride, corners, j, _weights(load(b, _S + j)), _weights(load(b, _T + j)))
                    store(field, (i + PAD) * stride + PAD + first + j, values)
        _fill_ghosts(field, layout.ghosts, layout.owners)
        for _ in range(int(diffusion[leg, 0])):
            _filter(field, field, spare, diffusion[leg, 1], diffusion[leg, 2], leg < 0, layout)
        _force(field, layout.forcing, diffusion[leg, 3])


@inline
def _by_shifts(b: Any, corners: Any, spline: Any, later: Any, at: int, count: int, stride: int) -> None:
    """The derivatives of Σ later·value by the shifts of a chunk, whose adjoints begin at later[at]."""
    for j in range(0, count, WIDTH):
        s = load(b, _S + j)
        t = load(b, _T + j)
        adjoint = load(later, at + j)
        across = _weights(s)
        slopes = _slopes(s)
        up = _weights(t)
        rises = _slopes(t)
        by_x = by_y = _zeros()
        for line in range(4):
            patch = load_transposed(spline, line * stride, corners, j)
            by_x = by_x + up[line] * dot(slopes, patch)
            by_y = by_y + rises[line] * dot(across, patch)
            store(b, _FACTORS + line * _CHUNK + j, adjoint * up[line])
        store(b, _BY_X + j, adjoint * by_x)
        store(b, _BY_Y + j, adjoint * by_y)


@inline
def _scatter(b: Any, corners: Any, earlier: Any, count: int, stride: int) -> None:
    """The transpose of a chunk's interpolation."""
    constant = singles((1 / 6, 2 / 3, 1 / 6, 0.0))
    linear = singles((-0.5, 0.0, 0.5, 0.0))
    square = singles((0.5, -1.0, 0.5, 0.0))
    cube = singles((-1 / 6, 0.5, -0.5, 1 / 6))
    # Neighbours' patches overlap, and a load would have to wait for the store before it. So they are not taken in turn.
    for start in range(WIDTH):
        for j in range(start, count, WIDTH):
            s = b[_S + j]
            corner = corners[j]
            across = ((cube * s + square) * s + linear) * s + constant
            for line in range(4):
                place = corner + line * stride
                store(earlier, place, load_four(earlier, place) + b[_FACTORS + line * _CHUNK + j] * across)


@inline
def _onto_lattice(b: Any, by_shift: Array, leg: int, i: int, first: int, count: int, layout: Layout) -> None:
    by_x = row(by_shift, 2 * leg)
    by_y = row(by_shift, 2 * leg + 1)
    for tap in range(TAPS):
        start = row(layout.taps, i)[tap] * layout.columns + first
        weight = row(layout.weights, i)[tap]
        for j in range(0, count, WIDTH):
            store(by_x, start + j, load(by_x, start + j) + weight * load(b, _BY_X + j))
            store(by_y, start + j, load(by_y, start + j) + weight * load(b, _BY_Y + j))


@kernel
def backward(
    work: Array, splines: Array, shifts: Array, diffusion: Array, layout: Layout, sources: Array, by_shift: Array
) -> None:
    """Add the cost's derivatives by the shifts to `by_shift`, after `forward` has kept every spline.

    work[0] has its derivatives by the last field, and two more rows are room. sources[n] has the mean of leg n's
    spline, and the cost's derivative by its variance.
    """
    b = as_singles(scratch(_BUFFER))
    corners = integers(scratch(_CHUNK), 0)
    stride = layout.stride
    later = row(work, 0)
    earlier = row(work, 1)
    spare = row(work, 2)
    size = layout.shares.size
    for leg in range(len(sources) - 1, -1, -1):
        spline = row(splines, leg)
        # Diffusion is its own transpose, for adjoints that are divided by the speeds.
        _scale(later, layout.speeds, 1)
        for _ in range(int(diffusion[leg, 0])):
            _filter(later, later, spare, diffusion[leg, 1], diffusion[leg, 2], leg >= 0, layout)
        _scale(later, layout.speeds, 0)
        _fold_ghosts(later, layout.ghosts, layout.owners)
        mean = sources[leg, 0]
        factor = 2 * sources[leg, 1]
        for n in range(0, size, WIDTH):
            store(earlier, n, factor * load(row(layout.shares, 0), n) * (load(spline, n) - mean))
        for i in range(layout.rows):
            for first in range(0, layout.columns, _CHUNK):
                count = min(_CHUNK, layout.columns - first)
                _locate(b, corners, shifts, leg, i, first, count, layout)
                _by_shifts(b, corners, spline, later, (i + PAD) * stride + PAD + first, count, stride)
                _scatter(b, corners, earlier, count, stride)
                _onto_lattice(b, by_shift, leg, i, first, count, layout)
        _fold_ghosts(earlier, layout.chart_nodes, layout.chart_owners)
        _filter(earlier, later, spare, SHARPEN, SHARPEN, leg >= 0, layout)
