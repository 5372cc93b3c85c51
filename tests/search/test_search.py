"""Each part of the search, on costs that have no physics."""

import contextlib
import math
import os
import signal
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest

from mixopt.base.errors import BeyondModel, RunError
from mixopt.base.forks import in_forks
from mixopt.base.threads import using_threads
from mixopt.controls.budget import Budget
from mixopt.controls.control import Timeline
from mixopt.controls.cost import Workload
from mixopt.search.descent import Descent
from mixopt.search.journal import Recorder
from mixopt.search.leaderboard import Leaderboard
from mixopt.search.policy import fractions_of, narrow_steps, wide_steps
from mixopt.search.proposals import continuations, variations
from mixopt.search.protocols import Protocols
from mixopt.search.stages import Level, Step, plan_stages
from mixopt.search.strategy import Plan, search
from mixopt.solvers.iterate import INFEASIBLE
from mixopt.solvers.lbfgs import lbfgs

INTERVALS = 10
TIMELINE = Timeline(1.0, INTERVALS, INTERVALS)
FREE = np.full(2, np.inf)
BUDGET = Budget(TIMELINE.edges, np.eye(2), 1.0, -FREE, FREE, FREE)
ONES = np.ones((INTERVALS, 2))
PROTOCOLS = Protocols(ONES * [3, 0.1], TIMELINE, ("mode 1", "mode 2"), np.ones(2), seed=0)
TARGET = 0.5 * np.column_stack([np.cos(np.arange(INTERVALS)), np.sin(np.arange(INTERVALS))])
RNG = np.random.default_rng(0)


def distance_to(target, fraction=1.0, reach=np.inf):
    """The squared distance over the first part of the horizon. An amplitude above `reach` is beyond the model."""

    def cost(values, below):
        if np.abs(values).max() > reach:
            return math.inf, None
        gap = (values - target) * (np.arange(INTERVALS) < round(fraction * INTERVALS))[:, None]
        value = float((gap**2).sum())
        return value, 2 * gap if value < below else None

    return cost


def level_for(target, reach=np.inf):
    return Level(lambda first, stop: distance_to(target, stop / INTERVALS, reach), Workload(name="toy"))


def stages_for(target, continuation=(), reach=np.inf, levels=1, starts=4, steps=None):
    steps = steps or narrow_steps(list(continuation), levels, starts, halving=True)
    return plan_stages(steps, [level_for(target, reach)] * levels, BUDGET, lbfgs)


def leaderboard():
    return Leaderboard(1.0, np.linalg.norm)


def descended(values, stage, max_iterations=40, backs_off=True):
    descend = Descent(leaderboard(), max_iterations, 1e-14, backs_off)
    book = descend.leaderboard
    start = book.add_start("start", ONES, values)
    return descend(start, values, stage, stage.cost(), RNG, lambda child, _: book.offer(child)), book


def whole_plan(stages, starts=4, **changes):
    return replace(Plan(stages, [1.0] * len(stages), starts, PROTOCOLS, 40, 1e-14, True, True), **changes)


def searched(plan):
    book = leaderboard()
    return search(plan, book, Recorder(None, lambda: None)), book


def test_stages_lengthen_the_horizon_at_equal_power_then_refine():
    stages = stages_for(TARGET, fractions_of([0.01, 0.4, 0.42], INTERVALS), levels=2, starts=6)
    assert [(stage.intervals, stage.step.level, stage.step.width) for stage in stages[:2]] == [(4, 0, 3), (10, 0, 1)]
    assert stages[0].feasible.budget.radius == pytest.approx(math.sqrt(0.4))
    assert [stage.shares_left for stage in stages] == [4, 3, 1]
    assert stages[0].label == "40% of the horizon, toy"


def test_a_descent_finds_the_minimum_and_posts_every_iterate():
    result, book = descended(0.1 * ONES, *stages_for(TARGET))
    np.testing.assert_allclose(result.values, TARGET, atol=1e-6)
    costs = book.history().history_cost
    assert book.leader.cost == result.cost
    assert len(costs) == result.iterations + 1 and (np.diff(costs) <= 0).all()


def test_a_descent_keeps_to_its_share_of_the_iterations():
    result, _ = descended(-0.6 * ONES[:5], stages_for(TARGET, [0.5])[0], max_iterations=4)
    assert (result.iterations, result.stop_reason, len(result.values)) == (2, "max_iterations", 5)


