"""MATLAB's files of versions 5 to 7.3. Arrays have the shape that MATLAB shows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.binary.numpy_files import numeric
from mixopt.inputs.binary.pivlab import read_pivlab
from mixopt.inputs.contents import Contents, Variable, require_size


def read_matlab(path: Path, is_hdf5: bool = False) -> Contents:
    """pymatreader would lose the shape of a cell array, which a PIVlab session needs."""
    if is_hdf5:
        import hdf5storage

        loaded = hdf5storage.loadmat(str(path), appendmat=False)
    else:
        import scipy.io

        require_size(sum(np.prod(shape, dtype=float) for _, shape, _ in scipy.io.whosmat(path, appendmat=False)))
        loaded = scipy.io.loadmat(path, appendmat=False)
    variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
    if contents := read_pivlab(variables):
        return contents
    arrays = [each for name, value in variables.items() for each in _flattened(name, value)]
    if not any(each.values.size > 1 for each in arrays):
        raise InputError("holds no full numeric array. Sparse arrays, tables and other objects are not read.")
    return Contents("MATLAB 7.3" if is_hdf5 else "MATLAB 5 to 7", arrays, layers_last=True)


def _flattened(name: str, value: Any) -> Iterator[Variable]:
    """The arrays inside structs and cells, named as in `run/psi[2]`."""
    if not isinstance(value, np.ndarray):
        return
    if not (value.dtype.names or value.dtype == object):
        yield from numeric(name, value)
        return
    for number, item in enumerate(value.ravel("F"), 1):
        own = f"{name}[{number}]" if value.size > 1 else name
        for key in value.dtype.names or ():
            yield from _flattened(f"{own}/{key}", item[key])
        yield from _flattened(own, item)
