"""What every objective, and every control map, must answer."""

import tracemalloc

import numpy as np
import pytest
from support import gradient_error, problem, rough

import mixopt
from mixopt.config.choices import shipped
from mixopt.config.validate import schema_keys
from mixopt.controls import Control
from mixopt.controls.cost import ALWAYS, NEVER
from mixopt.objectives.objective import Parameterized
from mixopt.objectives.paper import Penalty

SMALL = "experiment=cellular_osc", "time.horizon=0.5", "time.steps=40", "control.intervals=8", "markers.count=3000"
SMALL += "objective.cells=56", "markers.spacing=0.01"


@pytest.fixture(params=shipped("objective"))
def settings(request):
    return *SMALL, f"objective={request.param}"


@pytest.fixture
def task(settings):
    return problem(*settings)


@pytest.fixture
def control(task):
    return task.setup.timeline.control(rough(task))


def rounding(task):
    return 1e-6 if task.objective.workload.is_quick else 1e-8  # the quick model works in single precision


def test_it_gives_a_gradient_only_below_the_bar(task, control):
    cost, gradient = task.objective(control, ALWAYS)
    assert gradient.shape == control.values.shape
    assert task.objective(control, NEVER) == task.objective(control, cost) == (cost, None)
    np.testing.assert_array_equal(task.objective(control, cost + 1)[1], gradient)


def test_its_gradient_is_as_exact_as_it_says(task):
    step, tolerance = (1e-6, 1e-5) if task.objective.traits.gradient_is_exact else (1e-3, 0.03)
    assert gradient_error(task, rough(task), step) < tolerance


def test_its_unit_makes_the_cost_the_same_in_any_units(task, settings):
    larger = problem(
        *settings, "domain=rectangle", "domain.x=[0,3]", "domain.y=[0,3]", "units.amplitude=9", "budget.radius=13.5"
    )
    expected = task.cost(rough(task)) / task.objective.unit
    assert larger.cost(9 * rough(task)) / larger.objective.unit == pytest.approx(expected, rel=rounding(task))


def test_for_a_shorter_horizon_it_is_that_of_the_shorter_problem(task, settings):
    shorter = problem(
        *settings, "time.horizon=0.25", "time.steps=20", "control.intervals=4", "budget.radius=1.5/sqrt(2)"
    )
    head = rough(shorter)
    cost = Parameterized(task.objective, task.controls).between(0, 4)(np.vstack([head, 0 * head]), NEVER)[0]
    assert cost * task.objective.unit == pytest.approx(shorter.cost(head), rel=rounding(task))


def test_shrunk_it_is_much_the_same_and_no_more_work(task, control):
    small = task.objective.shrunk()
    assert 0 < small.workload.work <= task.objective.workload.work
    assert small(control, NEVER)[0] == pytest.approx(task.objective(control, NEVER)[0], rel=0.02)


def test_its_memory_is_named_by_keys_and_covers_a_gradient(task, control):
    needs = task.objective.memory(threads=8)
    task.objective(control, ALWAYS)  # compilation does not count
    tracemalloc.start()
    task.objective(control, ALWAYS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert set(needs) <= set(schema_keys())
    assert peak < sum(needs.values())


def test_it_needs_an_interface_if_and_only_if_it_says_so(settings):
    task = problem(*settings, "scalar.level=5", "diffusivity=1e-3")
    assert (
        any("diffusion" in warning for warning in task.objective.traits.blind_spots)
        == task.objective.traits.needs_interface
    )
    if task.objective.traits.needs_interface:
        with pytest.raises(mixopt.InputError, match="no interface"):
            task.cost(task.guess)
    else:
        assert np.isfinite(task.cost(task.guess))


def test_its_end_alone_is_the_logarithm_of_the_final_mixnorm(task):
    # That of the cellular_osc guess at t = 0.4 is 0.1487, by particles.
    end = task.objective.end_alone() or (task.objective if task.objective.traits.aims_at_mixnorm else None)
    if end is None:
        assert task.config.objective.kind in ("paper", "eulerian", "line_energy")
    else:
        cost = end.until(0.8)(task.setup.timeline.per_step(task.guess), NEVER)[0]
        assert np.exp(cost) == pytest.approx(0.1487, rel=0.04)


def test_subdividing_has_its_transpose():
    rng = np.random.default_rng(0)
    control, slopes = Control(np.array([0, 0.25, 0.375, 1]), rng.standard_normal((3, 2))), rng.standard_normal((8, 2))
    none = Penalty(np.zeros(2), lambda: np.eye(2), 1.0)
    cost, gradient = none.added_to(
        lambda each, _: (np.vdot(slopes, each.values), slopes), np.arange(9) / 8, control, ALWAYS
    )
    assert np.vdot(gradient, control.values) == pytest.approx(cost)
