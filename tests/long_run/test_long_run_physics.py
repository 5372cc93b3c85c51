"""The Floquet multiplier, the periodic state and a source, against closed forms and a dense spectral solver."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import jnp_zeros
from support import SMALL_EVALUATION, problem

import mixopt
from mixopt.analysis.long_run import measure_long_run
from mixopt.transport import GridTransport
from mixopt.transport.quick import QuickTransport

SINE_FLOW = "experiment=sine_flow", "time.horizon=3.2", "time.steps=80", "control.repeats=2", "control.intervals=8"
SOURCE = "source.formula=sin(2*pi*x)"


def long_run(*overrides, control, cells=None):
    task = problem(*overrides)
    return measure_long_run(task.setup, task.played(control), cells)[0]


def assert_holds(value, error, exact, most_error):
    assert abs(value / exact - 1) <= error < most_error


def dense(rows, diffusivity, period, waves=11):
    """The sine flow's multiplier and steady variance, by Galerkin's method with dense matrices."""
    k = 2 * np.pi * np.arange(-waves, waves + 1)
    one = np.eye(k.size)
    sine = (np.eye(k.size, k=-1) - np.eye(k.size, k=1)) / 2j
    kept = np.flatnonzero(np.add.outer(k**2, k**2))
    source = np.kron(one[waves], sine[:, waves])[kept]
    steps = []
    for horizontal, vertical in rows:
        rates = -horizontal * np.kron(sine, np.diag(1j * k)) - vertical * np.kron(np.diag(1j * k), sine)
        rates = (rates - diffusivity * np.diag(np.add.outer(k**2, k**2).ravel()))[np.ix_(kept, kept)]
        steps += 16 * [expm(np.pad(np.column_stack([rates, source]), ((0, 1), (0, 0))) * period / len(rows) / 16)]
    whole = np.linalg.multi_dot(steps[::-1])
    state = np.append(np.linalg.solve(np.eye(kept.size) - whole[:-1, :-1], whole[:-1, -1]), 1)
    variances = [np.sum(np.abs((state := step @ state)[:-1]) ** 2) for step in steps]
    return np.abs(np.linalg.eigvals(whole[:-1, :-1])).max(), np.mean(variances)


@pytest.mark.slow
def test_a_small_case_agrees_with_a_dense_eigenvalue_solver():
    rows = [[1.0, -0.3], [0.2, 0.9]]
    multiplier, variance = dense(rows, 0.01, 1.6)
    found = long_run(*SINE_FLOW, "diffusivity=0.01", SOURCE, control=rows, cells=48)
    assert_holds(found.multiplier, found.multiplier_error, multiplier, 0.02)
    assert_holds(found.variance, found.variance_error, variance, 0.02)


@pytest.mark.slow
def test_the_sine_flow_has_its_known_multiplier_and_variances():
    """They are from exact shears in Fourier space."""
    blinking, shear = (long_run(*SINE_FLOW, "diffusivity=1e-3", SOURCE, control=rows) for rows in (np.eye(2), [[1, 0]]))
    assert_holds(blinking.multiplier, blinking.multiplier_error, 0.408072, 0.02)
    assert_holds(blinking.variance, blinking.variance_error, 0.39511, 0.02)
    assert_holds(shear.variance, shear.variance_error, 0.13567, 0.02)


def test_at_rest_the_longest_wave_is_slowest():
    rate = 4 * np.pi**2 * 0.01
    found = long_run(*SINE_FLOW, "diffusivity=0.01", "source.formula=7+3*sin(2*pi*x)", control=[[0, 0]], cells=32)
    assert_holds(found.multiplier, found.multiplier_error, np.exp(-1.6 * rate), 0.02)
    assert_holds(found.variance, found.variance_error, 9 / (2 * rate**2), 0.03)


@pytest.mark.slow
def test_a_rigid_rotation_leaves_the_slowest_mode_of_a_disc():
    disc = "domain=disc", "domain.center=[0,0]", "domain.radius=2", "basis=formula", "basis.modes=[(x^2+y^2)/2]"
    found = long_run(*disc, "diffusivity=0.2", "aim=decay", control=[[1.3]], cells=32)
    assert_holds(found.multiplier, found.multiplier_error, np.exp(-0.2 * (jnp_zeros(1, 1)[0] / 2) ** 2), 0.01)


@pytest.mark.slow
def test_a_source_in_a_duct_is_balanced_by_diffusion_and_weighted_by_flux():
    """With D θ″ = −cos πx, the steady state is cos πx / (D π²), whatever the axial speed."""
    duct = "duct.speed=2", "duct.profile=x*(1-x)", "source.formula=cos(pi*x)", "diffusivity=0.05", "aim=steady"
    found = long_run(*duct, control=[[0, 0]], cells=32)
    assert_holds(found.variance, found.variance_error, (1 / 2 - 3 / (2 * np.pi**2)) / (0.05 * np.pi**2) ** 2, 0.03)


@pytest.mark.slow
def test_nothing_diffuses_into_a_rod_in_the_long_run():
    """A rod that spins at the centre leaves an annulus, which a cut grid solves in another way."""
    vessel = "domain=disc", "domain.center=[0,0]", "diffusivity=0.01", "aim=decay", "source.formula=x"
    rod = "basis=stirrers", "basis.motors=[spin]", "basis.rods={rod:{radius:0.2,center:[0,0],angle:spin}}"
    hole = "basis=stokes", "domain.holes={rod:{center:[0,0],radius:0.2}}", "basis.drives={spin:{wall:rod,spin:1}}"
    moving, fixed = (long_run(*vessel, *each, control=[[2.0]], cells=64) for each in (rod, hole))
    assert_holds(moving.multiplier, moving.multiplier_error + fixed.multiplier_error, fixed.multiplier, 0.03)
    assert_holds(moving.variance, moving.variance_error + fixed.variance_error, fixed.variance, 0.15)


def test_a_source_acts_where_a_rod_began():
    """Fluid takes the rod's place later, so there the source must not be continued from outside, as a scalar is."""
    vessel = "domain=disc", "domain.center=[0,0]", "diffusivity=1e-4", "source.formula=x"
    rod = "basis=stirrers", "basis.motors=[a]", "basis.rods={rod:{radius:0.15,center:[0.25*cos(a),0.25*sin(a)]}}"
    task = problem(*vessel, *rod)
    model = GridTransport(task.setup, 32)
    march = model.solution(task.played([[np.pi]]), np.ones(1))
    assert march._forcing[:-1] == pytest.approx(model.forcing.ravel()[model.grid.wet])


