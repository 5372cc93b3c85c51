"""The stirring as a GIF."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from mixopt.base import Array
from mixopt.plots.axes import label_axis, time_title
from mixopt.plots.fields import SCALAR, averaged, scalar_norm
from mixopt.plots.panels import draw_field, draw_solids
from mixopt.plots.rods import draw_rods
from mixopt.plots.style import DIVERGING
from mixopt.reports import Run, outlines_of
from mixopt.runs.writing import replacing

# In pixels.
_MARGIN = 14
_HEADER = 32
_BAR = 96
_NARROWEST = 340
_SMALLEST_SIDE = 320
_LONGEST_ARROW = 24

_DPI = 96
_MILLISECONDS = 100
_LAST_MILLISECONDS = 1200
_ARROW = "#F0E442"
_TRAIL = 6  # frames for which a rod's path stays
_SLOWEST = 0.08  # of the top speed


@dataclass(frozen=True)
class MovingWalls:
    """(n, 2) points on the walls, and their (frames, n, 2) velocities over the top speed."""

    points: Array
    velocities: Array


@dataclass(frozen=True)
class Film:
    """`frames` (times, y, x) has levels 1..255, and 0 in the solids. `source` says what computed them."""

    times: Array
    frames: Array
    source: str
    walls: MovingWalls | None = None


def save_animation(path: Path, run: Run, film: Film) -> Path:
    record = run.record
    assert run.evaluation
    pictures = run.evaluation.pictures
    canvas, axes, bar = _page(*film.frames.shape[1:])
    outlines = outlines_of(record)
    draw_solids(axes, outlines)
    field = draw_field(axes, outlines, film.frames[0], DIVERGING, scalar_norm(pictures))
    canvas.figure.colorbar(field, bar)
    bar.set_yscale("linear")
    label_axis(bar.yaxis, SCALAR, np.ptp(pictures.scalar_range))
    axes.set(aspect="auto", autoscale_on=False)  # the page has the domain's shape, to within a pixel of the frames
    caption = axes.annotate("", (0, 1), (0, 10), "axes fraction", "offset points")
    palette = _palette()
    images = []
    for index, frame in enumerate(film.frames):
        field.set_data(averaged(np.interp(frame, (1, 255), pictures.scalar_range, left=np.nan)))
        caption.set_text(f"{film.source}: {time_title(film.times[index], record)}")
        passing = draw_rods(axes, record, film.times[index], since=film.times[max(index - _TRAIL, 0)])
        if film.walls:
            passing.append(_draw_arrows(axes, film.walls.points, film.walls.velocities[index]))
        canvas.draw()
        for artist in passing:
            artist.remove()
        page = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(page.quantize(palette=palette, dither=Image.Dither.NONE))
    durations = [_MILLISECONDS] * (len(images) - 1) + [_LAST_MILLISECONDS]
    with replacing(path) as temporary:
        images[0].save(temporary, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
    return path


def _draw_arrows(axes: Axes, points: Array, velocities: Array) -> Artist:
    """The faster the wall, the longer the arrow."""
    speeds = np.hypot(*velocities.T)
    moving = speeds > _SLOWEST
    pixels = _LONGEST_ARROW * velocities[moving].T / np.sqrt(speeds[moving])
    arrows = axes.quiver(*points[moving].T, *pixels, pivot="middle", units="dots", width=3.5, scale=1)
    arrows.set(facecolor=_ARROW, edgecolor="black", linewidth=0.6, clip_on=False, zorder=4)
    return arrows


def _page(rows: int, columns: int) -> tuple[FigureCanvasAgg, Axes, Axes]:
    """Axes in which each pixel of a frame covers a whole number of the page's, and those of the colour bar."""
    zoom = max(1, _SMALLEST_SIDE // max(rows, columns))
    size = zoom * np.array([columns, rows])
    page = np.array([max(size[0] + 2 * _MARGIN + _BAR, _NARROWEST), size[1] + _MARGIN + _HEADER])
    figure = Figure(tuple(page / _DPI), _DPI)
    axes = figure.add_axes((*(_MARGIN / page), *(size / page)))
    axes.set_axis_off()
    bar = figure.add_axes((1 - _BAR / page[0], _MARGIN / page[1], 12 / page[0], size[1] / page[1]))
    return FigureCanvasAgg(figure), axes, bar


def _palette() -> Image.Image:
    """One for all frames: the scalar's colours, darker ones for the soft edges of walls, the arrows', and greys."""
    colours = DIVERGING(np.linspace(0, 1, 170), bytes=True)[:, :3]
    few = DIVERGING(np.linspace(0, 1, 32), bytes=True)[:, :3]
    greys = np.linspace([0, 0, 0], [255, 255, 255], 16)
    arrows = np.outer(np.linspace(0.3, 1, 6), to_rgb(_ARROW)) * 255
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.vstack([colours, few / 1.5, few / 3, arrows, greys]).round().astype(np.uint8).tobytes())
    return palette
