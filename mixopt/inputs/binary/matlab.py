"""MATLAB's files of versions 5 to 7.3. Arrays have the shape that MATLAB shows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.inputs.binary.numpy_files import numeric
from mixopt.inputs.binary.pivlab import read_pivlab
from mixopt.inputs.contents import Contents, Variable, require_size


def read_matlab5(path: Path) -> Contents:
    """pymatreader would lose the shape of a cell array, which a PIVlab session needs."""
    import scipy.io

    require_size(sum(np.prod(shape, dtype=float) for _, shape, _ in scipy.io.whosmat(path, appendmat=False)))
    return _contents("MATLAB 5 to 7", scipy.io.loadmat(path, appendmat=False))


def read_matlab73(path: Path, is_marked: bool) -> Contents:
    """Unless its arrays are marked with their classes, the library leaves them as they are stored: transposed."""
    import hdf5storage

    loaded = hdf5storage.loadmat(str(path), appendmat=False)
    return _contents("MATLAB 7.3", loaded if is_marked else {name: _transposed(each) for name, each in loaded.items()})


def _transposed(value: Any) -> Any:
    value = np.transpose(value)
    return np.frompyfunc(_transposed, 1, 1)(value) if value.dtype == object else value


def _contents(version: str, loaded: dict[str, Any]) -> Contents:
    variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
    if contents := read_pivlab(variables):
        return contents
    arrays = [each for name, value in variables.items() for each in _flattened(name, value)]
    return Contents(version, arrays, layers_last=True)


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
