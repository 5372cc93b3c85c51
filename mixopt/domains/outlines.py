"""Makes a shape from outlines in the user's units, and refuses those that are no usable domain."""

import math
import re
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from mixopt.base import Array, InputError
from mixopt.domains.domain import Domain
from mixopt.domains.rectangle import Rectangle
from mixopt.domains.shape import Shape
from mixopt.domains.walls import CircleWall, PolygonWall, Wall

# The narrowest gap or solid, over the side of a square as large as the bounding box. The default grids put about
# one cell across it.
THINNEST = 0.008
_LONGEST_SLIVER = 12  # the perimeter of what may be thinner, as the tip of a wedge is, over that thickness


def polygon_frame(points: Array) -> Rectangle:
    """The bounding box of (2, n) physical points."""
    x, y = ((min(row), max(row)) for row in points.tolist())
    if x[0] == x[1] or y[0] == y[1]:
        raise InputError("its points lie on one line, and enclose nothing.")
    return Rectangle.spanning(x, y)


def polygon_wall(name: str, frame: Domain, points: Array, is_hole: bool) -> Wall:
    """The wall through (2, n) physical points, which may run either way round, and may repeat the first."""
    import shapely

    points = frame.dimensionless(points)
    points = points[:, np.hypot(*(points - np.roll(points, -1, axis=1))) > 1e-12]
    if points.shape[1] < 3:
        raise InputError(f"it has {points.shape[1]} different points, and an outline needs 3.")
    polygon = shapely.Polygon(points.T)
    if not polygon.is_valid:
        place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        where = frame.describe(np.array(place.groups(), float) if place else points[:, 0])
        raise InputError(
            f"the outline crosses or touches itself near {where}. List its points in order along the wall."
        )
    if polygon.exterior.is_ccw == is_hole:
        points = points[:, ::-1]
    return PolygonWall(name, tuple(map(tuple, points.T.tolist())))


def round_hole(name: str, frame: Domain, center: tuple[float, float], radius: float) -> Wall:
    x, y = frame.dimensionless(np.array(center)).tolist()
    return CircleWall(name, (x, y), radius / frame.scale, turn=-1)


@lru_cache(4)  # a command builds its domain several times
def make_shape(frame: Domain, *walls: Wall) -> Shape:
    """`walls` begins with the outer one, whose bounding box is that of the `frame`."""
    import shapely

    thinnest = THINNEST * math.sqrt(frame.box_area)
    least = f"{thinnest * frame.scale:.2g}"
    solids = [shapely.Polygon(wall.outline.T) for wall in walls]
    outer, *holes = solids

    def near(geometry: Any) -> str:
        return f"near {frame.describe(np.array(geometry.representative_point().coords[0]))}"

    for wall, hole in zip(walls[1:], holes, strict=True):
        if not outer.contains(hole):
            raise InputError(
                f"the hole {wall.name} reaches beyond the outer wall {near(hole - outer)}. Move or shrink it."
            )
        if hole.buffer(-thinnest / 2).is_empty:
            raise InputError(f"the hole {wall.name} {near(hole)} is too thin to resolve. It must be {least} across.")
    for (first, one), (second, other) in combinations(zip(walls, solids, strict=True), 2):
        if one is not outer and one.intersects(other):
            raise InputError(
                f"the holes {first.name} and {second.name} overlap {near(one & other)}. Draw them as one outline."
            )
        gap = shapely.shortest_line(one.exterior, other.exterior)
        if gap.length < thinnest:
            raise InputError(
                f"the gap between the walls {first.name} and {second.name} {near(gap.centroid)} is "
                f"{gap.length * frame.scale:.2g} wide, which is too thin to resolve. It must be {least}, or closed."
            )
    fluid = outer - shapely.union_all(holes)
    parts = shapely.get_parts(fluid.buffer(-thinnest / 2))
    if len(parts) > 1:
        neck = shapely.shortest_line(parts[0], shapely.union_all(parts[1:])).centroid
        raise InputError(f"the outline has a gap {near(neck)} that is too thin to resolve. It must be {least} across.")
    for sign, what in ((-1, "a gap"), (1, "a solid")):
        # Moving the walls out and back keeps corners as they were, and removes what is thinner than the move.
        moved = fluid.buffer(sign * thinnest / 2, join_style="mitre", mitre_limit=20)
        lost = shapely.get_parts(fluid ^ moved.buffer(-sign * thinnest / 2, join_style="mitre", mitre_limit=20))
        lost = [part for part in lost if not part.buffer(-1e-3 * thinnest).is_empty]
        worst = max(lost, key=lambda part: part.length, default=None)
        if worst is not None and worst.length > _LONGEST_SLIVER * thinnest:
            raise InputError(
                f"the outline has {what} {near(worst)} that is too thin to resolve. It must be {least} across."
            )
    return Shape(frame.center, frame.scale, frame.size, walls)
