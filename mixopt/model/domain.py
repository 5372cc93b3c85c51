"""Domains.

The numerics are dimensionless: the domain is centred on the origin and its longest extent is 1.
`center` and `scale` are physical, and all else here is dimensionless. Points are (2, n) arrays.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.model.arrays import Array

_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Domain(ABC):
    """A convex region whose bounding box has the sides `size`."""

    center: tuple[float, float]
    scale: float
    size: tuple[float, float]

    @property
    @abstractmethod
    def area(self) -> float: ...

    @property
    @abstractmethod
    def outline(self) -> Array:
        """The wall as a closed, counter-clockwise polygon."""

    @abstractmethod
    def outside(self, points: Array) -> Array:
        """How far each point lies beyond the wall: negative inside."""

    @abstractmethod
    def clamp(self, points: Array) -> Array:
        """The nearest points of the domain."""

    @abstractmethod
    def from_unit_square(self, a: Array, b: Array) -> Array:
        """A map onto the domain that keeps ratios of areas."""

    def fill(self, count: int) -> Array:
        """A golden-ratio lattice: each point stands for an equal area, and so does every second one."""
        index = np.arange(count)
        return self.from_unit_square((index + 0.5) / count, ((index + 0.5) * _GOLDEN) % 1.0)

    def physical(self, points: Array) -> Array:
        return np.stack([self.center[axis] + self.scale * points[axis] for axis in (0, 1)])

    def describe(self, point: Array) -> str:
        """One point in the user's units, for a message."""
        x, y = np.round(self.physical(point) / self.scale, 3) * self.scale + 0.0
        return f"({x:.4g}, {y:.4g})"

    def wall(self, count: int) -> Array:
        """About `count` points along the wall."""
        corners = self.outline
        where = np.linspace(0, corners.shape[1] - 1, count + 1)
        return self.clamp(np.stack([np.interp(where, np.arange(corners.shape[1]), row) for row in corners]))

    def wall_path(self, start: Array, end: Array) -> Array:
        """The polyline from one point of the wall to another, counter-clockwise along the wall."""
        corners = self.outline[:, :-1]
        origin = math.atan2(start[1], start[0])
        turn = (np.arctan2(corners[1], corners[0]) - origin) % math.tau
        between = np.flatnonzero(turn < (math.atan2(end[1], end[0]) - origin) % math.tau)
        return np.column_stack([start, corners[:, between[np.argsort(turn[between])]], end])

    def pixels(self, count: int) -> tuple[Array, Array]:
        """The centres of near-square cells over the bounding box, about `count`² in all."""
        x, y = ((np.arange(n) + 0.5 - n / 2) * side / n for n, side in zip(self.cells(count), self.size, strict=True))
        return x, y

    def cells(self, count: int) -> tuple[int, int]:
        """Columns and rows of near-square cells over the bounding box, about `count`² in all."""
        ratio = math.sqrt(self.size[0] / self.size[1])
        return max(4, round(count * ratio)), max(4, round(count / ratio))


@dataclass(frozen=True)
class Rectangle(Domain):
    @classmethod
    def spanning(cls, x: tuple[float, float], y: tuple[float, float]) -> "Rectangle":
        scale = max(x[1] - x[0], y[1] - y[0])
        center = (x[0] + x[1]) / 2, (y[0] + y[1]) / 2
        return cls(center, scale, ((x[1] - x[0]) / scale, (y[1] - y[0]) / scale))

    @property
    def area(self) -> float:
        return self.size[0] * self.size[1]

    @cached_property
    def _half(self) -> Array:
        return np.array(self.size)[:, None] / 2

    @property
    def outline(self) -> Array:
        return self._half * [[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]

    def outside(self, points: Array) -> Array:
        return np.maximum(np.abs(points[0]) - self.size[0] / 2, np.abs(points[1]) - self.size[1] / 2)

    def clamp(self, points: Array) -> Array:
        return np.maximum(np.minimum(points, self._half), -self._half)

    def from_unit_square(self, a: Array, b: Array) -> Array:
        return np.stack([(b - 0.5) * self.size[0], (a - 0.5) * self.size[1]])


@dataclass(frozen=True)
class Disc(Domain):
    @classmethod
    def around(cls, center: tuple[float, float], radius: float) -> "Disc":
        return cls(center, 2 * radius, (1.0, 1.0))

    @property
    def area(self) -> float:
        return math.pi / 4

    @property
    def outline(self) -> Array:
        return self.wall(720)

    def wall(self, count: int) -> Array:
        return self.from_unit_square(np.ones(count + 1), np.arange(count + 1) % count / count)

    def outside(self, points: Array) -> Array:
        return np.sqrt(points[0] ** 2 + points[1] ** 2) - 0.5

    def clamp(self, points: Array) -> Array:
        return points / (1 + 2 * np.maximum(self.outside(points), 0))

    def from_unit_square(self, a: Array, b: Array) -> Array:
        return np.sqrt(a) / 2 * np.stack([np.cos(math.tau * b), np.sin(math.tau * b)])
