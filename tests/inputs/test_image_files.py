"""An image is a scalar from 0 to 1, the right way up."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from mixopt.base.errors import InputError
from mixopt.inputs.fields import read_fields

GREY = np.arange(30, dtype=np.uint8).reshape(5, 6) * 8


def read(path, image, **options):
    image.save(path, **options)
    return read_fields(path)


def seen(dataset, index=0):
    return dataset.scalars[index].values[::-1]


@pytest.mark.parametrize(
    ("suffix", "mode"),
    [
        ("png", "L"),
        ("png", "P"),
        ("png", "RGB"),
        ("png", "LA"),
        ("tif", "L"),
        ("bmp", "RGB"),
        ("pgm", "L"),
        ("gif", "P"),
    ],
)
def test_the_top_row_is_the_highest(tmp_path, suffix, mode):
    dataset = read(tmp_path / f"f.{suffix}", Image.fromarray(GREY).convert(mode))
    np.testing.assert_array_equal(seen(dataset), GREY / 255)
    assert not dataset.doubts


@pytest.mark.parametrize("suffix", ["png", "tif", "pgm"])
def test_sixteen_bits_are_kept(tmp_path, suffix):
    deep = GREY.astype(np.uint16) * 250 + 1
    np.testing.assert_array_equal(seen(read(tmp_path / f"f.{suffix}", Image.fromarray(deep))), deep / 65535)


@pytest.mark.parametrize("bits", [8, 16])
def test_a_tiff_whose_zero_is_white_is_read_as_it_is_seen(tmp_path, bits):
    path, stored = tmp_path / "f.tif", GREY.astype(f"u{bits // 8}")
    Image.fromarray(stored).save(path)
    black_is_zero = struct.pack("<HHIH", 262, 3, 1, 1)
    path.write_bytes(path.read_bytes().replace(black_is_zero, black_is_zero[:-2] + bytes(2)))
    np.testing.assert_allclose(seen(read_fields(path)), 1 - stored / (2**bits - 1))


def test_floats_keep_their_values_on_each_page(tmp_path):
    first, second = (Image.fromarray(np.float32(GREY) - shift) for shift in (0, 50))
    dataset = read(tmp_path / "f.tif", first, save_all=True, append_images=[second])
    np.testing.assert_array_equal(seen(dataset, 1), GREY - 50.0)


def test_colour_is_brightness_with_a_doubt_and_transparency_masks(tmp_path):
    dataset = read(tmp_path / "f.png", Image.fromarray(np.dstack([GREY, 0 * GREY, 0 * GREY, GREY])))
    # Red is 29.9 % of the luma in ITU-R BT.601.
    np.testing.assert_allclose(seen(dataset), np.where(GREY > 0, 0.299 * GREY / 255, np.nan))
    assert "colour map" in dataset.doubts[0]


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_a_camera_on_its_side_is_turned_upright(tmp_path, suffix):
    exif = Image.Exif()
    exif[0x0112] = 6  # To be turned clockwise for display.
    dataset = read(tmp_path / f"f.{suffix}", Image.fromarray(np.rot90(GREY)), exif=exif)
    np.testing.assert_allclose(seen(dataset), GREY / 255, atol=0.04)


@pytest.mark.parametrize("side", [11_000, 100_000])
def test_size_is_checked_before_unpacking(tmp_path, side):
    path = tmp_path / "f.png"
    Image.fromarray(GREY).save(path)
    data = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    path.write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    with pytest.raises(InputError, match="limit of 100,000,000"):
        read_fields(path)
