"""Tells a record's file from a damaged one, where HDF5 itself would not notice."""

import hashlib
import json
import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

_CHECKSUMS = "checksums"
_WRITTEN_TYPES = "<f8", "<f4", "<i8", "<i4", "i1", "u1"
# An attribute's type (UTF-8 text), its shape (none), and then the length that HDF5 would allocate on trust.
_TEXT_LENGTH = re.compile(rb"\x19\x01\x01\0\x10\0{3}.{16}\x01\0{7}(.{4})", re.DOTALL)
# Every name in the config of a file that has no checksums. Later keys come with checksums, so this never grows.
_FIRST_CONFIG_NAMES = """
after_run amplitude angle baselines basis budget cells center continuation control core_radius count default_starts
diffusivity domain earlier_times earlier_weight end_first epsilon evaluate experiment fit formula formulas frames ftle
guess horizon interpolation intervals kind knots length_onset length_weight level limit markers max_iterations measure
method mixnorm_weight modes objective particles path penalty penalty_kind period phases pixels poincare population
race radius robustness safeguards samples sampling satellite_radius satellites scalar scale_guess scheme seed slew
solver spacing spread starts steps threads time tolerance units values verify_limit wavenumbers width window x y
"""


def add_checksums(file: h5py.File, values: dict[str, Any]) -> None:
    """`values` are the variables and attributes, as stored. Users may still add their own, or repack the file."""
    file.attrs[_CHECKSUMS] = json.dumps({name: _checksum(value) for name, value in values.items()})


def read_checked(file: h5py.File, names: Collection[str]) -> dict[str, Any]:
    """Those of these variables and attributes that the file holds. Damage raises a ValueError."""
    listed = set(file)
    datasets = {name: file[name] for name in names if name in listed and not _is_bare_dimension(file[name])}
    if _CHECKSUMS not in file.attrs:
        _check_plausible(file, names, datasets)
    values = {name: file.attrs[name] for name in names if name in file.attrs}
    values |= {name: dataset[()] for name, dataset in datasets.items()}
    if _CHECKSUMS not in file.attrs:
        return values
    checksums = dict(json.loads(file.attrs[_CHECKSUMS]))
    for name in names:
        if checksums.get(name) != (_checksum(values[name]) if name in values else None):
            raise ValueError(f"{name} does not match its checksum")
    return values


def _checksum(value: Any) -> str:
    if isinstance(value, str):
        return hashlib.sha256(value.encode()).hexdigest()[:16]
    array = np.asarray(value)
    digest = hashlib.sha256(f"{array.dtype.str} {array.shape}".encode())
    digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]


def _is_bare_dimension(dataset: h5py.Dataset) -> bool:
    return bytes(dataset.attrs.get("NAME", b"")).startswith(b"This is a netCDF dimension")


def _check_plausible(file: h5py.File, names: Collection[str], datasets: dict[str, h5py.Dataset]) -> None:
    """Without checksums, only the arrays' data is protected. The rest must at least look as it was written."""
    for found in {*file, *file.attrs} - set(names):
        if not isinstance(found, str) or any(_is_garbled(found, name) for name in names):
            raise ValueError(f"the name {found!r} is garbled")
    image = Path(file.filename).read_bytes()
    if any(int.from_bytes(length, "little") > len(image) for length in _TEXT_LENGTH.findall(image)):
        raise ValueError("a text is longer than the file")
    attributes = [(file, name) for name in names] + [(dataset, "dtype") for dataset in datasets.values()]
    for owner, name in attributes:
        if name in owner.attrs and (kind := owner.attrs.get_id(name).get_type()).get_class() != h5py.h5t.STRING:
            _check_type(name, kind)
    structures = list(_structures(image))
    for name, dataset in datasets.items():
        _check_type(name, dataset.id.get_type())
        _check_chunks(name, dataset, structures)
    json.loads(file.attrs["config"], object_hook=_check_config_names)


def _is_garbled(found: str, name: str) -> bool:
    """Whether one flipped bit, in it or in the zero that ends it, turns `name` into `found`."""
    difference = int.from_bytes(found.encode(), "little") ^ int.from_bytes(name.encode(), "little")
    return len(name) > 1 and difference.bit_count() == 1


def _check_type(name: str, stored: h5py.h5t.TypeID) -> None:
    if not any(stored == h5py.h5t.py_create(np.dtype(each)) for each in _WRITTEN_TYPES):
        raise ValueError(f"{name} has the wrong type")


def _structures(image: bytes) -> Iterator[range]:
    """Where HDF5's own tables lie, by their signatures and the sizes in its specification. They are mostly zeros."""
    for match in re.finditer(rb"TREE\x01.{27}((?:\0{8})*)", image, re.DOTALL):
        key_size = 8 + len(match[1])
        yield range(match.start(), match.start() + 24 + 64 * 8 + 65 * key_size)
    for signature, size in ((b"TREE\0\0", 544), (b"SNOD\1\0", 328), (b"GCOL\1\0", 4096)):
        yield from (range(match.start(), match.start() + size) for match in re.finditer(signature, image))


def _check_chunks(name: str, dataset: h5py.Dataset, structures: list[range]) -> None:
    """HDF5 reads a chunk that it cannot find as zeros, and one marked as unfiltered without its checksum."""
    if dataset.chunks is None:
        return
    counts = [math.ceil(size / chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)]
    if not dataset.fletcher32 or dataset.id.get_num_chunks() != math.prod(counts):
        raise ValueError(f"part of {name} is missing")
    for index in np.ndindex(*counts):
        corner = tuple(np.multiply(index, dataset.chunks))
        chunk = dataset.id.get_chunk_info_by_coord(corner)
        if chunk.filter_mask or not 4 < chunk.size <= dataset.file.id.get_filesize():
            raise ValueError(f"part of {name} has lost its checksum")
        # Zeros pass Fletcher's checksum, so a wrong address that leads to some would go unnoticed.
        is_blank = not dataset.id.read_direct_chunk(corner)[1].strip(b"\0")
        if is_blank and any(chunk.byte_offset in structure for structure in structures):
            raise ValueError(f"part of {name} is misplaced")


def _check_config_names(group: dict[str, Any]) -> None:
    if unknown := set(group) - set(_FIRST_CONFIG_NAMES.split()):
        raise ValueError(f"the config's key {min(unknown)!r} is garbled")
