"""What every solver takes and yields."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from mixopt.base.arrays import Array
from mixopt.controls.cost import NEVER, Cost
from mixopt.solvers.feasible import Feasible


@dataclass(frozen=True)
class Iterate:
    """The best control so far, which is within the budget."""

    values: Array
    cost: float
    gradient_norm: float


@dataclass(frozen=True)
class Minimization:
    """A minimization from `start`. An infinite cost marks a control that cannot be evaluated."""

    cost: Cost
    feasible: Feasible
    start: Array
    tolerance: float
    rng: np.random.Generator


# A solver yields its start, then one iterate per iteration for as long as it is asked, and
# returns the reason if it stops by itself. It yields nothing if the start cannot be evaluated.
Iterates = Generator[Iterate, None, str]
Solver = Callable[[Minimization], Iterates]

CONVERGED = "tolerance"
NO_DESCENT = "line_search"
INFEASIBLE = "start_not_computable"


def settled(before: float, after: float, tolerance: float) -> bool:
    """The paper's stopping rule."""
    return abs(after - before) / (1 + abs(after)) < tolerance


def unchanged(task: Minimization) -> Iterates:
    """For a start that is the answer already."""
    values = task.feasible.project(task.start)
    if math.isinf(cost := task.cost(values, NEVER)[0]):
        return INFEASIBLE
    yield Iterate(values, cost, math.nan)
    return "greedy"
