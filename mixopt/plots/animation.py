"""The stirring as a GIF."""

from pathlib import Path

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from mixopt.model.arrays import Array
from mixopt.model.files import atomic_path
from mixopt.plots.style import DIVERGING
from mixopt.runs.writer import writing

_WHITE, _BLACK, _LEVELS = 0, 255, 253
_MARGIN, _HEADER, _NARROWEST, _SMALLEST_SIDE = 8, 28, 320, 320
_MILLISECONDS, _LAST_MILLISECONDS = 100, 1200


def save_animation(path: Path, wall: Array, times: Array, frames: Array, source: str) -> Path:
    """`frames` (times, y, x) has levels 1..255, and 0 beyond the wall. `source` says what computed them."""
    font = ImageFont.truetype(str(font_manager.findfont("DejaVu Sans")), 13)
    colours = DIVERGING(np.linspace(0, 1, _LEVELS), bytes=True)[:, :3]
    palette = bytes([255] * 3) + colours.tobytes() + bytes(6)
    images = [_page(frame, wall) for frame in frames]
    for image, time in zip(images, times, strict=True):
        image.putpalette(palette)
        ImageDraw.Draw(image).text((_MARGIN, 5), f"{source}: t = {time:.4g}", _BLACK, font)
    durations = [_MILLISECONDS] * (len(images) - 1) + [_LAST_MILLISECONDS]
    with writing(path), atomic_path(path) as temporary:
        images[0].save(temporary, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
    return path


def _page(frame: Array, wall: Array) -> Image.Image:
    """The frame with y upward, inside its wall. The palette gives up two levels to make room for black."""
    levels = np.where(frame > 0, 1 + np.rint((frame - 1.0) * (_LEVELS - 1) / 254), _WHITE).astype(np.uint8)
    zoom = max(1, _SMALLEST_SIDE // max(frame.shape))
    pixels = levels[::-1].repeat(zoom, axis=0).repeat(zoom, axis=1)
    height, width = pixels.shape
    right = max(_MARGIN, _NARROWEST - width - _MARGIN)
    page = Image.fromarray(np.pad(pixels, ((_HEADER, _MARGIN), (_MARGIN, right)))).convert("P")
    x, y = ((wall - wall.min(axis=0)) / np.ptp(wall, axis=0)).T
    outline = np.column_stack([_MARGIN + x * (width - 1), _HEADER + (1 - y) * (height - 1)])
    ImageDraw.Draw(page).line(np.rint(outline).ravel().tolist(), _BLACK)
    return page
