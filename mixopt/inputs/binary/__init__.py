"""Fields in binary files: arrays from netCDF, HDF5, MATLAB and NumPy, and images."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.binary.hdf5 import is_hdf5, read_hdf5
from mixopt.inputs.binary.images import image_format, read_image
from mixopt.inputs.binary.matlab5 import is_matlab5, read_matlab5
from mixopt.inputs.binary.netcdf3 import is_netcdf3, read_netcdf3
from mixopt.inputs.binary.numpy_files import is_numpy, read_numpy
from mixopt.inputs.dataset import Dataset, Layout

Reader = Callable[[Path, Layout], Dataset]

_SAVE_AGAIN = {
    ".mat": "is no MATLAB file of version 5 or later. Save it again with -v7.",
    ".nc": "does not start as a netCDF file does. Copy or write it again.",
    ".npy": "does not start as a NumPy file does. Write it again with numpy.save.",
    ".npz": "is not a whole archive of NumPy arrays. Write it again with numpy.savez.",
}


def read_binary(path: Path, head: bytes, layout: Layout) -> Dataset | None:
    """None unless the file's first bytes, `head`, are those of one of these formats."""
    reader = _reader(path, head)
    if reader is None:
        return None
    # Whatever overflows is infinite, and is refused as such.
    with np.errstate(all="ignore"):
        return reader(path, layout)


def _reader(path: Path, head: bytes) -> Reader | None:
    if is_netcdf3(head):
        return read_netcdf3
    if is_numpy(path, head):
        return read_numpy
    if is_matlab5(head):
        return read_matlab5
    if image_format(head):
        return read_image
    if is_hdf5(path, head):
        return read_hdf5
    if head.startswith(b"\x0e\x03\x13\x01"):
        raise InputError(f"{path}: is an HDF4 file, which is not read. Convert it with h4toh5.")
    if path.suffix.lower() in _SAVE_AGAIN and b"\0" in head:
        raise InputError(f"{path}: {_SAVE_AGAIN[path.suffix.lower()]}")
    return None
