import numpy as np
import pytest
from reference import doswell_rate, paper_cost_and_gradient
from scipy.integrate import quad
from support import CROSSING, gradient_error, problem, rough

import mixopt
from mixopt.analysis.length import log_length_bound
from mixopt.base.errors import BeyondModel
from mixopt.base.threads import using_threads
from mixopt.controls.control import Timeline
from mixopt.flow.motion import motion_of
from mixopt.markers.fixed import FixedMarkers
from mixopt.markers.midpoint import trace_by_midpoint
from mixopt.markers.verified import STEP_LIMIT, interface_snapshots, verified_length
from mixopt.scalars.interface import Interface, segment

PAPER = "method=paper", "objective.penalty=0"


def guess_of(task):
    timeline = task.setup.timeline
    return Timeline(timeline.horizon, timeline.steps, timeline.steps).control(task.setup.guess)


def carried(task, points, control=None):
    """Physical end points and tangents, by the task's own steps."""
    state = np.array(points, dtype=float).T
    state[:2] -= 0.5
    out = trace_by_midpoint(task.flow, motion_of(task.flow, control or guess_of(task), step_limit=np.inf), state)[:, -1]
    out[:, :2] += 0.5
    return out


def verify(task, times, limit=10**6):
    steps = motion_of(task.flow, guess_of(task), np.array([0, *times], float), STEP_LIMIT)
    return verified_length(task.flow, task.setup.scalar.interface, steps, limit)


@pytest.mark.parametrize(("markers", "length"), [(1001, 32.86857118), (10**4, 43.3906038), (10**5, 46.998075)])
def test_polyline_of_the_oscillatory_guess_has_its_reference_length(markers, length):
    """Separate programs of the paper's scheme in NumPy, JAX and Numba agreed on these."""
    task = problem("experiment=cellular_osc", *PAPER, f"markers.count={markers}")
    assert -task.cost(task.guess) == pytest.approx(length, rel=2e-8)


def test_gradient_of_the_oscillatory_guess_has_its_reference_values():
    """From separate programs of the paper's adjoint in JAX and Numba."""
    task = problem("experiment=cellular_osc", *PAPER, "markers.count=1001")
    gradient = task.cost_and_gradient(task.guess)[1]
    np.testing.assert_allclose(-gradient[[0, 500]], [[-1.036359, 42.59069], [1.093136, -1.046623]], rtol=1e-6)


@pytest.mark.parametrize("markers", [2, 128, 129, 255, 300])
def test_cost_and_gradient_match_the_papers_scheme_in_numpy(markers):
    task = problem(
        "experiment=cellular_n4", "method=paper", "time.horizon=0.1", "time.steps=200", f"markers.count={markers}"
    )
    control = rough(task)
    (cost, gradient), (expected, slopes) = (
        task.cost_and_gradient(control),
        paper_cost_and_gradient(control, 0.1, markers),
    )
    assert cost == pytest.approx(expected, rel=1e-11)
    np.testing.assert_allclose(gradient, slopes, atol=1e-9 * np.abs(slopes).max())


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        ("experiment=cellular_osc",),
        ("experiment=cellular_osc", "objective.measure=tangent"),
        ("experiment=cellular_osc", "time.steps=7", "control.intervals=3", "objective.penalty=[0.1,3]"),
        ("experiment=cellular_osc", "scalar=blob"),
        ("experiment=doswell_const", "objective.penalty_kind=gram", "objective.penalty=5"),
        ("experiment=doswell_const", "objective.measure=tangent"),
    ],
)
def test_gradient_matches_finite_differences(settings):
    task = problem("method=paper", "markers.count=400", "time.steps=100", *settings)
    assert task.gradient_is_exact
    assert gradient_error(task, rough(task, 0.3)) < 1e-6


@pytest.mark.slow
def test_tangent_and_polyline_gradients_converge_to_each_other():
    gaps = []
    for count in (1000, 4000):
        tasks = [
            problem(
                "experiment=cellular_osc",
                *PAPER,
                "time.steps=100",
                f"markers.count={count}",
                f"objective.measure={name}",
            )
            for name in ("polyline", "tangent")
        ]
        polyline, tangent = (task.cost_and_gradient(0.25 * task.guess)[1] for task in tasks)
        gaps.append(np.linalg.norm(polyline - tangent) / np.linalg.norm(tangent))
    assert gaps[1] < min(gaps[0] / 10, 1e-3)


@pytest.mark.slow
def test_steps_are_second_order_toward_the_elliptic_solution():
    """The end point is the closed form of a path in one steady cell, in Jacobi's elliptic functions."""
    errors = []
    for steps in (250, 500, 1000):
        task = problem("experiment=cellular_const", "guess.values=[1,0]", f"time.steps={steps}")
        errors.append(np.hypot(*(carried(task, [[0.9, 0.5, 0, 0]])[0, :2] - (0.8866301974, 0.6533017350))))
    np.testing.assert_allclose(np.log2(np.divide(errors[:-1], errors[1:])), 2, atol=0.02)


def test_steps_preserve_area():
    task, h = (problem("experiment=cellular_osc", "time.horizon=0.3", "time.steps=30", "control.intervals=30"), 1e-6)
    ends = carried(task, [[0.3 + dx, 0.6 + dy, 0, 0] for dx, dy in ((h, 0), (-h, 0), (0, h), (0, -h))])[:, :2]
    jacobian = np.column_stack([ends[0] - ends[1], ends[2] - ends[3]]) / (2 * h)
    assert np.linalg.det(jacobian) == pytest.approx(1, abs=1e-8)
    np.testing.assert_allclose(carried(task, [[0.3, 0.6, 1, 0], [0.3, 0.6, 0, 1]])[:, 2:].T, jacobian, atol=1e-7)


