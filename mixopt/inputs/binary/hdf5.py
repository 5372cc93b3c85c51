"""HDF5 files, with those of netCDF-4 and of MATLAB 7.3."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.binary.assembly import Format, assemble
from mixopt.inputs.binary.cf import Attributes, described, text_of
from mixopt.inputs.binary.matlab73 import is_matlab73, read_matlab73
from mixopt.inputs.binary.stored import Stored, members
from mixopt.inputs.dataset import Dataset, Layout
from mixopt.inputs.hdf5_guard import open_guarded

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The groups by which the meshes of other programs are known, whose arrays are no fields as they stand.
_MESHES = {"VTKHDF": "a VTKHDF", "CGNSLibraryVersion": "a CGNS"}


def is_hdf5(path: Path, head: bytes) -> bool:
    """A block of the writer's own may come first."""
    if any(head.startswith(_SIGNATURE, start) for start in (0, 512, 1024, 2048)):
        return True
    return path.suffix.lower() in (".h5", ".hdf5") and b"\0" in head


def read_hdf5(path: Path, layout: Layout) -> Dataset:
    import h5py

    datasets = {}

    def collect(name: str | bytes, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            datasets[name.decode(errors="replace") if isinstance(name, bytes) else name] = item

    with open_guarded(path, soft_links=True) as file:
        for group, kind in _MESHES.items():
            if group in file:
                raise InputError(f"{path}: is {kind} file, which is not read. Save it from ParaView as .vtu.")
        if is_matlab73(file):
            return read_matlab73(path, file, layout)
        file.visititems(collect)
        is_netcdf = "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in each.attrs for each in datasets.values())
        names = {item.id: name for name, item in datasets.items()}
        arrays = [each for name, item in datasets.items() for each in _arrays(name, item, names)]
        return assemble(path, described(arrays, is_netcdf), layout, Format("netCDF-4" if is_netcdf else "HDF5"))


def _arrays(name: str, item: Any, names: dict[Any, str]) -> list[tuple[Stored, Attributes]]:
    # netCDF stores a dimension that has no coordinates as a dataset of zeros.
    if item.shape is None or "not a netCDF variable" in text_of(item.attrs, "NAME"):
        return []
    name = name.replace("_nc4_non_coord_", "")
    if name.endswith("/value") and "OCTAVE_NEW_FORMAT" in item.parent.attrs:
        # Octave stores each variable as a group, in column-major order.
        name = name.replace("/value", "")
        return [(Stored(name, item.shape[::-1], item.dtype, lambda: np.transpose(item[()])), {})]
    arrays = members(name, item.shape + item.dtype.shape, item.dtype.base, cache(lambda: item[()]))
    dimensions = _dimensions(name, item, names)
    return [(replace(array, dimensions=dimensions), item.attrs) for array in arrays]


def _dimensions(name: str, item: Any, names: dict[Any, str]) -> tuple[str, ...]:
    """The name of each dimension's scale, or else its label. The library's own look-up trusts the file too far."""
    if item.ndim == 1 and text_of(item.attrs, "CLASS") == "DIMENSION_SCALE":
        return (name,)
    dimensions = [""] * item.ndim
    for index, label in zip(range(item.ndim), item.attrs.get("DIMENSION_LABELS", ()), strict=False):
        dimensions[index] = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    for index, scales in zip(range(item.ndim), item.attrs.get("DIMENSION_LIST", ()), strict=False):
        if len(scales) and scales[0]:
            dimensions[index] = names.get(item.file[scales[0]].id, "")
    return tuple(dimensions)
