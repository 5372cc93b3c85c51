"""A rectangle with walls on all sides."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.base.arrays import Array
from mixopt.domains.domain import Confinement, MappedDomain
from mixopt.domains.walls import PolygonWall, Wall


@dataclass(frozen=True)
class Rectangle(MappedDomain):
    periodic = False, False
    envelope = None

    @classmethod
    def spanning(cls, x: tuple[float, float], y: tuple[float, float]) -> "Rectangle":
        scale = max(x[1] - x[0], y[1] - y[0])
        center = (x[0] + x[1]) / 2, (y[0] + y[1]) / 2
        return cls(center, scale, ((x[1] - x[0]) / scale, (y[1] - y[0]) / scale))

    @property
    def area(self) -> float:
        return self.size[0] * self.size[1]

    @cached_property
    def walls(self) -> tuple[Wall, ...]:
        right = self.size[0] / 2
        top = self.size[1] / 2
        return (PolygonWall("outer", ((-right, -top), (right, -top), (right, top), (-right, top))),)

    @property
    def confinement(self) -> Confinement:
        return Confinement("into_box", (self.size[0] / 2, self.size[1] / 2))

    def outside(self, points: Array) -> Array:
        return np.maximum(np.abs(points[0]) - self.size[0] / 2, np.abs(points[1]) - self.size[1] / 2)

    def clamp(self, points: Array) -> Array:
        half = np.array(self.size)[:, None] / 2
        return np.maximum(np.minimum(points, half), -half)

    def from_unit_square(self, a: Array, b: Array) -> Array:
        return np.stack([(b - 0.5) * self.size[0], (a - 0.5) * self.size[1]])

    def chart(self, a: Array, b: Array) -> Array:
        return self.from_unit_square(a, b)

    def density(self, a: Array, b: Array) -> Array:
        return np.full_like(a, self.area)
