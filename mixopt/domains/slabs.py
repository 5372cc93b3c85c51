"""Cuts the fluid into slabs, each between two vertical lines and two smooth pieces of wall."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mixopt.base import Array
from mixopt.domains.cells import gauss_rule
from mixopt.domains.walls import CircleWall, Wall

_SAME_X = 1e-13
_STRIPS = 1024


@dataclass(frozen=True)
class _Pieces:
    """Pieces of wall over left ≤ x ≤ right: y = height + slope·(x − middle) + side·√(radius² − (x − middle)²)."""

    left: Array
    right: Array
    middle: Array
    height: Array
    slope: Array
    side: Array
    radius: Array

    def at(self, index: Array, x: Array) -> Array:
        offset = x - self.middle[index]
        arc = np.sqrt(np.maximum(self.radius[index] ** 2 - offset**2, 0))
        return self.height[index] + self.slope[index] * offset + self.side[index] * arc


def _pieces(walls: Sequence[Wall]) -> _Pieces:
    rows = []
    for wall in walls:
        if isinstance(wall, CircleWall):
            x, y = wall.center
            radius = wall.radius
            rows += [(x - radius, x + radius, x, y, 0.0, side, radius) for side in (-1.0, 1.0)]
            continue
        for (x0, y0), (x1, y1) in pairwise(wall.outline.T):
            if abs(x1 - x0) > _SAME_X:
                rows.append((min(x0, x1), max(x0, x1), x0, y0, (y1 - y0) / (x1 - x0), 0.0, 0.0))
    return _Pieces(*np.transpose(rows))


class Slabs:
    """Slab k has the coordinates 2k ≤ a ≤ 2k + 1 from left to right, and 0 ≤ b ≤ 1 from bottom to top.

    x is a squared sine of a, which makes the height smooth in a even where a circle's tangent is vertical.
    """

    def __init__(self, walls: Sequence[Wall]) -> None:
        pieces = _pieces(walls)
        self._pieces = pieces
        # By a lower and an upper piece, the ranges of x over which the fluid lies between them.
        spans: dict[tuple[int, int], list[list[float]]] = {}
        for left, right in pairwise(np.union1d(pieces.left, pieces.right).tolist()):
            if right - left <= 10 * _SAME_X:
                continue
            middle = (left + right) / 2
            crossed = np.flatnonzero((pieces.left < middle) & (middle < pieces.right))
            upward = crossed[np.argsort(pieces.at(crossed, np.array(middle)))].tolist()
            for bounds in zip(upward[::2], upward[1::2], strict=True):
                earlier = spans.setdefault(bounds, [])
                if earlier and left - earlier[-1][1] <= 10 * _SAME_X:
                    earlier[-1][1] = right
                else:
                    earlier.append([left, right])
        rows = sorted((*span, *bounds) for bounds, each in spans.items() for span in each)
        self._left, self._right, lower, upper = np.transpose(rows)
        self._lower = lower.astype(int)
        self._upper = upper.astype(int)
        self.count = len(rows)

        # The (slabs, _STRIPS) areas of narrow strips.
        nodes, weights = gauss_rule(3)
        shares = (np.arange(_STRIPS)[:, None] + nodes) / _STRIPS
        self._strips = self.density(2 * np.arange(self.count)[:, None, None] + shares) @ weights / _STRIPS
        self.area = float(self._strips.sum())

    def _section(self, slab: Array, share: Array) -> tuple[Array, Array, Array]:
        """x, and the heights of the fluid's bottom and top there."""
        x = self._left[slab] + (self._right - self._left)[slab] * np.sin(np.pi / 2 * share) ** 2
        return x, self._pieces.at(self._lower[slab], x), self._pieces.at(self._upper[slab], x)

    def _split(self, a: Array) -> tuple[Array, Array]:
        slab = np.clip((a + 0.5) // 2, 0, self.count - 1).astype(int)
        return slab, a - 2 * slab

    def chart(self, a: Array, b: Array) -> Array:
        x, bottom, top = self._section(*self._split(a))
        return np.stack(np.broadcast_arrays(x, bottom + b * (top - bottom)))

    def density(self, a: Array) -> Array:
        slab, share = self._split(a)
        _, bottom, top = self._section(slab, share)
        return (top - bottom) * (self._right - self._left)[slab] * np.pi / 2 * np.sin(np.pi * share)

    def a_below(self, shares: Array) -> Array:
        """The values of a that leave these shares of the whole area behind."""
        behind = np.append(0, np.cumsum(self._strips))
        strips = np.interp(shares * behind[-1], behind, np.arange(behind.size)) / _STRIPS
        slab = np.minimum(strips.astype(int), self.count - 1)
        return slab + strips
