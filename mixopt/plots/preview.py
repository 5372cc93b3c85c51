"""A set-up before any stirring: the scalar, and the streamlines of each mode."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from mixopt.model.arrays import Array
from mixopt.plots.fields import SCALAR
from mixopt.plots.panels import aspect, colour_bar, draw_wall, fitted_size, set_title
from mixopt.plots.style import BLUE, DIVERGING, FONT, new_figure, verbatim

MOST_MODES = 11
SOLID = "0.8"
_PAGE_WIDTH, _TALLEST = 10.0, 3.6
_MOST_LINES = 500  # that may get an arrow
_ARROW_GAP = 0.1  # as a share of the domain's size
_FINE = 0.012  # A mode that changes by more of its range from pixel to pixel gets fewer lines.
_LETTERS_PER_INCH = 12


@dataclass(frozen=True)
class ModePreview:
    """The (ny, nx) `stream` function, and the (ny, nx, 2) `velocity`. Only their shapes and signs matter."""

    description: str
    stream: Array
    velocity: Array


@dataclass(frozen=True)
class Preview:
    """In the user's units. Fields are sampled on `x` and `y`, which span the domain, and continue into solids.

    `walls`, the outer one first, and the curves of the `interface` are (n, 2). `modes` are the first of `mode_count`.
    """

    walls: list[Array]
    x: Array
    y: Array
    scalar: Array
    scalar_range: tuple[float, float]
    interface: list[Array]
    modes: list[ModePreview]
    mode_count: int


def preview_figure(preview: Preview) -> Figure:
    figure, panels, width = _panels(preview.walls, 1 + len(preview.modes))
    _draw_scalar(panels[0], preview)
    for number, (axes, mode) in enumerate(zip(panels[1:], preview.modes, strict=True), 1):
        _draw_streamlines(axes, preview, mode)
        letters = int(_LETTERS_PER_INCH * max(width, 1.5))
        set_title(axes, "")
        verbatim(axes.title, textwrap.fill(f"Mode {number}: {mode.description}", letters, max_lines=4, placeholder="…"))
    if preview.mode_count > len(preview.modes):
        figure.suptitle(f"The first {len(preview.modes)} of {preview.mode_count} modes", fontsize=FONT)
    return figure


def _panels(walls: list[Array], count: int) -> tuple[Figure, list[Axes], float]:
    """Panels that each show the walls, and their width in inches."""
    shape = aspect(walls[0])
    most_columns = 6 if shape < 0.45 else 4 if shape < 1.5 else 2 if shape < 4 else 1
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    width, height = fitted_size(walls[0], _PAGE_WIDTH / columns - 0.8, _TALLEST)
    figure = new_figure(0.9 + columns * (max(width, 1.5) + 0.8), 0.8 + rows * (height + 1.1))
    grid = figure.add_gridspec(rows, columns)
    panels = [figure.add_subplot(grid[index]) for index in range(count)]
    for axes in panels:
        draw_wall(axes, walls[0], width)
        _shade_solids(axes, walls)
    return figure, panels, width


def _shade_solids(axes: Axes, walls: list[Array]) -> None:
    """They cover whatever is drawn beyond the fluid."""
    outer, *holes = walls
    (left, bottom), (right, top) = outer.min(axis=0), outer.max(axis=0)
    # The box runs clockwise and the wall the other way, so only what lies between them is filled.
    box = [(left, bottom), (left, top), (right, top), (right, bottom), (left, bottom)]
    axes.fill(*np.vstack([box, outer]).T, color=SOLID, linewidth=0, zorder=2.5)
    for hole in holes:
        axes.fill(*hole.T, facecolor=SOLID, edgecolor="black", linewidth=0.8, zorder=3)


def _draw_scalar(axes: Axes, preview: Preview) -> None:
    low, high = preview.scalar_range
    image = axes.pcolormesh(preview.x, preview.y, preview.scalar, cmap=DIVERGING, vmin=low, vmax=high)
    for curve in preview.interface:
        axes.plot(*curve.T, color="black", linewidth=1.2)
    set_title(axes, "Scalar and interface" if preview.interface else "Scalar")
    colour_bar(image, [axes], SCALAR, preview.walls[0])


def _draw_streamlines(axes: Axes, preview: Preview, mode: ModePreview) -> None:
    low, high = np.nanmin(mode.stream), np.nanmax(mode.stream)
    if not low < high:
        return
    # With an even count, no level of a symmetric mode falls on the wall's value, where contours are ragged.
    count = 10 if np.abs(np.diff(mode.stream)).mean() < _FINE * (high - low) else 4
    levels = low + (high - low) * (np.arange(count) + 0.5) / count
    contours = axes.contour(preview.x, preview.y, mode.stream, levels, colors=BLUE, linewidths=0.7, linestyles="-")
    lines = [line for level in contours.allsegs for line in level if len(line) > 8]
    gap = _ARROW_GAP * math.sqrt(np.ptp(preview.x) * np.ptp(preview.y))
    taken: list[Array] = []
    for line in sorted(lines, key=len)[:_MOST_LINES]:
        for index in np.linspace(2, len(line) - 3, 6, dtype=int)[1:]:
            if not taken or np.linalg.norm(taken - line[index], axis=1).min() > gap:
                taken.append(line[index])
                _draw_arrow(axes, preview, mode, line[index], line[index + 2] - line[index - 2])
                break


def _draw_arrow(axes: Axes, preview: Preview, mode: ModePreview, point: Array, tangent: Array) -> None:
    """Along a streamline, the way that the sampled velocity points."""
    row, column = np.abs(preview.y - point[1]).argmin(), np.abs(preview.x - point[0]).argmin()
    step = tangent * np.sign(tangent @ mode.velocity[row, column]) / 2
    if np.abs(step).max() > 0:
        tail, tip = tuple(point - step), tuple(point + step)
        axes.add_patch(
            FancyArrowPatch(tail, tip, arrowstyle="-|>", mutation_scale=9, shrinkA=0, shrinkB=0, color="k", lw=0.5)
        )
