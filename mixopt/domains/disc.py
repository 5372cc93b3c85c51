"""A disc."""

import math

import numpy as np

from mixopt.base import Array
from mixopt.base.formula import parse_formula
from mixopt.domains.domain import Domain
from mixopt.domains.walls import CircleWall


class Disc(Domain):
    area = math.pi / 4
    walls = (CircleWall("outer", (0.0, 0.0), 0.5),)
    confinement = "into_disc"
    envelope = parse_formula("0.25 - x^2 - y^2", "xy")

    @classmethod
    def around(cls, center: tuple[float, float], radius: float) -> "Disc":
        return cls(center, 2 * radius, (1.0, 1.0))

    def outside(self, points: Array) -> Array:
        return np.sqrt(points[0] ** 2 + points[1] ** 2) - 0.5

    def clamp(self, points: Array) -> Array:
        return points / (1 + 2 * np.maximum(self.outside(points), 0))

    def from_unit_square(self, a: Array, b: Array) -> Array:
        return self.chart(np.sqrt(a), b)

    def chart(self, a: Array, b: Array) -> Array:
        return a / 2 * np.stack([np.cos(math.tau * b), np.sin(math.tau * b)])

    def density(self, a: Array, b: Array) -> Array:
        return 2 * self.area * a
