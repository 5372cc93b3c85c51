"""Interfaces, modes and markers on the torus and the channel."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.special import ellipe, j1
from support import gradient_error, problem, rough

from mixopt.analysis.length import length_with_errors, measure_lengths
from mixopt.analysis.pictures import Canvas, lyapunov_map, poincare_section, traced_scalar
from mixopt.base.errors import InputError
from mixopt.base.formula import parse_formula
from mixopt.bases.tangency import formula_peak
from mixopt.build.domain import build_domain
from mixopt.config.compose import compose_config
from mixopt.controls.control import Control
from mixopt.domains.formula_field import FormulaField
from mixopt.domains.periodic import Channel, Torus
from mixopt.domains.samples import Samples
from mixopt.domains.seams import cut_at_seams
from mixopt.records.run import Inputs
from mixopt.scalars.interface import Polyline
from mixopt.scalars.scalar import make_scalar
from mixopt.transport.phases import PhaseNorm

TORUS, CHANNEL = Torus.spanning((0, 2), (-1, 0)), Channel.spanning((0, 2), (-1, 0))
SINE_FLOW = "experiment=sine_flow"
SHORT = "time.horizon=0.5", "time.steps=40", "control.intervals=8", "markers.count=3000", "objective.cells=56"
SHORT += ("markers.spacing=0.01",)
# Periods of 3 and 2. The last mode of each is a uniform flow at unit speed along x.
WIDE_TORUS = "domain=torus", "basis=formula", "basis.modes=[sin(pi*y+1)/3, sin(2*pi*x/3+pi*y)/3, -y]"
WIDE_CHANNEL = "domain=channel", "basis=formula", "basis.modes=[cos(pi*y)/3, sin(2*pi*x/3)*sin(pi*y)/3, -y]"
WIDE = "domain.x=[0,3]", "domain.y=[0,2]", "guess=constant", "guess.values=[2,2,2]", "scalar=formula"
SLANTED = "scalar.formula=sin(2*pi*x/3-pi*y)"


def field(text, domain):
    return FormulaField.physical(parse_formula(text, "xy"), domain)


@cache
def interface(text, domain, level=0.0):
    return make_scalar(domain, field(text, domain), level).interface


def travel(curve, domain):
    """From its start to its end, in the user's units."""
    return domain.scale * np.diff(curve.at(curve.spaced(2))[:2]).ravel()


def drawn_length(points):
    return np.nansum(np.hypot(*np.diff(points)))


WAVY = 4 / math.pi * math.sqrt(1 + (math.pi / 5) ** 2) * ellipe(1 / (1 + (5 / math.pi) ** 2))  # y = sin(πx)/5


@pytest.mark.parametrize(
    ("text", "domain", "length", "travels"),
    [
        ("sin(pi*x)", TORUS, 1, [(0, -1), (0, 1)]),  # one runs along the seam
        ("tanh(20*y+10)", TORUS, 2, [(-2, 0), (2, 0)]),  # it jumps at the seam
        ("sin(2*pi*(x-y))", TORUS, 2 * math.sqrt(2), [(-2, -2), (2, 2)]),
        ("sin(2*pi*(y-sin(pi*x)/5))", TORUS, WAVY, [(-2, 0), (2, 0)]),  # one crosses the seam to and fro
        ("y+0.5-sin(pi*x)/5", CHANNEL, WAVY, [(2, 0)]),
    ],
)
def test_a_contour_that_winds_round_closes_after_whole_periods(text, domain, length, travels):
    curves = interface(text, domain).curves
    assert all(curve.closed for curve in curves)
    assert [domain.scale * curve.length for curve in curves] == pytest.approx([length] * len(travels), rel=1e-8)
    np.testing.assert_allclose(sorted(travel(curve, domain).round(9).tolist() for curve in curves), travels)
    for curve in curves:
        x, y, along_x, along_y = curve.at(curve.spaced(50))
        left = np.stack([x - 1e-4 * along_y, y + 1e-4 * along_x])
        assert (field(text, domain)(domain.wrap(left)) > 0).all()
        np.testing.assert_allclose(np.hypot(along_x, along_y), 1, rtol=1e-6)


