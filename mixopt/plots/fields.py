"""Pictures of the domain: the interface, the scalar, and where the flow fails to mix."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from scipy.ndimage import gaussian_filter

from mixopt.base import Array
from mixopt.plots.axes import quantity, time_title, to_the_power
from mixopt.plots.panels import colour_bar, continued, domain_panels, draw_field, set_title
from mixopt.plots.rods import draw_rods
from mixopt.plots.style import COLOURS, DIVERGING, FIRST, em, peak
from mixopt.records import Lengths, Pictures, RunRecord
from mixopt.reports import Outlines, outlines_of
from mixopt.reports.pieces import split_pieces

SCALAR = "scalar $θ$"
LONG_RUN = {"eigenmode": "Slowest eigenmode", "periodic_state": "Periodic state"}
_BLUR = 1 / 450  # of the longer side
# Of a field's deviation from its mean, over the first field's.
_ROUNDING = 1e-5
_PALE = 0.25
_SATURATED = 1.5
_INK = 0.4  # The share of the fluid that lines or dots may cover.
_STRAY = 10  # Points that may stand alone in a whole snapshot.
_DENSE = 10_000  # Points in one path. Agg overflows on far longer ones, and vector files grow slow.


def interface_figure(record: RunRecord, lengths: Lengths) -> Figure:
    figure, panels, width = domain_panels(outlines_of(record), lengths.snapshot_time.size, bar=False)
    for index, axes in enumerate(panels):
        draw_interface(axes, record, lengths, index, width)
    return figure


def draw_interface(axes: Axes, record: RunRecord, lengths: Lengths, index: int, width: float) -> None:
    """One snapshot, in a panel `width` inches wide. The longer the interface, the thinner its line."""
    snapshot = lengths.snapshots()[index]
    time = lengths.snapshot_time[index]
    outlines = outlines_of(record)
    ink = _ink(outlines, width)
    drawn = _scale(outlines, width) * np.nansum(np.hypot(*np.diff(snapshot, axis=0).T))
    affordable = ink / max(drawn, 1)
    # Filaments bunch together, so a line stays visible until it would fill the whole fluid.
    thickness = np.clip(max(affordable, min(2 * affordable, 0.1)), 0.01, 0.9)
    for first in range(0, len(snapshot), _DENSE):
        axes.plot(
            *snapshot[first : first + _DENSE + 1].T,
            color=FIRST,
            linewidth=thickness,
            solid_capstyle="butt",
            clip_on=not outlines.seams,  # it may run along one
            rasterized=len(snapshot) > _DENSE,
        )
    points, piece = split_pieces(snapshot)
    alone = np.bincount(piece)[piece] == 1  # where the interface is too long to store
    if alone.any():
        _dots(axes, points[alone], min(_dot_size(ink, len(points)), 1.0), FIRST)
    draw_rods(axes, record, time)
    title = time_title(time, record)
    nearest = np.abs(lengths.time - time).argmin()
    if abs(lengths.time[nearest] - time) <= 1e-9 * lengths.time[-1]:  # the length was measured at this time
        separator = ",  " if width > (14 if outlines.unit else 11) * em() else "\n"
        relation = "=" if lengths.length_resolved[nearest] else "≥"
        title += f"{separator}$L$ {relation} {quantity(lengths.length[nearest], outlines.unit, outlines.size.max())}"
    if not lengths.length_resolved[nearest] or alone.sum() > _STRAY:
        title += "\n(drawn in part)"
    set_title(axes, title)


def _scale(outlines: Outlines, width: float) -> float:
    """Typographic points for each unit of length, in a panel `width` inches wide."""
    return 72 * width / outlines.size[0]


def _ink(outlines: Outlines, width: float) -> float:
    """The area that lines or dots may cover, in square points."""
    return _INK * outlines.fluid_area * _scale(outlines, width) ** 2


def _dot_size(ink: float, count: int) -> float:
    return np.clip(np.sqrt(ink / max(count, 1)), 0.12, 2)


def _dots(axes: Axes, points: Array, size: float, colour: str) -> None:
    axes.plot(*points.T, "o", markersize=size, markeredgewidth=0, color=colour, rasterized=True)


def scalar_figure(record: RunRecord, pictures: Pictures, fields: Array, name: str = SCALAR) -> Figure:
    outlines = outlines_of(record)
    figure, panels, _ = domain_panels(outlines, len(fields), bar=True)
    for axes, field, time in zip(panels, fields, pictures.snapshot_time, strict=True):
        image = draw_scalar(axes, record, pictures, field, time)
    colour_bar(image, panels, name, outlines)
    return figure


def draw_scalar(axes: Axes, record: RunRecord, pictures: Pictures, field: Array, time: float) -> AxesImage:
    """A field that has decayed, or that a source has driven beyond the colours, has its deviations rescaled."""
    norm = scalar_norm(pictures)
    mean = norm.vcenter
    extent = np.nanquantile((field - mean) / (np.where(field > mean, norm.vmax, norm.vmin) - mean), 0.999)
    title = time_title(time, record)
    if _ROUNDING < extent < _PALE or extent > _SATURATED:
        contrast = float(f"{0.9 / extent:.1g}")
        field = mean + contrast * (field - mean)
        title += f"\ncontrast × {contrast:g}"
    set_title(axes, title)
    earlier = pictures.snapshot_time[pictures.snapshot_time < time]
    draw_rods(axes, record, time, since=earlier.max(initial=0.0))
    return draw_field(axes, outlines_of(record), averaged(field), DIVERGING, norm)


def scalar_norm(pictures: Pictures) -> Any:
    """White is the mean, where a mixed fluid ends."""
    low, high = pictures.scalar_range
    margin = 1e-6 * (high - low)
    return TwoSlopeNorm(np.clip(pictures.mean, low + margin, high - margin), low, high)


def averaged(field: Array) -> Array:
    """Over about a pixel of a figure. Finer filaments are a speckle, whose red and blue would blend into purple."""
    return gaussian_filter(continued(field), max(field.shape) * _BLUR, mode="nearest")


def long_run_figure(record: RunRecord, pictures: Pictures, name: str) -> Figure:
    outlines = outlines_of(record)
    figure, (axes,), _ = domain_panels(outlines, 1, bar=True)
    colour_bar(draw_long_run(axes, record, pictures, name), [axes], SCALAR, outlines)
    return figure


def draw_long_run(axes: Axes, record: RunRecord, pictures: Pictures, name: str) -> AxesImage:
    """One of the `LONG_RUN` fields at the start of a period, on a colour scale of its own."""
    field = getattr(pictures, name)
    middle = 0.0 if name == "eigenmode" else pictures.mean
    size = peak(field - middle)
    set_title(axes, LONG_RUN[name])
    draw_rods(axes, record, 0.0)
    return draw_field(axes, outlines_of(record), field, DIVERGING, Normalize(middle - size, middle + size))


def ftle_figure(record: RunRecord, ftle: Array) -> Figure:
    outlines = outlines_of(record)
    figure, (axes,), _ = domain_panels(outlines, 1, bar=True)
    set_title(axes, "Finite-time Lyapunov exponent")
    clock = record.config.clock
    image = draw_field(axes, outlines, ftle / clock.speed, "viridis", Normalize(0, peak(ftle) / clock.speed))
    draw_rods(axes, record, 0.0)
    colour_bar(image, [axes], "exponent", outlines, to_the_power(clock.unit, -1))
    return figure


def poincare_figure(record: RunRecord, section: Array) -> Figure:
    """Each orbit keeps one colour, so that an island shows as rings."""
    outlines = outlines_of(record)
    figure, (axes,), width = domain_panels(outlines, 1, bar=False)
    repeats, orbits, _ = section.shape
    size = _dot_size(_ink(outlines, width), repeats * orbits)
    for index, colour in enumerate(COLOURS):
        _dots(axes, section[:, index :: len(COLOURS)].reshape(-1, 2), size, colour)
    draw_rods(axes, record, 0.0)
    set_title(axes, f"Poincaré section\n{orbits} orbits, {repeats} repeats")
    return figure
