"""Boxes that repeat along one axis or both. Points keep the periods that they travel, until `wrap` drops them."""

from functools import cached_property

import numpy as np

from mixopt.base import Array
from mixopt.domains.rectangle import Rectangle
from mixopt.domains.walls import LevelWall, Wall


class _RepeatingBox(Rectangle):
    holes = ()

    @property
    def outline(self) -> Array:
        return Rectangle(self.center, self.scale, self.size).outline

    def outside(self, points: Array) -> Array:
        return np.maximum(super().outside(points), -1.0)

    def closing_paths(self, starts: Array, ends: Array) -> list[Array]:
        """None: a curve from one wall to the other encloses nothing by itself."""
        return []


class Torus(_RepeatingBox):
    periodic = True, True
    walls = ()


class Channel(_RepeatingBox):
    periodic = True, False

    @cached_property
    def walls(self) -> tuple[Wall, ...]:
        period = self.size[0]
        top = self.size[1] / 2
        return LevelWall("bottom", -top, period, 1), LevelWall("top", top, period, -1)
