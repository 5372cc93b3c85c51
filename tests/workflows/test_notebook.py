"""What a notebook's user needs: points carried by a control, a control simulated, and a cost of their own."""

import numpy as np
import pytest
from support import SMALL_EVALUATION, SMALL_RUN, gradient_error, problem, rough

import mixopt
from mixopt.config.compose import compose_config
from mixopt.records.run import Inputs
from mixopt.workflows.prepare import build_problem

OWN = *SMALL_RUN, "method=grid", "objective.cells=24", "markers.verify_limit=0"


def right_half_full(theta, x, y):
    gap = theta - np.sign(x - 0.5)
    return np.mean(gap**2), 2 * gap / gap.size


def test_points_reach_the_reference_in_any_units():
    """Under steady cellular flow, by elliptic functions."""
    moved = problem().advect([[0.9, 0.5], [0, 0]], [[1, 0]])
    np.testing.assert_allclose(moved, [[0.8866301974, 0.6533017350], [0, 0]], atol=1e-7)
    larger = problem("domain=rectangle", "domain.x=[1,3]", "domain.y=[0,2]", "time.horizon=4")
    np.testing.assert_allclose(larger.advect([[2.8, 1]], np.tile([1, 0], (7, 1))), 2 * moved[:1] + [1, 0], atol=1e-7)


def test_points_on_the_torus_follow_the_sine_map():
    task, points = problem("experiment=sine_flow"), np.random.default_rng(0).uniform(-1, 2, (20, 2))
    x, y = points.T
    for _ in range(2):
        x = x + np.sin(2 * np.pi * y) / 2
        y = y + np.sin(2 * np.pi * x) / 2
    np.testing.assert_allclose(task.advect(points, task.guess), np.column_stack([x, y]) % 1, atol=1e-9)
    assert task.advect(np.empty((0, 2)), task.guess).shape == (0, 2)


@pytest.mark.parametrize(
    ("points", "control", "message"),
    [
        ([0.5, 0.5], [[1, 0]], r"shape \(n, 2\)"),
        ([[1.5, 0.5]], [[1, 0]], r"\(1.5, 0.5\) is not in the fluid"),
        ([[np.nan, 0.5]], [[1, 0]], "finite"),
        ([[0.5, 0.5]], [[1, 0, 0]], r"shape \(intervals, 2\)"),
        ([[0.5, 0.5]], "fast", "array of numbers"),
        ([[0.5, 0.5]], np.ones((1001, 2)), "time.steps"),
    ],
)
def test_bad_points_and_controls_are_named(points, control, message):
    with pytest.raises(mixopt.InputError, match=message):
        problem().advect(points, control)


def test_a_given_control_is_simulated_as_the_same_guess_is():
    settings = "time.steps=20", "time.horizon=0.3", "guess=blinking", "guess.phases=2", "guess.values=[1,0.5]"
    typed, given = mixopt.simulate(*settings), mixopt.simulate(*settings[:2], control=[[1, 0], [0, 0.5]])
    np.testing.assert_array_equal(given.control, typed.control)
    assert given.summary["length"] == typed.summary["length"]
    assert given.summary["warnings"] == ""


@pytest.mark.parametrize(
    ("settings", "step", "tolerance"),
    [
        (("scalar=formula", "scalar.formula=3+5*y"), 1e-6, 1e-5),
        pytest.param(("experiment=doswell_osc",), 1e-4, 0.02, marks=pytest.mark.slow),
        (("scalar=formula", "scalar.formula=3+5*y", "method=auto"), 1e-2, 0.01),
    ],
)
def test_an_own_cost_has_its_value_and_gradient(settings, step, tolerance):
    task = build_problem(compose_config([*OWN, *settings]), Inputs(), right_half_full)
    assert gradient_error(task, rough(task, 0.2), step) < tolerance
    if "scalar=formula" in settings:
        assert task.cost(0 * task.guess) == pytest.approx(5.5**2 + 25 / 12 + 1, rel=1e-3)


def test_an_own_cost_is_lowered_and_its_run_holds_no_code():
    run = mixopt.optimize(*OWN, objective=right_half_full, folder="own")
    assert run.summary["cost"] < 0.5  # it is 2 at rest, and a quarter turn of the layer makes it small
    assert not any(b"sign" in path.read_bytes().replace(b"design", b"") for path in run.folder.glob("*.*"))
    assert mixopt.open_run("own")["own_objective"] == "right_half_full"


def test_the_default_method_lowers_an_own_cost_on_its_quick_model():
    settings = *SMALL_RUN, "objective.cells=32", "markers.verify_limit=0"
    assert build_problem(compose_config(settings), Inputs(), right_half_full).objective.workload.is_quick
    summary = mixopt.optimize(*settings, objective=right_half_full).summary
    assert summary["cost_on_finer_grid"] == pytest.approx(summary["cost"], abs=0.1)
    assert summary["cost_on_finer_grid"] < 0.5


