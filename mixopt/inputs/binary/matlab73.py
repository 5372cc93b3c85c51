"""MATLAB's files of version 7.3, which are HDF5 with every array transposed."""

from pathlib import Path
from typing import Any

import numpy as np

from mixopt.inputs.binary.cf import text_of
from mixopt.inputs.binary.matlab import read_workspace
from mixopt.inputs.binary.stored import Stored, require_few
from mixopt.inputs.binary.workspace import MAX_DEPTH, Cells, Value
from mixopt.inputs.dataset import Dataset, Layout


def is_matlab73(file: Any) -> bool:
    return "#refs#" in file or any("MATLAB_class" in item.attrs for item in _children(file).values())


def read_matlab73(path: Path, file: Any, layout: Layout) -> Dataset:
    walk = _Walk(path, file)
    variables = {name: walk.value(item, 0) for name, item in _children(file).items() if not name.startswith("#")}
    return read_workspace(path, variables, layout, "MATLAB 7.3")


def _children(group: Any) -> dict[str, Any]:
    import h5py

    return {str(name): group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}


class _Walk:
    """References may form a loop, so both their depth and their number are limited."""

    def __init__(self, path: Path, file: Any) -> None:
        self.path, self.file, self.count = path, file, 0

    def value(self, item: Any, depth: int) -> Value:
        import h5py

        self.count += 1
        require_few(self.path, self.count)
        if depth > MAX_DEPTH or any(f"MATLAB_{key}" in item.attrs for key in ("sparse", "object_decode")):
            return None
        if isinstance(item, h5py.Group):
            return self.struct(item, depth)
        if not isinstance(item, h5py.Dataset) or not item.size or np.any(item.attrs.get("MATLAB_empty", 0)):
            return None
        if h5py.check_ref_dtype(item.dtype):
            require_few(self.path, self.count + item.size)
            items = [self.value(self.file[each], depth + 1) if each else None for each in np.ravel(item[()])]
            return Cells(item.shape[-1] if item.shape else 1, items)
        if text_of(item.attrs, "MATLAB_class") == "char":
            return "".join(chr(code) for code in np.ravel(item[()]) if 0 < code < 128) if item.size <= 200 else ""
        dtype = np.dtype(complex) if item.dtype.names == ("real", "imag") else item.dtype
        return Stored("", item.shape[::-1], dtype, lambda: np.transpose(item[()]))

    def struct(self, group: Any, depth: int) -> Value:
        """In an array of structs each member is a list of references, without the class that a cell array has."""
        children = _children(group)
        members = {name: self.value(item, depth + 1) for name, item in children.items()}
        lists = {name: each for name, each in members.items() if isinstance(each, Cells)}
        if not lists or len(lists) < len(members) or any("MATLAB_class" in each.attrs for each in children.values()):
            return members
        rows = zip(*(each.items for each in lists.values()), strict=True)
        return Cells(1, [dict(zip(lists, row, strict=True)) for row in rows])
