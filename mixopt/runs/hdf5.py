"""Records to and from HDF5: arrays as variables with named dimensions, and the rest as attributes."""

import hashlib
import io
import json
from collections.abc import Iterator
from dataclasses import Field, fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

import h5py
import numpy as np

from mixopt.base import InputError, blaming
from mixopt.base.text import require_file
from mixopt.inputs.hdf5_guard import MAX_BYTES, require_self_contained

FORMAT_VERSION = 1
_CHECKSUMS = "checksums"
# netCDF's way to name a dimension that has no coordinate. It takes no space.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
R = TypeVar("R")


class NewerFormat(InputError):
    """A later release wrote the file, so it is not damaged, and must not be replaced."""


def variables(record: Any) -> Iterator[tuple[Field[Any], Any]]:
    """The fields of a record and of the records inside it, with those values that are set."""
    for field in fields(record):
        value = getattr(record, field.name)
        if "write" in field.metadata:
            yield field, field.metadata["write"](value)
        elif is_dataclass(value):
            yield from variables(value)
        elif value is not None:
            yield field, value


def record_bytes(record: Any) -> memoryview:
    """The file is built in memory, so that a full disk meets one plain write and not the HDF5 library."""
    image = io.BytesIO()
    # From the layout of HDF5 1.10 on, the library checksums its own headers and indexes.
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        stored = {}
        for field, value in variables(record):
            if "dimensions" in field.metadata:
                stored[field.name] = _write_array(file, field.name, np.asarray(value))
            else:
                file.attrs[field.name] = json.dumps(value) if isinstance(value, dict | list) else value
                stored[field.name] = file.attrs[field.name]
        for field, _ in variables(record):
            _attach_dimensions(file, field.name, field.metadata.get("dimensions", ()))
        # One for each name, so that users may add their own variables, or repack the file.
        file.attrs[_CHECKSUMS] = json.dumps({name: _checksum(value) for name, value in stored.items()})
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
            size = file[name].shape[axis]
            file.create_dataset(dimension, (size,), "f4").make_scale(f"{_BARE_DIMENSION}{size:10}")
        elif not file[dimension].is_scale:
            file[dimension].make_scale(dimension)
        if dimension != name:
            file[name].dims[axis].attach_scale(file[dimension])


def _checksum(value: Any) -> str:
    if isinstance(value, str):
        digest = hashlib.sha256(value.encode())
    else:
        array = np.asarray(value)
        digest = hashlib.sha256(f"{array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]


def read_record(path: Path, kind: type[R]) -> tuple[R, dict[str, Any]]:
    """The record, and its config just as it is stored."""
    require_file(path, MAX_BYTES)
    try:
        with h5py.File(path, locking=False) as file:
            version = int(file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise NewerFormat(
                    f"{path}: has format version {version}, and this mixopt reads up to {FORMAT_VERSION}. "
                    "Upgrade mixopt."
                )
            with blaming(str(path)):
                require_self_contained(file)
            stored = _read_checked(file, kind)
        return _build(kind, stored), json.loads(stored["config"])
    except InputError:
        raise
    except Exception as error:  # h5py reports damage with any kind, depending on where the library trips
        raise InputError(
            f"{path}: is damaged, truncated, or not the expected HDF5 or netCDF-4 file ({error}). "
            "Copy or write it again."
        ) from error


def _read_checked(file: h5py.File, kind: type) -> dict[str, Any]:
    """What the file holds of a record of this kind. The first release stored no checksums."""
    checksums = json.loads(file.attrs[_CHECKSUMS]) if _CHECKSUMS in file.attrs else None  # `get` would hide damage
    datasets = set(file)
    values = {}
    for name in _names(kind):
        if name in datasets and _BARE_DIMENSION not in str(file[name].attrs.get("NAME")):
            value = file[name][()]
        else:
            value = file.attrs.get(name)
        if checksums and checksums.get(name) != (None if value is None else _checksum(value)):
            raise ValueError(f"{name} does not match its checksum")
        if isinstance(value, np.ndarray) and file[name].attrs.get("dtype") == "bool":
            value = value.astype(bool)
        if value is not None:
            values[name] = value
    return values


def _declared(field: Field[Any]) -> tuple[Any, bool]:
    """A field's type, and whether it may be None."""
    options = get_args(field.type)
    return (options[0], True) if type(None) in options else (field.type, False)


def _names(kind: Any) -> Iterator[str]:
    """Of all that a record of this kind can store."""
    for field in fields(kind):
        wanted, _ = _declared(field)
        if is_dataclass(wanted) and not field.metadata:
            yield from _names(wanted)
        else:
            yield field.name


def _build(kind: Any, stored: dict[str, Any]) -> Any:
    """A record. An attribute that is not stored takes its default, since earlier releases had fewer."""
    values = {}
    for field in fields(kind):
        name = field.name
        wanted, optional = _declared(field)
        if is_dataclass(wanted) and not field.metadata:
            if not optional or any(inner in stored for inner in _names(wanted)):
                values[name] = _build(wanted, stored)
        elif "dimensions" in field.metadata:
            values[name] = stored.get(name) if optional else stored[name]
        elif name in stored:
            if wanted in (str, int, float):
                values[name] = wanted(stored[name])
            else:
                read = field.metadata.get("read", wanted)
                values[name] = read(json.loads(stored[name]))
    return kind(**values)
