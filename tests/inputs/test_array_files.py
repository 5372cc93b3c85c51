"""Arrays in NumPy, HDF5, MATLAB and netCDF files read back as they were meant, or are refused with the cause."""

import random
import zipfile
from contextlib import suppress

import h5py
import numpy as np
import pytest
from array_files import (
    FIELD,
    X,
    Y,
    assert_is_lopsided,
    lopsided,
    write_hdf5,
    write_matlab5,
    write_matlab7,
    write_matlab73,
    write_netcdf,
    write_npz,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from mixopt.base.errors import InputError
from mixopt.inputs import child
from mixopt.inputs.binary import read_binary
from mixopt.inputs.contents import Layout
from mixopt.inputs.fields import read_fields

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)
MATLAB = [write_matlab5, write_matlab7, write_matlab73]
NETCDF = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4", "NETCDF4_CLASSIC"]
STEPS = st.sampled_from([1, -1])
MESH_X, MESH_Y = np.meshgrid(X, Y)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "field"


def read(path, arrays, write=write_npz, **layout):
    write(path, arrays)
    return read_fields(path, Layout(**layout))


def cells(*items):
    array = np.empty((len(items), 1), object)
    for index, item in enumerate(items):
        array[index, 0] = item
    return array


@SEEDED
@given(
    write=st.sampled_from([write_npz, write_hdf5, *MATLAB]),
    kind=st.sampled_from(["vectors", "edges", "meshes", "sheared", "points"]),
    names=st.sampled_from([("x", "y"), ("X", "Y"), ("xs", "ys"), ("lon", "lat"), ("x_grid", "y_grid"), ("b", "a")]),
    steps=st.tuples(STEPS, STEPS),
    order=st.sampled_from(["yx", "xy"]),
    is_square=st.booleans(),
    stack=st.sampled_from([None, 0, -1]),
)
def test_every_layout_gives_the_same_field(tmp_path_factory, write, kind, names, steps, order, is_square, stack):
    x, y = X[: 5 if is_square else 6][:: steps[0]], Y[:: steps[1]]
    at = [(each[1:] + each[:-1]) / 2 for each in (x, y)] if kind == "edges" else [x, y]
    at = np.meshgrid(*at, indexing="ij" if order == "xy" else "xy")
    if kind in ("sheared", "points"):
        at = [at[0] + 0.137 * at[1] ** 2, at[1] + 0.291 * at[0]]
    if kind == "points":
        at = [each.ravel() for each in at]
    field = lopsided(*at)
    arrays = dict(zip(names, (x, y) if kind in ("vectors", "edges") else at, strict=True))
    arrays["psi"] = field if stack is None else np.stack([field, 2 * field], stack)
    needs_order = is_square and kind in ("vectors", "edges")
    layout = {"order": order if needs_order else None, "axes": names if names == ("b", "a") else None}
    dataset = read(tmp_path_factory.getbasetemp() / "layout", arrays, write, **layout)
    assert_is_lopsided(dataset, ["psi"] if stack is None else ["psi[1]", "psi[2]"])
    assert dataset.variables[0].values.size == field.size
    assert not dataset.doubts


