"""Modes are measured at whatever resolution they need, or not trusted."""

import math

import numpy as np
import pytest
from plain_flow import PlainFlow, typed_basis
from support import problem, quadrature

import mixopt
from mixopt.analysis.effort import measure_effort
from mixopt.bases.tangency import formula_peak
from mixopt.controls.control import Control
from mixopt.domains.disc import Disc
from mixopt.domains.rectangle import Rectangle

SQUARE, LONG, DISC = Rectangle.spanning((0, 1), (0, 1)), Rectangle.spanning((0, 100), (0, 1)), Disc.around((0, 0), 1)
WIDE = "sin(pi*x)*sin(pi*y)"


def flow_of(domain, *texts):
    return PlainFlow(typed_basis(domain, *texts), domain)


def gaussian(x, y, width):
    return f"exp(-((x-{x})^2+(y-{y})^2)/{width}^2)"


@pytest.mark.parametrize(
    ("domain", "x", "y", "width"),
    [(SQUARE, 0.5, 0.5, 0.003), (SQUARE, 0.313, 0.77, 1e-6), (DISC, 0.313, -0.57, 1e-5), (LONG, 71.3, 0.4, 0.003)],
)
def test_narrow_gaussian_has_its_closed_forms(domain, x, y, width):
    flow = flow_of(domain, gaussian(x, y, width))
    survey, grams = flow.survey, flow.survey.grams
    assert formula_peak(flow.basis.modes[0], domain) == 1
    integrals = grams.stream[0, 0], grams.energy[0, 0], grams.enstrophy[0, 0]
    np.testing.assert_allclose(integrals, [np.pi * width**2 / 2, np.pi, 4 * np.pi / width**2], rtol=1e-7)
    assert survey.speeds[0] / domain.scale == pytest.approx(math.sqrt(2 / math.e) / width, rel=1e-3)
    assert survey.strains[0] / domain.scale**2 == pytest.approx(2 / width**2, rel=1e-3)
    assert not survey.warnings


@pytest.mark.parametrize(
    ("feature", "slope"),
    [
        ("exp(-R)", math.sqrt(2 / math.e)),
        ("exp(-((x-0.41)/1e-5)^2)*exp(-((y-0.53)/1e-5)^2)", math.sqrt(2 / math.e)),
        ("1/(1+R)", 3 * math.sqrt(3) / 8),
        ("max(0,1-R)^4", 8 / math.sqrt(7) * (6 / 7) ** 3),
        ("(abs(1-R)+1-R)^4/16", 8 / math.sqrt(7) * (6 / 7) ** 3),
        ("1/(1+exp(R-25))", 2.5),  # a logistic's slope of ¼, times dR/dr at the front
    ],
)
def test_faint_narrow_feature_is_found_on_a_wide_mode(feature, slope):
    feature = feature.replace("R", "((x-0.41)^2+(y-0.53)^2)/1e-10")
    survey = flow_of(SQUARE, f"1e-3*{WIDE} + 1e-4*{feature}").survey
    assert survey.speeds[0] == pytest.approx(10 * slope, rel=2e-3)
    assert not survey.warnings


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [[[104, 1]], [[128, 128], [3, 127], [1, 1]]])
def test_high_wavenumbers_are_integrated(pairs):
    grams = mixopt.load_problem("basis=sine", f"basis.wavenumbers={pairs}").flow.survey.grams
    squares = np.pi**2 * np.square(pairs).sum(axis=1)
    for power, gram in enumerate((grams.stream, grams.energy, grams.enstrophy)):
        sizes = squares ** (power / 2)
        np.testing.assert_allclose(gram / np.outer(sizes, sizes), np.eye(len(pairs)) / 4, atol=1e-8)


def test_compact_bump_in_a_long_rectangle_has_its_energy():
    survey = flow_of(LONG, "max(0,1-((x-50)^2+(y-0.5)^2)/0.2025)^4").survey
    assert survey.grams.energy[0, 0] == pytest.approx(8 * np.pi / 7, rel=1e-6)  # 64π ∫ s(1 − s)⁶ ds
    assert survey.strains[0] / 100**2 == pytest.approx(8 / 0.2025, rel=1e-3)
    assert not survey.warnings


def test_boundary_layer_peaks_on_the_wall():
    survey = flow_of(SQUARE, "(1-exp(-x/1e-5))*(1-x)*sin(pi*y)").survey
    np.testing.assert_allclose([survey.speeds[0], survey.strains[0]], [1e5, 1e10], rtol=1e-3)
    assert survey.grams.energy[0, 0] == pytest.approx(1e5 / 4, rel=1e-3)


