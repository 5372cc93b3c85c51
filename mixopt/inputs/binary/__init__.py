"""Fields in binary files: arrays from netCDF, HDF5, MATLAB and NumPy, and images."""

import re
from functools import partial
from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.binary.images import SIGNATURES, read_image
from mixopt.inputs.binary.matlab import read_matlab5
from mixopt.inputs.binary.netcdf import read_hdf5, read_netcdf3
from mixopt.inputs.binary.numpy_files import read_numpy
from mixopt.inputs.child import in_child
from mixopt.inputs.contents import Contents
from mixopt.inputs.names import natural

# By their first bytes. A block of the writer's own may come before those of HDF5.
_READERS = {
    rb"CDF[\x01\x02\x05]": read_netcdf3,
    rb"\x93NUMPY|PK\x03\x04.*\.npy": read_numpy,
    rb".{124}(\x00\x01IM|\x01\x00MI)": read_matlab5,
    b"|".join(SIGNATURES.values()): read_image,
    rb"(.{512}){0,4}\x89HDF\r\n\x1a\n": read_hdf5,
}


def read_binary(path: Path, head: bytes) -> Contents | None:
    """None unless the file's first bytes, `head`, are those of one of these formats."""
    for signature, read in _READERS.items():
        if re.match(signature, head, re.S):
            contents = in_child(partial(read, path))
            contents.arrays.sort(key=lambda each: natural(each.name))
            return contents
    if path.suffix.lower() in (".mat", ".nc", ".npy", ".npz", ".h5", ".hdf5", ".hdf") and b"\0" in head:
        raise InputError("is damaged, or in an old format. MATLAB 5 to 7.3, netCDF-3 and -4, HDF5 and NumPy are read.")
    return None
