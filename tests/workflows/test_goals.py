"""The least time or budget that meets a goal, and designs for actuators that are off."""

import itertools
import math

import numpy as np
import pytest
from support import SMALL_EVALUATION, gradient_error, problem, rough

import mixopt
from mixopt.config.compose import compose_config
from mixopt.controls.control import Control
from mixopt.objectives.scenarios import gain_corners
from mixopt.search import journal
from mixopt.search.goal import Attempt, SearchKind, least_share
from mixopt.workflows.check import check_config

BRIEF = "time.steps=40", "control.intervals=8", "solver.max_iterations=16", "starts=2", "objective.cells=32"
QUIET = "markers.verify_limit=0"
WAVE = "scalar=formula", "scalar.formula=cos(pi*x)", "diffusivity=0.5"


@pytest.mark.parametrize("least", [0.003, 0.3, 0.98])
@pytest.mark.parametrize("power", [0.6, 1, 2])
def test_the_least_share_is_found_with_one_full_search(least, power):
    efforts = []

    def attempt(share, effort, near):
        efforts.append(effort)
        return Attempt(share, (share / least) ** power * (0.97 if effort is SearchKind.BRIEF else 1), None)

    best = least_share(attempt)
    assert best.is_met and best.share == pytest.approx(least, rel=3e-3)
    assert efforts.count(SearchKind.FULL) == 1


def test_a_brief_search_that_beats_the_full_one_is_the_one_that_is_refitted():
    def attempt(share, effort, near):
        origin = near.result if effort is SearchKind.REFIT else effort
        return Attempt(share, share / (0.5 if origin is SearchKind.FULL else 0.4) * (1.1 - share / 4), origin)

    best = least_share(attempt)
    assert best.result is SearchKind.BRIEF and best.share == pytest.approx(0.4, rel=3e-3)


def test_a_goal_out_of_reach_gets_a_full_search_at_the_limit():
    best = least_share(lambda share, effort, near: Attempt(share, share / 2 + (effort is SearchKind.FULL) / 10, effort))
    assert (best.share, best.is_met, best.result) == (1, False, SearchKind.FULL)


def test_a_rough_landscape_still_ends_on_an_attempt_that_meets_the_goal():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        best = least_share(
            lambda share, effort, near, rng=rng: Attempt(share, 2.5 * share * rng.uniform(0.93, 1.07), None)
        )
        assert best.is_met and best.share < 0.45


@pytest.mark.slow
def test_with_no_flow_the_least_time_is_that_of_diffusion():
    """cos πx decays as exp(−κπ²t)."""
    run = mixopt.optimize(*BRIEF, QUIET, *WAVE, "goal.minimize=time", "budget.lower=0", "budget.upper=0")
    assert run["horizon"] == pytest.approx(math.log(20) / (0.5 * math.pi**2), rel=3e-3)
    assert not run.control.any()


def test_a_goal_out_of_reach_says_how_near_it_came_and_what_binds():
    settings = "goal.minimize=time", "goal.mixed=0.99", "time.horizon=0.2", "budget.kind=none", "budget.amplitude=0.5"
    run = mixopt.optimize(*BRIEF, QUIET, *settings)
    goal, ratio = (
        run["goal"],
        mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.baselines=false").summary["mixnorm_ratio"],
    )
    assert not goal["met"] and goal["reached"] == pytest.approx(1 - ratio, abs=0.01)
    assert "time.horizon=0.2, budget.amplitude." in run.summary["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("minimize", ["time", "budget"])
def test_the_answer_meets_the_goal_and_no_more(minimize):
    run = mixopt.optimize(*BRIEF, QUIET, f"goal.minimize={minimize}", "goal.mixed=0.6", "budget.radius=1")
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.particles=400").summary
    assert 0.39 < summary["mixnorm_ratio"] < 0.4 * (1 + summary["mixnorm_error"])
    assert summary["control_norm"] <= summary["budget_radius"] < 0.8
    if minimize == "time":  # the rate of the budget stays
        assert summary["budget_radius"] ** 2 == pytest.approx(run["horizon"])


@pytest.mark.slow
def test_a_goal_resumes_bit_for_bit(monkeypatch):
    settings = *BRIEF, QUIET, "goal.minimize=time", "goal.mixed=0.6", "budget.radius=1", "threads=1"
    whole, evaluate, calls = mixopt.optimize(*settings), journal.Recorder._evaluate, itertools.count(1)

    def interrupted(*arguments):
        if next(calls) % 150 == 0:
            raise KeyboardInterrupt
        return evaluate(*arguments)

    monkeypatch.setattr(journal.Recorder, "_evaluate", interrupted)
    for stops in range(20):
        try:
            run = mixopt.resume("run") if stops else mixopt.optimize(*settings, folder="run")
            break
        except KeyboardInterrupt:
            assert mixopt.open_run("run").summary["status"] == "interrupted"
    assert stops > 1
    assert (run.control.tobytes(), run["horizon"]) == (whole.control.tobytes(), whole["horizon"])


@pytest.mark.parametrize(("modes", "count"), [(1, 2), (2, 4), (3, 8), (4, 8), (9, 8)])
def test_the_corners_of_the_gains_differ_and_balance(modes, count):
    corners = gain_corners(modes, np.random.default_rng(0))
    assert corners.shape == (count, modes) == np.unique(corners, axis=0).shape
    assert not corners.sum(axis=0).any()


@pytest.mark.parametrize("method", ["grid", pytest.param("auto", marks=pytest.mark.slow)])
def test_a_robust_cost_lies_near_its_worst_gain_and_has_its_gradient(method):
    settings = *BRIEF, f"method={method}", "experiment=cellular_osc"
    plain, robust = problem(*settings), problem(*settings, "robust.gain=0.2")
    control = rough(plain)
    worst = max(plain.cost(control * gains) for gains in itertools.product([0.8, 1.2], repeat=2))
    assert worst - math.log(5) / 4 < robust.cost(control) < worst
    assert gradient_error(problem(*settings, "robust.gain=0.2", "robust.jitter=0.03"), control, 1e-3) < 0.01


@pytest.mark.parametrize("shape", ["steps", "switching"])
def test_the_designs_jitter_moves_each_switch_by_about_as_much_as_asked(shape):
    task = problem(f"control.shape={shape}", "budget.amplitude=1", "control.intervals=10", "robust.jitter=0.02")
    switches = np.arange(1, 10) / 10 if shape == "steps" else np.linspace(0.07, 0.93, 19)
    control = Control(np.concatenate([[0], switches, [1]]), np.ones((switches.size + 1, 2)))
    shifts = np.array([each(control).edges - control.edges for each in task.objective.scenarios])
    assert np.abs(shifts).max() <= 0.02 + 1e-12
    assert np.diff(shifts).std() > 0.7 * 0.02 * math.sqrt(2 / 3)  # that of two independent, uniform shifts


@pytest.mark.slow
def test_check_copes_with_a_fluid_that_may_not_move():
    findings = check_config(compose_config([*BRIEF, "budget.kind=none", "budget.lower=0", "budget.upper=0"]))
    assert not [each for each in findings if each.verdict == "failed" or "nan" in each.detail.split()]
