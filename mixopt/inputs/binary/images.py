"""Images, as a scalar from 0 for black to 1 for white."""

from pathlib import Path
from typing import Any

import numpy as np

from mixopt.base import Array
from mixopt.inputs.contents import Contents, Variable, layered, require_size

# Pillow is allowed no other decoder, since some of them start programs.
SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM.{4}\0{4}",
    "GIF": rb"GIF8[79]a",
    "WEBP": rb"RIFF.{4}WEBP",
    "PPM": rb"P[1-6f]\s+(?:#[^\n]*\n\s*)*\d+\s",
}
_LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601
_PHOTOMETRIC_TAG = 262
_NO_DATA_TAG = 42113
_GEOGRAPHIC_TAGS = {33550, 33922, 34264}


def read_image(path: Path) -> Contents:
    from PIL import Image, ImageOps

    # Given a path, Pillow maps a plain TIFF into memory, and then scrambles one that is to be turned.
    with path.open("rb") as file:
        Image.MAX_IMAGE_PIXELS = None  # for this child process only: our own limit follows
        image: Any = Image.open(file, formats=list(SIGNATURES))
        # A camera's further pictures in a JPEG are previews.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        require_size(count * image.width * image.height)
        tags = dict(getattr(image, "tag_v2", {}))
        contents = Contents(f"a {image.format} image", [], notes=["the top of the image is the highest y"])
        for index in range(count):
            image.seek(index)
            values, has_colour = _brightness(ImageOps.exif_transpose(image), image.format, tags)
            page = Variable("brightness", values[::-1], dimensions=("y", "x"))
            contents.arrays.append(layered(page, index + 1) if count > 1 else page)
            if has_colour:
                contents.doubts.append(
                    "its colours are read as their brightness, which does not undo a colour map. "
                    "If it is a plot, save the values themselves, or a grey image."
                )
    if _GEOGRAPHIC_TAGS & tags.keys():
        contents.doubts.append("its map coordinates are not used. To keep them, convert it to netCDF.")
    return contents


def _brightness(image: Any, form: str, tags: dict[int, Any]) -> tuple[Array, bool]:
    """NaN where the image is transparent, and whether it has colour. Floats and 32-bit integers keep their values."""
    no_data = tags.get(_NO_DATA_TAG)
    if image.mode.startswith(("I", "F")):
        raw = np.asarray(image)
        is_16_bit = image.mode.startswith("I;16") or (image.mode == "I" and form != "TIFF")
        values = raw.astype(float) / (65535 if is_16_bit else 1)
        if is_16_bit and tags.get(_PHOTOMETRIC_TAG) == 0:  # zero is white, which Pillow heeds only up to 8 bits
            values = 1 - values
        hidden = image.info.get("transparency", no_data)
        if hidden is not None:
            values[raw == float(hidden)] = np.nan
        return values, False
    pixels = np.asarray(image.convert("RGBA"))
    colours = pixels[..., :3]
    is_shown = pixels[..., 3] > 0
    has_colour = bool(np.ptp(colours, axis=-1)[is_shown].any())
    grey = colours @ _LUMA if has_colour else colours[..., 0]
    if no_data is not None:
        is_shown &= (colours != float(no_data)).any(axis=-1)
    return np.where(is_shown, grey / 255, np.nan), has_colour
