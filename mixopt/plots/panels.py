"""Axes in the shape of the domain, with its walls, and fields that end cleanly at them."""

from bisect import bisect

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.path import Path
from scipy.ndimage import distance_transform_edt

from mixopt.base import Array
from mixopt.plots.axes import Unit, label_axis, round_ticks
from mixopt.plots.look import page_width
from mixopt.plots.style import GREY, em, ink, new_figure
from mixopt.reports import Outlines

ASPECTS = 0.45, 1.5, 4  # widths over heights that part tall, square, wide and very wide domains
_PAGE_WIDTH = 7.2
_TALLEST = 5.0
_WIDE = 2.5
_ROOMY = 36  # font sizes across a page that holds three square panels
SOLID = "0.8"
_WALL_WIDTH = 0.8
_BELOW_FLUID = -1
_BELOW_LINES = 1.5
_ABOVE_FLUID = 3


def fitted_size(outlines: Outlines, width: float, height: float) -> tuple[float, float]:
    """The domain's size in inches, when it is as large as fits the box."""
    width = min(width, height * outlines.aspect)
    return width, width / outlines.aspect


def domain_panels(outlines: Outlines, count: int, bar: bool) -> tuple[Figure, list[Axes], float]:
    """A figure of some panels with room for a colour bar, and a panel's width in inches."""
    page = page_width(_PAGE_WIDTH)
    size = em()
    choices = (6, 3, 2, 1) if page > _ROOMY * size else (3, 2, 2, 1)
    columns = min(count, choices[bisect(ASPECTS, outlines.aspect)])
    rows = -(-count // columns)
    bar_is_below = _bar_is_below(outlines, count)
    beside = 5 * size + (6.5 * size if bar and not bar_is_below else 0)
    below = 4 * size + (5 * size if bar and bar_is_below else 0)
    room = (page - beside) / columns - 1.8 * size
    tallest = _TALLEST if count > 1 or outlines.aspect < ASPECTS[0] else 3.6
    width, height = fitted_size(outlines, room, tallest * max(page / _PAGE_WIDTH, 1))
    needed = max(beside + columns * (max(width, 5 * size) + 1.8 * size), 24 * size)
    figure = new_figure(page_width(needed), below + rows * (height + 2.9 * size))
    grid = figure.add_gridspec(rows, columns)
    panels = [figure.add_subplot(grid[index]) for index in range(count)]
    for index, axes in enumerate(panels):
        frame_domain(axes, outlines, width, left=index % columns == 0, bottom=index >= count - columns)
    return figure, panels, width


def _bar_is_below(outlines: Outlines, panels: int) -> bool:
    return outlines.aspect > _WIDE or (panels > 1 and page_width(_PAGE_WIDTH) <= _ROOMY * em())


def frame_domain(axes: Axes, outlines: Outlines, width: float, left: bool = True, bottom: bool = True) -> None:
    """The wall is the only frame. Any but a box gets its scales set off from it."""
    draw_solids(axes, outlines)
    axes.spines[:].set_visible(False)
    axes.grid(False)
    axes.patch.set_visible(False)
    for axis, name, side, shown, inches in (
        (axes.xaxis, "$x$", "bottom", bottom, width),
        (axes.yaxis, "$y$", "left", left, width / outlines.aspect),
    ):
        axis.set_visible(shown)
        if shown and not outlines.is_box:
            axes.spines[side].set(visible=True, position=("outward", 5))
        round_ticks(axis, np.clip(int(inches / (3.2 * em())), 1, 5), min_n_ticks=1)
        label_axis(axis, name, outlines.size.max(), outlines.unit)
    if width / outlines.aspect < 5 * em():
        axes.set_ylabel(axes.get_ylabel().replace("  ", "\n"), rotation=0, ha="right", va="center", ma="center")


def set_title(axes: Axes, title: str) -> None:
    # A given height saves Matplotlib from measuring every axis to place the title.
    axes.set_title(title, y=1, pad=5)


def colour_bar(
    image: ScalarMappable, panels: list[Axes], name: str, outlines: Outlines | None = None, unit: Unit = None
) -> None:
    """Beside the panels, or below them if they are of a domain and there is no room."""
    location = "bottom" if outlines and _bar_is_below(outlines, len(panels)) else "right"
    bar = panels[0].figure.colorbar(image, ax=panels, location=location, aspect=30, pad=0.03)
    low, high = image.get_clim()
    axis = bar.ax.xaxis if location == "bottom" else bar.ax.yaxis
    # A scale with two slopes would crowd the ticks of its longer part.
    (bar.ax.set_xscale if location == "bottom" else bar.ax.set_yscale)("linear")
    round_ticks(axis, 5)
    label_axis(axis, name, high - low, unit)


def draw_solids(axes: Axes, outlines: Outlines) -> None:
    """Walls are solid lines, and seams are dashed.

    Holes are grey. So is the outside of a wall with recesses, where either side could be taken for the fluid.
    """
    if not outlines.is_convex:
        axes.fill(*outlines.box.T, SOLID, linewidth=0, zorder=_BELOW_FLUID)
        axes.fill(*outlines.outer.T, facecolor=rcParams["figure.facecolor"], linewidth=0, zorder=_BELOW_FLUID)
    for hole in outlines.holes.values():
        axes.fill(*hole.T, facecolor=SOLID, edgecolor=ink(), linewidth=_WALL_WIDTH, zorder=_ABOVE_FLUID)
    for points in outlines.outer_walls.values():
        axes.plot(
            *points.T,
            color=ink(),
            linewidth=_WALL_WIDTH,
            zorder=_ABOVE_FLUID,
            clip_on=False,
            solid_capstyle="projecting",
        )
    for points in outlines.seams.values():
        axes.plot(*points.T, color=GREY, dashes=(3, 3), linewidth=_WALL_WIDTH, zorder=_BELOW_LINES, clip_on=False)
    axes.set(xlim=outlines.extent[:2], ylim=outlines.extent[2:], aspect="equal")


def keep_within_wall(axes: Axes, outlines: Outlines, artist: Artist) -> None:
    artist.set_clip_path(Path(outlines.outer, closed=True), axes.transData)


def draw_field(axes: Axes, outlines: Outlines, field: Array, colours: Colormap | str, norm: Normalize) -> AxesImage:
    """`field` has (y, x) pixels over the bounding box, and may be NaN in the solids."""
    # Filaments are finer than a pixel. Any averaging varies with the resampling's phase, and so draws a plaid.
    image = axes.imshow(continued(field), colours, norm, origin="lower", extent=outlines.extent, interpolation="none")
    keep_within_wall(axes, outlines, image)
    return image


def continued(field: Array) -> Array:
    """Each pixel in a solid takes the nearest value of the fluid, since a part of it may show beside the wall."""
    solid = np.isnan(field)
    if solid.all() or not solid.any():
        return field
    rows, columns = distance_transform_edt(solid, return_distances=False, return_indices=True)
    return field[rows, columns]
