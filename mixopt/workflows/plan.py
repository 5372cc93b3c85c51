"""An optimization is a list of stages, run from each of a list of starts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mixopt.config.schema import Config
from mixopt.model.arrays import Array
from mixopt.model.control import random_protocol
from mixopt.model.objective import Objective
from mixopt.solvers.cg import conjugate_gradients
from mixopt.solvers.cmaes import cmaes
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.iterate import Solver
from mixopt.solvers.lbfgs import lbfgs
from mixopt.workflows.problem import Problem

_RANDOM_PHASES = 10


@dataclass(frozen=True)
class Stage:
    """`share` is its claim on the iterations that remain. If it `saturates`, its start is scaled to its budget."""

    label: str
    objective: Objective
    feasible: Feasible
    solver: Solver
    share: float
    saturates: bool


def plan_stages(problem: Problem) -> list[Stage]:
    """Continuation on the coarsest grid, then each finer grid at the full budget, then any global search."""
    solver, grids = problem.config.solver, problem.config.objective.cells
    local = conjugate_gradients if solver.kind == "cg" else lbfgs

    def stage(fraction: float, cells: int, method: Solver, share: float, label: str = "") -> Stage:
        label = label or f"{fraction:.0%} of the budget" + (f", {cells}² cells" if len(grids) > 1 else "")
        feasible = Feasible(problem.budget.scaled(fraction))
        return Stage(label, problem.objective(cells), feasible, method, share, solver.kind != "cg")

    stages = [stage(fraction, grids[0], local, 1) for fraction in solver.continuation]
    stages += [stage(1, cells, local, 2 if cells == grids[0] or cells < grids[-1] else 1) for cells in grids]
    if solver.kind == "cmaes":
        search = partial(cmaes, spread=solver.spread, knots=solver.knots, population=solver.population)
        stages.append(stage(1, grids[-1], search, sum(each.share for each in stages) / 4, "global search"))
    return stages


def start_count(config: Config) -> int:
    return config.starts or (1 if config.solver.kind == "cg" else 2)


def steady_controls(problem: Problem) -> list[Array]:
    """Each mode alone."""
    return [np.tile(row, (problem.config.intervals, 1)) for row in np.eye(problem.setup.modes)]


def random_starts(problem: Problem) -> Iterator[Array]:
    timeline, rng = problem.setup.timeline, np.random.default_rng([problem.config.seed, 3])
    while True:
        yield timeline.average(
            random_protocol(timeline.times[:-1], timeline.horizon, problem.setup.modes, _RANDOM_PHASES, rng)
        )
