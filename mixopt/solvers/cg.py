"""The paper's Algorithm 4.1: Polak–Ribière+ conjugate gradients with a projected Armijo search."""

import numpy as np

from mixopt.controls.cost import ALWAYS, NEVER
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, NO_DESCENT, Iterate, Iterates, Minimization, settled

# The paper leaves these open. A trial step is at most the ball's radius, starts at a tenth of it,
# and from then on at twice the step last accepted.
ARMIJO = 1e-4
FIRST_STEP = 0.1
GROWTH = 2.0
BACKTRACK = 0.5
MAX_BACKTRACKS = 40


def conjugate_gradients(task: Minimization) -> Iterates:
    objective = task.cost
    feasible = task.feasible
    scale = task.feasible.scale
    values = feasible.project(task.start)
    cost, raw = objective(values, ALWAYS)
    if raw is None:
        return INFEASIBLE
    yield Iterate(values, cost, float(np.linalg.norm(raw)))
    gradient = raw / scale
    direction = -gradient
    step = FIRST_STEP
    while size := np.linalg.norm(direction):
        slope = np.vdot(gradient, direction) / size
        for _ in range(MAX_BACKTRACKS):
            trial = feasible.project(values + step * direction / (size * scale))
            if objective(trial, NEVER)[0] <= cost + ARMIJO * step * slope:
                break
            step *= BACKTRACK
        else:
            return NO_DESCENT
        before = cost
        values = trial
        cost, raw = objective(values, ALWAYS)
        if raw is None:
            return NO_DESCENT
        yield Iterate(values, cost, float(np.linalg.norm(raw)))
        if settled(before, cost, task.tolerance):
            break
        previous = gradient
        gradient = raw / scale
        beta = max(0.0, np.vdot(gradient, gradient - previous) / np.vdot(previous, previous))
        direction = beta * direction - gradient
        if np.vdot(gradient, direction) >= 0:
            direction = -gradient
        step = min(GROWTH * step, 1.0)
    return CONVERGED
