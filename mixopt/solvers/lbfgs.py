"""Projected L-BFGS. Steps are accepted on the cost, so an approximate gradient will do."""

from collections import deque

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.objective import ALWAYS
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, NO_DESCENT, Iterate, Iterates, Search, settled

# Lengths of steps are relative to the budget's radius.
_MEMORY, _FIRST_STEP, _LONGEST_STEP, _PROBE = 30, 0.03, 0.3, 1e-4
_BACKTRACK, _TRIALS, _TRIALS_AFRESH = 0.3, 3, 6


def lbfgs(search: Search) -> Iterates:
    objective, feasible, scale = search.objective, search.feasible, search.feasible.scale
    values = feasible.project(search.start)
    cost, gradient = objective(values, ALWAYS)
    if gradient is None:
        return INFEASIBLE
    slope = _free_gradient(feasible, values, gradient)
    yield Iterate(values, cost, float(np.linalg.norm(gradient)))
    pairs: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    quiet = 0
    while slope.any() and quiet < 3:
        step = -_inverse_hessian(pairs, slope)
        step *= min(1.0, _LONGEST_STEP / float(np.linalg.norm(step)))
        for _ in range(_TRIALS if pairs else _TRIALS_AFRESH):
            trial = feasible.project(values + step / scale)
            trial_cost, gradient = objective(trial, cost)
            if gradient is not None:
                break
            step *= _BACKTRACK
        if gradient is None:
            if not pairs:
                return NO_DESCENT
            pairs.clear()
            continue
        trial_slope = _free_gradient(feasible, trial, gradient)
        moved, change = (trial - values) * scale, trial_slope - slope
        if np.vdot(moved, change) > 1e-3 * np.linalg.norm(moved) * np.linalg.norm(change):
            pairs.append((moved, change))
        quiet = quiet + 1 if settled(cost, trial_cost, search.tolerance) else 0
        values, cost, slope = trial, trial_cost, trial_slope
        yield Iterate(values, cost, float(np.linalg.norm(gradient)))
    return CONVERGED


def _free_gradient(feasible: Feasible, values: Array, gradient: Array) -> Array:
    """The part of the gradient in z that the budget does not block."""
    gradient = gradient / feasible.scale
    if not (size := np.linalg.norm(gradient)):
        return gradient
    moved = (values - feasible.project(values - _PROBE * gradient / (size * feasible.scale))) * feasible.scale
    return moved * (size / _PROBE) * (np.linalg.norm(moved) > 1e-7 * _PROBE)


def _inverse_hessian(pairs: deque[tuple[Array, Array]], gradient: Array) -> Array:
    """The two-loop recursion."""
    if not pairs:
        return gradient * (_FIRST_STEP / np.linalg.norm(gradient))
    weights = []
    for moved, change in reversed(pairs):
        weights.append(np.vdot(moved, gradient) / np.vdot(moved, change))
        gradient = gradient - weights[-1] * change
    moved, change = pairs[-1]
    step = gradient * (np.vdot(moved, change) / np.vdot(change, change))
    for (moved, change), weight in zip(pairs, reversed(weights), strict=True):
        step = step + (weight - np.vdot(change, step) / np.vdot(moved, change)) * moved
    return step