def test_peak_speed_of_a_control_is_found_between_the_nodes():
    flow = flow_of(SQUARE, gaussian(0.3, 0.6, 0.001), gaussian(0.7, 0.2, 0.002))
    control = Control(edges=np.arange(4.0), values=np.array([[1.0, 1.9], [-1.1, 0.0], [0.0, 2.0]]))
    assert measure_effort(flow, control).peak_speed == pytest.approx(1100 * math.sqrt(2 / math.e), rel=1e-3)


@pytest.mark.parametrize(
    ("domain", "mode", "warning"),
    [
        (DISC, "1-sqrt(x^2+y^2)", "kink, where its velocity jumps, near (0, 0)"),
        (SQUARE, f"{WIDE}*abs(x-0.5)", "kink, where its velocity jumps, near (0.5, "),
        (SQUARE, "min(x,0.6*(1-x))*sin(pi*y)", "kink, where its velocity jumps, near (0.375, "),
        (SQUARE, "x^1.5*(1-x)*sin(pi*y)", "strain rate that grows without bound near (0, 0.5)"),
        (SQUARE, f"{WIDE}+{gaussian(0.313, 0.77, 1e-11)}", "too fine to measure near (0.313, 0.77)"),
    ],
)
def test_rough_mode_draws_a_warning_and_keeps_a_usable_step(domain, mode, warning):
    survey = flow_of(domain, mode).survey
    (found,) = survey.warnings
    assert warning in found
    assert survey.strains[0] < 1000


@pytest.mark.parametrize(
    ("domain", "mode"),
    [
        (DISC, "1-(x^2+y^2)^1.5"),
        (DISC, "sqrt(x^2+y^2+1e-6)"),
        (SQUARE, f"{WIDE}*abs(x-0.3)^3"),
        (SQUARE, "abs(x)*(1-x)*sin(pi*y)"),
        (SQUARE, "exp(-1/max(1e-9,1-((x-0.4)^2+(y-0.5)^2)/0.09))"),
    ],
)
def test_smooth_use_of_a_rough_function_draws_no_warning(domain, mode):
    assert flow_of(domain, mode).survey.warnings == []


def test_unbounded_velocity_is_refused():
    with pytest.raises(mixopt.InputError, match=r"mode 2 grows without bound near \(0, 0.5\)"):
        _ = flow_of(SQUARE, WIDE, "sqrt(x)*(1-x)*sin(pi*y)").survey


@pytest.mark.slow
def test_mode_too_fine_to_integrate_is_refused():
    with pytest.raises(mixopt.InputError, match="varies too finely"):
        _ = flow_of(SQUARE, "sin(3000*pi*x)*sin(3000*pi*y)").survey


@pytest.mark.parametrize("leak", [f"0.01*{gaussian(0.313, 0, 1e-5)}", "0.01*sin(512*pi*x)"])
def test_leak_between_evenly_spaced_wall_points_is_refused(leak):
    with pytest.raises(mixopt.InputError, match="crosses the wall"):
        mixopt.load_problem("basis=formula", f"basis.modes=[{WIDE}+{leak}]")


@pytest.mark.parametrize("experiment", ["cellular_n4", "doswell_const"])
def test_built_in_modes_have_the_peaks_of_a_dense_sample(experiment):
    flow = problem(f"experiment={experiment}").flow
    values = flow.fields(np.hstack([quadrature(flow.domain)[0], flow.domain.wall_points(256)]))
    np.testing.assert_allclose(flow.survey.speeds, np.hypot(values[..., 0], values[..., 1]).max(axis=1), rtol=2e-3)
    assert not flow.survey.warnings


@pytest.mark.slow
def test_tiny_vortices_are_found():
    radii = "basis.satellite_radius=0.01", "basis.core_radius=0.01"
    flow = mixopt.load_problem("experiment=doswell_const", *radii).flow
    # So small a vortex turns at v̄(1 − r²/R²)³, and its energy is π v̄² R⁴ ∫ s(1 − s)⁶ ds.
    radius = flow.basis.modes[1].vortices[0][2]
    assert flow.survey.grams.energy[1, 1] == pytest.approx(5 * np.pi * 2.59807**2 * radius**4 / 56, rel=1e-4, abs=0)


@pytest.mark.slow
def test_one_raised_sample_is_found():
    values = np.zeros((513, 513))
    values[200, 301] = 1.0
    np.save("spike.npy", values)
    flow = mixopt.load_problem("basis=file", "basis.path=spike.npy", "guess.values=[1]").flow
    offsets = (np.arange(-400, 400) + 0.5) / 40
    points = np.reshape(np.meshgrid(301 + offsets, 200 + offsets), (2, -1)) / 512 - 0.5
    squares = (flow.fields(points)[0, :, :2] ** 2).sum(axis=1)
    assert flow.survey.grams.energy[0, 0] == pytest.approx(squares.sum() / (40 * 512) ** 2, rel=1e-4)
    assert flow.survey.speeds[0] == pytest.approx(np.sqrt(squares.max()), rel=2e-3)
