"""The walls and seams of a domain as polygons in the user's units, for figures and exports."""

from dataclasses import dataclass, field

import numpy as np

from mixopt.base.arrays import Array
from mixopt.records.run import RunRecord
from mixopt.reports.pieces import split_pieces

_AXIS_ACROSS = {"bottom": "y", "right": "x", "top": "y", "left": "x"}


@dataclass(frozen=True)
class Outlines:
    """Each is (n, 2), and ends where it starts. The fluid lies within `outer`, and around the named `holes`.

    If there are `periodic_axes`, `outer` is the box of one period. `unit` names that of length, if it is known.
    """

    outer: Array
    holes: dict[str, Array] = field(default_factory=dict)
    periodic_axes: str = ""
    unit: str = ""

    @property
    def outer_walls(self) -> dict[str, Array]:
        if not self.periodic_axes:
            return {"outer": self.outer}
        return {name: side for name, side in self._sides.items() if _AXIS_ACROSS[name] not in self.periodic_axes}

    @property
    def seams(self) -> dict[str, Array]:
        """The sides through which the fluid leaves, to come back opposite."""
        return {f"{name}_seam": side for name, side in self._sides.items() if _AXIS_ACROSS[name] in self.periodic_axes}

    @property
    def named(self) -> dict[str, Array]:
        return self.outer_walls | self.holes | self.seams

    @property
    def _sides(self) -> dict[str, Array]:
        (left, bottom) = self.low
        (right, top) = self.high
        corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]])
        return {name: corners[index : index + 2] for index, name in enumerate(_AXIS_ACROSS)}

    @property
    def low(self) -> Array:
        return self.outer.min(axis=0)

    @property
    def high(self) -> Array:
        return self.outer.max(axis=0)

    @property
    def size(self) -> Array:
        return self.high - self.low

    @property
    def aspect(self) -> float:
        width, height = self.size
        return float(width / height)

    @property
    def fluid_area(self) -> float:
        return _area(self.outer) - sum(_area(hole) for hole in self.holes.values())

    @property
    def is_box(self) -> bool:
        """Whether the outer wall is its own bounding box."""
        return bool(_area(self.outer) > 0.999 * self.size.prod())

    @property
    def is_convex(self) -> bool:
        """Whether the outer wall always turns the same way, but for rounding."""
        sides = np.diff(self.outer, axis=0) @ [1, 1j]
        turns = np.angle(np.roll(sides, -1) * sides.conj())
        return bool(turns.min() > -1e-6 or turns.max() < 1e-6)


def outlines_of(record: RunRecord) -> Outlines:
    holes = {}
    if record.holes is not None:
        points, piece = split_pieces(record.holes)
        holes = {name: points[piece == index] for index, name in enumerate(record.hole_names)}
    return Outlines(record.wall, holes, record.periodic_axes, record.length_unit)


def _area(polygon: Array) -> float:
    x, y = (polygon - polygon[0]).T
    return abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2
