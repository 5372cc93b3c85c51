"""Bicubic Lagrange interpolation between the nodes of a uniform grid, and its adjoint.

`numbers` is (rows, columns): which entry of a flat state each node of the grid takes its value from.
`places` is (2, n) fractional rows and columns. Each kernel works on the places start ≤ n < stop.
"""

import numpy as np

from mixopt.base import Array
from mixopt.base.jit import inline, kernel

Four = tuple[float, float, float, float]


@inline
def _stencil(place: float, count: int) -> tuple[int, Four, Four]:
    """The first of the four nodes around a place, their weights, and the weights' derivatives."""
    place = min(place, count - 2.000001) if place > 1 else 1.0
    node = int(place)
    t = place - node
    a = t + 1
    c = t - 1
    d = t - 2
    weights = -t * c * d / 6, a * c * d / 2, -a * t * d / 2, a * t * c / 6
    slopes = (
        -(3 * t * t - 6 * t + 2) / 6,
        (3 * t * t - 4 * t - 1) / 2,
        -(3 * t * t - 2 * t - 2) / 2,
        (3 * t * t - 1) / 6,
    )
    return node - 1, weights, slopes


@kernel
def interpolate_cubic(state: Array, numbers: Array, places: Array, start: int, stop: int, out: Array) -> None:
    for n in range(start, stop):
        row, up, _ = _stencil(places[0, n], numbers.shape[0])
        column, across, _ = _stencil(places[1, n], numbers.shape[1])
        total = 0.0
        for i in range(4):
            for j in range(4):
                total += up[i] * across[j] * state[np.uint64(numbers[row + i, column + j])]
        out[n] = total


@kernel
def transpose_cubic(
    state: Array, numbers: Array, places: Array, adjoints: Array, earlier: Array, by_place: Array
) -> None:
    """Add the derivatives of Σ adjoint·value by the state to `earlier`, and put those by the places in `by_place`."""
    for n in range(len(adjoints)):
        row, up, up_slopes = _stencil(places[0, n], numbers.shape[0])
        column, across, across_slopes = _stencil(places[1, n], numbers.shape[1])
        by_row = by_column = 0.0
        for i in range(4):
            for j in range(4):
                number = np.uint64(numbers[row + i, column + j])
                earlier[number] += up[i] * across[j] * adjoints[n]
                by_row += up_slopes[i] * across[j] * state[number]
                by_column += up[i] * across_slopes[j] * state[number]
        by_place[0, n] = adjoints[n] * by_row
        by_place[1, n] = adjoints[n] * by_column
