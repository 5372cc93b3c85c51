"""A rectangle with walls on all sides. The periodic boxes derive from it."""

from functools import cached_property

import numpy as np

from mixopt.base import Array
from mixopt.domains.domain import Domain
from mixopt.domains.walls import PolygonWall, Wall

_ENDLESS = 1e30


class Rectangle(Domain):
    @classmethod
    def spanning(cls, x: tuple[float, float], y: tuple[float, float]) -> "Rectangle":
        scale = max(x[1] - x[0], y[1] - y[0])
        center = (x[0] + x[1]) / 2, (y[0] + y[1]) / 2
        return cls(center, scale, ((x[1] - x[0]) / scale, (y[1] - y[0]) / scale))

    @property
    def area(self) -> float:
        return self.box_area

    @cached_property
    def _reach(self) -> Array:
        """How far the fluid extends from the centre along each axis."""
        return np.where(self.periodic, _ENDLESS, np.divide(self.size, 2))

    @cached_property
    def walls(self) -> tuple[Wall, ...]:
        right, top = self._reach.tolist()
        return (PolygonWall("outer", ((-right, -top), (right, -top), (right, top), (-right, top))),)

    def outside(self, points: Array) -> Array:
        right, top = self._reach.tolist()
        return np.maximum(np.abs(points[0]) - right, np.abs(points[1]) - top)

    def clamp(self, points: Array) -> Array:
        reach = self._reach[:, None]
        return np.maximum(np.minimum(points, reach), -reach)

    def chart(self, a: Array, b: Array) -> Array:
        return np.stack([(b - 0.5) * self.size[0], (a - 0.5) * self.size[1]])

    def density(self, a: Array, b: Array) -> Array:
        return np.full_like(a, self.area)
