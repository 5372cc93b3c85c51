"""Projected L-BFGS. Steps are accepted on the cost, so an approximate gradient will do."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtrs

from mixopt.base import Array
from mixopt.controls import ALWAYS
from mixopt.solvers.face import Face
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, NO_DESCENT, Iterates, Minimization


@dataclass(frozen=True)
class _Tuning:
    """Set by trial, and the trials were not recorded. Lengths of steps are relative to the budget's radius."""

    memory: int = 30
    first_step: float = 0.03
    longest_step: float = 0.3
    lean: float = 0.5
    backtrack: float = 0.3
    trials: int = 3
    trials_without_memory: int = 5


_TUNING = _Tuning()


def lbfgs(task: Minimization) -> Iterates:
    scale = task.feasible.scale
    here = task.evaluate(task.start, ALWAYS)
    if here.gradient is None:
        return INFEASIBLE
    yield here
    slope = here.gradient / scale
    memory: deque[Array] = deque(maxlen=_TUNING.memory)
    small_changes = 0
    while small_changes < 3:
        face = task.feasible.face(here.values, slope)
        free = face.along(slope)
        if np.linalg.norm(free) <= 1e-10 * np.linalg.norm(slope):
            break
        moves, changes = _curvature_pairs(memory, face)
        step = -_inverse_hessian(moves, changes, free.ravel()).reshape(free.shape)
        step *= min(1.0, _TUNING.longest_step / float(np.linalg.norm(step)))
        # Leaning on the blocking limits keeps them active where the norm's curvature would pull away.
        step += _TUNING.lean * np.linalg.norm(step) * (free - slope) / np.linalg.norm(slope)
        for _ in range(_TUNING.trials if len(moves) else _TUNING.trials_without_memory):
            trial = task.evaluate(here.values + step / scale, here.cost)
            if trial.gradient is not None:
                break
            step *= _TUNING.backtrack
        else:
            if not len(moves):
                return NO_DESCENT
            memory.clear()
            continue
        memory.append(np.array([(trial.values - here.values) * scale, trial.gradient / scale - slope]))
        small_changes = small_changes + 1 if task.has_settled(here, trial) else 0
        slope = trial.gradient / scale
        here = trial
        yield here
    return CONVERGED


def _curvature_pairs(memory: deque[Array], face: Face) -> Array:
    """(2, pairs, entries): earlier steps, and their changes of the Lagrangian's gradient, within today's face."""
    pairs = np.array(memory).reshape(-1, 2, *face.scale.shape)
    if memory:
        pairs[:, 1] += face.curvature_term(pairs[:, 0])
        pairs = face.along(pairs)
    pairs = pairs.reshape(-1, 2, face.scale.size)
    products = pairs @ pairs.mT
    return pairs[products[:, 0, 1] > 1e-3 * np.sqrt(products[:, 0, 0] * products[:, 1, 1])].swapaxes(0, 1)


def _inverse_hessian(moves: Array, changes: Array, gradient: Array) -> Array:
    """The two-loop recursion, with each loop written as a triangular system."""
    if not len(moves):
        return gradient * (_TUNING.first_step / np.linalg.norm(gradient))
    products = moves @ changes.T
    weights = dtrtrs(products, moves @ gradient)[0]
    # The geometric mean of Barzilai and Borwein's two scales. The usual, shorter one crawls along a curved valley.
    step = (gradient - weights @ changes) * np.sqrt((moves[-1] @ moves[-1]) / (changes[-1] @ changes[-1]))
    return step + dtrtrs(products, products.diagonal() * weights - changes @ step, trans=1)[0] @ moves
