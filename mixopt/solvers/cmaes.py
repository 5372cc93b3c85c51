"""CMA-ES, a global search that needs no gradient. An iteration is one generation."""

import math
import warnings

import numpy as np

from mixopt.controls import NEVER, hat_functions
from mixopt.solvers.iterate import CONVERGED, INFEASIBLE, Iterates, Minimization


def cmaes(task: Minimization, first_step: float, knots: int, population: int | None) -> Iterates:
    """Search changes to the start that are linear between `knots` times, at first of `first_step` times the radius."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    best = task.evaluate(task.start, NEVER)
    if not math.isfinite(best.cost):
        return INFEASIBLE
    yield best
    start = best.values
    intervals, modes = start.shape
    knots = min(knots, intervals)
    hats = hat_functions(intervals, knots)
    options = {
        "randn": lambda *shape: task.rng.standard_normal(shape),
        "seed": math.nan,
        "tolfun": task.tolerance,
        "verbose": -9,
        "signals_filename": "",
    }
    if population:
        options["popsize"] = population
    strategy = cma.CMAEvolutionStrategy(np.zeros(max(knots * modes, 2)), first_step / math.sqrt(start.size), options)
    while not strategy.stop():
        points = strategy.ask()
        costs = []
        for point in points:
            change = hats @ point[: knots * modes].reshape(knots, modes) / task.feasible.scale
            trial = task.evaluate(start + change, NEVER)
            costs.append(trial.cost)
            if trial.cost < best.cost:
                best = trial
        # Only the ranks count. What cannot be evaluated comes last, the nearer to the start the better.
        worst = max(filter(math.isfinite, costs), default=best.cost) + 1
        strategy.tell(points, [min(c, worst + float(p @ p)) for c, p in zip(costs, points, strict=True)])
        yield best
    return CONVERGED
