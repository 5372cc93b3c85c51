"""Any walled domain: a polygon or a disc, less any holes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.base import Array
from mixopt.domains.cells import Cells
from mixopt.domains.domain import Domain
from mixopt.domains.slabs import Slabs
from mixopt.domains.walls import Wall

_DISTANCE_CELLS = 384
_BATCH = 32768


@dataclass(frozen=True)
class Shape(Domain):
    """`boundary` has the outer wall, then the holes' walls."""

    boundary: tuple[Wall, ...]

    @property
    def walls(self) -> tuple[Wall, ...]:
        return self.boundary

    @cached_property
    def _slabs(self) -> Slabs:
        return Slabs(self.boundary)

    @property
    def area(self) -> float:
        return self._slabs.area

    @cached_property
    def distances(self) -> Array:
        x, y = self.nodes(self.cells(_DISTANCE_CELLS))
        return self._exactly_outside(np.stack(np.meshgrid(x, y)).reshape(2, -1)).reshape(y.size, x.size)

    def _exactly_outside(self, points: Array) -> Array:
        batches = np.array_split(points, 1 + points.shape[1] // _BATCH, axis=1)
        return np.hstack([np.max([wall.outside(part) for wall in self.walls], axis=0) for part in batches])

    def outside(self, points: Array) -> Array:
        flat = np.reshape(points, (2, -1))
        if flat.shape[1] < 1000:
            return self._exactly_outside(flat).reshape(points.shape[1:])
        # The nearest node of a table answers for the points that are well within the fluid.
        cells = np.subtract(self.distances.shape[::-1], 1)
        places = np.nan_to_num(flat / np.array(self.size)[:, None] + 0.5, nan=0.0).clip(0, 1)
        columns, rows = np.rint(places * cells[:, None]).astype(np.intp)
        distances = self.distances[rows, columns]
        near = distances > -4 * math.hypot(*(self.size / cells))
        distances[near] = self._exactly_outside(flat[:, near])
        return distances.reshape(points.shape[1:])

    def clamp(self, points: Array) -> Array:
        points = np.array(points, dtype=float)
        beyond = self.outside(points) > 0
        points[:, beyond] = self.onto_walls(points[:, beyond])
        return points

    def inset(self, points: Array, margin: float) -> Array:
        points = np.array(points, dtype=float)
        for _ in range(4):  # in a corner, the way out from one wall leads toward the other
            distances = self.outside(points)
            close = distances > -0.999 * margin
            if not close.any():
                break
            points[:, close] -= (distances[close] + margin) * self.outward(points[:, close], 1e-3 * margin)
        return points

    def from_unit_square(self, a: Array, b: Array) -> Array:
        return self._slabs.chart(self._slabs.a_below(a), b)

    @property
    def panels(self) -> Cells:
        low = np.outer([2.0, 0.0], np.arange(self._slabs.count))
        return Cells(low, np.ones_like(low))

    def chart(self, a: Array, b: Array) -> Array:
        return self._slabs.chart(a, b)

    def density(self, a: Array, b: Array) -> Array:
        return self._slabs.density(a)
