"""A set-up before any stirring: the scalar, and the streamlines of each mode."""

import textwrap
from bisect import bisect
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from mixopt.base import Array
from mixopt.bases.machine import Machine
from mixopt.plots.fields import SCALAR
from mixopt.plots.panels import colour_bar, domain_panels, draw_field, keep_within_wall, set_title
from mixopt.plots.rods import draw_pose, draw_reach
from mixopt.plots.style import DIVERGING, FIRST, letters, verbatim
from mixopt.reports import Outlines, numbered_name

MOST_MODES = 11
_MOST_ARROWS = 40
# A mode that changes by more of its range from pixel to pixel gets fewer lines.
_FINE = 0.012, 0.04
_ENLARGED = 1.4  # to hold the long titles


@dataclass(frozen=True)
class ModePreview:
    """The (ny, nx) `stream` function, and the (ny, nx, 2) `velocity`. Only their shapes and signs matter."""

    number: int
    name: str
    description: str
    stream: Array
    velocity: Array


@dataclass(frozen=True)
class Preview:
    """In the user's units. Fields are sampled on `x` and `y`, which span the domain, and continue into solids.

    The curves of the `interface` are (n, 2), and may be broken by NaN. `modes` are some of `mode_count`.
    A duct has an `axial_speed`, and a `machine` has the positions of its motors that are within `reach`.
    """

    outlines: Outlines
    x: Array
    y: Array
    scalar: Array
    interface: list[Array]
    modes: list[ModePreview]
    mode_count: int
    axial_speed: Array | None = None
    machine: Machine | None = None
    reach: Array | None = None


def preview_figure(preview: Preview) -> Figure:
    fields = 1 + (preview.axial_speed is not None or preview.reach is not None)
    figure, panels, width = domain_panels(preview.outlines, fields + len(preview.modes), bar=True)
    figure.set_size_inches(_ENLARGED * figure.get_size_inches())
    image = draw_field(panels[0], preview.outlines, preview.scalar, DIVERGING, Normalize())
    for curve in preview.interface:
        panels[0].plot(*curve.T, color="black", linewidth=1.2, clip_on=not preview.outlines.seams)
    set_title(panels[0], "Scalar and interface" if preview.interface else "Scalar")
    colour_bar(image, panels[:1], SCALAR, preview.outlines)
    if preview.axial_speed is not None:
        set_title(panels[1], "Axial speed")
        image = draw_field(panels[1], preview.outlines, preview.axial_speed, "viridis", Normalize(0))
        colour_bar(image, [panels[1]], "$w$", preview.outlines)
    if (machine := preview.machine) and preview.reach is not None:
        draw_reach(panels[1], machine, preview.reach)
        for axes in panels:
            draw_pose(axes, machine, machine.poses(0 * preview.reach[0]))
    for axes, mode in zip(panels[fields:], preview.modes, strict=True):
        _draw_streamlines(axes, preview, mode)
        set_title(axes, "")
        name = "" if mode.name in (numbered_name(mode.number), mode.description) else f", {mode.name}"
        title = f"Mode {mode.number}{name}: {mode.description}"
        verbatim(axes.title, textwrap.fill(title, letters(_ENLARGED * width), max_lines=4, placeholder="…"))
    if preview.mode_count > len(preview.modes):
        figure.suptitle(f"{len(preview.modes)} of the {preview.mode_count} modes")
    return figure


def _draw_streamlines(axes: Axes, preview: Preview, mode: ModePreview) -> None:
    low = np.nanmin(mode.stream)
    high = np.nanmax(mode.stream)
    if not low < high:
        return
    change = max(np.abs(np.diff(mode.stream, axis=axis)).mean() for axis in (0, 1)) / (high - low)
    # With an even count, no level of a symmetric mode falls on the wall's value, where contours are ragged.
    count = (10, 4, 2)[bisect(_FINE, change)]
    levels = low + (high - low) * (np.arange(count) + 0.5) / count
    contours = axes.contour(preview.x, preview.y, mode.stream, levels, colors=FIRST, linewidths=0.7, linestyles="-")
    keep_within_wall(axes, preview.outlines, contours)
    lines = [line for level in contours.allsegs for line in level if len(line) > 8]
    for order, line in enumerate(sorted(lines, key=len)[-_MOST_ARROWS:]):
        index = len(line) * (1 + order % 3) // 4  # staggered, since neighbours are alike
        _draw_arrow(axes, preview, mode, line[index], line[index + 2] - line[index - 2])


def _draw_arrow(axes: Axes, preview: Preview, mode: ModePreview, point: Array, tangent: Array) -> None:
    """Along a streamline, the way that the sampled velocity points."""
    row = np.abs(preview.y - point[1]).argmin()
    column = np.abs(preview.x - point[0]).argmin()
    step = tangent * np.sign(tangent @ mode.velocity[row, column]) / 2
    if step.any():
        tail = tuple(point - step)
        tip = tuple(point + step)
        arrow = FancyArrowPatch(tail, tip, arrowstyle="-|>", mutation_scale=9, shrinkA=0, shrinkB=0, color="k", lw=0.5)
        axes.add_patch(arrow).set_zorder(2.5)  # above the streamlines