@SEEDED
@given(
    form=st.sampled_from(NETCDF),
    told=st.sampled_from(
        [
            {"x": {}, "y": {}},
            {"longitude": {}, "latitude": {}},
            {"b": {"axis": "X"}, "a": {"axis": "Y"}},
            {"b": {"units": "degrees_east"}, "a": {"units": "degree_N"}},
            {"b": {"standard_name": "projection_x_coordinate"}, "a": {"standard_name": "projection_y_coordinate"}},
        ]
    ),
    order=st.permutations(range(4)),
    steps=st.tuples(STEPS, STEPS),
    times=st.sampled_from([1, 5]),
)
def test_netcdf_dimensions_prove_the_order(tmp_path_factory, form, told, order, steps, times):
    path = tmp_path_factory.getbasetemp() / "layout.nc"
    (across, of_x), (up, of_y) = told.items()
    x, y, time = X[:5][:: steps[0]], Y[:: steps[1]], np.arange(1.0, times + 1)
    dimensions = [("time", "level", up, across)[index] for index in order]
    values = time[:, None, None, None] * lopsided(x, y[:, None])
    variables = {
        "c": (dimensions, values.transpose(order), {"units": "K"}),
        "time": (["time"], time, {}),
        across: ([across], x, of_x | {"bounds": "limits"}),
        up: ([up], y, of_y),
        "limits": ([across, "side"], np.stack([x, x], 1), {}),
    }
    write_netcdf(path, form, variables, records=["time"] if order[0] == 0 else [])
    dataset = read_fields(path)
    assert_is_lopsided(dataset)
    assert [each.unit for each in dataset.scalars] == ["K"] * times
    assert not dataset.doubts and not dataset.notes


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("dtype", "attributes"),
    [
        ("i2", {}),
        ("f4", {}),
        ("i1", {"_Unsigned": "true", "_FillValue": np.int8(-1), "scale_factor": 0.5}),
        ("i2", {"_FillValue": np.int16(5), "scale_factor": 0.25, "add_offset": -3.0}),
        ("i2", {"valid_range": np.int16([0, 100]), "scale_factor": 10.0}),
        ("f4", {"missing_value": np.float32([-1, 5])}),
        ("f8", {"valid_min": 0.0}),
        ("i4", {"valid_max": np.int32(50)}),
    ],
)
def test_packing_and_masks_agree_with_the_netcdf_library(path, form, dtype, attributes):
    library = pytest.importorskip("netCDF4")
    raw = (np.arange(30).reshape(5, 6) * 6 - 55).astype(dtype)
    raw[0, 0] = library.default_fillvals[dtype]
    write_netcdf(path, form, {"c": (["y", "x"], raw, attributes)})
    with library.Dataset(path) as file:
        expected = file["c"][:].astype(float).filled(np.nan)
    assert np.isnan(expected).any()
    np.testing.assert_allclose(read_fields(path).scalars[0].values, expected)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_auxiliary_coordinates_and_standard_velocities(path, form):
    x, y = MESH_X + 0.137 * MESH_Y, MESH_Y + 0.291 * MESH_X
    variables = {
        "p": (["j", "i"], x, {"standard_name": "longitude"}),
        "q": (["j", "i"], y, {"standard_name": "latitude"}),
        "b": (["i", "j"], lopsided(x, y).T, {"standard_name": "eastward_sea_water_velocity", "coordinates": "p q"}),
        "a": (["j", "i"], 2 * lopsided(x, y), {"standard_name": "northward_sea_water_velocity"}),
    }
    write_netcdf(path, form, variables)
    dataset = read_fields(path)
    assert_is_lopsided(dataset, ["b", "a"])
    assert len(dataset.vectors) == 1


def test_dimensions_of_other_names_are_used_with_a_doubt_unless_polar(path):
    def write(first, second):
        axes = {first: ([first], Y, {}), second: ([second], X, {})}
        write_netcdf(path, "NETCDF3_CLASSIC", axes | {"c": ([first, second], FIELD, {})})

    for names in (("across", "along"), ("z", "x"), ("z", "y")):
        write(*names)
        assert_is_lopsided(read_fields(path))
        assert "scalar.axes" in read_fields(path).doubts[0]
    write("r", "theta")
    with pytest.raises(InputError, match="polar"):
        read_fields(path)


def test_dimension_names_orient_a_field_without_coordinates(path):
    write_netcdf(path, "NETCDF4", {"psi": (["x", "y"], FIELD[:, :5].T, {})})
    np.testing.assert_array_equal(read_fields(path).scalars[0].values, FIELD[:, :5])


def test_a_square_array_is_doubted_until_a_scale_proves_its_order(path):
    arrays = {"mesh/x": X[:5], "mesh/y": Y, "psi": FIELD[:, :5].T, "alias": h5py.SoftLink("/psi")}
    assert "basis.order=xy" in read(path, arrays, write_hdf5, group="basis").doubts[0]
    with h5py.File(path, "a") as file:
        for index, name in enumerate(["mesh/x", "mesh/y"]):
            file[name].make_scale()
            file["psi"].dims[index].attach_scale(file[name])
    assert_is_lopsided(read_fields(path), ["psi"])
    assert not read_fields(path).doubts


