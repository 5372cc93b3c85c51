"""Sampled modes, which are summed tile by tile, against SciPy's splines and finite differences."""

import tracemalloc

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import NdBSpline
from support import ANNULUS, ANNULUS_MODES, problem

from mixopt.base.threads import using_threads
from mixopt.bases.modes import Basis, SplineMode
from mixopt.bases.splines import spline_mode
from mixopt.controls.control import Control
from mixopt.domains.disc import Disc
from mixopt.domains.rectangle import Rectangle
from mixopt.flow.flow import Flow
from mixopt.flow.motion import Motion
from mixopt.flow.steps import divide
from mixopt.flow.tracer import carry, pull_back, trace_tangents
from mixopt.markers.fixed import FixedMarkers
from mixopt.markers.midpoint import trace_by_midpoint
from mixopt.scalars.interface import Interface, segment

LINE = Interface((segment(np.array([-0.3, -0.1]), np.array([0.35, 0.15])),))
SHAPES = ["box", pytest.param("disc", marks=pytest.mark.slow)]


def box():
    return Rectangle((0.0, 0.0), 1.0, (1.0, 2 / 3))


def lopsided(kind, count=3, shape=(22, 31)):
    domain = box() if kind == "box" else Disc.around((0.0, 0.0), 0.5)

    def stream(k):
        def values(points):
            x, y = points
            wall = 0.25 - x * x - y * y if kind == "disc" else (0.25 - x * x) * (1 / 9 - y * y) * 9
            return wall * np.sin(1 + (k % 5 + 2) * x + (3 - k % 4) * y + x * y)

        return values

    modes = [spline_mode(domain, stream(k), shape) for k in range(count)]
    return Flow(Basis.on(domain, modes, [""] * count), domain)


def scipy_spline(flow, amplitudes):
    values = np.tensordot(amplitudes, [mode.coefficients for mode in flow.basis.modes], 1).T
    sides = zip(values.shape, flow.domain.size, strict=True)
    return NdBSpline(tuple((np.arange(-3, n + 1) / (n - 3) - 0.5) * side for n, side in sides), values, 3)


