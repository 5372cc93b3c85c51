import numpy as np
import pytest
from support import SMALL_RUN, final_mixnorm, gradient_error, problem, rough

import mixopt
from mixopt.markers.adaptive import with_bulges
from mixopt.transport.phases import PhaseNorm
from mixopt.workflows.plan import plan_of

SMALL = (*SMALL_RUN, "markers.count=300", "objective.cells=24")
NORM_ALONE = "objective.length_weight=0", "objective.earlier_weight=0"


def test_adaptive_markers_resolve_the_reference_length_and_mixnorm():
    """From separate programs: a bisection of the curve, and particles."""
    length = problem("experiment=cellular_osc", "method=length")
    assert np.exp(-length.cost(length.guess)) == pytest.approx(61.256, rel=3e-3)
    norm = problem("experiment=cellular_osc", *NORM_ALONE)
    assert np.exp(norm.cost(norm.guess)) == pytest.approx(0.0451, rel=0.02)


@pytest.mark.parametrize(("experiment", "sharp"), [("cellular_const", 12**-0.5), ("doswell_const", 0.21262)])
def test_interface_alone_gives_the_mixnorm_of_a_sharp_layer(experiment, sharp):
    """The closed form on the square, and a Bessel series on the disc."""
    setup = problem(f"experiment={experiment}").setup
    squared = PhaseNorm(setup.domain, 128, [False]).squared(with_bulges(setup.scalar.interface.markers(50)[0]))[0]
    assert 2 * np.sqrt(squared) == pytest.approx(sharp, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("experiment", ["cellular_osc", "doswell_const"])
@pytest.mark.parametrize(
    "formula",
    [
        "sign(0.02-(x-0.4)^2-(y-0.7)^2)",
        "sign(sin(9*y+x))",
        "max(y-x>0.2, (x-0.7)^2+(y-0.3)^2<0.01)",
        "abs(sqrt((x-0.5)^2+(y-0.4)^2)-0.2)>0.05",
    ],
    ids=["loop", "stripes", "line and loop", "ring"],
)
def test_interface_of_any_shape_gives_the_particles_mixnorm(experiment, formula):
    task = problem(f"experiment={experiment}", "scalar=formula", f"scalar.formula={formula}", *NORM_ALONE)
    control = rough(task, 0.3)
    expected = final_mixnorm(task, control)
    assert np.exp(task.cost(control)) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        ("experiment=cellular_osc",),
        ("experiment=doswell_const",),
        ("experiment=cellular_osc", "scalar=blob", "time.horizon=0.4"),
    ],
)
@pytest.mark.parametrize("method", ["length", "interface"])
def test_adaptive_gradient_follows_finite_differences(settings, method):
    task = problem(*settings, f"method={method}", "markers.spacing=0.01")
    assert not task.gradient_is_exact
    assert gradient_error(task, rough(task), 1e-3) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("method", ["paper", "eulerian", "length", "interface", "grid", "auto"])
@pytest.mark.parametrize("experiment", ["cellular_osc", "doswell_const"])
def test_every_method_improves_within_its_budget(method, experiment):
    settings = f"experiment={experiment}", f"method={method}", *SMALL
    run, task = mixopt.optimize(*settings), problem(*settings)
    summary = run.summary
    assert summary["status"] == "finished"
    assert 0 < summary["iterations"] <= 6
    assert summary["control_norm"] <= 0.5
    assert summary["cost"] == task.cost(run.control)
    assert ("polyline_length" in summary) == (method == "paper")
    for other in (task.guess, *(np.tile(row, (10, 1)) for row in np.eye(2))):
        assert summary["cost"] < task.cost(other * 0.5 / task.setup.timeline.control(other).norm())


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["cg", "lbfgs", "cmaes"])
@pytest.mark.parametrize(
    ("kind", "weights"), [("energy", np.pi**2 * np.array([0.5, 2])), ("enstrophy", np.pi**4 * np.array([1, 16]))]
)
def test_engineering_budgets_hold_exactly(solver, kind, weights):
    radius = 0.4 * np.sqrt(weights[0])
    limits = (f"budget.kind={kind}", f"budget.radius={radius}", "budget.amplitude=[0.45,0.2]", "budget.slew=0.6")
    control = mixopt.optimize("experiment=cellular_osc", *SMALL, f"solver={solver}", *limits, "starts=1").control
    assert 0.5 * radius < np.sqrt((control**2).mean(axis=0) @ weights) <= radius * (1 + 1e-12)
    assert (np.abs(control) <= [0.45, 0.2]).all()
    assert np.abs(np.diff(control, axis=0)).max() / 0.1 <= 0.6


