"""Walls: named curves with the fluid on their left. Each closes on itself, or after a period."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mixopt.base import Array

_CIRCLE_SIDES = 720
_FEW_SIDES = 12
_INDEX_SPACING = 5e-4


class WallRule(NamedTuple):
    """Points in order along a wall, their unit tangents, and their weights in an integral along it."""

    points: Array
    tangents: Array
    weights: Array

    @classmethod
    def joined(cls, rules: Sequence["WallRule"]) -> "WallRule":
        """One wall after another."""
        return cls(*map(np.hstack, zip(*rules, strict=True)))


@dataclass(frozen=True)
class Wall(ABC):
    name: str

    @property
    @abstractmethod
    def outline(self) -> Array:
        """The wall as a (2, n) polygon that ends where it starts, or a period from there."""

    def points(self, count: int) -> Array:
        """`count` points on the wall, in order, and the first again."""
        return self.at(np.linspace(0, 1, count + 1))

    @abstractmethod
    def at(self, positions: Array) -> Array:
        """The (2, ...) points that lie these shares of the way round."""

    @abstractmethod
    def position(self, points: Array) -> Array:
        """How far round the wall its nearest points lie, as a share of the whole, up to whole turns."""

    def nearest(self, points: Array) -> Array:
        """The nearest points of the wall."""
        return self.at(self.position(points))

    @abstractmethod
    def outside(self, points: Array) -> Array:
        """How far each point lies on the solid side of this wall: negative on the fluid's."""

    @abstractmethod
    def rule(self, spacing: float) -> WallRule:
        """The midpoints of pieces that are no longer than `spacing`, and turn no corner."""

    @cached_property
    def _corner_positions(self) -> Array:
        return self.position(self.outline[:, :-1])

    def path(self, start: Array, end: Array) -> Array:
        """The polyline from one point of the wall to another, with the fluid on its left."""
        origin, goal = self.position(np.column_stack([start, end]))
        ahead = (self._corner_positions - origin) % 1.0
        passed = np.flatnonzero(ahead < (goal - origin) % 1.0)
        return np.column_stack([start, self.outline[:, passed[np.argsort(ahead[passed])]], end])


class _StraightSidedWall(Wall):
    """A wall that is exactly its `outline`."""

    def at(self, positions: Array) -> Array:
        sides = self._sides.shape[1]
        return np.stack([np.interp(positions * sides, np.arange(sides + 1), row) for row in self.outline])

    @cached_property
    def _sides(self) -> Array:
        return np.diff(self.outline)

    def _pieces(self, spacing: float) -> tuple[Array, Array, Array]:
        """For each piece: its side, how far along that its middle lies, and the side's number of pieces."""
        counts = np.ceil(np.hypot(*self._sides) / spacing).astype(int)
        sides = np.repeat(np.arange(counts.size), counts)
        along = (np.arange(sides.size) - (np.cumsum(counts) - counts)[sides] + 0.5) / counts[sides]
        return sides, along, counts[sides]

    def rule(self, spacing: float) -> WallRule:
        sides, along, counts = self._pieces(spacing)
        vectors = self._sides[:, sides]
        lengths = np.hypot(*self._sides)[sides]
        return WallRule(self.outline[:, sides] + along * vectors, vectors / lengths, lengths / counts)


@dataclass(frozen=True)
class PolygonWall(_StraightSidedWall):
    corners: tuple[tuple[float, float], ...]

    @cached_property
    def outline(self) -> Array:
        return np.array([*self.corners, self.corners[0]]).T

    @cached_property
    def _index(self) -> Any:
        from scipy.spatial import KDTree

        # Loose, large leaves are three times faster for points that are far from a curved wall.
        tree = KDTree(self.rule(_INDEX_SPACING).points.T, leafsize=64, compact_nodes=False, balanced_tree=False)
        return tree, self._pieces(_INDEX_SPACING)[0]

    def _feet(self, points: Array) -> tuple[Array, Array]:
        """The nearest side of each point, and how far along it the nearest point lies."""
        count = len(self.corners)
        candidates = np.arange(count)[:, None]
        if count > _FEW_SIDES:
            tree, sides = self._index
            candidates = (sides[tree.query(np.nan_to_num(points.T))[1]] + np.arange(-1, 2)[:, None]) % count
        vectors = self._sides[:, candidates]
        offsets = points[:, None] - self.outline[:, candidates]
        along = np.clip((offsets * vectors).sum(axis=0) / (vectors**2).sum(axis=0), 0, 1)
        best = ((offsets - along * vectors) ** 2).sum(axis=0).argmin(axis=0), np.arange(points.shape[1])
        return np.broadcast_to(candidates, along.shape)[best], along[best]

    def position(self, points: Array) -> Array:
        sides, along = self._feet(points)
        return (sides + along) / len(self.corners)

    @cached_property
    def _normals(self) -> Array:
        """Unit normals of the sides, toward the solid."""
        return np.stack([self._sides[1], -self._sides[0]]) / np.hypot(*self._sides)

    def outside(self, points: Array) -> Array:
        sides, along = self._feet(points)
        offsets = points - self.outline[:, sides] - along * self._sides[:, sides]
        # At a corner, the sum of both sides' normals tells the solid from the fluid.
        others = (sides + (along == 1) - (along == 0)) % len(self.corners)
        normals = self._normals[:, sides] + self._normals[:, others]
        return np.copysign(np.hypot(*offsets), (offsets * normals).sum(axis=0))


@dataclass(frozen=True)
class CircleWall(Wall):
    """`turn` is 1 around the fluid, and −1 around a hole, where the wall runs clockwise."""

    center: tuple[float, float]
    radius: float
    turn: int = 1

    @cached_property
    def outline(self) -> Array:
        return self.points(_CIRCLE_SIDES)

    def points(self, count: int) -> Array:
        return self.at(np.arange(count + 1) % count / count)

    def at(self, positions: Array) -> Array:
        angles = self.turn * math.tau * positions
        return np.stack([self.center[0] + self.radius * np.cos(angles), self.center[1] + self.radius * np.sin(angles)])

    def position(self, points: Array) -> Array:
        return self.turn * np.arctan2(points[1] - self.center[1], points[0] - self.center[0]) / math.tau

    def outside(self, points: Array) -> Array:
        distances = np.sqrt((points[0] - self.center[0]) ** 2 + (points[1] - self.center[1]) ** 2)
        return self.turn * (distances - self.radius)

    def rule(self, spacing: float) -> WallRule:
        count = max(math.ceil(math.tau * self.radius / spacing), 16)
        positions = (np.arange(count) + 0.5) / count
        tangents = (self.at(positions + 0.25) - np.array(self.center)[:, None]) / self.radius
        return WallRule(self.at(positions), tangents, np.full(count, math.tau * self.radius / count))


@dataclass(frozen=True)
class LevelWall(_StraightSidedWall):
    """The line y = `height`, which repeats after a `period`. It runs along x if `direction` is 1, and back if −1."""

    height: float
    period: float
    direction: int

    @cached_property
    def outline(self) -> Array:
        end = self.direction * self.period / 2
        return np.array([[-end, end], [self.height, self.height]])

    def position(self, points: Array) -> Array:
        return self.direction * points[0] / self.period + 0.5

    def nearest(self, points: Array) -> Array:
        return np.stack([points[0], np.full_like(points[0], self.height)])

    def outside(self, points: Array) -> Array:
        return self.direction * (self.height - points[1])