CORNER_DISC = "0.09 - min(x,2-x)^2 - min(y+1,-y)^2"


def test_a_disc_across_the_corner_is_one_loop():
    (curve,) = interface(CORNER_DISC, TORUS).curves
    assert curve.closed and np.abs(travel(curve, TORUS)).max() < 1e-14
    assert TORUS.scale * curve.length == pytest.approx(0.6 * math.pi, rel=1e-8)


def test_a_contour_from_wall_to_wall_is_open_and_unbroken_at_the_seam():
    curves = interface("sin(pi*(x-3*y))", CHANNEL).curves
    assert not any(curve.closed for curve in curves)
    np.testing.assert_allclose(sorted(travel(curve, CHANNEL).tolist() for curve in curves), [(-3, -1), (3, 1)])


def test_the_scalar_repeats():
    scalar, points = make_scalar(TORUS, field("x*y", TORUS), None), TORUS.fill(100)
    np.testing.assert_allclose(scalar.values(points + np.array([[3], [-2.5]])), scalar.values(points), atol=1e-12)


@pytest.mark.parametrize("offset", [0, 0.5], ids=["corners", "centres"])
def test_a_sampled_scalar_is_as_smooth_across_the_seam_as_anywhere(offset):
    wave, points = field("sin(pi*x+2*pi*y+1)", TORUS), TORUS.fill(5000)
    x, y = ((np.arange(count) + offset) / 32 - count / 64 for count in (32, 16))
    spline = Samples(x, y, wave(np.stack(np.meshgrid(x, y)))).repeated(TORUS).smooth()
    np.testing.assert_allclose(spline(points), wave(points), atol=1e-4)  # (kh)⁴/384 along each axis


@pytest.mark.parametrize(
    ("text", "domain", "peak"),
    [("x", TORUS, 1), ("3*cos(2*pi*y)", TORUS, 3), ("(y*(y+1))^2", TORUS, 0.037), ("y^3", CHANNEL, 1)],
)
def test_a_mode_needs_only_a_periodic_velocity(text, domain, peak):
    assert formula_peak(field(text, domain), domain) == pytest.approx(peak, rel=0.15)


@pytest.mark.parametrize(
    ("text", "domain", "message"),
    [
        ("x*y", TORUS, "not periodic in x"),
        ("y^2", TORUS, "not periodic in y.*repeat after 1 in y"),
        ("sin(pi*x/2)*sin(pi*y)", CHANNEL, "not periodic in x.*repeat after 2 in x"),  # only the slope differs
        ("y + 1e-4*exp(-1e10*(x^2+(y+0.3)^2))", CHANNEL, r"not periodic in x: it differs between \(0, -0.3\)"),
        ("x", CHANNEL, "crosses the wall"),
    ],
)
def test_any_other_mode_is_refused(text, domain, message):
    with pytest.raises(InputError, match=message):
        formula_peak(field(text, domain), domain)


@pytest.mark.parametrize("kind", ["torus", "channel"])
def test_holes_are_refused(kind):
    with pytest.raises(InputError, match="holes"):
        config = compose_config([f"domain={kind}", "domain.holes={rod:{center:[0.5,0.5],radius:0.1}}"])
        build_domain(config.domain, Inputs())


def test_cutting_at_the_seams_keeps_the_curve_and_adds_no_chord():
    points = np.cumsum(np.random.default_rng(0).normal(0, 0.6, (2, 200)), axis=1)
    points[:, 100] = np.nan
    cut = cut_at_seams(TORUS, points)
    assert (np.nanmax(np.abs(cut), axis=1) == [0.5, 0.25]).all()
    np.testing.assert_allclose(np.nansum(np.diff(cut), axis=1), np.nansum(np.diff(points), axis=1))
    assert drawn_length(cut) == pytest.approx(drawn_length(points))
    along = np.stack([0.5 + 1e-15 * (-1) ** np.arange(9), np.linspace(-0.2, 0.2, 9)])
    np.testing.assert_allclose(cut_at_seams(TORUS, along), along - [[1], [0]], atol=1e-14)


