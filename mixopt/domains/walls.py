"""Walls: named, closed curves with the fluid on their left."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.model.arrays import Array

_CIRCLE_SIDES = 720


@dataclass(frozen=True)
class Wall(ABC):
    name: str

    @property
    @abstractmethod
    def outline(self) -> Array:
        """The wall as a (2, n) polygon that ends where it starts."""

    @abstractmethod
    def points(self, count: int) -> Array:
        """About `count` points on the wall, in order, and the first again."""

    @abstractmethod
    def at(self, positions: Array) -> Array:
        """The (2, ...) points that lie these shares of the way round."""

    @abstractmethod
    def position(self, points: Array) -> Array:
        """How far round the wall its nearest points lie, as a share of the whole, up to whole turns."""

    @cached_property
    def _corner_positions(self) -> Array:
        return self.position(self.outline[:, :-1])

    def path(self, start: Array, end: Array) -> Array:
        """The polyline from one point of the wall to another, with the fluid on its left."""
        origin, goal = self.position(np.column_stack([start, end]))
        ahead = (self._corner_positions - origin) % 1.0
        passed = np.flatnonzero(ahead < (goal - origin) % 1.0)
        return np.column_stack([start, self.outline[:, passed[np.argsort(ahead[passed])]], end])


@dataclass(frozen=True)
class PolygonWall(Wall):
    corners: tuple[tuple[float, float], ...]

    @cached_property
    def outline(self) -> Array:
        return np.array([*self.corners, self.corners[0]]).T

    def points(self, count: int) -> Array:
        return self.at(np.linspace(0, 1, count + 1))

    def at(self, positions: Array) -> Array:
        sides = len(self.corners)
        return np.stack([np.interp(positions * sides, np.arange(sides + 1), row) for row in self.outline])

    def position(self, points: Array) -> Array:
        starts, sides = self.outline[:, :-1, None], np.diff(self.outline)[:, :, None]
        offsets = points[:, None] - starts
        along = np.clip((offsets * sides).sum(axis=0) / (sides**2).sum(axis=0), 0, 1)
        nearest = ((offsets - along * sides) ** 2).sum(axis=0).argmin(axis=0)
        return (nearest + along[nearest, np.arange(nearest.size)]) / len(self.corners)


@dataclass(frozen=True)
class CircleWall(Wall):
    center: tuple[float, float]
    radius: float

    @cached_property
    def outline(self) -> Array:
        return self.points(_CIRCLE_SIDES)

    def points(self, count: int) -> Array:
        return self.at(np.arange(count + 1) % count / count)

    def at(self, positions: Array) -> Array:
        angles = math.tau * positions
        return np.stack([self.center[0] + self.radius * np.cos(angles), self.center[1] + self.radius * np.sin(angles)])

    def position(self, points: Array) -> Array:
        return np.arctan2(points[1] - self.center[1], points[0] - self.center[0]) / math.tau