@pytest.mark.slow
def test_starts_are_seeded_and_their_costs_are_kept():
    first, again, other = (
        mixopt.optimize("experiment=cellular_osc", *SMALL, "starts=4", f"seed={seed}") for seed in (1, 1, 2)
    )
    costs = [start["cost"] for start in first["starts"]]
    assert [start["name"] for start in first["starts"]] == ["guess", "steady mode 1", "random 1", "random 2"]
    assert first.summary["cost"] == min(costs) < first.summary["start_cost_max"] == max(costs)
    np.testing.assert_array_equal(first.control, again.control)
    assert other["starts"][2]["cost"] != costs[2]


@pytest.mark.slow
def test_a_race_drops_the_worse_starts():
    starts = mixopt.optimize("experiment=cellular_osc", *SMALL, "starts=4", "solver.race=true")["starts"]
    assert sorted(start["stop_reason"] == "dropped" for start in starts[:4]) == [False, True, True, True]


def test_a_marker_limit_returns_the_best_protocol_with_advice():
    run = mixopt.optimize("experiment=cellular_osc", *SMALL, "method=length", "budget.radius=3", "markers.limit=1500")
    assert run.summary["status"] == "finished"
    assert run.summary["length"] > 3
    assert "markers.limit" in run.summary["warnings"]


def test_methods_that_follow_the_interface_say_what_they_miss():
    warnings = mixopt.optimize(
        *SMALL, "method=interface", "scalar=formula", "scalar.formula=y", "diffusivity=1e-4"
    ).summary["warnings"]
    assert "two-phase" in warnings
    assert "diffusion" in warnings


def test_a_scalar_without_an_interface_needs_the_grid():
    settings = *SMALL, "scalar.level=5"
    with pytest.raises(mixopt.InputError, match="method=grid"):
        mixopt.optimize(*settings, "method=interface")
    assert mixopt.optimize(*settings).summary["length"] is None


def test_a_previous_run_seeds_one_with_more_modes_and_steps():
    first = mixopt.optimize("experiment=cellular_osc", *SMALL, folder="first")
    for source in ("first", "first/control.csv"):
        task = mixopt.load_problem(
            "experiment=cellular_n4", "guess=file", f"guess.path={source}", "time.steps=100", "control.intervals=20"
        )
        np.testing.assert_array_equal(task.guess, np.pad(np.repeat(first.control, 2, axis=0), ((0, 0), (0, 2))))


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        ("method=paper", "markers.count=9000", "time.steps=200"),
        ("method=interface", "markers.spacing=0.002"),
        ("method=auto", "objective.cells=100"),
        ("method=grid", "objective.cells=240", "time.horizon=0.02"),
        ("method=eulerian", "objective.cells=200", "time.horizon=0.02", "time.steps=10"),
    ],
)
def test_results_are_bit_identical_for_any_thread_count(settings):
    results = []
    for threads in (1, 2, 5):
        task = problem("experiment=cellular_osc", *settings, f"threads={threads}")
        cost, gradient = task.cost_and_gradient(task.guess)
        results.append((cost, gradient.tobytes()))
    assert len(set(results)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["interface", "grid"])
def test_early_mixing_is_not_bought_with_a_worse_end(method):
    """With one mode, only the total turn decides the end, and steady stirring gives the most."""
    settings = f"method={method}", "basis.count=1", "budget.radius=0.3", "objective.cells=32", "starts=1"
    run = mixopt.optimize(
        *settings, "objective.earlier_weight=1", "objective.end_first=true", "markers.verify_limit=1e3"
    )
    end = mixopt.load_problem(*settings, *NORM_ALONE)
    assert end.cost(run.control) <= end.cost(np.full_like(run.control, 0.3)) + 1e-9


def test_the_end_is_judged_by_its_mixnorm_alone_on_the_same_markers():
    task = problem("method=interface", "budget.radius=0.3")
    end = plan_of(task).end.cost().objective
    np.testing.assert_array_equal(end.times, task.objective.times)
    assert end.weights.tolist() == [0, 0, 0, 0, 1] and end.reward(1e4) == (0, 0)
