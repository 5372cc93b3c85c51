"""Walls and solids, and fields that end cleanly at them. Every picture of the domain is made with these."""

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.image import AxesImage
from matplotlib.path import Path

from mixopt.base.arrays import Array
from mixopt.plots.style import GREY, ink
from mixopt.reports.outlines import Outlines

SOLID = "0.8"
_WALL_WIDTH = 0.8
_BELOW_FLUID = -1
_BELOW_LINES = 1.5
_ABOVE_FLUID = 3


def draw_solids(axes: Axes, outlines: Outlines) -> None:
    """Walls are solid lines, and seams are dashed.

    Holes are grey. So is the outside of a wall with recesses, where either side could be taken for the fluid.
    """
    (left, bottom) = outlines.low
    (right, top) = outlines.high
    if not outlines.is_convex:
        axes.fill([left, right, right, left], [bottom, bottom, top, top], SOLID, linewidth=0, zorder=_BELOW_FLUID)
        axes.fill(*outlines.outer.T, facecolor=rcParams["figure.facecolor"], linewidth=0, zorder=_BELOW_FLUID)
    for hole in outlines.holes.values():
        axes.fill(*hole.T, facecolor=SOLID, edgecolor=ink(), linewidth=_WALL_WIDTH, zorder=_ABOVE_FLUID)
    for points in outlines.outer_walls.values():
        (wall,) = axes.plot(*points.T, color=ink(), linewidth=_WALL_WIDTH, zorder=_ABOVE_FLUID)
        wall.set(clip_on=False, solid_capstyle="projecting")
    for points in outlines.seams.values():
        axes.plot(*points.T, color=GREY, dashes=(3, 3), linewidth=_WALL_WIDTH, zorder=_BELOW_LINES, clip_on=False)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")


def keep_within_wall(axes: Axes, outlines: Outlines, artist: Artist) -> None:
    artist.set_clip_path(Path(outlines.outer, closed=True), axes.transData)


def draw_field(axes: Axes, outlines: Outlines, field: Array, colours: Colormap, low: float, high: float) -> AxesImage:
    """`field` has (y, x) pixels over the bounding box, and may be NaN in the solids."""
    (left, bottom) = outlines.low
    (right, top) = outlines.high
    # Filaments are finer than a pixel. Any averaging varies with the resampling's phase, and so draws a plaid.
    image = axes.imshow(
        continued(field),
        colours,
        vmin=low,
        vmax=high,
        origin="lower",
        extent=(left, right, bottom, top),
        interpolation="none",
    )
    keep_within_wall(axes, outlines, image)
    return image


def continued(field: Array) -> Array:
    """Each pixel in a solid takes the nearest value of the fluid, since a part of it may show beside the wall."""
    solid = np.isnan(field)
    if solid.all() or not solid.any():
        return field
    from scipy.ndimage import distance_transform_edt

    rows, columns = distance_transform_edt(solid, return_distances=False, return_indices=True)
    return field[rows, columns]
