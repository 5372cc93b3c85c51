"""Records to and from HDF5: arrays as variables with named dimensions, and the rest as attributes."""

import dataclasses
import io
import json
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from mixopt.inputs.hdf5_guard import open_guarded
from mixopt.model.errors import InputError
from mixopt.model.files import atomic_path

FORMAT_VERSION = 1
R = TypeVar("R")


def variables(record: Any) -> Iterator[tuple[dataclasses.Field[Any], Any]]:
    """The fields of a record and of the records inside it, with those values that are set."""
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if "write" in field.metadata:
            yield field, field.metadata["write"](value)
        elif dataclasses.is_dataclass(value):
            yield from variables(value)
        elif value is not None:
            yield field, value


def write_record(path: Path, record: Any) -> None:
    """Build the file in memory, so that a full disk meets one plain write and not the HDF5 library."""
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs["format_version"] = FORMAT_VERSION
        arrays = {}
        for field, value in variables(record):
            if "dimensions" in field.metadata:
                arrays[field.name] = field.metadata["dimensions"]
                value = np.asarray(value)
                is_flag, value = value.dtype == bool, value.astype(np.int8) if value.dtype == bool else value
                packing = (
                    {"compression": "gzip", "compression_opts": 1}
                    if value.dtype.itemsize < 8 and value.size > 4096
                    else {}
                )
                dataset = file.create_dataset(field.name, data=value, fletcher32=value.size > 0, **packing)
                if is_flag:
                    dataset.attrs["dtype"] = "bool"  # xarray's convention
            else:
                file.attrs[field.name] = json.dumps(value) if isinstance(value, dict | list) else value
        for name, dimensions in arrays.items():
            _attach_dimensions(file, name, dimensions)
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def _attach_dimensions(file: h5py.File, name: str, dimensions: tuple[str, ...]) -> None:
    for axis, dimension in enumerate(dimensions):
        if dimension not in file:
            # netCDF's way to name a dimension that has no coordinate. It takes no space.
            size = file[name].shape[axis]
            file.create_dataset(dimension, (size,), "f4").make_scale(
                f"This is a netCDF dimension but not a netCDF variable.{size:10}"
            )
        elif not file[dimension].is_scale:
            file[dimension].make_scale(dimension)
        if dimension != name:
            file[name].dims[axis].attach_scale(file[dimension])


def read_record(path: Path, kind: type[R]) -> R:
    with open_guarded(path) as file:
        version = int(file.attrs["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format version {version}, and this mixopt reads up to {FORMAT_VERSION}. Upgrade mixopt."
            )
        return _read(file, kind, {})


def _read(file: h5py.File, kind: Any, sizes: dict[str, int]) -> Any:
    """Read a record, checking that each field has its declared type and dimensions."""
    values: dict[str, Any] = {}
    for field in dataclasses.fields(kind):
        options = typing.get_args(field.type)
        optional = type(None) in options
        wanted: Any = options[0] if optional else field.type
        if "read" in field.metadata:
            if field.name in file.attrs:
                values[field.name] = field.metadata["read"](json.loads(file.attrs[field.name]))
        elif dataclasses.is_dataclass(wanted):
            if not optional or dataclasses.fields(wanted)[0].name in file:
                values[field.name] = _read(file, wanted, sizes)
        elif "dimensions" in field.metadata:
            if not optional or (field.name in file and not _is_bare_dimension(file[field.name])):
                values[field.name] = _read_array(file[field.name], field.metadata["dimensions"], sizes)
        elif field.name in file.attrs:
            values[field.name] = _read_attribute(file.attrs[field.name], typing.get_origin(wanted) or wanted)
    return kind(**values)


def _is_bare_dimension(dataset: h5py.Dataset) -> bool:
    return bytes(dataset.attrs.get("NAME", b"")).startswith(b"This is a netCDF dimension")


def _read_array(dataset: h5py.Dataset, dimensions: tuple[str, ...], sizes: dict[str, int]) -> np.ndarray:
    expected = [sizes.setdefault(name, size) for name, size in zip(dimensions, dataset.shape, strict=True)]
    if dataset.dtype.kind not in "fiu" or tuple(expected) != dataset.shape:
        raise ValueError(f"{dataset.name} has the wrong type or shape")
    return dataset[()].astype(bool) if dataset.attrs.get("dtype") == "bool" else dataset[()]


def _read_attribute(stored: Any, wanted: type) -> Any:
    value = json.loads(stored) if wanted in (dict, list) else wanted(stored)
    if not isinstance(value, wanted):
        raise ValueError(f"expected a {wanted.__name__}, found {stored!r:.60}")
    return value
