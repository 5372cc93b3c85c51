"""What happens to a file's fields after any reader: grids, velocities, choices, units, and the account of it all."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixopt
from mixopt.base.progress import Listener, listening
from mixopt.build.named_files import read_inputs
from mixopt.config.compose import compose_config
from mixopt.inputs.contents import Layout, Variable
from mixopt.inputs.dataset import Dataset
from mixopt.inputs.lattice import regularized
from mixopt.inputs.selection import stream_functions
from mixopt.inputs.units import Units
from mixopt.inputs.velocities import pair_components

X, Y = np.meshgrid(np.linspace(0, 1, 25), np.linspace(0, 1, 21))
SCALAR, BASIS = ("scalar=file", "scalar.path=f.csv"), ("basis=file", "basis.path=f.csv")


def lopsided(x, y):
    return np.tanh(3 * (y - 0.3 - x**2 / 3))


def stream(x, y):
    return np.sin(np.pi * x) * np.sin(np.pi * y) * (1 + x)


def save(header, *columns):
    np.savetxt("f.csv", np.column_stack([np.ravel(each) for each in columns]), "%.10g", ",", header=header, comments="")


def read(*settings):
    return read_inputs(compose_config(settings))


def points(x, y, **fields):
    scalars = [Variable(name, np.ravel(values)) for name, values in fields.items()]
    return Dataset(
        "points", [Variable("x", np.ravel(x)), Variable("y", np.ravel(y))], False, scalars, [], False, [], []
    )


@settings(max_examples=40)
@given(st.integers(0, 999), st.sampled_from([0, 1e-9, 1e-6, 1e-4]), st.sampled_from([1, 2]), st.integers(0, 100))
def test_a_grid_is_found_in_any_order_with_rounded_coordinates_and_absent_points(seed, noise, grading, absent):
    rng = np.random.default_rng(seed)
    kept = rng.permutation(X.size)[absent:]
    x, y = (axis.ravel()[kept] ** grading + noise * rng.uniform(-1, 1, kept.size) for axis in (X, Y))
    grid = regularized(points(x, y, c=lopsided(X, Y).ravel()[kept]))
    expected = np.full(X.shape, np.nan)
    expected.flat[kept] = lopsided(X, Y).flat[kept]
    np.testing.assert_array_equal(grid.scalars[0].values, expected)
    np.testing.assert_allclose(grid.axes[0].values, X[0] ** grading, atol=noise)


def test_a_staggered_mesh_is_no_grid_with_holes():
    assert not regularized(points(X + (np.arange(21)[:, None] % 2) / 48, Y, c=X)).is_grid


def test_a_point_may_be_repeated_only_with_its_value():
    x, y = (np.append(axis, axis[0, 3]) for axis in (X, Y))
    np.testing.assert_array_equal(regularized(points(x, y, c=x)).scalars[0].values, X)
    with pytest.raises(mixopt.InputError, match=r"both at \(0\.125, 0\)"):
        regularized(points(x, y, c=np.append(X, 9)))


def with_velocities(dataset):
    pair_components(dataset, Layout())
    return dataset


PAIRS = (
    "u v|U V W|vx vy|Ux Uy Uz|u_x u_y|U:0 U:1 U:2|Velocity_0 Velocity_1|x-velocity y-velocity|spf.u spf.v|u1 v1|uo vo"
)


@pytest.mark.parametrize("names", [*(each.split() for each in PAIRS.split("|")), ["Velocity X", "Velocity Y"]], ids=str)
def test_velocities_are_known_by_their_names(names):
    fields = {name: X + k for k, name in enumerate(names)}
    found = with_velocities(points(X, Y, dye=X, **dict(reversed(fields.items()))))
    assert [(vector.u.name, vector.v.name) for vector in found.vectors] == [tuple(names[:2])]
    assert [each.name for each in found.scalars] == ["dye"]


@pytest.mark.parametrize("names", ["u1 u2", "psi_0 psi_1", "psi_x psi_y", "up down", "upper vortex", "u"])
def test_other_names_are_no_velocities(names):
    assert not with_velocities(points(X, Y, **dict.fromkeys(names.split(), X))).vectors


def test_a_velocity_is_never_taken_for_modes_or_a_scalar():
    save("x,y,u,v,p", X, Y, stream(X, Y), stream(Y, X), X)
    for keys in (BASIS, (*BASIS, "basis.field=[u]"), SCALAR):
        with pytest.raises(mixopt.InputError, match="basis=velocity"):
            read(*keys)
    np.testing.assert_allclose(read(*SCALAR, "scalar.field=p").scalar_samples, [X])
    save("x,y,speed (m/s)", X, Y, stream(X, Y))
    with pytest.raises(mixopt.InputError, match="basis=velocity"):
        read(*BASIS)


def test_fields_are_chosen_by_name():
    save("x,y,u,v,psi2,psi10,dye", X, Y, X, X, stream(X, Y), stream(Y, X), Y)
    np.testing.assert_allclose(read(*BASIS).basis_samples, [stream(X, Y), stream(Y, X)], atol=1e-9)
    np.testing.assert_allclose(read(*BASIS, "basis.field=[PSI10]").basis_samples, [stream(Y, X)], atol=1e-9)
    with pytest.raises(mixopt.InputError, match=r"Set scalar\.field to one of: 'psi2', 'psi10', 'dye'"):
        read(*SCALAR)
    with pytest.raises(mixopt.InputError, match="no array 'ink'"):
        read(*SCALAR, "scalar.field=ink")


def test_scattered_points_give_the_scalar_and_the_mode():
    x, y = np.random.default_rng(0).random((2, 3000))
    save("x,y,c,psi", x, y, lopsided(x, y), stream(x, y))
    inputs = read(*SCALAR, *BASIS, "scalar.field=c", "basis.field=psi")
    errors = inputs.scalar_samples[0] - lopsided(*np.meshgrid(inputs.scalar_x, inputs.scalar_y))
    assert np.abs(errors[3:-3, 3:-3]).max() < 0.01 and np.abs(errors).max() < 0.1
    np.testing.assert_allclose(inputs.basis_samples[0], stream(*np.meshgrid(inputs.basis_x, inputs.basis_y)), atol=1e-3)


def test_scattered_points_that_leave_a_gap_are_refused():
    x, y = np.random.default_rng(0).random((2, 3000))
    x, y = (axis[np.hypot(x - 0.3, y - 0.6) > 0.2] for axis in (x, y))
    save("x,y,c", x, y, lopsided(x, y))
    with pytest.raises(mixopt.InputError, match=r"no value near \(0\.[23]\d*, 0\.[56]"):
        read(*SCALAR)


@pytest.mark.parametrize(
    ("unit", "powers", "factor"),
    [
        ("mm", (1, 0), 1e-3),
        ("Millimeters", (1, 0), 1e-3),
        ("µm", (1, 0), 1e-6),
        ("in", (1, 0), 0.0254),
        ("mm/min", (1, -1), 1e-3 / 60),
        ("cm2 s-1", (2, -1), 1e-4),
        ("mm²/s", (2, -1), 1e-6),
        ("ms", (0, 1), 1e-3),
        ("", (1, 0), 1),
        ("pixel", (1, 0), None),
        ("m/s", (1, 0), None),
        ("9**9**9 m", (1, 0), None),
        ("degrees_east", (1, 0), None),
    ],
)
def test_units_have_their_factors(unit, powers, factor):
    assert Units("m", "s").factor(unit, *powers) == pytest.approx(factor)


def test_stated_units_are_converted_or_else_questioned():
    save("x (mm),y (mm),psi (mm^2/s)", 1000 * X, 1000 * Y, 1e6 * stream(X, Y))
    inputs = read(*BASIS, "units.length_name=m")
    np.testing.assert_allclose(inputs.basis_x, X[0])
    np.testing.assert_allclose(inputs.basis_samples, [stream(X, Y)], atol=1e-9)
    assert "converted to m" in inputs.readings[0]
    with pytest.raises(mixopt.InputError, match=r"span \[0, 1000\] × \[0, 1000\] mm.*units\.length_name"):
        read(*BASIS)
    with pytest.raises(mixopt.InputError, match=r"units\.length_name: 'kg' is no unit of length"):
        read(*BASIS, "units.length_name=kg")


def test_a_unit_that_is_not_understood_is_never_ignored():
    save("x,y,psi (splats/s)", X, Y, stream(X, Y))
    assert "not understood" in read(*BASIS).reading_warnings[0]
    with pytest.raises(mixopt.InputError, match=r"'psi' in splats/s cannot be converted.*leave units\.length_name"):
        read(*BASIS, "units.length_name=m")
    save("x,y,psi (m2.s-1)", 1000 * X, 1000 * Y, stream(X, Y))
    in_mm = read(*BASIS, "units.length_name=mm", "domain=rectangle", "domain.x=[0,1000]", "domain.y=[0,1000]")
    np.testing.assert_allclose(in_mm.basis_samples, [1e6 * stream(X, Y)], atol=1e-3)


def test_3d_points_are_refused_with_a_slice_that_works():
    x, y, z = np.meshgrid(X[0], Y[:, 0], [0, 1, 2])
    save("Points:0,Points:1,Points:2,c", x, y, z, z * lopsided(x, y))
    with pytest.raises(mixopt.InputError, match=r"scalar\.slice, as in \{z: 1\}"):
        read(*SCALAR)
    np.testing.assert_allclose(read(*SCALAR, "scalar.slice={z: 1}").scalar_samples, [lopsided(X, Y)], atol=1e-9)


def test_an_unknown_mask_is_applied_once_it_is_named():
    is_hidden = (X == 0) & (Y == 0)
    save("x,y,c,mask", X, Y, X, is_hidden)
    assert "isInvalid" in read(*SCALAR, "scalar.field=c").reading_warnings[0]
    inputs = read(*SCALAR, "scalar.columns=[x,y,c,isInvalid]")
    np.testing.assert_array_equal(np.isnan(inputs.scalar_samples[0]), is_hidden)


def test_pixels_need_a_scale_and_may_run_downward():
    save("x (px),y (px),c", 500 * X, 500 * (1 - Y), lopsided(X, Y))
    with pytest.raises(mixopt.InputError, match=r"scalar\.scale"):
        read(*SCALAR, "units.length_name=m")
    inputs = read(*SCALAR, "scalar.scale=1/500", "scalar.flip=true")
    np.testing.assert_allclose(inputs.scalar_y, Y[:, 0], atol=1e-12)
    np.testing.assert_allclose(inputs.scalar_samples, [lopsided(X, Y)], atol=1e-9)


def test_a_tables_times_are_converted():
    Path("u.csv").write_text("t (ms),u1\n0,1\n500,2\n")
    assert read("guess=file", "guess.path=u.csv", "units.time_name=s").guess_time.tolist() == [0, 0.5]


def test_data_that_do_not_suit_the_domain_draw_a_message():
    save("x,y,c", 3 * X, Y, lopsided(X, Y))
    assert "only a part is used" in read(*SCALAR).reading_warnings[0]
    np.save("f.npy", np.random.default_rng(0).random((41, 21)))
    wide = "scalar=file", "scalar.path=f.npy", "domain=rectangle", "domain.x=[0,2]"
    assert "scalar.order=xy" in read(*wide).reading_warnings[0]
    assert not read(*wide, "scalar.order=xy").reading_warnings


def test_modes_at_the_centres_of_cells_are_noticed_however_fine():
    centres = (np.arange(300) + 0.5) / 300
    np.save("f.npy", stream(*np.meshgrid(centres, centres)))
    with pytest.raises(mixopt.InputError, match=r"basis\.centres=true"):
        read("basis=file", "basis.path=f.npy")
    np.testing.assert_allclose(read("basis=file", "basis.path=f.npy", "basis.centres=true").basis_x, centres)


@pytest.mark.slow
def test_a_run_says_and_stores_what_was_read():
    class Notes(Listener, list):
        noted = list.append

    save("x,y,dye", X.ravel()[1:], Y.ravel()[1:], 2 * X.ravel()[1:])
    with listening(notes := Notes()):
        run = mixopt.simulate(*SCALAR, "time.steps=4", "markers.verify_limit=0")
    (reading,) = run["readings"]
    assert f"Read {reading}" in notes
    assert all(part in reading for part in ("f.csv", "25 × 21", "x from 'x', 0 to 1", "'dye', 0 to 2", "1 value"))


def test_the_times_of_one_field_are_modes_in_their_order():
    names = ["psi @ t=0.25", "psi @ t=0.5", "psi @ t=10"]
    found = stream_functions(points(X, Y, **dict.fromkeys(reversed(names), X)), None)
    assert [each.name for each in found] == names
