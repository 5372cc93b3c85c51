"""Modes fitted to velocities: their accuracy, their units, the choice among a file's vectors, and what is reported."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support import ANNULUS, ELL, ROOT

from mixopt.base.errors import InputError
from mixopt.bases.spline_space import SplineSpace
from mixopt.bases.velocity_fit import fit_flows
from mixopt.bases.velocity_samples import VelocitySamples
from mixopt.build.domain import build_domain
from mixopt.build.stokes import solve_drives
from mixopt.build.velocity import fit_velocities
from mixopt.config.compose import compose_config
from mixopt.config.schema import BasisConfig, DomainConfig
from mixopt.inputs.units import Units
from mixopt.records.run import Inputs

SQUARE = build_domain(DomainConfig(), Inputs())
GRID = np.reshape(np.meshgrid(np.linspace(0, 1, 25), np.linspace(0, 1, 21)), (2, -1))
QUICK = {"cells": 16, "smoothing": 1e-11}


def domain_of(*settings):
    return build_domain(compose_config(settings).domain, Inputs())


def curl(stream, points, step=1e-6):
    x, y = points
    return np.stack([stream(x, y - step) - stream(x, y + step), stream(x + step, y) - stream(x - step, y)]) / (2 * step)


def lopsided(points):
    """A flow in the unit square with no symmetry."""
    return curl(lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y) * (1 + x + 2 * y), points)


def couette(points):
    """Between a turning rod of radius 0.2 and a vessel of radius 0.5 at rest."""
    return (0.25 / (points**2).sum(axis=0) - 1) * np.stack([-points[1], points[0]])


def scattered(domain, count, rng):
    points = rng.uniform(-0.5, 0.5, (2, 3 * count))
    return points[:, domain.outside(points) < 0][:, :count]


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def error_of_fit(domain, flow, seed, noise=0.0, count=5000):
    """Each component has noise of this share of the root mean square speed."""
    rng = np.random.default_rng(seed)
    points = scattered(domain, count, rng)
    exact = flow(points)
    measured = exact + noise * np.linalg.norm(exact) / np.sqrt(count) * rng.standard_normal(exact.shape)
    space, (fit,) = fit_flows(domain, [VelocitySamples.weighted(domain, points, measured)])
    probes = domain.fill(5000)
    return relative_error(space.velocities(fit.coefficients.ravel(), probes), flow(probes))


def save(header, *columns, name="flow.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    np.savetxt(name, np.vstack(columns).T, "%.9g", ",", header=header, comments="")


def fitted(domain=SQUARE, units=None, path="flow.csv", **keys):
    config = BasisConfig(kind="velocity", path=path, **(QUICK | keys))
    return fit_velocities(config, domain, units or Units(), with_axial=False)[0]


def physical_velocity(modes, domain, points, mode=0):
    """At dimensionless points."""
    rows, columns = modes.coefficients.shape[1:]
    return (
        SplineSpace(domain, (columns - 3, rows - 3)).velocities(modes.coefficients[mode].ravel(), points) / domain.scale
    )


def speeds(modes, domain=SQUARE):
    """Each mode as a multiple of the lopsided flow, which it must be."""
    probes = domain.fill(500)
    expected, factors = lopsided(probes + 0.5), []
    for mode in range(len(modes.names)):
        found = physical_velocity(modes, domain, probes, mode)
        factors.append(np.vdot(found, expected) / np.vdot(expected, expected))
        assert relative_error(found, factors[-1] * expected) < 1e-3
    return pytest.approx(factors, rel=1e-3)


@pytest.mark.parametrize(("noise", "limit"), [(0, 1e-3), (0.05, 0.02)])
def test_couette_flow_is_recovered_from_scattered_samples(noise, limit):
    assert error_of_fit(domain_of(*ANNULUS), couette, 0, noise) < limit


@pytest.fixture(scope="module")
def bearing():
    config = compose_config(["experiment=journal_bearing"])
    domain = build_domain(config.domain, Inputs())
    return domain, solve_drives(config.basis, domain)


@pytest.mark.slow
@pytest.mark.parametrize("mode", [0, 1])
@pytest.mark.parametrize(("noise", "limit"), [(0, 1e-3), (0.05, 0.02)])
def test_the_bearings_flows_are_recovered_from_scattered_samples(bearing, mode, noise, limit):
    domain, modes = bearing
    flow = partial(physical_velocity, modes, domain, mode=mode)
    errors = [error_of_fit(domain, flow, seed, noise) for seed in range(4)]
    assert max(errors) < limit


def test_the_gradient_part_of_a_field_is_discarded_and_its_share_reported():
    # Gradients are orthogonal to every flow that is incompressible and tangent to the walls.
    points = SQUARE.fill(3000) + 0.5
    flow, gradient = lopsided(points), 6 * np.stack([points[0], points[1] ** 2])
    save("x,y,u,v", points, flow + gradient)
    with pytest.raises(InputError, match=r"raise basis\.max_misfit"):
        fitted()
    modes = fitted(max_misfit=0.9)
    assert modes.misfit[0] == pytest.approx(np.linalg.norm(gradient) / np.linalg.norm(flow + gradient), rel=0.01)
    assert relative_error(physical_velocity(modes, SQUARE, points - 0.5), flow) < 0.03
    assert re.search(r"% of the velocity was discarded.*through the walls", modes.warnings[0])


def test_a_component_of_the_wrong_sign_is_refused_with_the_key_that_turns_it():
    save("x,y,u,v", GRID, lopsided(GRID) * [[1], [-1]])
    with pytest.raises(InputError, match=r"turned round.*basis\.components=\[u,-v\]"):
        fitted()
    config = compose_config(["basis=velocity", "basis.path=flow.csv", "basis.components=[u,-v]"]).basis
    modes = fitted(components=config.components)
    assert speeds(modes) == [1] and not modes.warnings
    assert "y taken to run upward" in modes.readings[0]


def test_a_coarse_cavity_from_openfoam_draws_no_warning_for_its_corners():
    domain = domain_of("domain=rectangle", "domain.x=[0,0.1]", "domain.y=[0,0.1]")
    path = ROOT / "tests/inputs/real/foam_coarse_cavity/input.vtu"
    modes, _ = fit_velocities(BasisConfig(kind="velocity", path=str(path)), domain, Units(), with_axial=False)
    assert modes.misfit[0] > 0.1 and not modes.warnings


def test_the_misfit_on_a_graded_mesh_is_a_mean_over_the_area():
    x = np.linspace(0, 1, 70) ** 2.5
    points = np.reshape(np.meshgrid(x, np.linspace(0, 1, 50)), (2, -1))
    samples = VelocitySamples.weighted(SQUARE, points - 0.5, points)
    assert samples.mean_square(points) == pytest.approx(2 / 3, rel=0.03)  # ∬ x² + y². The plain mean is 0.51.


@pytest.mark.slow
def test_the_corners_of_a_lid_leave_a_moderate_strain_and_do_not_leak():
    def corner(x, y):  # Taylor's scraping flow under a wall y = 0 of speed 1
        angle = np.arctan2(y, x)
        return (np.pi**2 / 4 * y - angle * (np.pi / 2 * y + x)) / (np.pi**2 / 4 - 1)

    def stream(x, y):
        return corner(x, 1 - y) * corner(1 - x, 1 - y) / (1 - y) * y**2

    points = np.reshape(np.meshgrid(*[np.linspace(1e-5, 1 - 1e-5, 101)] * 2), (2, -1))
    space, (fit,) = fit_flows(SQUARE, [VelocitySamples.weighted(SQUARE, points - 0.5, curl(stream, points))])
    wall, spline = SQUARE.walls[0].rule(1e-3), fit.coefficients.ravel()
    shear = (space.design(wall.points, dx=2) - space.design(wall.points, dy=2)) @ spline / 2
    assert np.hypot(space.design(wall.points, 1, 1) @ spline, shear).max() < 100
    u, v = space.velocities(spline.ravel(), wall.points)
    assert np.abs(u * wall.tangents[1] - v * wall.tangents[0]).max() < 0.01
    inner = 0.8 * SQUARE.fill(2000)
    assert relative_error(space.velocities(spline.ravel(), inner), curl(stream, inner + 0.5)) < 0.005


@pytest.mark.slow
def test_a_million_noisy_samples_all_count():
    # 60,000 of them would leave an error of about 2 %.
    assert error_of_fit(SQUARE, lambda points: lopsided(points + 0.5), 0, noise=0.5, count=10**6) < 0.01


@pytest.mark.parametrize(
    ("header", "side_in_file", "side", "units", "scale", "speed", "warning"),
    [
        ("x,y,u,v", 2e-3, 2e-3, Units(), None, 1, None),
        ("x (mm),y (mm),u (m/s),v (m/s)", 2, 2e-3, Units("m", "s"), None, 1, None),
        ("x (mm),y (mm),u (m/s),v (m/s)", 2, 2, Units("mm", "min"), None, 6e4, None),
        ("x (mm),y (mm),u (m/s),v (m/s)", 2, 2, Units(), None, 1e3, None),
        ("x (mm),y (mm),u (m/s),v (m/s)", 2, 2e-3, Units(), 1e-3, 1, None),
        ("x (mm),y (mm),u (mm/s),v (mm/s)", 2, 2e-3, Units("m"), 1e-3, 1e-3, None),
        ("x (mm),y (mm),u,v", 2, 2e-3, Units("m"), None, 1e-3, "states no unit"),
        ("x,y,u,v", 500, 2, Units(), 0.004, 0.004, "states no unit"),
        ("x (px),y (px),u (px/s),v (px/s)", 500, 2, Units("mm", "min"), 0.004, 0.24, None),
        ("x (px),y (px),u (px/frame),v (px/frame)", 500, 2, Units("mm", "s"), 0.004, 0.004, "one frame per s"),
        ("x (px),y (px),u (px),v (px)", 500, 500, Units(), None, 1, "displacements"),
        ("x (m),y (m),u (m/frame),v (m/frame)", 2e-3, 2, Units("mm"), None, 1e3, "displacements"),
        ("x (px),y (px),u (m/s),v (m/s)", 500, 2, Units("mm", "s"), 0.004, 1e3, None),
        ("x (px),y (px),u (m/s),v (m/s)", 500, 2, Units(), 0.004, 1, "units.length_name"),
    ],
)
def test_amplitude_one_is_the_files_velocity(header, side_in_file, side, units, scale, speed, warning):
    save(header, side_in_file * GRID, lopsided(GRID))
    domain = build_domain(DomainConfig(kind="rectangle", x=(0, side), y=(0, side)), Inputs())
    modes = fitted(domain, units, scale=scale)
    assert [speed] == speeds(modes, domain)
    assert [warning in each for each in modes.warnings] == ([True] if warning else [])


def test_pixels_have_no_size_until_they_are_given_one():
    save("x (px),y (px),u (px/s),v (px/s)", 96 / 25.4 * GRID, lopsided(GRID))
    with pytest.raises(InputError, match=r"'x' in px cannot be converted to mm\. Set basis\.scale"):
        fitted(units=Units("mm"))


def test_a_file_whose_y_runs_downward_is_turned_over():
    u, v = lopsided(GRID)
    save("x,y,u,v", GRID[0], 1 - GRID[1], u, -v)
    assert speeds(fitted(flip=True)) == [1]


def test_arrays_without_coordinates_run_from_wall_to_wall():
    u, v = lopsided(GRID).reshape(2, 21, 25)
    np.savez("flow.npz", u=u, v=v)
    assert speeds(fitted(path="flow.npz")) == [1]


@pytest.mark.parametrize(
    ("field", "names", "factors"),
    [
        (None, ["t=0.5", "t=0.55", "t=10"], [2, 3, 1]),
        (("t=0.5",), ["flow"], [2]),
        (("v @ t=10", "0.55"), ["t=10", "t=0.55"], [1, 3]),
    ],
)
def test_a_sweep_gives_a_mode_for_each_value(field, names, factors):
    flow = lopsided(GRID)
    save("x,y," + ",".join(f"u @ t={t},v @ t={t}" for t in (10, 0.5, 0.55)), GRID, flow, 2 * flow, 3 * flow)
    modes = fitted(field=field)
    assert (modes.names, factors) == (names, speeds(modes))


def test_unlike_vectors_need_a_choice():
    flow = lopsided(GRID)
    save("x,y,u,v,u_mean,v_mean", GRID, flow, 2 * flow)
    with pytest.raises(InputError, match=r"basis\.field to one or more of: 'u', 'u_mean'"):
        fitted()
    with pytest.raises(InputError, match="has no velocity 'w'"):
        fitted(field=("w",))
    assert speeds(fitted(field=("u_mean", "v"))) == [2, 1]
    assert speeds(fitted(path=("flow.csv", "flow.csv"), field=("u", "mean"))) == [1, 2]


def test_each_file_of_a_list_is_a_mode_with_its_own_points():
    points = SQUARE.fill(900) + 0.5
    save("x,y,u,v", GRID, lopsided(GRID), name="slow/U.csv")
    save("x,y,u,v", points, -3 * lopsided(points), name="fast/U.csv")
    modes, again = (fitted(path=("slow/U.csv", "fast/U.csv"), smoothing=None) for _ in range(2))
    assert (modes.names, [1, -3]) == (["slow/U", "fast/U"], speeds(modes))
    np.testing.assert_array_equal(modes.coefficients, again.coefficients)


def test_columns_without_telling_names_are_paired_by_key():
    save("x,y,a,b", GRID, lopsided(GRID))
    with pytest.raises(InputError, match=r"holds no velocity, only 'a', 'b'.*basis=file.*basis\.components"):
        fitted()
    assert speeds(fitted(components=("a", "b"))) == [1]
    assert speeds(fitted(columns=("x", "y", "u", "v"))) == [1]


def test_samples_in_solids_are_left_out_and_counted():
    domain = domain_of(*ANNULUS)
    points = np.reshape(np.meshgrid(*[np.linspace(-0.5, 0.5, 40)] * 2), (2, -1))
    is_solid = np.abs(np.hypot(*points) - 0.35) > 0.15
    save("x,y,u,v", points, np.where(is_solid, 99.0, couette(points)))
    modes, probes = fitted(domain, cells=32), domain.fill(500)
    assert f"{is_solid.sum()} of 1,600 samples left out" in modes.readings[0]
    assert relative_error(physical_velocity(modes, domain, probes), couette(probes)) < 2e-3
    assert modes.warnings == []


def test_a_gap_is_bridged_and_its_place_is_told():
    points = np.reshape(np.meshgrid(*[np.linspace(0, 1, 61)] * 2), (2, -1))
    save("x,y,u,v", points, np.where(np.hypot(points[0] - 0.7, points[1] - 0.3) < 0.14, np.nan, lopsided(points)))
    modes = fitted()
    radius, x, y = map(float, re.search(r"no sample within (\S+) of \((\S+), (\S+)\)", modes.warnings[0]).groups())
    assert (radius, x, y) == pytest.approx((0.14, 0.7, 0.3), abs=0.015)
    assert speeds(modes) == [1]


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("x,y,u,v", [GRID, 0 * GRID], "is 0 throughout the fluid"),
        ("x,y,u,v", [GRID, 1 + 0 * GRID], "% of the velocity was discarded"),
        ("x,y,u,v", [GRID, 1e200 * lopsided(GRID)], "must be from 1e-60 to 1e60"),
        ("x,y,u,v", [GRID, np.where(GRID[1] > 0, np.nan, GRID)], "25 samples in the fluid, and needs 30"),
        ("x,y,u,v", [GRID + 5, lopsided(GRID)], "Set the domain to match"),
        ("x,y,u (Pa),v (Pa)", [GRID, lopsided(GRID)], "'u' in Pa is no velocity"),
        ("x (mm),y (mm),u (px/s),v (px/s)", [GRID, lopsided(GRID)], "is in pixels, and its coordinates in mm"),
    ],
)
def test_what_gives_no_mode_is_refused(header, columns, message):
    save(header, *columns)
    with pytest.raises(InputError, match=rf"^basis\.path: flow\.csv: .*{message}"):
        fitted()


@pytest.mark.slow
def test_a_flow_round_the_corner_of_an_ell_is_recovered():
    def stream(x, y):  # 0 on all six sides, in dimensionless coordinates
        return np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y) * (2 + x - y)

    assert error_of_fit(domain_of("domain=polygon", ELL), lambda points: curl(stream, points), 0) < 1e-3


@pytest.mark.slow
def test_the_example_has_the_flows_that_its_data_were_made_from():
    domain = domain_of(
        "domain=rectangle", "domain.x=[0,3]", "domain.y=[0,2]", "domain.holes={pillar:{center:[1.2,1.1],radius:0.3}}"
    )
    paths = tuple(str(ROOT / "examples" / "data" / name) for name in ("swirl.csv", "rolls.csv"))
    modes, probes = fitted(domain, Units("mm", "s"), paths, cells=None, smoothing=None), domain.fill(2000)
    # Each file has under 900 samples, and the second has noise of 2 % in each component.
    for mode, (waves, size, limit) in enumerate([(1, 0.5, 0.01), (2, 0.3, 0.03)]):

        def stream(x, y, k=np.pi * waves):
            return np.sin(k * x / 3) * np.sin(k * y / 2) * (1 - 0.09 / ((x - 1.2) ** 2 + (y - 1.1) ** 2))

        expected = size * curl(stream, domain.physical(probes))
        assert relative_error(physical_velocity(modes, domain, probes, mode), expected) < limit
    assert (modes.names, modes.warnings) == (["swirl", "rolls"], [])