def test_groups_on_different_grids_need_a_choice(path):
    arrays = {"a/x": X, "a/y": Y, "a/c": FIELD, "b/x": 2 * X, "b/y": Y, "b/c": lopsided(2 * X, Y[:, None])}
    with pytest.raises(InputError, match=r"scalar\.axes"):
        read(path, arrays, write_hdf5)
    assert_is_lopsided(read_fields(path, Layout(axes=("b/x", "b/y"))), ["b/c"])


def test_velocities_are_known_in_groups_records_and_stacks(path):
    x, y = np.random.default_rng(0).random((2, 40))
    u = lopsided(x, y)
    for arrays in (
        {"x": X, "y": Y, "flow/u": FIELD, "flow/v": 2 * FIELD},
        {"x": X, "y": Y, "velocity": np.stack([FIELD, 2 * FIELD], -1)},
        {"points": np.stack([x, y, 0 * x], 1), "velocity": np.stack([u, 2 * u, 0 * u], 1)},
        {"table": np.rec.fromarrays([x, y, u, 2 * u], names="x,y,u,v")},
    ):
        dataset = read(path, arrays, write_hdf5)
        assert_is_lopsided(dataset)
        assert len(dataset.vectors) == 1 and not dataset.scalars


def test_a_table_in_one_array_is_no_picture(path):
    table = np.column_stack([each.ravel() for each in (MESH_X, MESH_Y, FIELD, 2 * FIELD)])
    assert_is_lopsided(read(path, {"data": table[:, :3]}))
    with pytest.raises(InputError, match=r"scalar\.columns"):
        read(path, {"data": table})
    assert_is_lopsided(read(path, {"data": table}, columns=("x", "y", "u", "v")), ["u", "v"])


def test_fields_come_in_natural_order_whatever_their_names(path):
    arrays = {"x": X, "y": Y, "psi10": 2 * FIELD.T, "psi2": FIELD, "xi": 3 * FIELD, "time": np.ones(3)}
    assert_is_lopsided(read(path, arrays), ["psi2", "psi10", "xi"])
    assert "'coarse'" in read(path, arrays | {"coarse": np.ones((4, 4))}).doubts[0]


def test_a_bare_array_has_y_first_unless_told(tmp_path):
    np.save(tmp_path / "f.npy", [FIELD, 2 * FIELD])
    dataset = read_fields(tmp_path / "f.npy")
    assert dataset.axes == []
    np.testing.assert_array_equal([each.values for each in dataset.scalars], [FIELD, 2 * FIELD])
    np.testing.assert_array_equal(read_fields(tmp_path / "f.npy", Layout(order="xy")).scalars[0].values, FIELD.T)


@pytest.mark.parametrize(
    ("arrays", "layout", "message"),
    [
        ({"x": X, "psi": FIELD}, {}, "one x and one y"),
        ({"x": X[[0, 2, 1, 3, 4, 5]], "y": Y, "psi": FIELD}, {}, r"x\[2\] is 0.1"),
        ({"x": Y, "y": Y, "psi": FIELD}, {}, "has shape"),
        ({"a": X, "b": Y, "psi": FIELD}, {}, r"scalar\.axes"),
        ({"a": MESH_X, "b": MESH_Y, "psi": FIELD}, {}, r"scalar\.axes"),
        ({"a": X, "b": Y, "psi": FIELD}, {"axes": ("a", "c")}, "has no array 'c'"),
        ({"x": X, "y": Y, "psi": FIELD}, {"order": "xy"}, "its order is yx"),
        ({"x": MESH_X.ravel(), "y": MESH_Y.ravel(), "z": FIELD.ravel(), "c": FIELD.ravel()}, {}, "not in a plane"),
        ({"psi": FIELD + np.inf}, {}, "infinite"),
        ({"psi": FIELD * 1j}, {}, "complex"),
        ({"psi": FIELD.astype(object)}, {}, "found no numbers"),
    ],
)
def test_bad_arrays_are_explained(path, arrays, layout, message):
    with pytest.raises(InputError, match=message):
        read(path, arrays, **layout)


