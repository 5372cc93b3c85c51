"""Boxes that repeat along one axis or both. Points keep the periods that they travel, until `wrap` drops them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.base.arrays import Array
from mixopt.domains.domain import Confinement
from mixopt.domains.rectangle import Rectangle
from mixopt.domains.walls import LevelWall, Wall

_ENDLESS = 1e30


@dataclass(frozen=True)
class _RepeatingBox(Rectangle):
    @property
    def outline(self) -> Array:
        return Rectangle(self.center, self.scale, self.size).outline

    @property
    def holes(self) -> tuple[Wall, ...]:
        return ()

    def _reach(self, factor: float = 1.0) -> Array:
        """How far the fluid extends from the centre along each axis, with the walls drawn in by a factor."""
        return np.where(self.periodic, _ENDLESS, factor * np.array(self.size) / 2)

    @property
    def confinement(self) -> Confinement:
        return Confinement("into_box", tuple(self._reach().tolist()))

    def outside(self, points: Array) -> Array:
        right, top = self._reach()
        beyond = np.maximum(np.abs(points[0]) - right, np.abs(points[1]) - top)
        return np.maximum(beyond, -1.0)

    def closing_paths(self, starts: Array, ends: Array) -> list[Array]:
        """None: a curve from one wall to the other encloses nothing by itself."""
        return []

    def clamp(self, points: Array) -> Array:
        return self.inset(points, 0.0)

    def inset(self, points: Array, margin: float) -> Array:
        reach = self._reach(1 - 2 * margin)[:, None]
        return np.clip(points, -reach, reach)


@dataclass(frozen=True)
class Torus(_RepeatingBox):
    periodic = True, True

    @cached_property
    def walls(self) -> tuple[Wall, ...]:
        return ()


@dataclass(frozen=True)
class Channel(_RepeatingBox):
    periodic = True, False

    @cached_property
    def walls(self) -> tuple[Wall, ...]:
        period = self.size[0]
        top = self.size[1] / 2
        return LevelWall("bottom", -top, period, 1), LevelWall("top", top, period, -1)
