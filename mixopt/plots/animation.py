"""The stirring as a GIF."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mixopt.model.arrays import Array
from mixopt.model.files import atomic_path
from mixopt.plots.solids import continued, draw_field, draw_solids
from mixopt.plots.style import DIVERGING, FONT
from mixopt.runs.outlines import Outlines
from mixopt.runs.writer import writing

# In pixels.
_MARGIN, _HEADER, _NARROWEST, _SMALLEST_SIDE = 8, 28, 320, 320
_DPI = 96
_MILLISECONDS, _LAST_MILLISECONDS = 100, 1200


def save_animation(path: Path, outlines: Outlines, times: Array, frames: Array, source: str) -> Path:
    """`frames` (times, y, x) has levels 1..255, and 0 in the solids. `source` says what computed them."""
    canvas, axes = _page(*frames.shape[1:])
    draw_solids(axes, outlines)
    field = draw_field(axes, outlines, frames[0], DIVERGING, 1, 255)
    axes.set_aspect("auto")  # the page has the domain's shape, to within a pixel of the frames
    caption = axes.annotate("", (0, 1), (0, 7), "axes fraction", "offset points", fontsize=FONT)
    palette, images = _palette(), []
    for frame, time in zip(frames, times, strict=True):
        field.set_data(continued(np.where(frame > 0, frame, np.nan)))
        caption.set_text(f"{source}: t = {time:.4g}")
        canvas.draw()
        page = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(page.quantize(palette=palette, dither=Image.Dither.NONE))
    durations = [_MILLISECONDS] * (len(images) - 1) + [_LAST_MILLISECONDS]
    with writing(path), atomic_path(path) as temporary:
        images[0].save(temporary, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
    return path


def _page(rows: int, columns: int) -> tuple[FigureCanvasAgg, Axes]:
    """Axes in which each pixel of a frame covers a whole number of the page's."""
    zoom = max(1, _SMALLEST_SIDE // max(rows, columns))
    size = zoom * np.array([columns, rows])
    page = np.array([max(size[0] + 2 * _MARGIN, _NARROWEST), size[1] + _MARGIN + _HEADER])
    figure = Figure(tuple(page / _DPI), _DPI)
    axes = figure.add_axes((*(_MARGIN / page), *(size / page)))
    axes.set_axis_off()
    return FigureCanvasAgg(figure), axes


def _palette() -> Image.Image:
    """One for all frames: the scalar's colours, darker ones for the soft edges of walls, and greys."""
    colours = DIVERGING(np.linspace(0, 1, 176), bytes=True)[:, :3]
    few = DIVERGING(np.linspace(0, 1, 32), bytes=True)[:, :3]
    greys = np.linspace([0, 0, 0], [255, 255, 255], 16)
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.vstack([colours, few / 1.5, few / 3, greys]).round().astype(np.uint8).tobytes())
    return palette