@pytest.mark.parametrize("write", MATLAB)
def test_matlab_structs_cells_and_complex_numbers(path, write):
    arrays = {"run": {"x": X, "y": Y, "psi": cells(FIELD, 2 * FIELD), "title": "two modes"}}
    assert_is_lopsided(read(path, arrays, write), ["run/psi[1]", "run/psi[2]"])
    runs = np.array([(X, Y, FIELD), (X, Y, 2 * FIELD)], [(name, object) for name in "xyc"])
    assert_is_lopsided(read(path, {"run": runs}, write), ["run[1]/c", "run[2]/c"])
    np.testing.assert_array_equal(read(path, {"c": FIELD[:, :5]}, write).scalars[0].values, FIELD[:, :5])
    with pytest.raises(InputError, match="complex"):
        read(path, {"c": 1j * FIELD}, write)


@pytest.mark.parametrize("write", [write_matlab7, write_matlab73])
def test_pivlab_frames_are_masked_velocities_with_units(path, write):
    types, empty = np.ones(FIELD.shape), np.empty((0, 0))
    types[1, 2], types[3, 3] = 0, 2
    frames = {"x": MESH_X, "y": MESH_Y, "u_original": FIELD, "v_original": -FIELD, "typevector_original": types}
    export = {name: cells(values, values) for name, values in frames.items()}
    export |= {"u_filtered": cells(empty, 2 * FIELD), "v_filtered": cells(empty, -2 * FIELD)}
    first, second = read(path, export | {"units": "[m] respectively [m/s]"}, write).vectors
    np.testing.assert_array_equal(first.v.values, np.where(types == 1, -FIELD, np.nan))
    np.testing.assert_array_equal(second.u.values, np.where(types > 0, 2 * FIELD, np.nan))
    assert (first.u.unit, first.name, second.name) == ("m/s", "u[1], v[1]", "u[2], v[2]")

    session = read(path, {"resultslist": np.hstack([cells(*frames.values())] * 2), "calxy": 0.5, "calu": 4.0}, write)
    np.testing.assert_array_equal(session.axes[0].values, X / 2)
    np.testing.assert_array_equal(session.vectors[1].u.values, np.where(types == 1, 4 * FIELD, np.nan))
    assert "scalar.flip" in session.doubts[0]

    results = np.hstack([cells(*frames.values())] * 2)
    nested = read(path, {"pivlab_data": {"resultslist": results, "calxy": 0.5, "calu": 4.0}}, write, flip=True)
    np.testing.assert_array_equal(nested.vectors[1].u.values, session.vectors[1].u.values)
    assert not nested.doubts


@pytest.mark.slow
def test_sizes_are_checked_before_unpacking(path):
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**4 + 1,) * 2})
        file.truncate(9 * 10**8)
    with pytest.raises(InputError, match="above the limit"):
        read_fields(path)
    write_matlab7(path, {"c": np.zeros((10**4 + 1, 10**4), np.uint8, "F")})
    with pytest.raises(InputError, match="above the limit"):
        read_fields(path)
    with h5py.File(path, "w") as file:
        file.create_dataset("c", (2**14, 2**14), "u1", compression="gzip")
    with pytest.raises(InputError, match="above the limit"):
        read_fields(path)


def test_a_netcdf_file_that_was_cut_short_is_refused(path):
    write_netcdf(path, "NETCDF3_CLASSIC", {"c": (["y", "x"], FIELD, {})})
    path.write_bytes(path.read_bytes()[:-24])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read_fields(path)


