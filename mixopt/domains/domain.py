"""What every domain answers for.

The numerics are dimensionless: the domain is centred on the origin and its longest extent is 1.
`center` and `scale` are physical, and all else here is dimensionless. Points are (2, n) arrays.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mixopt.base import Array
from mixopt.base.formula import Formula
from mixopt.domains.cells import Cells
from mixopt.domains.walls import Wall

_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Domain(ABC):
    """A region whose bounding box has the sides `size`.

    The defaults of `panels`, `from_unit_square` and `inset` suit a convex one, onto which `chart` maps the unit square.
    """

    center: tuple[float, float]
    scale: float
    size: tuple[float, float]

    # Whether the domain repeats along x and along y. The period is the side of the bounding box.
    periodic: ClassVar[tuple[bool, bool]] = False, False
    # A formula that is 0 on the walls and positive within, if the domain has one and does not fill its box.
    envelope: ClassVar[Formula | None] = None
    # The function of `kernels.elementary` that puts a stray point back on a curved wall, if there is one.
    confinement: ClassVar[str] = ""

    @property
    @abstractmethod
    def area(self) -> float: ...

    @property
    @abstractmethod
    def walls(self) -> tuple[Wall, ...]:
        """The outer ones come first, and then the `holes`. There may be none."""

    @abstractmethod
    def outside(self, points: Array) -> Array:
        """How far each point lies beyond the walls: negative inside, where it may be rough far from them."""

    @abstractmethod
    def clamp(self, points: Array) -> Array:
        """The nearest points of the domain."""

    @abstractmethod
    def chart(self, a: Array, b: Array) -> Array:
        """The (2, ...) points with these coordinates. It is smooth on each panel, edges included."""

    @abstractmethod
    def density(self, a: Array, b: Array) -> Array:
        """The area that `chart` gives to a unit of area in a and b."""

    @property
    def panels(self) -> Cells:
        """A few cells whose images under `chart` tile the domain. They need not touch in the plane of a and b."""
        return Cells.tiling(4, 4)

    def from_unit_square(self, a: Array, b: Array) -> Array:
        """A map onto the domain that keeps ratios of areas."""
        return self.chart(a, b)

    def inset(self, points: Array, margin: float) -> Array:
        """The nearest points of the domain with its walls moved in by about `margin`."""
        factor = 1 - 2 * margin
        return factor * self.clamp(points / factor)

    @property
    def distances(self) -> Array:
        """`outside` at the (rows, columns) nodes of a uniform grid over the bounding box, for kernels.

        It is empty if the box and the `confinement` keep a point in the fluid.
        """
        return np.empty((0, 0))

    def fill(self, count: int, first: int = 0, stride: int = 1) -> Array:
        """A lattice in which each point stands for an equal area. So do those that a `stride` picks from it."""
        return self.from_unit_square(*golden_lattice(count, first, stride))

    @property
    def outline(self) -> Array:
        """The closed, counter-clockwise polygon around the domain, or around one period of it."""
        return self.walls[0].outline

    @property
    def holes(self) -> tuple[Wall, ...]:
        return self.walls[1:]

    @property
    def perimeter(self) -> float:
        """The length of all the walls."""
        return sum(np.hypot(*np.diff(wall.outline)).sum() for wall in self.walls)

    @property
    def breadth(self) -> float:
        """The extent at right angles to the least width. It is 1 for a box or a disc, and turning keeps it."""
        from scipy.spatial import ConvexHull

        hull = ConvexHull(self.outline.T)
        x, y = hull.equations[:, :2].T
        widths, extents = (np.ptp(np.column_stack(each) @ self.outline, axis=1) for each in ((x, y), (y, -x)))
        return float(extents[widths < (1 + 1e-6) * widths.min()].max())

    @property
    def box_area(self) -> float:
        return self.size[0] * self.size[1]

    @property
    def fills_box(self) -> bool:
        """Whether the fluid takes up all of its bounding box."""
        return math.isclose(self.area, self.box_area, rel_tol=1e-12)

    def hole_outlines(self) -> Array | None:
        """(n, 2) physical points round each hole in turn, with a row of NaN after each."""
        outlines = [np.vstack([self.physical(wall.outline).T, [np.nan, np.nan]]) for wall in self.holes]
        return np.vstack(outlines) if outlines else None

    def wall_points(self, count: int) -> Array:
        """About `count` points on each wall."""
        return np.hstack([np.empty((2, 0)), *(wall.points(count) for wall in self.walls)])

    def datum_points(self, count: int) -> Array:
        """Where a stream function is taken to be zero on average: on the first wall, or without one, everywhere."""
        if self.walls:
            return self.walls[0].points(count)
        return np.stack(np.meshgrid(*self.pixels(64))).reshape(2, -1)

    def closing_paths(self, starts: Array, ends: Array) -> list[Array]:
        """Polylines along the walls that turn open curves with these starts and ends into loops."""
        on_start = self.nearest_walls(starts)
        on_end = self.nearest_walls(ends)
        # Any pairing on one wall will do, since two differ only by whole turns round it.
        pairs = zip(np.argsort(on_start, kind="stable"), np.argsort(on_end, kind="stable"), strict=True)
        return [self.walls[on_end[end]].path(ends[:, end], starts[:, start]) for start, end in pairs]

    def nearest_walls(self, points: Array) -> Array:
        """For each point, the index of the wall that it is nearest to, or lies beyond."""
        if len(self.walls) == 1:
            return np.zeros(points.shape[1], int)
        return np.argmax([wall.outside(points) for wall in self.walls], axis=0)

    def outward(self, points: Array, step: float = 1e-7) -> Array:
        """The unit gradient of `outside` near a wall. One-sided differences do not cancel on a line of symmetry."""
        here = self.outside(points)
        slopes = np.stack([self.outside(points + step * unit[:, None]) - here for unit in np.eye(2)])
        return slopes / (np.hypot(*slopes) + 1e-300)

    def onto_walls(self, points: Array) -> Array:
        """The nearest points of any wall."""
        feet = np.empty_like(points)
        nearest = self.nearest_walls(points)
        for index, wall in enumerate(self.walls):
            feet[:, nearest == index] = wall.nearest(points[:, nearest == index])
        return feet

    @property
    def periods(self) -> dict[int, float]:
        """By the axes along which it repeats."""
        return {axis: self.size[axis] for axis in (0, 1) if self.periodic[axis]}

    @property
    def periodic_axes(self) -> str:
        """The names of the axes along which it repeats, in one word."""
        return "".join("xy"[axis] for axis in self.periods)

    def wrap(self, points: Array) -> Array:
        """The same points of the fluid, moved into the bounding box by whole periods."""
        if not any(self.periodic):
            return points
        rows = zip(points, self.size, self.periodic, strict=True)
        return np.stack([row - side * np.rint(row / side) if repeats else row for row, side, repeats in rows])

    def physical(self, points: Array) -> Array:
        return np.stack([self.center[axis] + self.scale * points[axis] for axis in (0, 1)])

    def dimensionless(self, points: Array) -> Array:
        return np.stack([(points[axis] - self.center[axis]) / self.scale for axis in (0, 1)])

    def describe(self, point: Array) -> str:
        """One point in the user's units, for a message."""
        x, y = np.round(self.physical(point) / self.scale, 3) * self.scale + 0.0
        return f"({x:.4g}, {y:.4g})"

    def pixels(self, count: int) -> tuple[Array, Array]:
        """The centres of near-square cells over the bounding box, about `count`² in all."""
        x, y = ((np.arange(n) + 0.5 - n / 2) * side / n for n, side in zip(self.cells(count), self.size, strict=True))
        return x, y

    def nodes(self, cells: tuple[int, int]) -> list[Array]:
        """x and y at the corners of (columns, rows) equal cells over the bounding box."""
        return [np.linspace(-side / 2, side / 2, n + 1) for side, n in zip(self.size, cells, strict=True)]

    def cells(self, count: int) -> tuple[int, int]:
        """Columns and rows of near-square cells over the bounding box, about `count`² in all."""
        ratio = math.sqrt(self.size[0] / self.size[1])
        return max(4, round(count * ratio)), max(4, round(count / ratio))


def golden_lattice(count: int, first: int = 0, stride: int = 1) -> tuple[Array, Array]:
    """Evenly spread points of the unit square. The first coordinate increases."""
    index = np.arange(first, count, stride) + 0.5
    turns = index * _GOLDEN
    return index / count, turns - np.floor(turns)
