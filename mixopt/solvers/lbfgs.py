"""Projected L-BFGS. Steps are accepted on the cost, so an approximate gradient will do."""

from collections import deque

import numpy as np
from scipy.linalg.lapack import dtrtrs

from mixopt.base.arrays import Array
from mixopt.controls.cost import ALWAYS
from mixopt.solvers.face import Face
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, NO_DESCENT, Iterate, Iterates, Minimization, settled

# Lengths of steps are relative to the budget's radius.
_MEMORY = 30
_FIRST_STEP = 0.03
_LONGEST_STEP = 0.3
_LEAN = 0.5
_BACKTRACK = 0.3
_TRIALS = 3
_TRIALS_AFRESH = 5


def lbfgs(task: Minimization) -> Iterates:
    objective = task.cost
    feasible = task.feasible
    scale = task.feasible.scale
    values = feasible.project(task.start)
    cost, gradient = objective(values, ALWAYS)
    if gradient is None:
        return INFEASIBLE
    yield Iterate(values, cost, float(np.linalg.norm(gradient)))
    slope = gradient / scale
    memory: deque[Array] = deque(maxlen=_MEMORY)
    quiet = 0
    while quiet < 3:
        face = feasible.face(values, slope)
        if np.linalg.norm(free := face.along(slope)) <= 1e-10 * np.linalg.norm(slope):
            break
        moves, changes = _curvature_pairs(memory, face)
        step = -_inverse_hessian(moves, changes, free.ravel()).reshape(free.shape)
        step *= min(1.0, _LONGEST_STEP / float(np.linalg.norm(step)))
        # Leaning on the blocking limits keeps them active where the norm's curvature would pull away.
        step += _LEAN * np.linalg.norm(step) * (free - slope) / np.linalg.norm(slope)
        for _ in range(_TRIALS if len(moves) else _TRIALS_AFRESH):
            trial = feasible.project(values + step / scale)
            trial_cost, gradient = objective(trial, cost)
            if gradient is not None:
                break
            step *= _BACKTRACK
        if gradient is None:
            if not len(moves):
                return NO_DESCENT
            memory.clear()
            continue
        memory.append(np.array([(trial - values) * scale, gradient / scale - slope]))
        quiet = quiet + 1 if settled(cost, trial_cost, task.tolerance) else 0
        values = trial
        cost = trial_cost
        slope = gradient / scale
        yield Iterate(values, cost, float(np.linalg.norm(gradient)))
    return CONVERGED


def _curvature_pairs(memory: deque[Array], face: Face) -> Array:
    """(2, pairs, entries): earlier steps, and their changes of the Lagrangian's gradient, within today's face."""
    pairs = np.array(memory).reshape(-1, 2, *face.scale.shape)
    if memory:
        pairs[:, 1] += face.bend(pairs[:, 0])
        pairs = face.along(pairs)
    pairs = pairs.reshape(-1, 2, face.scale.size)
    products = pairs @ pairs.swapaxes(1, 2)
    return pairs[products[:, 0, 1] > 1e-3 * np.sqrt(products[:, 0, 0] * products[:, 1, 1])].swapaxes(0, 1)


def _inverse_hessian(moves: Array, changes: Array, gradient: Array) -> Array:
    """The two-loop recursion, with each loop written as a triangular system."""
    if not len(moves):
        return gradient * (_FIRST_STEP / np.linalg.norm(gradient))
    products = moves @ changes.T
    weights = dtrtrs(products, moves @ gradient)[0]
    step = (gradient - weights @ changes) * (products[-1, -1] / (changes[-1] @ changes[-1]))
    return step + dtrtrs(products, products.diagonal() * weights - changes @ step, trans=1)[0] @ moves