@pytest.mark.parametrize("write", [write_npz, write_matlab7])
def test_a_column_of_x_beside_a_row_of_y_is_no_proof_of_the_order(path, write):
    x, y = X[:5, None], Y[None]
    dataset = read(path, {"x": x, "y": y, "c": lopsided(x, y)}, write)
    assert_is_lopsided(dataset)
    assert "order=yx" in dataset.doubts[0]
    settled = read(path, {"x": x, "y": y, "c": lopsided(x, y).T}, write, order="yx")
    assert_is_lopsided(settled)
    assert not settled.doubts


def test_the_users_order_overrules_the_names_of_dimensions(path):
    axes = {"x": (["x"], X[:5], {}), "y": (["y"], Y, {})}
    write_netcdf(path, "NETCDF4", axes | {"c": (["y", "x"], FIELD[:, :5].T, {})})
    assert_is_lopsided(read_fields(path, Layout(order="xy")))


@pytest.mark.parametrize("is_stated", [False, True])
def test_a_vertical_section_has_the_velocity_along_x_and_z(path, is_stated):
    names = "sea_water_x_velocity", "sea_water_y_velocity", "upward_sea_water_velocity"
    variables = {"x": (["x"], X, {"axis": "X"}), "z": (["z"], Y, {"axis": "Z"})}
    for name, standard, factor in zip("abc" if is_stated else "uvw", names, (1, 7, 2), strict=True):
        variables[name] = ["z", "x"], factor * FIELD, {"standard_name": standard} if is_stated else {}
    write_netcdf(path, "NETCDF4", variables)
    dataset = read_fields(path)
    assert_is_lopsided(dataset)
    assert len(dataset.vectors) == 1 and not dataset.doubts


@pytest.mark.parametrize("write", [write_npz, write_hdf5, write_matlab7])
def test_the_user_names_the_components_and_may_turn_one_round(path, write):
    arrays = {"x": X, "y": Y, "u": 5 * FIELD, "v": 6 * FIELD, "along": FIELD, "down": -2 * FIELD}
    (vector,) = read(path, arrays, write, components=("along", "-down")).vectors
    np.testing.assert_array_equal([vector.u.values, vector.v.values], [FIELD, 2 * FIELD])
    with pytest.raises(InputError, match=r"no array 'w'.*basis\.components.*'along'"):
        read_fields(path, Layout(components=("u", "w")))


@pytest.mark.parametrize("kind", ["vectors", "meshes", "points", "dimensions"])
@pytest.mark.parametrize("across", "xyz")
def test_a_slice_is_interpolated_between_layers(path, kind, across):
    letters = [each for each in "xyz" if each != across]
    axes = dict(zip([*letters, across], (X, Y, np.array([0, 1, 3, 4.0])), strict=True))
    meshes = dict(zip("zyx", np.meshgrid(*(axes[each] for each in "zyx"), indexing="ij"), strict=True))
    c = lopsided(*(meshes[each] for each in letters)) * meshes[across] / 1.5
    if kind == "dimensions":
        variables = {name: ([name], values, {}) for name, values in axes.items()}
        write_netcdf(path, "NETCDF4", variables | {"c": (["x", "y", "z"], c.T, {})})
    else:
        arrays = (axes if kind == "vectors" else meshes) | {"c": c}
        write_npz(path, {name: each.ravel() if kind == "points" else each for name, each in arrays.items()})
    assert_is_lopsided(read_fields(path, Layout(slice={across: 1.5})), ["c"])
    with pytest.raises(InputError, match=r"runs from 0 to 4\. Set scalar\.slice"):
        read_fields(path, Layout(slice={across: 5}))


def test_a_cube_is_sliced_in_its_programs_order_with_a_doubt(path):
    x, z = X[:5], np.arange(5.0)
    c = lopsided(x[:, None], Y[:, None, None]) * z  # as MATLAB's meshgrid has it
    arrays = {"x": x, "y": Y, "z": z, "c": c}
    dataset = read(path, arrays, write_matlab7, slice={"z": 1})
    assert_is_lopsided(dataset)
    assert "order=xy" in dataset.doubts[0]
    assert_is_lopsided(read(path, arrays | {"c": c.swapaxes(0, 1)}, slice={"z": 1}, order="xy"))