@pytest.mark.parametrize(("diffusivity", "reason"), [(0, "Without diffusion"), (1e-7, "does not resolve")])
def test_there_is_no_multiplier_without_diffusion_that_the_grid_resolves(diffusivity, reason):
    found = long_run(*SINE_FLOW, f"diffusivity={diffusivity}", control=np.eye(2), cells=32)
    assert found.multiplier is None and found.multiplier_error is None and reason in found.note


def test_a_source_acts_in_an_ordinary_run():
    """At rest, each wave relaxes toward its source over its own rate."""
    at_rest = "diffusivity=0.02", "scalar=formula", "scalar.formula=5*cos(pi*y)", "source.formula=2*cos(pi*x)"
    rate = 0.02 * np.pi**2
    exact = (25 * np.exp(-2 * rate) + (2 * np.expm1(-rate) / rate) ** 2) / 2
    run = mixopt.simulate(*at_rest, "guess.values=[0,0]", "time.steps=10", "markers.verify_limit=0")
    summary = mixopt.evaluate(run, *SMALL_EVALUATION).summary
    assert_holds(summary["variance_final"], summary["variance_error"], exact, 0.01)
    assert "source" in summary["source_note"] and "floquet_multiplier" not in summary

    setup = problem(*at_rest).setup
    quick = QuickTransport(setup, 32, lambda: 1.0)
    (field,) = quick.solution(run.record.step_control(), np.ones(1)).fields(quick.initial)
    assert setup.variance_unit * quick.grid.measure.variance(field) == pytest.approx(exact, rel=0.01)
