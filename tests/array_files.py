"""A lopsided field, and writers of named arrays in each binary format."""

import h5py
import numpy as np
import pytest
import scipy.io

X, Y = np.array([0, 0.1, 0.3, 0.7, 0.8, 1]), np.array([-1, 0, 0.5, 1.5, 2])


def lopsided(x, y):
    return x + 9 * y + x * y**2


FIELD = lopsided(X, Y[:, None])


def write_npz(path, arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def write_matlab5(path, arrays):
    scipy.io.savemat(path, arrays, appendmat=False)


def write_matlab7(path, arrays):
    scipy.io.savemat(path, arrays, appendmat=False, do_compression=True)


def write_matlab73(path, arrays):
    storage = pytest.importorskip("hdf5storage")
    storage.savemat(str(path), arrays, appendmat=False, store_python_metadata=False, truncate_existing=True)


def write_netcdf(path, form, variables, records=()):
    """Each variable is (dimensions, values as stored, attributes). The dimensions in `records` are unlimited."""
    with pytest.importorskip("netCDF4").Dataset(path, "w", format=form) as file:
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension in records else length)
            variable = file.createVariable(name, values.dtype, dimensions, fill_value=attributes.get("_FillValue"))
            variable.set_auto_maskandscale(False)
            variable.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
            variable[:] = values


def assert_is_lopsided(dataset, names=None):
    """Field number k is k times the lopsided one, at the dataset's own coordinates."""
    x, y = dataset.axes[0].values, dataset.axes[1].values
    expected = lopsided(x, y[:, None] if dataset.is_grid else y)
    assert dataset.variables
    for number, variable in enumerate(dataset.variables, 1):
        np.testing.assert_allclose(variable.values, number * expected, atol=1e-12)
    assert names is None or [each.name for each in dataset.variables] == names
