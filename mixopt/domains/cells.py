"""Rectangles in the coordinates (a, b) of a chart. Each holds a Gauss rule, and can be halved along either axis."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array

Chart = Callable[[Array, Array], Array]  # from a and b to points, with x and y along a new first axis

ORDER = 16
MOST_CELLS = 2**15
_NARROWEST = 2.0**-22


def gauss_rule(order: int) -> tuple[Array, Array]:
    """The Gauss–Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def square_rule(order: int) -> tuple[Array, Array]:
    """The same on the unit square: (2, order²) points and their weights."""
    nodes, weights = gauss_rule(order)
    return np.reshape(np.meshgrid(nodes, nodes), (2, -1)), np.outer(weights, weights).ravel()


NODES, WEIGHTS = gauss_rule(ORDER)


@dataclass(frozen=True)
class Cells:
    """`low` corners and `sides`, both (2, cells)."""

    low: Array
    sides: Array

    @classmethod
    def tiling(cls, along_a: int, along_b: int) -> "Cells":
        """Equal parts of the unit square."""
        counts = np.array([[along_a], [along_b]])
        low = np.indices((along_a, along_b)).reshape(2, -1) / counts
        return cls(low, np.ones_like(low) / counts)

    @classmethod
    def joined(cls, parts: list["Cells"]) -> "Cells":
        return cls(np.hstack([part.low for part in parts]), np.hstack([part.sides for part in parts]))

    def __len__(self) -> int:
        return self.low.shape[1]

    def __getitem__(self, index: Array | slice) -> "Cells":
        return Cells(self.low[:, index], self.sides[:, index])

    def batches(self, size: int) -> Iterator["Cells"]:
        return (self[start : start + size] for start in range(0, len(self), size))

    def at(self, shares: Array | float) -> Array:
        """The coordinates at these shares of the cells' sides."""
        return self.low + self.sides * shares

    @property
    def nodes(self) -> Array:
        """(2, cells, ORDER, ORDER) coordinates. The last axis runs along b."""
        shares = np.stack(np.meshgrid(NODES, NODES, indexing="ij"))
        return self.low[..., None, None] + self.sides[..., None, None] * shares[:, None]

    @property
    def weights(self) -> Array:
        """(cells, ORDER, ORDER) weights in an integral over a and b."""
        return self.sides.prod(axis=0)[:, None, None] * np.outer(WEIGHTS, WEIGHTS)

    @property
    def divisible(self) -> Array:
        """(2, cells): whether each side is long enough to be halved."""
        return self.sides > _NARROWEST

    def halved(self, along: Array) -> "Cells":
        """The parts of the cells, cut where the (2, cells) mask says so. Cells that are not cut are left out."""
        sides = np.where(along, self.sides / 2, self.sides)
        parts = []
        for corner in np.indices((2, 2)).reshape(2, -1).T[..., None]:
            is_part = along.any(axis=0) & (corner <= along).all(axis=0)
            parts.append(Cells(self.low + corner * sides, sides)[is_part])
        return Cells.joined(parts)
