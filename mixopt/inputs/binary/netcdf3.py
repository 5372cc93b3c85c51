"""netCDF-3 files: classic, with 64-bit offsets, and with 64-bit data (CDF-5).

SciPy's reader knows no CDF-5, reads before sizes can be checked, and lets a file's attributes replace its own.
"""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.binary.assembly import Format, assemble
from mixopt.inputs.binary.cf import described
from mixopt.inputs.binary.stored import Stored, require_few
from mixopt.inputs.dataset import Dataset, Layout

_TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), 1))
_MAX_RANK = 32


@dataclass(frozen=True)
class _Entry:
    """A variable in the header. The first length of one that is stored in records is 0."""

    name: str
    dimensions: tuple[str, ...]
    lengths: tuple[int, ...]
    attributes: dict[str, Any]
    dtype: np.dtype
    start: int

    @property
    def in_records(self) -> bool:
        return self.lengths[:1] == (0,)

    @property
    def slab_bytes(self) -> int:
        return math.prod(self.lengths[1:] if self.in_records else self.lengths) * self.dtype.itemsize


class _Header:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self.file, self.file_size = path, file, path.stat().st_size
        version = self.take(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def take(self, size: int) -> bytes:
        if self.file.tell() + size > self.file_size:
            raise ValueError("the header runs past the end")
        return self.file.read(size + -size % 4)[:size]

    def number(self, size: int | None = None) -> int:
        return int.from_bytes(self.take(size or self.count_bytes), "big")

    def name(self) -> str:
        return self.take(self.number()).decode(errors="replace")

    def items(self) -> range:
        """Passes over the tag of a list."""
        self.take(4)
        count = self.number()
        if count > self.file_size:
            raise ValueError("a list runs past the end")
        require_few(self.path, count)
        return range(count)

    def attributes(self) -> dict[str, Any]:
        attributes = {}
        for _ in self.items():
            name, dtype = self.name(), np.dtype(_TYPES[self.number(4)])
            data = self.take(self.number() * dtype.itemsize)
            attributes[name] = data if dtype.kind == "S" else np.frombuffer(data, dtype)
        return attributes

    def entry(self, dimensions: list[tuple[str, int]]) -> _Entry:
        name, rank = self.name(), self.number()
        if rank > _MAX_RANK:
            raise ValueError(f"a variable has {rank} dimensions")
        own = [dimensions[self.number()] for _ in range(rank)]
        attributes, dtype = self.attributes(), np.dtype(_TYPES[self.number(4)])
        self.number()  # Its size in bytes, which is wrong for large variables.
        names, lengths = tuple(each[0] for each in own), tuple(each[1] for each in own)
        return _Entry(name, names, lengths, attributes, dtype, self.number(self.offset_bytes))


def is_netcdf3(head: bytes) -> bool:
    return head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def read_netcdf3(path: Path, layout: Layout) -> Dataset:
    with path.open("rb") as file:
        try:
            arrays = _arrays(_Header(path, file))
        except (ValueError, LookupError) as error:
            raise InputError(
                f"{path}: is a damaged or truncated netCDF-3 file ({error}). Copy or write it again."
            ) from error
        return assemble(path, described(arrays, is_netcdf=True), layout, Format("netCDF-3"))


def _arrays(header: _Header) -> list[tuple[Stored, Any]]:
    records = header.number()
    dimensions = [(header.name(), header.number()) for _ in header.items()]
    header.attributes()
    entries = [header.entry(dimensions) for _ in header.items()]
    slabs = [each.slab_bytes for each in entries if each.in_records]
    # Slabs are padded to four bytes, unless a record holds only one.
    stride = slabs[0] if len(slabs) == 1 else sum(size + -size % 4 for size in slabs)
    is_streamed = records == 256**header.count_bytes - 1
    if is_streamed and stride:
        records = max(0, header.file_size - min(each.start for each in entries if each.in_records)) // stride
    arrays = []
    for entry in entries:
        count = records if entry.in_records else 1
        if count and entry.start + (count - 1) * stride + entry.slab_bytes > header.file_size:
            raise ValueError(f"{entry.name[:40]!r} runs past the end")
        shape = (records, *entry.lengths[1:]) if entry.in_records else entry.lengths
        load = partial(_load, header.file, entry, count, stride)
        arrays.append((Stored(entry.name, shape, entry.dtype, load, entry.dimensions), entry.attributes))
    return arrays


def _load(file: BinaryIO, entry: _Entry, count: int, stride: int) -> Array:
    data = bytearray()
    for record in range(count):
        file.seek(entry.start + record * stride)
        data += file.read(entry.slab_bytes)
    return np.frombuffer(data, entry.dtype)