def phase_norm(text, domain, order=1.0, shift=(0.0, 0.0)):
    """The norm, and the markers moved by `shift`."""
    curves = interface(text, domain)
    line = curves.markers(1000)[0]
    norm = PhaseNorm(domain, 128, [curve.closed for curve in curves.curves], order)
    return norm, Polyline(line.points + np.array(shift)[:, None], line.joined)


@pytest.mark.parametrize(
    ("text", "domain", "waves", "order"),
    [
        ("sin(pi*x)", TORUS, 1, 1),
        ("sin(pi*x)", CHANNEL, 1, 1),
        ("tanh(20*y+10)", TORUS, 2, 0.5),
        ("y+0.5", CHANNEL, 1, 1),
        ("sin(2*pi*(x-y))", TORUS, math.sqrt(8), 1),
        ("sin(2*pi*(x-y))", TORUS, math.sqrt(8), 2),
    ],
)
def test_stripes_have_the_norm_of_a_square_wave(text, domain, waves, order):
    """Its harmonics have the amplitudes 2/(πn), for odd n. There are so many `waves` in a dimensionless unit."""
    odd = np.arange(1, 2001, 2)
    expected = domain.area * np.sum(2 / (math.pi * odd) ** 2 / (math.tau * waves * odd) ** (2 * order))
    for shift in (0, 0), (-7.123, 3.21 * domain.periodic[1]):
        norm, line = phase_norm(text, domain, order, shift)
        assert norm.squared(line)[0] == pytest.approx(expected, rel=3e-3)


def test_a_disc_has_the_same_norm_anywhere():
    """The Fourier transform of a disc of radius r is 2πr J₁(kr)/k."""
    k = math.tau * np.hypot(*np.meshgrid(np.arange(-200, 201), 2 * np.arange(-100, 101)))
    k = k[k > 0]
    expected = np.sum((math.tau * 0.15 * j1(0.15 * k) / k**2) ** 2) / TORUS.area
    for shift in (0, 0), (0.5, 0.25), (2.9, -4.3):
        norm, line = phase_norm(CORNER_DISC, TORUS, shift=shift)
        assert norm.squared(line)[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "domain"), [("sin(2*pi*(y-sin(pi*x)/5))", TORUS), (CORNER_DISC, TORUS), ("sin(pi*(x-3*y))", CHANNEL)]
)
def test_the_norms_gradient_is_that_of_finite_differences(text, domain):
    norm, line = phase_norm(text, domain, shift=(3.4, 0))
    x, y = line.points
    rise = np.sin(4 * math.tau * y) * (1 + np.sin(math.tau * x + 1))  # none on the channel's walls
    move = 1e-4 * np.stack([np.sin(math.tau * x + 1), rise])
    ahead, behind = (norm.squared(Polyline(line.points + sign * move, line.joined))[0] for sign in (1, -1))
    gradient = norm.gradient(line, norm.squared(line)[1], 1.0)
    assert np.vdot(gradient, move) == pytest.approx((ahead - behind) / 2, rel=5e-3)


def per_step(task, values):
    return task.setup.timeline.per_step(values)


