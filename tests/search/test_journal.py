"""A stored evaluation is replayed only where it would come out the same."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL_RUN, problem
from test_search import TARGET, leaderboard, stages_for, whole_plan

from mixopt.search import journal
from mixopt.search.journal import Recorder
from mixopt.search.strategy import search
from mixopt.workflows.plan import plan_of

CONTROL = np.array([[1.0, -1.0], [-2.0, 2.0]])


def is_replayed(first, second, names=("cost", "cost"), between=lambda: None):
    recorder = Recorder(None, lambda: None)
    recorder.wrap(lambda values, below: (1.0, None), names[0])(first, 0)
    between()
    again = Recorder(recorder.journal(), lambda: None)
    return again.wrap(lambda values, below: (2.0, None), names[1])(second, 0)[0] == 1


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
def test_rounding_is_forgiven_and_signs_and_order_are_not(size):
    control = size * CONTROL
    assert is_replayed(control, control * (1 + 1e-12 * CONTROL))
    for other in (-control, control * [1, -1], control[::-1], control * 1.0001, 0 * control):
        assert not is_replayed(control, other)


@pytest.mark.parametrize("control", [CONTROL, 0 * CONTROL])
def test_another_cost_or_version_is_evaluated_anew(control, monkeypatch):
    assert is_replayed(control, control)
    assert not is_replayed(control, control, names=("first stage", "the end"))
    assert not is_replayed(control, control, between=lambda: monkeypatch.setattr(journal, "_code_version", lambda: "2"))


def test_a_search_does_not_replay_the_journal_of_another_problem():
    recorder = Recorder(None, lambda: None)
    search(whole_plan(stages_for(TARGET)), leaderboard(), recorder)
    opposite = replace(whole_plan(stages_for(-TARGET)), subject="opposite")
    found = search(opposite, leaderboard(), Recorder(recorder.journal(), lambda: None))
    np.testing.assert_allclose(found.values, -TARGET, atol=1e-6)


def test_the_subject_depends_on_the_objective_and_not_on_threads():
    changes = "seed=0", "threads=1", "objective.length_weight=0.123"
    plain, threaded, weighted = (plan_of(problem(*SMALL_RUN, change)).subject for change in changes)
    assert plain == threaded != weighted
