"""Pictures of the domain: the interface, the scalar, and where the flow fails to mix."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from mixopt.model.arrays import Array
from mixopt.model.records import Lengths, Pictures
from mixopt.plots.panels import area, colour_bar, domain_panels, set_title
from mixopt.plots.style import BLUE, COLOURS, DIVERGING, SEQUENTIAL, peak
from mixopt.runs.pieces import isolated, split_pieces
from mixopt.runs.wording import length_text, number

SCALAR = "scalar $θ$"
_INK = 0.4  # The share of a panel that lines or dots may cover.
_DENSE = 10_000  # Points in one path. Agg overflows on far longer ones, and vector files grow slow.


def interface_figure(wall: Array, lengths: Lengths) -> Figure:
    figure, panels, width = domain_panels(wall, lengths.snapshot_time.size, bar=False)
    for index, axes in enumerate(panels):
        draw_interface(axes, wall, lengths, index, width)
    return figure


def draw_interface(axes: Axes, wall: Array, lengths: Lengths, index: int, width: float) -> None:
    """One snapshot, in a panel `width` inches wide. The longer the interface, the thinner its line."""
    snapshot, time = lengths.snapshots()[index], lengths.snapshot_time[index]
    scale = 72 * width / np.ptp(wall[:, 0])
    ink = _INK * area(wall) * scale**2
    drawn = scale * np.nansum(np.hypot(*np.diff(snapshot, axis=0).T))
    line: dict[str, Any] = {"color": BLUE, "linewidth": _line_width(ink / max(drawn, 1)), "solid_capstyle": "butt"}
    for first in range(0, len(snapshot), _DENSE):
        axes.plot(*snapshot[first : first + _DENSE + 1].T, rasterized=len(snapshot) > _DENSE, **line)
    points, piece = split_pieces(snapshot)
    if (alone := isolated(piece)).any():
        _dots(axes, points[alone], min(_dot_size(ink, len(points)), 1.0), BLUE)
    separator = ",  " if width > 1.5 else "\n"
    set_title(axes, f"$t$ = {number(time)}{_length_at(lengths, time, separator)}")


def _length_at(lengths: Lengths, time: float, separator: str) -> str:
    """Nothing, unless the length was measured at this time."""
    nearest = np.abs(lengths.time - time).argmin()
    if abs(lengths.time[nearest] - time) > 1e-9 * lengths.time[-1]:
        return ""
    resolved = bool(lengths.length_resolved[nearest])
    return f"{separator}$L$ {'= ' if resolved else ''}{length_text(lengths.length[nearest], resolved)}"


def _line_width(affordable: float) -> float:
    """Filaments bunch together, so a line stays visible until it would fill the whole panel."""
    return float(np.clip(max(affordable, min(2 * affordable, 0.1)), 0.01, 0.9))


def _dot_size(ink: float, count: int) -> float:
    return float(np.clip(np.sqrt(ink / max(count, 1)), 0.12, 2))


def _dots(axes: Axes, points: Array, size: float, colour: str) -> None:
    axes.plot(*points.T, "o", markersize=size, markeredgewidth=0, color=colour, rasterized=len(points) > 500)


def scalar_figure(wall: Array, pictures: Pictures, fields: Array, name: str = SCALAR) -> Figure:
    figure, panels, _ = domain_panels(wall, len(fields), bar=True)
    for axes, field, time in zip(panels, fields, pictures.snapshot_time, strict=True):
        image = draw_scalar(axes, wall, pictures, field, time)
    colour_bar(image, panels, name, wall)
    return figure


def draw_scalar(axes: Axes, wall: Array, pictures: Pictures, field: Array, time: float) -> AxesImage:
    set_title(axes, f"$t$ = {number(time)}")
    return _image(axes, wall, field, DIVERGING, *pictures.scalar_range)


def _image(axes: Axes, wall: Array, field: Array, colours: Colormap, low: float, high: float) -> AxesImage:
    (left, bottom), (right, top) = wall.min(axis=0), wall.max(axis=0)
    # Filaments are finer than a pixel. Any averaging varies with the resampling's phase, and so draws a plaid.
    extent = left, right, bottom, top
    return axes.imshow(field, colours, vmin=low, vmax=high, origin="lower", extent=extent, interpolation="none")


def ftle_figure(wall: Array, ftle: Array) -> Figure:
    figure, panels, _ = domain_panels(wall, 1, bar=True)
    set_title(panels[0], "Finite-time Lyapunov exponent")
    colour_bar(_image(panels[0], wall, ftle, SEQUENTIAL, 0, peak(ftle)), panels, "exponent", wall)
    return figure


def poincare_figure(wall: Array, section: Array) -> Figure:
    """Each orbit keeps one colour, so that an island shows as rings."""
    figure, (axes,), width = domain_panels(wall, 1, bar=False)
    repeats, orbits, _ = section.shape
    size = _dot_size(_INK * area(wall) * (72 * width / np.ptp(wall[:, 0])) ** 2, repeats * orbits)
    for index, colour in enumerate(COLOURS):
        _dots(axes, section[:, index :: len(COLOURS)].reshape(-1, 2), size, colour)
    set_title(axes, f"Poincaré section: {orbits} orbits, {repeats} repeats")
    return figure