def test_a_descent_in_a_window_leaves_the_head_and_spends_only_what_is_left():
    stage = stages_for(9 * ONES, steps=[Step(0, fraction=0.6), Step(0, window=0.4)])[1]
    result, _ = descended(0.3 * ONES, stage)
    assert (result.values[:6] == 0.3).all()
    np.testing.assert_allclose(result.values[6:], math.sqrt((1 - 0.6 * 0.18) / 0.8))


@pytest.mark.parametrize("backs_off", [True, False])
def test_a_descent_backs_off_from_what_the_model_cannot_follow(backs_off):
    result, _ = descended(0.7 * ONES, *stages_for(TARGET, reach=0.55), backs_off=backs_off)
    assert result.backed_off
    assert (result.cost < 1e-6) if backs_off else (result.cost, result.stop_reason) == (math.inf, INFEASIBLE)


def test_proposals_keep_the_head_and_spend_the_budget():
    head = 2 * TARGET[:5]  # it spends half of the budget
    stage = stages_for(TARGET, steps=[Step(0, fraction=0.5), Step(0, proposals=9, window=0.5)])[1]
    longer = continuations(head, ONES, stage, RNG)
    np.testing.assert_allclose(longer[1], np.vstack([head, head[::-1]]), atol=1e-12)
    proposals = longer + variations(longer[1], stage, RNG)
    assert len({each.tobytes() for each in proposals}) >= 17
    assert all((each[:5] == head).all() and BUDGET.norm(each) == pytest.approx(1) for each in proposals)


def test_a_protocol_turns_to_one_mode_where_nothing_else_can_be_followed():
    def one_mode_late(values, below):
        if values[5:].all(axis=1).any():
            return math.inf, None
        return float(values[5:].sum()), 0 * values if below > 0 else None

    stages = [replace(stage, level=Level(lambda *_: one_mode_late)) for stage in stages_for(TARGET, [0.5])]
    result = searched(whole_plan(stages, 1, safeguards=False))[0].values
    assert (result[5:, 0] < 0).all() and not result[5:, 1].any()


@pytest.mark.parametrize("scale_guess", [True, False])
def test_starts_are_the_guess_the_best_steady_mode_and_random_ones(scale_guess):
    protocols = replace(PROTOCOLS, guess=0.1 * ONES)
    _, book = searched(
        whole_plan(stages_for(ONES * [0, 0.5]), protocols=protocols, max_iterations=0, scale_guess=scale_guess)
    )
    assert [start.name for start in book.results()] == ["guess", "steady mode 2", "random 1", "random 2"]
    expected = [1 if scale_guess else math.sqrt(0.02), 1, 1, 1]
    assert book.history().history_control_norm / math.sqrt(INTERVALS) == pytest.approx(expected)


def test_only_the_best_go_on():
    _, book = searched(whole_plan(stages_for(TARGET, levels=2), max_iterations=0, safeguards=False))
    ranked = sorted(book.results(), key=lambda start: start.cost)
    assert [(each.stop_reason == "dropped", each.stage) for each in ranked] == [(False, 1)] * 2 + [(True, 0)] * 2


def test_a_simple_protocol_wins_if_nothing_beats_it():
    winner, _ = searched(whole_plan(stages_for(ONES * [2, -1] / math.sqrt(5)), max_iterations=0))
    assert winner.label == "steady modes 1 and 2 as 2:-1, unchanged"
    assert winner.cost == pytest.approx(0, abs=1e-20)


def test_a_simple_protocol_that_comes_close_joins_the_beam():
    """Over half of the horizon, the cost leads far from where the whole cost has its narrow well."""
    well = ONES * [0.4, 0.45]

    def whole(values, below):
        gap = values - well
        value = -math.exp(-(gap**2).sum()) if (gap**2).sum() < 4 else 0.0
        return value, -2 * gap * value if value < below else None

    level = Level(lambda first, stop: whole if stop == INTERVALS else distance_to(-ONES, 0.5))
    stages = [replace(stage, level=level) for stage in stages_for(TARGET, [0.5], levels=2)]
    winner, _ = searched(whole_plan(stages))
    assert winner.name == "steady modes 1 and 2 as 1:1, whole"
    np.testing.assert_allclose(winner.values, well, atol=1e-5)


