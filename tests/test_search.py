"""Each part of the search, on costs that have no physics."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mixopt.model.budget import Budget
from mixopt.model.control import Timeline
from mixopt.model.errors import BeyondModel, RunError
from mixopt.model.progress import Task
from mixopt.search.descent import Descent
from mixopt.search.extensions import extended
from mixopt.search.journal import Recorder
from mixopt.search.ledger import Candidate, Ledger
from mixopt.search.protocols import Protocols
from mixopt.search.race import entrants_by_stage, opening_starts, race
from mixopt.search.rivals import best_at_the_end, search_near, simple_rival
from mixopt.search.stages import Level, plan_stages
from mixopt.search.strategy import Plan, search
from mixopt.solvers.cg import conjugate_gradients
from mixopt.solvers.iterate import INFEASIBLE
from mixopt.solvers.lbfgs import lbfgs

INTERVALS = 10
TIMELINE = Timeline(1.0, INTERVALS, INTERVALS)
BUDGET = Budget(TIMELINE.edges, np.eye(2), 1.0, np.full(2, np.inf), np.full(2, np.inf))
ONES = np.ones((INTERVALS, 2))
PROTOCOLS = Protocols(ONES * [3, 0.1], TIMELINE, np.ones(2), seed=0)
TARGET = 0.5 * np.column_stack([np.cos(np.arange(INTERVALS)), np.sin(np.arange(INTERVALS))])
TASK = Task("", None)


def distance_to(target, fraction=1.0, reach=np.inf):
    """The squared distance over the first part of the horizon. An amplitude above `reach` is beyond the model."""

    def cost(values, below):
        if np.abs(values).max() > reach:
            return math.inf, None
        gap = (values - target) * (np.arange(INTERVALS) < round(fraction * INTERVALS))[:, None]
        value = float((gap**2).sum())
        return value, 2 * gap if value < below else None

    return cost


def stages_for(target, continuation=(), reach=np.inf, levels=1):
    level = Level("toy", lambda fraction: distance_to(target, fraction, reach))
    return plan_stages([level] * levels, BUDGET, continuation, lbfgs)


def descent(max_iterations=40, backs_off=True):
    return Descent(Ledger(1.0, np.linalg.norm), max_iterations, 1e-14, 0, backs_off)


def test_stages_lengthen_the_horizon_at_equal_power_then_refine_then_search_widely():
    levels = [Level(name, lambda fraction: distance_to(TARGET, fraction)) for name in ("coarse", "fine")]
    stages = plan_stages(levels, BUDGET, [0.01, 0.4, 0.42], lbfgs, wide=conjugate_gradients)
    assert [(stage.intervals, stage.level) for stage in stages] == [(4, 0), (10, 0), (10, 1), (10, 1)]
    assert stages[0].feasible.budget.radius == pytest.approx(math.sqrt(0.4))
    assert [stage.shares_left for stage in stages] == [5, 4, 2, 1]
    assert (stages[0].label, stages[-1].solver) == ("40% of the horizon, coarse", conjugate_gradients)


def test_a_descent_finds_the_minimum_and_posts_every_iterate():
    descend, (stage,) = descent(), stages_for(TARGET)
    result = descend(descend.ledger.enter("flat", ONES, 0.1 * ONES), stage, TASK)
    np.testing.assert_allclose(result.values, TARGET, atol=1e-6)
    costs = descend.ledger.history().history_cost
    assert descend.ledger.leader is result
    assert len(costs) == result.iterations + 1 and (np.diff(costs) <= 0).all()


def test_a_descent_keeps_to_its_share_of_the_iterations():
    descend, stages = descent(max_iterations=4), stages_for(TARGET, [0.5])
    result = descend(descend.ledger.enter("flat", ONES, -0.6 * ONES[:5]), stages[0], TASK)
    assert (result.iterations, result.stop_reason, len(result.values)) == (2, "max_iterations", 5)


@pytest.mark.parametrize("backs_off", [True, False])
def test_a_descent_backs_off_from_what_the_model_cannot_follow(backs_off):
    descend, (stage,) = descent(backs_off=backs_off), stages_for(TARGET, reach=0.55)
    result = descend(descend.ledger.enter("strong", ONES, 0.7 * ONES), stage, TASK)
    assert result.backed_off
    assert (result.cost < 1e-6) if backs_off else (result.cost, result.stop_reason) == (math.inf, INFEASIBLE)


def test_an_extension_keeps_the_head_and_takes_the_cheapest_tail():
    head = 2 * TARGET[:5]  # it spends half of the budget
    mirrored = np.vstack([head, head[::-1]])
    np.testing.assert_allclose(extended(head, ONES, stages_for(mirrored)[0]), mirrored, atol=1e-12)


def test_an_extension_turns_to_one_mode_where_nothing_else_can_be_followed():
    def one_mode_late(values, below):
        return (float(values[5:].sum()) if not values[5:].all(axis=1).any() else math.inf), None

    result = extended(0.5 * ONES[:5], ONES, replace(stages_for(TARGET)[0], cost=one_mode_late))
    assert (result[5:, 0] < 0).all() and not result[5:, 1].any()
    assert BUDGET.norm(result) == pytest.approx(1)


@pytest.mark.parametrize("scale_guess", [True, False])
def test_starts_are_the_guess_the_best_steady_mode_and_random_ones(scale_guess):
    (stage,) = stages_for(ONES * [0, 0.5])
    starts = opening_starts(descent().ledger, PROTOCOLS, stage, 4, scale_guess)
    assert [start.name for start in starts] == ["guess", "steady mode 2", "random 1", "random 2"]
    expected = [1 if scale_guess else math.hypot(3, 0.1), 1, 1, 1]
    assert [BUDGET.norm(start.values) for start in starts] == pytest.approx(expected)


def test_a_race_drops_the_worse_half():
    assert (entrants_by_stage(6, 4, True), entrants_by_stage(6, 2, False)) == ([6, 3, 1, 1], [6, 6])
    descend, stages = descent(max_iterations=0), stages_for(TARGET, levels=2)
    starts = [descend.ledger.enter(str(k), TARGET, k * TARGET) for k in (-1, 0.9, 0, 1.2)]
    assert [start.name for start in race(starts, stages, [4, 2], descend)] == ["0.9", "1.2"]
    assert [each.stop_reason == "dropped" for each in descend.ledger.results()] == [True, False, True, False]


def test_the_simple_rival_is_the_best_scaled_steady_protocol():
    rival = simple_rival(PROTOCOLS, stages_for(ONES * [2, -1] / math.sqrt(5))[0])
    assert rival.label == "steady modes 1 and 2 as 2:-1, unchanged"
    assert rival.cost == pytest.approx(0, abs=1e-20)


def test_searching_near_a_rival_improves_on_it_and_refines_only_the_leader():
    descend, stages = descent(), stages_for(TARGET, levels=2)
    leader = search_near(simple_rival(PROTOCOLS, stages[-1]), PROTOCOLS, stages, descend)
    assert leader.cost < 1e-9 and ", variant" in leader.name
    assert sorted(each.stage for each in descend.ledger.results()) == [0, 0, 0, 1]


@pytest.mark.parametrize(("end_at", "chosen"), [(0.1, "winner"), (0.3, "winner, for the end"), (0.6, "rival")])
def test_the_end_is_never_worse_than_the_rivals(end_at, chosen):
    """The whole cost is least at 0, where the winner is, and the rival is at 0.4."""
    descend, (last,), (end,) = descent(), stages_for(0 * ONES), stages_for(end_at * ONES)
    winner = Candidate(None, "winner", ONES, 0 * ONES, 0.0)
    rival = Candidate(None, "rival", ONES, 0.4 * ONES, last.cost_of(0.4 * ONES))
    result = best_at_the_end(winner, rival, last, end, descend)
    assert result.name.replace("rival, for", "winner, for") == chosen
    assert result.cost <= rival.cost and end.cost_of(result.values) <= end.cost_of(rival.values)


def whole_plan(stages):
    return Plan(stages, entrants_by_stage(4, len(stages), True), PROTOCOLS, 40, 1e-14, True, True)


def test_a_whole_search_finds_the_minimum_and_replays_without_evaluating():
    plan, recorder = whole_plan(stages_for(TARGET, [0.5])), Recorder(None, lambda: None)
    first = search(plan, descent().ledger, recorder)
    np.testing.assert_allclose(first.values, TARGET, atol=1e-6)
    again = search(plan, descent().ledger, Recorder(recorder.journal(TARGET.shape), pytest.fail))
    assert again.values.tobytes() == first.values.tobytes()


def test_a_search_that_can_evaluate_nothing_says_why():
    def refuse(values, below):
        raise BeyondModel("Too fast.")

    plan = whole_plan([replace(stage, cost=refuse) for stage in stages_for(TARGET)])
    with pytest.raises(RunError, match=r"No start could be evaluated\. Too fast"):
        search(plan, descent().ledger, Recorder(None, lambda: None))
