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

from mixopt.base.errors import InputError
from mixopt.inputs.hdf5_guard import open_guarded
from mixopt.runs.integrity import add_checksums, read_checked

FORMAT_VERSION = 1
R = TypeVar("R")


class NewerFormat(InputError):
    """A later release wrote the file, so it is not damaged, and must not be replaced."""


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


def record_bytes(record: Any) -> memoryview:
    """The file is built in memory, so that a full disk meets one plain write and not the HDF5 library."""
    image = io.BytesIO()
    # From the layout of HDF5 1.10 on, the library checksums its own headers and indexes.
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        arrays = {}
        stored = {}
        for field, value in variables(record):
            if "dimensions" in field.metadata:
                arrays[field.name] = field.metadata["dimensions"]
                stored[field.name] = _write_array(file, field.name, np.asarray(value))
            else:
                file.attrs[field.name] = json.dumps(value) if isinstance(value, dict | list) else value
                stored[field.name] = file.attrs[field.name]
        for name, dimensions in arrays.items():
            _attach_dimensions(file, name, dimensions)
        add_checksums(file, stored)
    return image.getbuffer()


def _write_array(file: h5py.File, name: str, array: np.ndarray) -> np.ndarray:
    """Returns the array as it is stored."""
    stored = array.astype(np.int8) if array.dtype == bool else array
    packing = {"compression": "gzip", "compression_opts": 1} if stored.itemsize < 8 and stored.size > 4096 else {}
    dataset = file.create_dataset(name, data=stored, fletcher32=stored.size > 0, **packing)
    if array.dtype == bool:
        dataset.attrs["dtype"] = "bool"  # xarray's convention
    return stored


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
    def check_version(file: h5py.File) -> None:
        version = int(file.attrs["format_version"])
        if version > FORMAT_VERSION:
            raise NewerFormat(
                f"{path}: has format version {version}, and this mixopt reads up to {FORMAT_VERSION}. Upgrade mixopt."
            )

    with open_guarded(path, first=check_version) as file:
        stored = read_checked(file, list(_names(kind)))
        for name, value in stored.items():
            if isinstance(value, np.ndarray) and file[name].attrs.get("dtype") == "bool":
                stored[name] = value.astype(bool)
        return _build(kind, stored, {})


def _declared(field: dataclasses.Field[Any]) -> tuple[Any, bool]:
    """A field's type, and whether it may be None."""
    options = typing.get_args(field.type)
    return (options[0], True) if type(None) in options else (field.type, False)


def _names(kind: Any) -> Iterator[str]:
    """Of all that a record of this kind can store."""
    for field in dataclasses.fields(kind):
        wanted = _declared(field)[0]
        if dataclasses.is_dataclass(wanted) and "read" not in field.metadata:
            yield from _names(wanted)
        else:
            yield field.name


def _build(kind: Any, stored: dict[str, Any], sizes: dict[str, int]) -> Any:
    """A record, checking that each field has its declared type and dimensions."""
    values: dict[str, Any] = {}
    for field in dataclasses.fields(kind):
        name = field.name
        (wanted, optional) = _declared(field)
        if "read" in field.metadata:
            if name in stored:
                values[name] = field.metadata["read"](json.loads(stored[name]))
        elif dataclasses.is_dataclass(wanted):
            if not optional or any(inner in stored for inner in _names(wanted)):
                values[name] = _build(wanted, stored, sizes)
        elif "dimensions" in field.metadata:
            if not optional or name in stored:
                values[name] = _checked_array(name, np.asarray(stored[name]), field.metadata["dimensions"], sizes)
        elif name in stored:
            values[name] = _read_attribute(stored[name], typing.get_origin(wanted) or wanted)
    return kind(**values)


def _checked_array(name: str, array: np.ndarray, dimensions: tuple[str, ...], sizes: dict[str, int]) -> np.ndarray:
    expected = [sizes.setdefault(dimension, size) for dimension, size in zip(dimensions, array.shape, strict=True)]
    if array.dtype.kind not in "fiub" or tuple(expected) != array.shape:
        raise ValueError(f"{name} has the wrong type or shape")
    return array


def _read_attribute(stored: Any, wanted: type) -> Any:
    value = json.loads(stored) if wanted in (dict, list) else wanted(stored)
    if not isinstance(value, wanted):
        raise ValueError(f"expected a {wanted.__name__}, found {stored!r:.60}")
    return value
