"""Sampled fields read back as (count, ny, nx) from every format, and unsafe files are refused."""

from contextlib import suppress

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixopt.inputs.fields import read_fields
from mixopt.inputs.hdf5_guard import open_guarded
from mixopt.model.errors import InputError

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)
X, Y = np.array([0, 0.1, 0.3, 0.7, 1]), np.array([-1, 0, 0.5, 2])
PSI = np.random.default_rng(0).normal(size=(2, 4, 5))
POINTS = np.column_stack([a.ravel() for a in (*np.meshgrid(X, Y), *PSI)])


def save(path, **arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        with h5py.File(path, "w") as file:
            file.update(arrays)
    return path


def assert_reads(path, *expected):
    for found, wanted in zip(read_fields(path), expected, strict=True):
        np.testing.assert_array_equal(found, wanted, strict=True)


@pytest.mark.parametrize("name", ["f.npz", "f.H5"])
def test_arrays_are_ordered_transposed_and_flipped(tmp_path, name):
    path = save(tmp_path / name, X=X, y=Y[::-1], psi10=PSI[1, ::-1].T, psi2=PSI[0, ::-1], time=np.ones(3))
    assert_reads(path, X, Y, PSI)
    assert_reads(save(path, x=X, y=Y, psi=PSI.transpose(1, 2, 0)), X, Y, PSI)


@pytest.mark.parametrize("indexing", ["xy", "ij"])
def test_meshgrids_orient_a_square_field(tmp_path, indexing):
    x, y = np.meshgrid(X[:4], Y, indexing=indexing)
    assert_reads(save(tmp_path / "f.npz", x=x, y=y, psi=x + 9 * y), X[:4], Y, X[:4] + 9 * Y[None, :, None])


def test_netcdf_dimension_names_and_fill_values_are_honoured(tmp_path):
    xarray = pytest.importorskip("xarray")
    psi = PSI[:1, :, :4].copy()
    psi[0, 0, 1] = np.nan
    data = xarray.Dataset({"psi": (("x", "y"), psi[0].T)})
    options = {"engine": "h5netcdf", "encoding": {"psi": {"_FillValue": -999.0}}}
    data.to_netcdf(tmp_path / "bare.nc", **options)
    assert_reads(tmp_path / "bare.nc", None, None, psi)
    data.assign_coords(x=X[:4], y=Y).to_netcdf(tmp_path / "f.nc", **options)
    assert_reads(tmp_path / "f.nc", X[:4], Y, psi)


def test_bare_arrays_have_no_coordinates(tmp_path):
    np.save(tmp_path / "f.npy", PSI)
    assert_reads(tmp_path / "f.npy", None, None, PSI)
    np.savetxt(tmp_path / "f.dat", PSI[0])
    assert_reads(tmp_path / "f.dat", None, None, PSI[:1])


@SEEDED
@given(st.permutations(range(20)), st.permutations(range(4)), st.integers(0, 3), st.booleans())
def test_long_form_in_any_order_leaves_nan_at_missing_points(tmp_path_factory, rows, columns, missing, named):
    path = tmp_path_factory.getbasetemp() / "long.csv"
    columns = columns if named else [0, 1, 2, 3]
    header = ",".join(["X", "y [m]", "psi2", "psi10"][j] for j in columns) * named
    np.savetxt(path, POINTS[rows[missing:]][:, columns], delimiter=",", header=header)
    expected = PSI.copy()
    expected.reshape(2, -1)[:, rows[:missing]] = np.nan
    assert_reads(path, X, Y, expected)


@pytest.mark.parametrize(
    ("rows", "header", "message"),
    [
        (POINTS[[*range(20), 3]], "x y a b", "line 22: .* also on line 5"),
        (POINTS[:, ::-1], "x y a b", "scattered"),
        (POINTS[:15], "x y a b", "5 × 3 points"),
        (POINTS, "x psi1 psi2 psi3", "line 1: .*Name x, y"),
        (POINTS + np.array([0, 0, np.inf, 0]), "x y a b", "line 2: found inf"),
    ],
)
def test_bad_long_form_is_explained(tmp_path, rows, header, message):
    np.savetxt(tmp_path / "f.txt", rows, header=header)
    with pytest.raises(InputError, match=message):
        read_fields(tmp_path / "f.txt")


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x": X, "psi": PSI}, "one x and one y"),
        ({"x": X[[0, 2, 1, 3, 4]], "y": Y, "psi": PSI}, r"x\[2\] is 0.1"),
        ({"x": Y, "y": Y, "psi": PSI}, "has shape"),
        ({"psi": PSI * np.inf}, "infinite"),
        ({"psi": PSI * 1j}, "complex"),
        ({"psi": PSI.astype(object)}, "of object"),
    ],
)
def test_bad_arrays_are_explained(tmp_path, arrays, message):
    with pytest.raises(InputError, match=message):
        read_fields(save(tmp_path / "f.npz", **arrays))


def test_size_is_checked_before_reading(tmp_path):
    with (tmp_path / "f.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2})
    with pytest.raises(InputError, match="above the limit"):
        read_fields(tmp_path / "f.npy")


UNSAFE = {
    "a soft link": lambda g: g.update(a=h5py.SoftLink("/")),
    "an external link": lambda g: g.update(a=h5py.ExternalLink("other.h5", "/")),
    "a virtual dataset": lambda g: g.create_virtual_dataset("a", h5py.VirtualLayout((4,), "f8")),
    "external storage": lambda g: g.create_dataset("a", (4,), "f8", external=[("other.bin", 0, 32)]),
    "filter 32015": lambda g: g.create_dataset("a", (4,), "f8", compression=32015, allow_unknown_filter=True),
    "limit of 4 GB": lambda g: g.create_dataset("a", (2**15, 2**15), "f8", chunks=True),
}


@pytest.mark.parametrize("cause", UNSAFE)
def test_guard_refuses_files_that_reach_outside(tmp_path, cause):
    with h5py.File(tmp_path / "f.h5", "w") as file:
        UNSAFE[cause](file.create_group("inner"))
    with pytest.raises(InputError, match=cause), open_guarded(tmp_path / "f.h5"):
        pass


def test_guard_explains_missing_truncated_and_incomplete_files(tmp_path):
    path = tmp_path / "f.h5"
    with pytest.raises(InputError, match="no such file"), open_guarded(path):
        pass
    with pytest.raises(InputError, match="absent"), open_guarded(save(path, psi=PSI)) as file:
        file["absent"]
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged, truncated"):
        read_fields(path)


@settings(SEEDED, max_examples=200)
@given(st.sampled_from([".npy", ".npz", ".h5", ".csv"]), st.floats(0, 1), st.binary(max_size=8), st.booleans())
def test_any_damage_gives_fields_or_an_input_error(tmp_path_factory, suffix, place, junk, cut):
    path = tmp_path_factory.getbasetemp() / f"damaged{suffix}"
    writers = {".npy": lambda: np.save(path, PSI), ".csv": lambda: np.savetxt(path, POINTS, "%g")}
    writers.get(suffix, lambda: save(path, x=X, y=Y, psi=PSI))()
    data = path.read_bytes()
    start = int(place * len(data))
    path.write_bytes(data[:start] + junk + (b"" if cut else data[start + len(junk) :]))
    with suppress(InputError):
        assert read_fields(path)[2].ndim == 3
