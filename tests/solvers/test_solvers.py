import itertools
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from mixopt.controls.budget import Budget
from mixopt.solvers.cg import LINE_SEARCHES, conjugate_gradients
from mixopt.solvers.cmaes import cmaes
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.iterate import Minimization
from mixopt.solvers.lbfgs import lbfgs

EDGES = np.array([0, 0.2, 0.5, 0.7, 1.0])
FREE, COUPLED = np.full(2, np.inf), np.array([[1, 0.8], [0.8, 4]])
PEAKS, SLEW = np.array([0.6, 1.0]), np.array([2.0, np.inf])
BUDGETS = {
    "slack": Budget(EDGES, np.eye(2), 5.0, -FREE, FREE, FREE),
    "ball": Budget(EDGES, np.eye(2), 1.0, -FREE, FREE, FREE),
    "ellipsoid": Budget(EDGES, COUPLED, 1.0, -FREE, FREE, FREE),
    "box": Budget(EDGES, np.eye(2), 1.0, -PEAKS, PEAKS, FREE),
    "everything": Budget(EDGES, COUPLED, 1.0, -PEAKS[::-1] * 0.7, PEAKS[::-1] * 0.7, SLEW),
    "instant": Budget(EDGES, np.diag([1.0, 3]), 1.0, -FREE, FREE, FREE, per_instant=True),
    "instant ellipsoid": Budget(EDGES, COUPLED, 1.0, -FREE, FREE, FREE, per_instant=True),
    "instant everything": Budget(EDGES, COUPLED, 1.0, -PEAKS, PEAKS, SLEW, per_instant=True),
    "one-sided": Budget(EDGES, np.eye(2), np.inf, np.array([0, -1.0]), np.array([0.6, 0]), FREE),
    "background": Budget(EDGES, COUPLED, 1.0, np.array([0.5, -9]), np.array([0.5, 9]), FREE),
    "seam": Budget(EDGES, np.eye(2), 2.0, -FREE, FREE, np.array([2.0, 1]), cyclic=True),
    "turns": Budget(EDGES, np.eye(2), 0.7, -PEAKS, PEAKS, FREE, shares=PEAKS**-2),
}
SOLVERS = {
    "cg": partial(conjugate_gradients, search=LINE_SEARCHES["adaptive"], strain_rates=np.eye(2)),
    "fixed cg": partial(conjugate_gradients, search=LINE_SEARCHES["fixed"], strain_rates=np.eye(2)),
    "lbfgs": lbfgs,
    "cmaes": partial(cmaes, first_step=0.3, knots=4, population=None),
}
TARGET = np.array([[2, 0.1], [-1, 1], [0.5, -2], [1, 1]])
CURVATURE = np.array([[1, 2], [3, 1], [1, 5], [2, 1]])


def quadratic(values, below):
    cost = float((CURVATURE * (values - TARGET) ** 2).sum())
    return cost, 2 * CURVATURE * (values - TARGET) if cost < below else None


def margins(values, budget):
    """By how much each limit is kept. The horizon is 1."""
    durations, powers = np.diff(EDGES), np.einsum("ik,kj,ij->i", values, budget.weight, values)
    pairs = [(0, 1), (1, 2), (2, 3)] + [(3, 0)] * budget.cyclic
    parts = [budget.radius**2 - (powers if budget.per_instant else durations @ powers)]
    parts += [budget.upper - values, values - budget.lower]
    for (i, j), sign in itertools.product(pairs, (1, -1)):
        parts.append(budget.slew * durations[[i, j]].min() + sign * (values[j] - values[i]))
    if budget.shares is not None:
        parts.append(1 - values**2 @ budget.shares)
    return np.minimum(np.concatenate([np.ravel(part) for part in parts]), 99)


def by_slsqp(function, budget):
    result = minimize(
        lambda flat: function(flat.reshape(4, 2)),
        np.zeros(8),
        constraints={"type": "ineq", "fun": lambda flat: margins(flat.reshape(4, 2), budget)},
        tol=1e-12,
        options={"maxiter": 500},
    )
    return result.fun


def iterates(solver, objective, budget, count):
    task = Minimization(objective, Feasible(budget), np.full((4, 2), 0.1), 1e-12, np.random.default_rng(0))
    return list(itertools.islice(SOLVERS[solver](task), count))


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize(
    "solver", [pytest.param(name, marks=[pytest.mark.slow] * (name == "cmaes")) for name in SOLVERS]
)
def test_every_solver_descends_within_every_budget(solver, budget):
    budget = BUDGETS[budget]
    steps = iterates(solver, quadratic, budget, 40)
    assert all(margins(step.values, budget).min() >= 0 for step in steps)
    assert all(later.cost <= earlier.cost for earlier, later in itertools.pairwise(steps))
    best = by_slsqp(lambda values: quadratic(values, 0)[0], budget)
    # The paper's algorithm stops short on the edge of a budget, where its direction is not projected.
    share = {"lbfgs": 1e-5, "cg": 0.05, "fixed cg": 0.1, "cmaes": 0.02}[solver]
    assert steps[-1].cost - best < share * (steps[0].cost - best)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_backs_off_from_what_cannot_be_evaluated(solver):
    def walled(values, below):
        return (np.inf, None) if np.abs(values).max() > 0.5 else quadratic(values, below)

    steps = iterates(solver, walled, BUDGETS["slack"], 30)
    assert np.abs(steps[-1].values).max() <= 0.5
    assert steps[-1].cost < 0.8 * steps[0].cost


@settings(max_examples=60)
@given(st.sampled_from(list(BUDGETS)), st.integers(0, 10**6))
def test_projection_is_the_nearest_point(name, seed):
    feasible, target = Feasible(BUDGETS[name]), np.random.default_rng(seed).normal(size=(4, 2)) * 1.5

    def distance(values):
        return float((((values - target) * feasible.scale) ** 2).sum())

    nearest = feasible.project(target)
    assert feasible.budget.load(nearest) <= 1
    assert margins(nearest, feasible.budget).min() >= 0
    assert distance(nearest) == pytest.approx(by_slsqp(distance, feasible.budget), abs=1e-6)


def test_a_step_over_many_intervals_is_projected_onto_the_exact_ramp():
    """By symmetry, the nearest control is a ramp at the full slew through the middle of the step."""
    edges = np.linspace(0, 1, 2001)
    middles = (edges[1:] + edges[:-1])[:, None] / 2 - 0.5
    budget = Budget(edges, np.eye(1), 5.0, np.array([-1.0]), np.array([1.0]), np.array([4.0]))
    np.testing.assert_allclose(Feasible(budget).project(np.sign(middles)), np.clip(4 * middles, -1, 1), atol=1e-9)
