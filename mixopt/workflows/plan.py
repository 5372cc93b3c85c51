"""An optimization is a list of stages, run from each of a list of starts.

Continuation lengthens the horizon, and the budget with it. Scaling up a whole protocol would shift
every fold that an earlier stage has timed, while appending to it keeps them all.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixopt.config.schema import Config, ObjectiveConfig
from mixopt.model.arrays import Array
from mixopt.model.control import random_protocol, steady_rows
from mixopt.model.objective import Objective
from mixopt.objectives.mixing import GridCost, InterfaceCost
from mixopt.solvers.cg import conjugate_gradients
from mixopt.solvers.cmaes import cmaes
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.iterate import Solver
from mixopt.solvers.lbfgs import lbfgs
from mixopt.workflows.problem import Problem

_STARTS, _RANDOM_PHASES = 8, 10


@dataclass(frozen=True)
class Stage:
    """It works on the first `intervals` of the control. `share` is its claim on the iterations that remain."""

    label: str
    objective: Objective
    feasible: Feasible
    solver: Solver
    share: float
    cells: int

    @property
    def intervals(self) -> int:
        return len(self.feasible.scale)


def plan_stages(problem: Problem) -> list[Stage]:
    """Continuation on the coarsest grid, then each grid over the whole horizon, then any global search."""
    solver, grids, intervals = problem.config.solver, problem.config.objective.cells, problem.config.intervals
    local = conjugate_gradients if solver.kind == "cg" else lbfgs

    def stage(count: int, cells: int, method: Solver, share: float, label: str = "") -> Stage:
        objective, budget = problem.objective(cells), problem.budget.first(count)
        fraction = budget.edges[-1] / problem.budget.edges[-1]
        if isinstance(objective, InterfaceCost | GridCost):  # the others need only the flow to stop
            objective = objective.until(fraction)
        label = label or f"{fraction:.0%} of the horizon" + (f", {cells}² cells" if len(grids) > 1 else "")
        return Stage(label, objective, Feasible(budget), method, share, cells)

    counts = sorted({round(fraction * intervals) for fraction in solver.continuation} - {0, intervals})
    stages = [stage(count, grids[0], local, 1) for count in counts]
    stages += [stage(intervals, cells, local, 1 if cells == grids[-1] else 2) for cells in grids]
    if solver.kind == "cmaes":
        search = partial(cmaes, spread=solver.spread, knots=solver.knots, population=solver.population)
        stages.append(stage(intervals, grids[-1], search, sum(each.share for each in stages) / 4, "global search"))
    return stages


def end_alone(config: Config, last: Stage) -> Stage | None:
    """The last stage with the final mix-norm as its whole cost, if `objective.end_first` asks for that."""
    options, cost = config.objective, last.objective
    is_stock = replace(options, kind="interface", cells=ObjectiveConfig.cells) == ObjectiveConfig()
    if not (isinstance(cost, InterfaceCost | GridCost) and (options.end_first or is_stock)):
        return None
    # The times stay, since other stops give other markers, and a winner near their limit might then not fit.
    cost = replace(cost, weights=np.eye(len(cost.times))[-1])
    if isinstance(cost, InterfaceCost):
        cost = replace(cost, reward=replace(cost.reward, weight=0.0, ceiling=np.inf))
    return replace(last, label="the end alone", objective=cost, solver=lbfgs)


def field_sizes(config: Config, stages: list[Stage]) -> list[int]:
    """How many starts take part in each stage."""
    starts = config.starts or (1 if config.solver.kind == "cg" else _STARTS)
    is_race = config.starts is None if config.solver.race is None else config.solver.race
    return [max(starts >> (index * is_race), 1) for index in range(len(stages))]


def steady_controls(problem: Problem) -> dict[str, Array]:
    """Single modes come first."""
    rows = steady_rows(problem.setup.modes).items()
    return {f"steady {name}": np.tile(row, (problem.config.intervals, 1)) for name, row in rows}


def random_starts(problem: Problem, stream: int = 3) -> Iterator[Array]:
    timeline, rng = problem.setup.timeline, np.random.default_rng([problem.config.seed, stream])
    while True:
        values = random_protocol(timeline.times[:-1], timeline.horizon, problem.setup.modes, _RANDOM_PHASES, rng)
        yield timeline.average(values) / np.sqrt(np.diag(problem.budget.weight))


def extensions(head: Array, origin: Array, stage: Stage) -> list[Array]:
    """Ways to continue `head` to the stage's horizon: as its start went on, backward, or as a repeat."""
    count = stage.intervals - len(head)
    indices = np.arange(count) % len(head)
    backward, alternate = head[::-1][indices], (-1) ** np.arange(head.shape[1])
    tails = [origin[len(head) : stage.intervals], backward, backward * alternate, -backward * alternate]
    return _appended(head, [*tails, head[indices - count % len(head)], head[indices]], stage)


def steady_extensions(head: Array, stage: Stage) -> list[Array]:
    """One mode, either way round. It stretches only linearly, so it can spend effort where the others cannot."""
    rows = np.vstack([np.eye(head.shape[1]), -np.eye(head.shape[1])])
    return _appended(head, [np.tile(row, (stage.intervals - len(head), 1)) for row in rows], stage)


def _appended(head: Array, tails: list[Array], stage: Stage) -> list[Array]:
    """Each tail gets the budget that the head leaves over."""
    budget = stage.feasible.budget
    spare = np.sqrt(max(budget.radius**2 - budget.norm(np.vstack([head, 0 * tails[0]])) ** 2, 0.0))
    norms = [budget.norm(np.vstack([0 * head, tail])) for tail in tails]
    return [
        stage.feasible.project(np.vstack([head, tail * (spare / norm if norm else 0)]))
        for tail, norm in zip(tails, norms, strict=True)
    ]