def test_doswell_points_reach_their_reference_positions():
    """From a separate Runge–Kutta integration."""
    ends = carried(problem("experiment=doswell_const"), [[0.85, 0.55, 0, 0], [0.53, 0.52, 0, 0]])
    np.testing.assert_allclose(ends[:, :2], [[0.764414, 0.280568], [0.486839, 0.533568]], atol=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("experiment", "times", "lengths", "tolerance"),
    [
        ("cellular_osc", (0.5, 1), (9.6522, 61.256), 3e-4),
        ("cellular_steady", (1, 2), (8.23752, 17.0504), 2e-4),
        ("doswell_const", (5,), (4.3674,), 1e-4),
        ("doswell_steady", (1, 5, 10), (1.1458280412, 2.6480266140, 4.8149573849), 1e-5),
    ],
)
def test_verified_length_has_its_reference_values(experiment, times, lengths, tolerance):
    """From a separate bisection program. The steady vortex's are 2∫√(1 + (t r g′)²) dr over the radius."""
    result = verify(problem(f"experiment={experiment}"), times)
    assert result.resolved.all()
    np.testing.assert_allclose(result.polyline[1:], lengths, rtol=tolerance)


def test_steady_doswell_length_matches_its_integral():
    def integrand(r):
        return np.hypot(1, 3 * r * (doswell_rate(r + 1e-5) - doswell_rate(r - 1e-5)) / 2e-5)

    assert verify(problem("experiment=doswell_steady"), [3]).polyline[-1] == pytest.approx(
        2 * quad(integrand, 0, 0.5)[0], rel=1e-5
    )


@pytest.mark.slow
def test_length_past_float64_is_flagged_and_still_close():
    """43.6784 is from a separate bisection program."""
    result = verify(problem("experiment=cellular_steady"), [5])
    assert result.polyline[-1] == pytest.approx(43.6784, rel=2e-4)
    assert not result.resolved[-1]


@pytest.mark.slow
def test_inserted_markers_carry_on_past_float64_within_their_error():
    run = mixopt.simulate("experiment=cellular_steady")
    assert run.summary["length"] == pytest.approx(43.6784, rel=run.summary["length_error"])


def test_interface_on_a_saddle_gets_no_invented_length():
    """A separate bisection with tangents gave 13.91, 19.63 and at least 26.8."""
    run = mixopt.simulate("experiment=cellular_const")
    np.testing.assert_allclose(run["length"][[25, 35]], [13.91, 19.63], rtol=1e-3)
    assert run["length_resolved"][:36].all()
    assert 26.8 <= run.summary["length"] < 35
    assert not run.summary["length_resolved"]
    assert "float64" in run.summary["length_note"]


def test_a_point_limit_gives_a_lower_bound_and_keeps_early_times():
    task = problem("experiment=cellular_osc")
    times = np.linspace(0.1, 1, 10)
    full, limited = verify(task, times), verify(task, times, limit=1500)
    assert limited.hit_limit
    assert limited.points <= 1500
    assert limited.resolved[:4].all()
    assert not limited.resolved[-1]
    assert (limited.polyline <= full.polyline * 1.0001).all()


@pytest.mark.parametrize("limit", [9000, 10**6])
def test_verified_length_is_the_same_for_any_number_of_threads(limit):
    task, results = problem("experiment=cellular_osc"), []
    for threads in (1, 3):
        with using_threads(threads):
            results.append(verify(task, [0.5, 1], limit))
    assert results[0].hit_limit == (limit == 9000)
    assert results[0].points <= limit
    np.testing.assert_equal(*map(vars, results))


def test_coarse_steps_are_divided():
    """8.23752 is from a separate bisection program."""
    assert mixopt.simulate("experiment=cellular_steady", "time.horizon=1", "time.steps=2").summary[
        "length"
    ] == pytest.approx(8.23752, rel=2e-3)


def test_a_step_that_cannot_converge_is_an_error():
    task = problem("experiment=cellular_const", "time.steps=1")
    with pytest.raises(BeyondModel, match=r"time\.steps"):
        carried(task, np.random.default_rng(0).random((50, 4)))


SLIPPING = *CROSSING, "guess.values=[12,0]", "time.horizon=2", "time.steps=100", "scalar=formula", "scalar.formula=x+y"


def test_a_fixed_marker_beyond_the_wall_is_an_error():
    task = problem("experiment=doswell_const", "time.steps=50")
    astray = Interface((segment(np.array([-0.5, 0]), np.array([0.55, 0])),))
    with pytest.raises(BeyondModel, match="left the domain"):
        FixedMarkers(task.flow, astray, 50, 1e-8, False).length(guess_of(task), False)


@pytest.mark.slow
def test_material_points_stay_inside_at_a_saddle_on_a_round_wall():
    points = mixopt.simulate(*SLIPPING, "markers.verify_limit=2e4")["interface"]
    assert np.nanmax(np.hypot(*points.T)) < 0.5 + 1e-9


def test_snapshots_draw_no_false_chords():
    task = problem("experiment=cellular_osc")
    (points,) = interface_snapshots(task.flow, task.setup.scalar.interface, guess_of(task), np.array([0, 1.0]), 1500)[
        1:
    ]
    chords = np.hypot(*np.diff(points))
    assert np.isnan(chords).sum() > 10
    assert np.nanmax(chords) < 0.045


@pytest.mark.parametrize("experiment", ["cellular_osc", "doswell_const"])
@pytest.mark.slow
def test_a_priori_bound_holds(experiment):
    task = problem(f"experiment={experiment}", "time.horizon=0.05", "time.steps=50")
    bound = log_length_bound(task.flow, task.setup.scalar.interface, guess_of(task))
    assert 0 < np.log(verify(task, [0.05]).polyline[-1]) < bound < 3
