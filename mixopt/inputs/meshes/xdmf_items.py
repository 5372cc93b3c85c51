"""The arrays of an XDMF file: in its text, or in HDF5 and binary files inside its own folder."""

import math
import os
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from mixopt.base import Array
from mixopt.base.text import require_file
from mixopt.inputs.hdf5_guard import open_guarded
from mixopt.inputs.meshes.source import Allowance, Refusal, numbers_in
from mixopt.inputs.meshes.xdmf_links import Links

_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2"}
_JOIN = re.compile(r"JOIN\((\$\d+(?:,\$\d+)*)\)", re.I)


def setting(element: Element, *names: str, default: str = "") -> str:
    """In lower case, under the first of its names that the element has: XDMF 3 renamed many to Type."""
    return next((element.attrib[name] for name in names if name in element.attrib), default).strip().lower()


def dimensions(text: str) -> tuple[int, ...]:
    sizes = tuple(int(word) for word in text.split())
    if min(sizes, default=0) < 0:
        raise ValueError(f"it has the dimensions {text[:40]!r}")
    return sizes


class Items:
    """Reads each item once, counts each use of it against the limit, and keeps HDF5 files open in `stack`."""

    def __init__(self, path: Path, links: Links, stack: ExitStack) -> None:
        self.path, self.links, self.stack = path, links, stack
        self.allowance = Allowance(path)
        self.arrays: dict[Element, Array] = {}
        self.files: dict[Path, Any] = {}

    def within(self, parent: Element, count: int | None = None, depth: int = 0) -> list[Array]:
        items = self.links.children(parent, "DataItem", depth)
        if count not in (None, len(items)):
            raise ValueError(f"<{parent.tag}> has {len(items)} data items, and needs {count}")
        for item in items:
            if item in self.arrays:
                self.allowance.spend(self.arrays[item].size)
            else:
                self.arrays[item] = self._read(item, depth + 1)
        return [self.arrays[item] for item in items]

    def _read(self, item: Element, depth: int) -> Array:
        kind = setting(item, "ItemType", "Type", default="uniform")
        if kind == "hyperslab":
            return self._slab(*self.within(item, 2, depth))
        if kind == "function":
            return self._joined(item.get("Function", item.text or ""), self.within(item, None, depth))
        storage, shape = setting(item, "Format", default="xml"), dimensions(item.get("Dimensions", ""))
        if kind in ("collection", "tree", "coordinates", "coordinate") or storage not in ("xml", "hdf", "binary"):
            raise Refusal(
                f"has a data item of the kind {kind[:20]!r} in {storage[:20]!r}. Save it from ParaView as .vtu."
            )
        text = (item.text or "").strip()
        if storage == "hdf":
            return self._hdf5(text, shape)
        shape = shape or (len(text.split()),)
        self.allowance.spend(math.prod(shape))
        if storage == "binary":
            return self._binary(item, self._beside(text), math.prod(shape)).reshape(shape)
        return numbers_in(text, math.prod(shape), "a data item").reshape(shape)

    def _slab(self, selection: Array, source: Array) -> Array:
        if selection.size != 3 * source.ndim:
            raise ValueError("a hyperslab does not match the dimensions of its data")
        start, stride, count = ([int(value) for value in row] for row in selection.reshape(3, -1))
        slab = source[tuple(slice(a, a + step * n, step) for a, step, n in zip(start, stride, count, strict=True))]
        if list(slab.shape) != count:
            raise ValueError("a hyperslab reaches beyond its data")
        self.allowance.spend(slab.size)
        return slab

    def _joined(self, function: str, arrays: list[Array]) -> Array:
        found = _JOIN.fullmatch("".join(function.split()))
        if not found:
            raise Refusal(
                f"computes an array by {function[:60]!r}, and only JOIN is read. Write the values themselves."
            )
        indices = [int(word[1:]) for word in found[1].split(",")]
        if max(indices) >= len(arrays):
            raise ValueError("a JOIN has too few data items")
        self.allowance.spend(sum(arrays[index].size for index in indices))
        return np.stack([arrays[index].squeeze() for index in indices], axis=-1)

    def _beside(self, name: str) -> Path:
        folder = Path(os.path.realpath(self.path.parent))
        relative = Path(name.strip().replace("\\", "/"))
        is_plain = not relative.is_absolute() and ".." not in relative.parts and not re.match(r"\w+:", name)
        if not is_plain or not Path(os.path.realpath(folder / relative)).is_relative_to(folder):
            raise Refusal(
                f"keeps its data in {name[:200]!r}, outside its own folder. "
                "Put that file beside it, and name it there without a folder."
            )
        file = Path(os.path.realpath(folder / relative))
        if not os.path.exists(file):
            raise Refusal(f"keeps its data in {name[:200]!r}, which is missing. Copy that file beside it.")
        require_file(file)
        return file

    def _hdf5(self, text: str, shape: tuple[int, ...]) -> Array:
        import h5py

        name, separator, inner = text.rpartition(":")
        if not separator:
            raise ValueError(f"{text[:100]!r} is not of the form file:dataset")
        file = self._beside(name)
        if file not in self.files:
            self.files[file] = self.stack.enter_context(open_guarded(file))
        dataset = self.files[file].get(inner.strip())
        if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "biuf" or dataset.shape is None:
            raise Refusal(f"needs the numbers {inner[:100]!r}, which {file.name} lacks. Copy both files from one run.")
        self.allowance.spend(dataset.size)
        if shape and math.prod(shape) != dataset.size:
            raise ValueError(f"{inner[:100]!r} has the shape {dataset.shape}, and is declared as {shape}")
        values = np.asarray(dataset[()], float)
        # The stored shape is kept where it has one, since it shows an array that is declared the wrong way round.
        return values.reshape(shape) if shape and values.squeeze().ndim < 2 else values

    def _binary(self, item: Element, file: Path, count: int) -> Array:
        if setting(item, "Compression", default="raw") != "raw":
            raise Refusal("has compressed binary data. Write it raw, or as HDF5.")
        kind = _KINDS.get(setting(item, "NumberType", "DataType", default="float"), "")
        if len(kind) == 1:
            kind += setting(item, "Precision", default="4")
        if not re.fullmatch(r"f[48]|[iu][1248]", kind):
            raise ValueError("a binary data item has an unknown type or precision")
        dtype = np.dtype((">" if setting(item, "Endian") == "big" else "<") + kind)
        offset = int(item.get("Seek", "0"))
        if not 0 <= offset <= file.stat().st_size - count * dtype.itemsize:
            raise ValueError(f"{file.name} is too short for {count} values")
        return np.fromfile(file, dtype, count, offset=offset).astype(float)