@pytest.mark.slow
def test_the_sine_flow_stretches_both_zero_lines_to_the_known_length():
    """39.883 is from the exact shear maps, applied to a fine polyline here."""
    y = np.tile(np.linspace(0, 1, 20_001), (2, 1))
    x = np.array([[0.0], [0.5]]) + 0 * y
    for _ in range(2):
        x = x + np.sin(math.tau * y) / 2
        y = y + np.sin(math.tau * x) / 2
    exact = np.hypot(np.diff(x), np.diff(y)).sum()
    assert exact == pytest.approx(39.883, abs=1e-3)
    task = problem(SINE_FLOW)
    times, curves = np.array([0, 1, 2.0]), task.setup.scalar.interface
    lengths = measure_lengths(task.flow, curves, per_step(task, task.guess), times, 100_000, None, task.config.clock)
    assert lengths.length[0] == pytest.approx(2)
    assert abs(lengths.length[-1] / exact - 1) < lengths.length_errors[-1] < 1e-3
    last = lengths.snapshots()[-1].T
    assert np.nanmin(last) == 0 and np.nanmax(last) == 1
    assert drawn_length(last) == pytest.approx(exact, rel=5e-3)
    assert np.nanmax(np.hypot(*np.diff(last))) < 0.05


@pytest.mark.slow
def test_the_pictures_of_a_shear_stay_in_the_box():
    """Under (sin 2πy, 0) for a unit of time, the Jacobian is a shear of 2π cos 2πy."""
    task, shear = problem(SINE_FLOW), Control(np.array([0.0, 1.0]), np.array([[1.0, 0.0]]))
    canvas = Canvas(task.setup.domain, 16)
    x, y = np.meshgrid(canvas.x, canvas.y)
    (picture,) = traced_scalar(task.flow, task.setup.scalar, shear, np.array([1.0]), canvas)
    np.testing.assert_allclose(picture, np.sin(math.tau * (x - np.sin(math.tau * y))), atol=1e-6)
    expected = np.arcsinh(math.pi * np.abs(np.cos(math.tau * y)))
    np.testing.assert_allclose(lyapunov_map(task.flow, shear, canvas), expected, atol=1e-6)
    first, second = poincare_section(task.flow, shear, 2)
    np.testing.assert_allclose(second[:, 0], (first[:, 0] + np.sin(math.tau * first[:, 1])) % 1, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("setup", [WIDE_TORUS, WIDE_CHANNEL], ids=["torus", "channel"])
@pytest.mark.parametrize("method", ["interface", "length", "paper"])
class TestMethods:
    def test_the_gradient_is_as_exact_as_it_says(self, setup, method):
        task = problem(*setup, *WIDE, SLANTED, f"method={method}", *SHORT)
        step, tolerance = (1e-6, 1e-5) if task.gradient_is_exact else (1e-3, 0.03)
        assert gradient_error(task, rough(task, 1), step) < tolerance

    def test_a_uniform_flow_round_whole_periods_changes_nothing(self, setup, method):
        free = ["objective.penalty=0"] * (method == "paper")
        task = problem(*setup, *WIDE, SLANTED, f"method={method}", *SHORT, *free)
        stirred = rough(task, 1)
        stirred[-1] = 0
        carried = stirred.copy()
        carried[-1, 2] = 2 * 3 / (0.5 / 8)
        assert task.cost(carried) == pytest.approx(task.cost(stirred), rel=1e-4)

    def test_moving_the_seam_changes_no_cost_or_length(self, setup, method):
        moved = ["domain.x=[-0.77,2.23]", *["domain.y=[0.3,2.3]"] * (setup is WIDE_TORUS)]
        here, there = (problem(*setup, *WIDE, SLANTED, f"method={method}", *SHORT, *each) for each in ([], moved))
        control = rough(here, 1)
        (cost, gradient), (other_cost, other_gradient) = (task.cost_and_gradient(control) for task in (here, there))
        assert other_cost == pytest.approx(cost, rel=3e-4)
        np.testing.assert_allclose(other_gradient, gradient, atol=0.01 * np.abs(gradient).max())
        times = np.array([0, 0.5])
        (length, estimate), (other, _) = (
            length_with_errors(task.flow, task.setup.scalar.interface, per_step(task, control), times, 100_000)
            for task in (here, there)
        )
        assert abs(other.polyline[-1] / length.polyline[-1] - 1) < estimate.final_error < 1e-3
