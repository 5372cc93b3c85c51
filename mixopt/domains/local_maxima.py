"""The peaks of functions that are sampled on cells, found between the nodes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array
from mixopt.domains.cells import NODES, ORDER, Cells, Chart

# From (2, m, n) points and m indices of functions to the (m, n) heights of those functions.
Heights = Callable[[Array, Array], Array]

_STENCIL = np.indices((5, 5)).reshape(2, 1, -1) / 2 - 1
_HALVINGS = 40
_FLAT = 1e-4


@dataclass(frozen=True)
class LocalMaxima:
    """For each function, some points: `heights` and `cells` are (functions, n), and `shares` is (2, functions, n).

    A point lies in the cell with that index, at those shares of its sides.
    """

    heights: Array
    cells: Array
    shares: Array

    @classmethod
    def among(cls, batches: Iterable[Array], count: int) -> "LocalMaxima":
        """The highest node of the `count` highest cells, from (functions, cells, ORDER, ORDER) heights in batches."""
        tops = []
        places = []
        for batch in batches:
            flat = batch.reshape(*batch.shape[:2], -1)
            tops.append(flat.max(axis=2))
            places.append(flat.argmax(axis=2))
        cells = np.argsort(-np.hstack(tops), kind="stable")[:, :count]
        heights, nodes = (np.take_along_axis(np.hstack(each), cells, axis=1) for each in (tops, places))
        return cls(heights, cells, NODES[np.stack(np.divmod(nodes, ORDER))])

    def points(self, cells: Cells, chart: Chart) -> Array:
        """(2, functions, n)."""
        return chart(*cells[self.cells].at(self.shares))

    def climbed(self, cells: Cells, chart: Chart, heights: Heights) -> "LocalMaxima":
        """Each point moves uphill within its cell, on a stencil that shrinks until the function is flat across it."""
        tops = self.heights.flatten()
        shares = self.shares.reshape(2, -1).copy()
        homes = self.cells.reshape(-1, 1)
        moving = np.arange(tops.size)
        reach = np.diff(NODES).max()
        for _ in range(_HALVINGS):
            trials = np.clip(shares[:, moving, None] + reach * _STENCIL, 0, 1)
            points = chart(*cells[homes[moving]].at(trials))
            values = heights(points, moving // self.heights.shape[1])
            best = np.arange(moving.size), values.argmax(axis=1)
            tops[moving] = values[best]
            shares[:, moving] = trials[:, best[0], best[1]]
            moving = moving[values.min(axis=1) < values[best] - _FLAT * np.abs(values[best])]
            if not moving.size:
                break
            reach /= 2
        return LocalMaxima(tops.reshape(self.heights.shape), self.cells, shares.reshape(self.shares.shape))
