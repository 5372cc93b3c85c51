"""The paper's Algorithm 4.1: Polak–Ribière+ conjugate gradients with a projected Armijo search."""

import numpy as np

from mixopt.controls import ALWAYS, NEVER
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, NO_DESCENT, Iterate, Iterates, Minimization

# The paper leaves these open. A trial step is at most the ball's radius, starts at a tenth of it,
# and from then on at twice the step last accepted.
ARMIJO = 1e-4
FIRST_STEP = 0.1
GROWTH = 2.0
BACKTRACK = 0.5
MAX_BACKTRACKS = 40


def conjugate_gradients(task: Minimization) -> Iterates:
    scale = task.feasible.scale
    here = task.evaluate(task.start, ALWAYS)
    if here.gradient is None:
        return INFEASIBLE
    yield here
    gradient = here.gradient / scale
    direction = -gradient
    step = FIRST_STEP
    while size := np.linalg.norm(direction):
        slope = np.vdot(gradient, direction) / size
        for _ in range(MAX_BACKTRACKS):
            trial = task.evaluate(here.values + step * direction / (size * scale), NEVER)
            if trial.cost <= here.cost + ARMIJO * step * slope:
                break
            step *= BACKTRACK
        else:
            return NO_DESCENT
        before = here
        here = Iterate(trial.values, *task.cost(trial.values, ALWAYS))
        if here.gradient is None:
            return NO_DESCENT
        yield here
        if task.has_settled(before, here):
            break
        previous = gradient
        gradient = here.gradient / scale
        beta = max(0.0, np.vdot(gradient, gradient - previous) / np.vdot(previous, previous))
        direction = beta * direction - gradient
        if np.vdot(gradient, direction) >= 0:
            direction = -gradient
        step = min(GROWTH * step, 1.0)
    return CONVERGED