def stirring(flow, steps):
    """Each row lasts for two steps, so that some sums are kept and some are not."""
    rows = np.random.default_rng(1).standard_normal((steps // 2, flow.modes))
    return Control(np.linspace(0, 0.3, steps + 1), np.repeat(rows, 2, axis=0))


@pytest.mark.parametrize("shape", [(4, 4), (5, 18), (7, 6), (16, 9), (41, 23)])
def test_streams_and_fields_match_scipy_on_any_grid(shape):
    domain, rng = box(), np.random.default_rng(0)
    modes = [SplineMode(rng.standard_normal(shape)) for _ in range(shape[0])]
    flow = Flow(Basis.on(domain, modes, [""] * len(modes)), domain)
    points = np.hstack([domain.fill(333), domain.wall_points(40), domain.outline])
    expected = [scipy_spline(flow, row)(points.T) for row in np.eye(flow.modes)]
    np.testing.assert_allclose(flow.streams(points), expected, atol=1e-12)
    rows = rng.standard_normal((3, flow.modes))
    for row, values in zip(rows, flow.fields(points, rows), strict=True):
        spline = scipy_spline(flow, row)
        slopes = [spline(points.T, nu=orders) for orders in ((0, 1), (1, 0), (1, 1), (0, 2), (2, 0))]
        np.testing.assert_allclose(values, np.transpose(slopes) * [-1, 1, -1, -1, 1], atol=1e-8)


@pytest.mark.slow
def test_bases_of_any_count_grid_and_box_share_their_compiled_code():
    annulus = problem(*ANNULUS, *ANNULUS_MODES).flow.domain
    mode = SplineMode(np.zeros((9, 9)))
    other = Flow(Basis.on(annulus, [mode], [""]), annulus)
    points = 0.999 * annulus.wall_points(50)
    carry(lopsided("box"), np.zeros((2, 1)), np.zeros((1, 3)))
    carry(other, points, np.zeros((1, 1)))
    assert annulus.outside(points).max() < 1e-14
    (kernel,) = {flow.kernels("runge_kutta").carry.args[0] for flow in (other, lopsided("box"))}
    assert len(kernel.signatures) == 1


@pytest.mark.slow
def test_paths_and_tangents_match_scipy():
    flow, row = lopsided("box"), np.array([1.0, -0.5, 0.7])
    spline = scipy_spline(flow, row)
    start = np.vstack([0.9 * flow.domain.fill(70), np.ones((2, 70))])

    def slope(_, state):
        x, y, ax, ay = state.reshape(4, -1)
        dx, dy, dxx, dxy, dyy = (
            spline(np.column_stack([x, y]), nu=orders) for orders in ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
        )
        return np.concatenate([-dy, dx, -dxy * ax - dyy * ay, dxx * ax + dxy * ay])

    times = np.array([0.1, 0.3])
    expected = solve_ivp(slope, (0, 0.3), start.ravel(), t_eval=times, rtol=1e-9, atol=1e-9).y.reshape(4, 70, 2)
    control = Control(np.array([0, 0.3]), row[None])
    motion = Motion(**vars(divide(control, np.ones(1), times, 1e-3)), control=control, scale=1.0)
    np.testing.assert_allclose(trace_tangents(flow, motion, start), expected.transpose(1, 2, 0), atol=1e-5)
    np.testing.assert_allclose(trace_by_midpoint(flow, motion, start), expected.transpose(1, 2, 0), atol=1e-4)
    carry(flow, points := start[:2].copy(), motion.impulses)
    np.testing.assert_allclose(points, expected[:2, :, 1], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("tangents", [False, True])
@pytest.mark.parametrize("kind", SHAPES)
def test_gradient_of_fixed_markers_is_exact(kind, tangents):
    flow = lopsided(kind)
    markers, control = FixedMarkers(flow, LINE, 300, 1e-8, tangents), stirring(flow, 40)
    change = 1e-7 * np.random.default_rng(2).standard_normal(control.values.shape)
    more, less = (markers.length(Control(control.edges, control.values + s * change), False)[0] for s in (1, -1))
    assert (markers.length(control, True)[1] * change).sum() == pytest.approx((more - less) / 2, rel=1e-6, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SHAPES)
def test_pull_back_matches_finite_differences(kind):
    """To the error of the steps, since it integrates the adjoint equation."""
    flow, rng = lopsided(kind), np.random.default_rng(3)
    start, weights = 0.95 * flow.domain.fill(1100), rng.standard_normal((2, 1100))
    impulses = 1e-3 * stirring(flow, 40).values
    change = 1e-8 * rng.standard_normal(impulses.shape)
    ends = [start.copy() for _ in range(3)]
    for points, sign in zip(ends, (0, 1, -1), strict=True):
        carry(flow, points, impulses + sign * change)
    expected = (weights * (ends[1] - ends[2])).sum() / 2
    assert (pull_back(flow, ends[0], weights, impulses) * change).sum() == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.slow
def test_results_have_the_same_bits_for_any_thread_count_and_history():
    flow = lopsided("box", 9)
    control, results = stirring(flow, 40), []
    for threads in (1, 3, 1):
        with using_threads(threads):
            carry(flow, points := flow.domain.fill(15000), 1e-3 * control.values)
            length, gradient = FixedMarkers(flow, LINE, 7000, 1e-8, False).length(control, True)
            results.append(
                np.hstack([length, *points, *gradient, *pull_back(flow, points, points, 1e-3 * control.values)])
            )
    np.testing.assert_array_equal(results[0], results[1])
    np.testing.assert_array_equal(results[0], results[2])


@pytest.mark.slow
def test_a_new_row_at_each_step_needs_no_sum_for_each():
    """A thousand sums on this grid would take 137 MB."""
    flow = lopsided("box", 2, (129, 129))
    impulses, points = 1e-4 * np.random.default_rng(4).standard_normal((1000, 2)), flow.domain.fill(64)
    pull_back(flow, points, points, impulses[:1])
    tracemalloc.start()
    gradient = pull_back(flow, points, points, impulses)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert gradient.all()
    assert peak < 2e6