@pytest.mark.slow
def test_an_interrupted_own_cost_resumes_with_its_function_and_plots_without():
    calls = []

    def tiring(theta, x, y):
        calls.append(None)
        if len(calls) == 35:
            raise KeyboardInterrupt
        return right_half_full(theta, x, y)

    with pytest.raises(KeyboardInterrupt):
        mixopt.optimize(*OWN, objective=tiring, folder="own")
    with pytest.raises(mixopt.InputError, match="function tiring"):
        mixopt.resume("own")
    run = mixopt.optimize(*OWN, objective=tiring, folder="own")
    np.testing.assert_array_equal(run.control, mixopt.optimize(*OWN, objective=right_half_full).control)
    evaluated = mixopt.evaluate("own", *SMALL_EVALUATION)
    assert evaluated.evaluation.leading_baseline(1.0) and "baseline" not in evaluated.summary["warnings"]
    assert all(path.exists() for path in mixopt.plot("own"))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda theta, x, y: (np.mean(theta**2), 2 * theta), "derivative is wrong"),
        (lambda theta, x, y: (np.sum(theta * x), -x), "derivative is wrong"),
        (lambda theta, x, y: (np.sum(theta * x), 0 * x), "derivative is wrong"),
        (lambda theta, x, y: (np.sum(theta * x), x * (x < 0.9)), "derivative is wrong"),
        (lambda theta, x, y: np.sum(theta), "must return a number, and"),
        (lambda theta, x, y: (np.sum(theta), 1), "shape"),
        (lambda theta, x, y: (np.nan, theta), "not finite"),
        ("mean(theta)", "expected a function"),
    ],
)
def test_a_faulty_own_cost_is_refused_before_the_search(function, message, tmp_path):
    with pytest.raises(mixopt.InputError, match=message):
        mixopt.optimize(*OWN, objective=function, folder="own")
    assert not (tmp_path / "own").exists()


def test_a_method_with_another_cost_refuses_an_own_one():
    with pytest.raises(mixopt.InputError, match="method=grid"):
        mixopt.optimize("method=paper", objective=right_half_full)


def test_a_cost_of_ones_own_is_checked_on_a_finer_grid():
    run = mixopt.optimize(*OWN, objective=right_half_full)
    config = compose_config([*OWN, "objective.cells=48"], None)
    finer = build_problem(config, Inputs(), right_half_full).cost(run.control)
    assert run.summary["cost_on_finer_grid"] == pytest.approx(finer) != run.summary["cost"]
    assert mixopt.compare(run)[0]["cost_on_finer_grid"] == run.summary["cost_on_finer_grid"]


def test_a_cost_for_one_grid_alone_still_finishes():
    target = np.tile(np.linspace(-1, 1, 24), (24, 1))
    run = mixopt.optimize(*OWN, objective=lambda theta, x, y: (np.sum(target * theta), target))
    assert (run.summary["status"], run.summary["cost_on_finer_grid"]) == ("finished", None)


ROTATION = "domain=disc", "domain.center=[0,0]", "basis=formula", "basis.modes=[(x^2+y^2)/2]", "scalar=formula"


@pytest.mark.parametrize("diffusivity", [0, 1e-6])
def test_the_scalar_and_points_turn_with_a_rigid_rotation(diffusivity):
    task = mixopt.load_problem(*ROTATION, "scalar.formula=3+x", f"diffusivity={diffusivity}", "evaluate.cells=64")
    for time in 0, 0.4:
        x, y, theta = task.scalar([[2.0]], time, pixels=24)
        exact = 3 + np.cos(2 * time) * x + np.sin(2 * time) * y[:, None]
        assert np.isnan(theta[0, 0]) and np.nanmax(np.abs(theta - exact)) < 5e-3
        assert task.advect([[0.3, 0]], [[2.0]], until=time)[0] @ [1, 1j] == pytest.approx(0.3 * np.exp(2j * time))
    with pytest.raises(mixopt.InputError, match="time: must be between 0 and 1"):
        task.scalar([[2.0]], 1.5)


@pytest.mark.parametrize("form", ["control.shape=steps", "control.shape=smooth", "control.repeats=2"])
def test_a_projection_is_the_nearest_control_within_the_limits(form):
    task = mixopt.load_problem("budget.radius=0.5", "time.steps=40", "control.intervals=4", form)
    inside = task.project(np.random.default_rng(0).normal(0, 0.1, (4, 2)))
    assert inside.shape == task.guess.shape and task.project(inside) == pytest.approx(inside)
    assert task.project(100 * inside) == pytest.approx(0.5 * inside / np.sqrt((inside**2).sum(axis=1).mean()))


def test_a_projection_takes_the_mean_of_periods_that_differ():
    """As they do after a step along the gradient."""
    task = mixopt.load_problem("budget.radius=9", "time.steps=40", "control.intervals=4", "control.repeats=2")
    first, second = np.random.default_rng(0).normal(0, 0.1, (2, 4, 2))
    assert task.project(np.vstack([first, second])) == pytest.approx(np.tile((first + second) / 2, (2, 1)))


def test_a_path_that_holds_no_run_is_not_taken_for_an_override(tmp_path):
    with pytest.raises(mixopt.InputError) as expected:
        mixopt.evaluate(tmp_path / "missing")
    with pytest.raises(mixopt.InputError) as found:
        mixopt.load_problem(tmp_path / "missing")
    assert str(found.value) == str(expected.value)


def test_a_stored_run_gives_its_problem_its_names_and_its_interface():
    run = mixopt.simulate(*ROTATION, "scalar.formula=x", "time.steps=20", "guess.values=[1]", folder="turned")
    for each in run, "turned", run.folder:
        assert mixopt.load_problem(each).guess == pytest.approx(run.control)
    assert {"control", "length", "config"} < set(run.keys()) == set(dict(run))
    (first,), (last,) = run.interface(0), run.interface()
    assert np.abs(first[:, 0]).max() < 1e-6 and np.abs(last @ [np.cos(1), np.sin(1)]).max() < 1e-5
