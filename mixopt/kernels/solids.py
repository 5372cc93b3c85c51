"""Puts points that have strayed into a solid back on its wall, by a table of signed distances."""

import math
from typing import Any, NamedTuple

import numpy as np

from mixopt.base import Array
from mixopt.base.jit import inline
from mixopt.domains import Domain
from mixopt.kernels.elementary import cell_of, into_box

_ON_WALL = 1e-12
_MOST_MOVES = 4  # in a corner, the way out from one wall leads toward the other


class Solids(NamedTuple):
    """`distances` at the nodes of a grid over the box |x| ≤ right, |y| ≤ top. It is empty if there are no solids.

    `is_near` marks the cells that have a corner in a solid. It is small enough to stay in the processor's cache.
    Along a periodic axis the box has no end.
    """

    distances: Array
    is_near: Array
    right: float
    top: float

    @classmethod
    def of(cls, domain: Domain) -> "Solids":
        is_solid = domain.distances > _ON_WALL
        is_near = is_solid[:-1, :-1] | is_solid[:-1, 1:] | is_solid[1:, :-1] | is_solid[1:, 1:]
        right, top = np.where(domain.periodic, math.inf, np.divide(domain.size, 2)).tolist()
        return cls(domain.distances, is_near, right, top)


@inline
def leave_solids(w: Any, first: int, count: int, solids: Solids) -> None:
    """Move the points whose `count` values of x, and then of y, begin at w[first]."""
    distances, is_near, right, top = solids
    rows, columns = is_near.shape
    x_rate = columns / (2 * right)
    y_rate = rows / (2 * top)
    for j in range(first, first + count):
        for _ in range(_MOST_MOVES):
            x = w[j]
            y = w[j + count]
            column, s = cell_of((x + right) * x_rate, columns)
            row, t = cell_of((y + top) * y_rate, rows)
            if not is_near[np.uint32(row), np.uint32(column)]:
                break
            low = distances[row, column]
            high = distances[row + 1, column]
            low_rise = distances[row, column + 1] - low
            high_rise = distances[row + 1, column + 1] - high
            low = low + s * low_rise
            high = high + s * high_rise
            depth = low + t * (high - low)
            if not depth > _ON_WALL:
                break
            by_x = (low_rise + t * (high_rise - low_rise)) * x_rate
            by_y = (high - low) * y_rate
            move = depth / (math.sqrt(by_x * by_x + by_y * by_y) + 1e-100)
            w[j], w[j + count] = into_box(x - move * by_x, y - move * by_y, right, top)