def test_a_depth_is_a_z_that_may_run_downward(path):
    variables = {"x": (["x"], X, {}), "depth": (["depth"], Y, {"positive": "down", "axis": "Z"})}
    for name, factor in zip("uvw", (1, 7, 2), strict=True):
        variables[name] = ["depth", "x"], factor * FIELD, {}
    write_netcdf(path, "NETCDF4", variables)
    assert_is_lopsided(read_fields(path), ["u", "w"])
    assert "flip" in read_fields(path).doubts[0]


def test_times_are_never_components(path):
    series = np.stack([FIELD, 2 * FIELD])
    write_netcdf(path, "NETCDF4", {"velocity": (["time", "y", "x"], series, {})})
    assert not read_fields(path).vectors
    write_netcdf(path, "NETCDF4", {name: (["time", "y", "x"], series, {}) for name in ("uo", "vo")})
    assert [each.name for each in read_fields(path).vectors] == ["uo[1], vo[1]", "uo[2], vo[2]"]


def test_a_field_may_be_named_like_a_coordinate(path):
    assert_is_lopsided(read(path, {"x": X, "y": Y, "Y": FIELD}), ["Y"])


def test_a_mask_hides_points_of_its_own_group_alone(path):
    arrays = {"x": X, "y": Y, "a/c": FIELD, "b/c": FIELD, "b/isValid": FIELD > 0}
    first, second = read(path, arrays, write_hdf5).scalars
    np.testing.assert_array_equal([first.values, second.values], [FIELD, np.where(FIELD > 0, FIELD, np.nan)])


def test_a_session_whose_arrays_are_not_marked_with_their_classes_is_read(path):
    write_matlab73(path, {"resultslist": cells(MESH_X, MESH_Y, FIELD, 2 * FIELD, np.ones(FIELD.shape))})
    with h5py.File(path, "a") as file:
        file.visititems(lambda _, item: item.attrs.clear())
    assert_is_lopsided(read_fields(path))


def test_other_archives_and_texts_are_left_to_other_readers(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    assert read_binary(path, path.read_bytes()) is None
    for text in (b"P1 P2 P3\n1 2 3\n", b"BM,x,y\n1,2,3\n", b"CDF,x,y\n1,2,3\n"):
        assert read_binary(path, text) is None


def _write_sample(path, kind):
    arrays = {"x": X, "y": Y, "c": FIELD}
    if kind.startswith("NETCDF"):
        variables = {"x": (["x"], X, {"axis": "X"}), "y": (["y"], Y, {})}
        write_netcdf(path, kind, variables | {"c": (["t", "y", "x"], FIELD[None], {"scale_factor": 2.0})}, ["t"])
    elif kind.startswith("matlab"):
        {"matlab5": write_matlab5, "matlab7": write_matlab7, "matlab73": write_matlab73}[kind](
            path, {"run": arrays | {"more": cells(FIELD, "text")}}
        )
    elif kind.isupper():
        Image.fromarray(np.uint8(9 * FIELD + 90)).save(path, kind)
    else:
        {"npz": write_npz, "hdf5": write_hdf5}[kind](path, arrays)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["npz", "hdf5", "matlab5", "matlab7", "matlab73", *NETCDF[::2], "PNG", "TIFF", "JPEG", "BMP", "PPM", "GIF"]
)
def test_any_damage_gives_fields_or_an_input_error(path, kind, monkeypatch):
    monkeypatch.setattr(child, "CPU_SECONDS", 2)  # damage to its heap of texts can make HDF5 loop for ever
    _write_sample(path, kind)
    whole, generator = path.read_bytes(), random.Random(0)
    for _ in range(150):
        start, junk = generator.randrange(len(whole)), generator.randbytes(generator.choice([1, 1, 4]))
        is_cut = generator.random() < 0.2
        path.write_bytes(whole[:start] + junk + (b"" if is_cut else whole[start + len(junk) :]))
        with suppress(InputError):
            assert read_fields(path).variables
