"""The paper's Algorithm 4.1: Polak–Ribière+ conjugate gradients with a projected Armijo search."""

import math
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array
from mixopt.controls import ALWAYS, NEVER
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, NO_DESCENT, Iterate, Iterates, Minimization


@dataclass(frozen=True)
class LineSearch:
    """What the paper leaves open. A rejected step is multiplied by `backtrack`. No step is longer than the radius.

    Each search begins with the step whose own flow has this `strain`: its root mean square rate, times the horizon.
    Fine modes strain so much that this would hardly move the control, so it is at least a `share` of the start.
    Without a strain, the first begins at a tenth of the radius, and each other at twice the step last accepted.
    """

    armijo: float
    backtrack: float
    trials: int
    strain: float | None = None
    share: float = 0.0


# docs/results.md has the study behind the first. The slope of a polyline is mostly noise, up to 10⁶ times what a step
# gains. So a usual Armijo constant rejects many good steps, and a search that remembers a tiny one never recovers.
LINE_SEARCHES = {
    "fixed": LineSearch(armijo=1e-8, backtrack=0.5, trials=12, strain=7.0, share=0.1),
    "adaptive": LineSearch(armijo=1e-4, backtrack=0.5, trials=40),
}


def conjugate_gradients(task: Minimization, search: LineSearch, strain_rates: Array) -> Iterates:
    """Under the amplitudes u, the mean square of the strain rate is uᵀ·strain_rates·u."""
    budget = task.feasible.budget
    scale = task.feasible.scale
    here = task.evaluate(task.start, ALWAYS)
    if here.gradient is None:
        return INFEASIBLE
    yield here
    gradient = here.gradient / scale
    direction = -gradient
    step = 0.1
    least = search.share * float(np.linalg.norm(here.values * scale))
    while size := np.linalg.norm(direction):
        slope = np.vdot(gradient, direction) / size
        unit = direction / (size * scale)
        if search.strain:
            squared = budget.horizon * budget.durations @ ((unit @ strain_rates) * unit).sum(axis=1)
            step = max(search.strain / math.sqrt(max(squared, search.strain**2)), least)
        for _ in range(search.trials):
            trial = task.evaluate(here.values + step * unit, NEVER)
            if trial.cost <= here.cost + search.armijo * step * slope:
                break
            step *= search.backtrack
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
        step = min(2 * step, 1.0)
    return CONVERGED
