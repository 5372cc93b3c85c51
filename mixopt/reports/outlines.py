"""The walls and seams of a domain as polygons in the user's units, for figures and exports."""

from dataclasses import dataclass, field

import numpy as np
from shapely import Polygon

from mixopt.base import Array
from mixopt.records import RunRecord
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
    unit: str | None = None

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
    def box(self) -> Array:
        """The bounding box, anticlockwise from its lower left corner."""
        return np.array(Polygon(self.outer).envelope.exterior.coords)

    @property
    def _sides(self) -> dict[str, Array]:
        return {name: self.box[index : index + 2] for index, name in enumerate(_AXIS_ACROSS)}

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        x, y = self.outer.T
        return x.min(), x.max(), y.min(), y.max()

    @property
    def size(self) -> Array:
        return np.ptp(self.outer, axis=0)

    @property
    def aspect(self) -> float:
        width, height = self.size
        return width / height

    @property
    def fluid_area(self) -> float:
        return Polygon(self.outer, list(self.holes.values())).area

    @property
    def is_box(self) -> bool:
        """Whether the outer wall is its own bounding box."""
        return Polygon(self.outer).area > 0.999 * self.size.prod()

    @property
    def is_convex(self) -> bool:
        """Of the outer wall, but for rounding."""
        polygon = Polygon(self.outer)
        return polygon.area > (1 - 1e-9) * polygon.convex_hull.area


def outlines_of(record: RunRecord) -> Outlines:
    holes = {}
    if record.holes is not None:
        points, piece = split_pieces(record.holes)
        holes = {name: points[piece == index] for index, name in enumerate(record.hole_names)}
    return Outlines(record.wall, holes, record.periodic_axes, record.config.units.length_name)
