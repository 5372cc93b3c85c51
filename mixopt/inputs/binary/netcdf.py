"""netCDF files, and HDF5 files, which include those of netCDF-4."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.binary.cf import Attributes, described, text_of
from mixopt.inputs.binary.matlab import read_matlab73
from mixopt.inputs.binary.numpy_files import numeric
from mixopt.inputs.contents import Contents, Variable, require_size
from mixopt.inputs.hdf5_guard import require_self_contained


def read_netcdf3(path: Path) -> Contents:
    import netCDF4

    # From memory, the library opens no address, and does not fill a file that was cut short with zeros.
    with netCDF4.Dataset("file", memory=path.read_bytes()) as file:
        file.set_auto_maskandscale(False)
        require_size(sum(each.size for each in file.variables.values()))
        arrays = [
            (replace(array, dimensions=item.dimensions), vars(item))
            for name, item in file.variables.items()
            for array in numeric(name, item[...])
        ]
    return Contents("netCDF-3", described(arrays, is_netcdf=True))


def read_hdf5(path: Path) -> Contents:
    import h5py

    datasets = {}

    def collect(name: str, item: Any) -> None:
        # netCDF stores a dimension that has no coordinates as a dataset of zeros.
        if isinstance(item, h5py.Dataset) and item.size and "not a netCDF variable" not in text_of(item.attrs, "NAME"):
            datasets[item] = str(name).replace("_nc4_non_coord_", "")

    with h5py.File(path, locking=False) as file:
        require_self_contained(file, soft_links=True)
        if "CGNSLibraryVersion" in file:
            raise InputError("is a CGNS file, which is not read. Save it from ParaView as .vtu.")
        file.visititems(collect)
        require_size(sum(each.size for each in datasets))
        is_marked = any("MATLAB_class" in each.attrs for each in datasets)
        if not is_marked and "#refs#" not in file:
            is_netcdf = "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in each.attrs for each in datasets)
            arrays = [each for item, name in datasets.items() for each in _arrays(name, item)]
            return Contents("netCDF-4" if is_netcdf else "HDF5", described(arrays, is_netcdf))
    return read_matlab73(path, is_marked)


def _arrays(name: str, item: Any) -> Iterator[tuple[Variable, Attributes]]:
    values = np.asarray(item[()])
    if name.endswith("/value") and "OCTAVE_NEW_FORMAT" in item.parent.attrs:
        # Octave stores each variable as a group, in column-major order.
        name = name.replace("/value", "")
        values = values.T
    # A dimension goes by its scale, or else by its label.
    dimensions = [each[0].name[1:] if len(each) else each.label for each in item.dims]
    attributes = dict(item.attrs)
    if item.is_scale and item.ndim == 1:
        dimensions = [name]
        # A scale has a name of its own, which may tell the axis where its path does not.
        attributes.setdefault("axis", attributes.get("NAME") if "_Netcdf4Dimid" not in attributes else None)
    for array in numeric(name, values):
        yield replace(array, dimensions=tuple(dimensions)), attributes
