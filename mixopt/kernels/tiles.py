"""The sum of sampled modes as one spline, and the transpose of that sum.

Both are formed only on the tiles of 4 × 4 coefficients that points have reached. So a point's work does not
depend on the number of modes, a few points do not pay for the whole grid, and no sum is kept for later steps.
"""

from typing import Any, NamedTuple

import numpy as np

from mixopt.base import Array
from mixopt.base.jit import inline, outlined, row
from mixopt.kernels.vectors import aligned_zeros, lanes, load, store

SIDE = 4
# The rows of `Tiles.ledger`. A tile's cells need its own coefficients and those of three neighbours: then it is
# ready. Tiles are marked with the number of the sum, so a new sum has no marks to clear.
_READY, _SUMMED, _LIST, _COUNTERS = range(4)
_NUMBER, _LISTED = range(2)


class Knots(NamedTuple):
    """So many cells around the origin, and how many of them make a unit of length.

    `x_repeats` and `y_repeats` count the periods in a unit of length. They are 0 between walls.
    """

    columns: int
    rows: int
    x_rate: float
    y_rate: float
    x_repeats: float
    y_repeats: float


class Tiles(NamedTuple):
    """`modes` is from `tiled`. The arrays after it belong to one thread, which sums with `amplitudes` into `summed`.

    `deposits` holds derivatives by `summed`, and `totals` four partial sums for each mode. Both are 0 between steps.
    """

    knots: Knots
    modes: Array
    amplitudes: Array
    summed: Array
    deposits: Array
    totals: Array
    ledger: Array


def tiled(coefficients: list[Array]) -> Array:
    """(rows, columns, modes, 4, 4) tiles of each mode's coefficients, padded with zeros."""
    height, width = coefficients[0].shape
    rows = height // SIDE + 1
    columns = width // SIDE + 1
    tiles = aligned_zeros(rows, columns, len(coefficients), SIDE, SIDE)
    for index, values in enumerate(coefficients):
        padded = np.pad(values, ((0, SIDE * rows - height), (0, SIDE * columns - width)))
        tiles[:, :, index] = padded.reshape(rows, SIDE, columns, SIDE).swapaxes(1, 2)
    return tiles


def fixed_sum(tiles: Tiles) -> Tiles:
    """For tiles whose modes always count once, so that they need no `begin_row`."""
    tiles.amplitudes[:] = 1.0
    tiles.ledger[_COUNTERS, _NUMBER] = 1
    return tiles


@inline
def begin_row(rows: Array, n: int, factor: float, for_adjoint: bool, tiles: Tiles) -> None:
    """From now on the amplitudes are factor · rows[n].

    If they were so already, the sum stands. But an adjoint needs a list of the tiles that its own step reaches.
    """
    is_new = for_adjoint
    for k in range(len(tiles.amplitudes)):
        is_new |= tiles.amplitudes[k] != factor * rows[n, k]
        tiles.amplitudes[k] = factor * rows[n, k]
    if is_new:
        tiles.ledger[_COUNTERS, _NUMBER] += 1
        tiles.ledger[_COUNTERS, _LISTED] = 0


@inline
def reach(tiles: Tiles, indices: Any, count: int) -> None:
    """Make `summed` valid for the cells of these tiles."""
    ready = row(tiles.ledger, _READY)
    number = tiles.ledger[_COUNTERS, _NUMBER]
    for j in range(count):
        if ready[indices[j]] != number:
            ready[indices[j]] = number
            _sum_around(tiles.modes, tiles.amplitudes, tiles.summed, tiles.ledger, indices[j])


@outlined
def _sum_around(modes: Array, amplitudes: Array, summed: Array, ledger: Array, first: int) -> None:
    marks = row(ledger, _SUMMED)
    listed = row(ledger, _LIST)
    counters = row(ledger, _COUNTERS)
    stride = summed.shape[1]
    for neighbour in range(4):
        tile = first + (neighbour & 1) + (neighbour >> 1) * (stride // SIDE)
        if marks[tile] == counters[_NUMBER]:
            continue
        marks[tile] = counters[_NUMBER]
        listed[counters[_LISTED]] = tile
        counters[_LISTED] += 1
        source = row(modes, tile)
        a = b = c = d = lanes(0.0)
        for k in range(len(amplitudes)):
            amplitude = amplitudes[k]
            at = k * SIDE * SIDE
            if amplitude != 0:
                a = a + amplitude * load(source, at)
                b = b + amplitude * load(source, at + SIDE)
                c = c + amplitude * load(source, at + 2 * SIDE)
                d = d + amplitude * load(source, at + 3 * SIDE)
        grid = row(summed, 0)
        corner = _corner(tile, stride)
        store(grid, corner, a)
        store(grid, corner + stride, b)
        store(grid, corner + 2 * stride, c)
        store(grid, corner + 3 * stride, d)


@inline
def _corner(tile: int, stride: int) -> int:
    """Where a tile begins in a grid whose rows are `stride` long."""
    rows_above: Any = np.uint32(tile) // np.uint32(stride // SIDE)  # a division of 64 bits is slower
    return SIDE * tile + (SIDE - 1) * stride * rows_above


@outlined
def contract_deposits(gradient: Array, n: int, tiles: Tiles) -> None:
    """Add the product of `deposits` with each mode to gradient[n], and clear them."""
    grid = row(tiles.deposits, 0)
    stride = tiles.deposits.shape[1]
    totals = row(tiles.totals, 0)
    zeros = lanes(0.0)
    for index in range(tiles.ledger[_COUNTERS, _LISTED]):
        tile = tiles.ledger[_LIST, index]
        source = row(tiles.modes, tile)
        corner = _corner(tile, stride)
        a = load(grid, corner)
        b = load(grid, corner + stride)
        c = load(grid, corner + 2 * stride)
        d = load(grid, corner + 3 * stride)
        for line in range(SIDE):
            store(grid, corner + line * stride, zeros)
        for k in range(len(tiles.totals)):
            at = k * SIDE * SIDE
            product = a * load(source, at) + b * load(source, at + SIDE)
            product = product + c * load(source, at + 2 * SIDE) + d * load(source, at + 3 * SIDE)
            store(totals, 4 * k, load(totals, 4 * k) + product)
    for k in range(len(tiles.totals)):
        gradient[n, k] += (totals[4 * k] + totals[4 * k + 1]) + (totals[4 * k + 2] + totals[4 * k + 3])
        store(totals, 4 * k, zeros)
