"""Projected L-BFGS. Steps are accepted on the cost, so an approximate gradient will do."""

from collections import deque

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.cost import ALWAYS
from mixopt.solvers.feasible import Face
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, NO_DESCENT, Iterate, Iterates, Minimization, settled

# Lengths of steps are relative to the budget's radius.
_MEMORY, _FIRST_STEP, _LONGEST_STEP = 30, 0.03, 0.3
_LEAN, _BACKTRACK, _TRIALS, _TRIALS_AFRESH = 0.5, 0.3, 3, 5


def lbfgs(task: Minimization) -> Iterates:
    objective, feasible, scale = task.cost, task.feasible, task.feasible.scale
    values = feasible.project(task.start)
    cost, gradient = objective(values, ALWAYS)
    if gradient is None:
        return INFEASIBLE
    yield Iterate(values, cost, float(np.linalg.norm(gradient)))
    slope = gradient / scale
    memory: deque[tuple[Array, Array, Array]] = deque(maxlen=_MEMORY)
    quiet = 0
    while quiet < 3:
        face = feasible.face(values, slope)
        if np.linalg.norm(free := face.along(slope)) <= 1e-10 * np.linalg.norm(slope):
            break
        pairs = _curvature_pairs(memory, face)
        step = -_inverse_hessian(pairs, free)
        step *= min(1.0, _LONGEST_STEP / float(np.linalg.norm(step)))
        # Leaning on the blocking limits keeps them active where the norm's curvature would pull away.
        step += _LEAN * np.linalg.norm(step) * (free - slope) / np.linalg.norm(slope)
        for _ in range(_TRIALS if pairs else _TRIALS_AFRESH):
            trial = feasible.project(values + step / scale)
            trial_cost, gradient = objective(trial, cost)
            if gradient is not None:
                break
            step *= _BACKTRACK
        if gradient is None:
            if not pairs:
                return NO_DESCENT
            memory.clear()
            continue
        memory.append(((trial - values) * scale, gradient / scale - slope, feasible.normal(trial - values)))
        quiet = quiet + 1 if settled(cost, trial_cost, task.tolerance) else 0
        values, cost, slope = trial, trial_cost, gradient / scale
        yield Iterate(values, cost, float(np.linalg.norm(gradient)))
    return CONVERGED


def _curvature_pairs(memory: deque[tuple[Array, Array, Array]], face: Face) -> list[tuple[Array, Array]]:
    """Earlier steps and their changes of the Lagrangian's gradient, within today's face."""
    pairs = [(face.along(step), face.along(change + face.multiplier * turn)) for step, change, turn in memory]
    return [(s, y) for s, y in pairs if np.vdot(s, y) > 1e-3 * np.linalg.norm(s) * np.linalg.norm(y)]


def _inverse_hessian(pairs: list[tuple[Array, Array]], gradient: Array) -> Array:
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
