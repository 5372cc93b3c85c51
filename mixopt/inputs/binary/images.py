"""Images, as a scalar from 0 for black to 1 for white."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.binary.stored import require_few
from mixopt.inputs.dataset import MAX_VALUES, Dataset, Layout, Variable, require_size

# Pillow is allowed no other decoder, since some of them start programs.
_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM.{4}\0{4}",
    "GIF": rb"GIF8[79]a",
    "WEBP": rb"RIFF.{4}WEBP",
    "PPM": rb"P[1-6f]\s+(?:#[^\n]*\n\s*)*\d+\s",
}
_LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601
_NO_DATA_TAG, _GEOGRAPHIC_TAGS = 42113, (33550, 33922, 34264)


def image_format(head: bytes) -> str | None:
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, head, re.S)), None)


def read_image(path: Path, layout: Layout) -> Dataset:
    from PIL import Image

    if layout.axes or layout.order == "xy":
        key = "axes" if layout.axes else "order"
        raise InputError(f"{path}: is an image, which is read as it is seen. Leave {layout.group}.{key} out.")
    try:
        # Given a path, Pillow maps a plain TIFF into memory, and then scrambles one that is to be turned.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            return _dataset(path, Image.open(file, formats=list(_SIGNATURES)))
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"{path}: has more pixels than the limit of {MAX_VALUES:,}. Use a smaller image.") from error
    except Exception as error:  # Each of Pillow's decoders fails in its own ways.
        raise InputError(
            f"{path}: is an image that cannot be decoded, being incomplete or of a rare kind ({error}). "
            "Save it as a PNG, or as a TIFF of 8 or 16 bits or 32-bit floats."
        ) from error


def _dataset(path: Path, image: Any) -> Dataset:
    from PIL import ImageOps

    # A camera's further pictures in a JPEG are previews.
    count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
    require_few(path, count)
    dataset = Dataset(f"a {image.format} image", None, None, True, [])
    tags = dict(getattr(image, "tag_v2", {}))
    size, is_coloured = image.size, False
    require_size(path, count * image.width * image.height)
    for index in range(count):
        image.seek(index)
        if index and sorted(image.size) != sorted(size):
            dataset.notes.append(f"ignored page {index + 1}, of another size")
            continue
        values, has_colour = _brightness(ImageOps.exif_transpose(image), image.format, tags.get(_NO_DATA_TAG))
        is_coloured |= has_colour
        if index == 0 or values.shape == dataset.scalars[0].values.shape:
            dataset.scalars.append(Variable(f"brightness[{index + 1}]" if count > 1 else "brightness", values[::-1]))
    dataset.notes.append("the top of the image is the highest y")
    if is_coloured:
        dataset.doubts.append(
            "its colours are read as their brightness, which does not undo a colour map. "
            "If it is a plot, save the values themselves, or a grey image."
        )
    if any(tag in tags for tag in _GEOGRAPHIC_TAGS):
        dataset.doubts.append("its map coordinates are not used. To keep them, convert it to netCDF.")
    return dataset


def _brightness(image: Any, form: str, no_data: str | None) -> tuple[Array, bool]:
    """NaN where the image is transparent, and whether it has colour. Floats and 32-bit integers keep their values."""
    if image.mode.startswith(("I", "F")):
        raw = np.asarray(image)
        is_16_bit = image.mode.startswith("I;16") or (image.mode == "I" and form != "TIFF")
        values = raw.astype(float) / (65535 if is_16_bit else 1)
        hidden = image.info.get("transparency", no_data)
        if hidden is not None:
            values[raw == float(hidden)] = np.nan
        return values, False
    pixels = np.asarray(image.convert("RGBA"))
    colours, is_shown = pixels[..., :3], pixels[..., 3] > 0
    has_colour = bool(np.ptp(colours, axis=-1)[is_shown].any())
    grey = (
        sum(weight * colours[..., channel] for channel, weight in enumerate(_LUMA)) if has_colour else colours[..., 0]
    )
    if no_data is not None:
        is_shown &= (colours != float(no_data)).any(axis=-1)
    return np.where(is_shown, grey / 255, np.nan), has_colour
