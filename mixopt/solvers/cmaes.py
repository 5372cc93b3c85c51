"""CMA-ES, a global search that needs no gradient. An iteration is one generation."""

import math
import warnings

import numpy as np

from mixopt.controls.cost import NEVER
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, Iterate, Iterates, Minimization


def cmaes(task: Minimization, first_step: float, knots: int, population: int | None) -> Iterates:
    """Search changes to the start that are linear between `knots` times, at first of `first_step` times the radius."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    feasible = task.feasible
    start = feasible.project(task.start)
    best = Iterate(start, task.cost(start, NEVER)[0], math.nan)
    if not math.isfinite(best.cost):
        return INFEASIBLE
    yield best
    intervals, modes = start.shape
    knots = min(knots, intervals)
    where = np.linspace(0, knots - 1, intervals)
    hats = np.maximum(1 - np.abs(where[:, None] - np.arange(knots)), 0)
    options = {
        "randn": lambda *shape: task.rng.standard_normal(shape),
        "seed": math.nan,
        "tolfun": task.tolerance,
        "verbose": -9,
        "signals_filename": "",
        **({"popsize": population} if population else {}),
    }
    strategy = cma.CMAEvolutionStrategy(np.zeros(max(knots * modes, 2)), first_step / math.sqrt(start.size), options)
    while not strategy.stop():
        points = strategy.ask()
        costs = []
        for point in points:
            values = feasible.project(start + hats @ point[: knots * modes].reshape(knots, modes) / feasible.scale)
            costs.append(task.cost(values, NEVER)[0])
            if costs[-1] < best.cost:
                best = Iterate(values, costs[-1], math.nan)
        # Only the ranks count. What cannot be evaluated comes last, the nearer to the start the better.
        worst = max([cost for cost in costs if math.isfinite(cost)], default=best.cost) + 1
        strategy.tell(points, [min(c, worst + float(p @ p)) for c, p in zip(costs, points, strict=True)])
        yield best
    return CONVERGED