@pytest.mark.parametrize(("end_at", "chosen"), [(0.1, 0.0), (0.6, 0.6), (0.9, 0.5**0.5)])
def test_the_end_is_never_worse_than_that_of_the_best_simple_protocol(end_at, chosen):
    """The whole cost is least at 0, and the best simple protocol is the steady √½."""
    (last,) = stages_for(1e-3 * ONES)
    end = replace(last, label="end", level=level_for(end_at * ONES), step=Step(0, width=2))
    np.testing.assert_allclose(searched(whole_plan([last], end=end))[0].values, chosen, atol=2e-3)


def rugged_plan(is_light=False, **changes):
    """A minimum near every half unit of each amplitude."""

    def between(first, stop):
        def cost(values, below):
            gap = (values - TARGET) * (np.arange(INTERVALS) < stop)[:, None]
            value = float((gap**2 + 0.1 * (1 - np.cos(4 * np.pi * gap))).sum())
            return value, 2 * gap + 0.4 * np.pi * np.sin(4 * np.pi * gap) if value < below else None

        return cost

    steps = wide_steps([0.3, 0.5, 0.7], 2, 4, work=1.0, window=0.4)
    return whole_plan(plan_stages(steps, [Level(between, Workload(is_light=is_light))] * 2, BUDGET, lbfgs), **changes)


def test_a_wide_beam_beats_a_narrow_one_among_many_minima():
    gains = []
    for seed in range(4):
        wide = rugged_plan(protocols=replace(PROTOCOLS, seed=seed))
        narrow = [replace(stage, step=replace(stage.step, width=1, children=1, proposals=1)) for stage in wide.stages]
        gains.append(searched(replace(wide, stages=narrow))[0].cost - searched(wide)[0].cost)
    assert np.mean(gains) > 0.1


@pytest.mark.parametrize("is_light", [False, True], ids=["threads", "forks"])
def test_the_result_and_its_record_do_not_depend_on_the_cores(is_light):
    outcomes = []
    for threads in (1, 3):
        with using_threads(threads):
            winner, book = searched(rugged_plan(is_light))
        outcomes.append((winner.values.tobytes(), book.results(), book.history().history_cost.tobytes()))
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize(
    ("evaluations", "is_light"), [(1, False), (200, False), (500, False), (None, False), (30, True)]
)
@pytest.mark.slow
def test_a_search_resumes_bit_for_bit_from_any_evaluation(evaluations, is_light):
    plan, calls = rugged_plan(is_light), []

    def interrupt():
        calls.append(None)
        if len(calls) == evaluations:
            raise KeyboardInterrupt

    recorder, book = Recorder(None, interrupt), leaderboard()
    # Only the calling thread is interrupted, so it must make every evaluation that is not in a fork.
    with using_threads(2 if is_light else 1):
        with pytest.raises(KeyboardInterrupt) if evaluations else contextlib.nullcontext():
            search(plan, leaderboard(), recorder)
        resumed = search(plan, book, Recorder(recorder.journal(), (lambda: None) if evaluations else pytest.fail))
    winner, whole = searched(plan)
    assert resumed.values.tobytes() == winner.values.tobytes()
    assert book.results() == whole.results()


def test_a_search_that_can_evaluate_nothing_says_why():
    def refuse(values, below):
        raise BeyondModel("Too fast.")

    with pytest.raises(RunError, match=r"No start could be evaluated\. Too fast"):
        searched(whole_plan([replace(stage, level=Level(lambda *_: refuse)) for stage in stages_for(TARGET)]))


@pytest.mark.skipif(sys.platform != "linux", reason="threads do the work elsewhere")
@pytest.mark.parametrize(
    ("failure", "message"),
    [(lambda: 1 / 0, "division"), (lambda: os.kill(os.getpid(), signal.SIGKILL), "worker process was killed")],
)
def test_a_fork_that_fails_is_reported_and_none_is_left(failure, message):
    before = psutil.Process().children()
    with using_threads(2), pytest.raises((ZeroDivisionError, RunError), match=message):
        list(in_forks(lambda index: failure() if index == 3 else index, 6))
    assert psutil.Process().children() == before
