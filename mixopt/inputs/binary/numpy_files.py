"""NumPy's .npy and .npz files. Nothing in them is unpickled."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from mixopt.base import Array
from mixopt.inputs.contents import Contents, Variable, require_size


def read_numpy(path: Path) -> Contents:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        arrays = numeric("array", np.asarray(loaded))
    else:
        require_size(sum(each.file_size for each in loaded.zip.infolist()) // 8)
        arrays = []
        for name in loaded:
            values = np.empty(0)
            with suppress(ValueError):  # Python objects are never loaded
                values = np.asarray(loaded[name])
            arrays += numeric(name, values)
    return Contents("NumPy arrays", arrays, order="yx")


def numeric(name: str, values: Array) -> list[Variable]:
    """The array if it holds numbers, or each such column of an array of records."""
    require_size(values.size)
    if values.dtype.names:
        return [each for key in values.dtype.names for each in numeric(f"{name}/{key}", values[key])]
    return [Variable(name, values)] if values.dtype.kind in "biufc" else []
