"""What every solver takes and yields."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array
from mixopt.controls import NEVER, Cost
from mixopt.solvers.feasible import Feasible


@dataclass(frozen=True)
class Iterate:
    """A control within the budget, its cost, and its gradient if that was computed."""

    values: Array
    cost: float
    gradient: Array | None

    @property
    def gradient_norm(self) -> float:
        return math.nan if self.gradient is None else float(np.linalg.norm(self.gradient))


@dataclass(frozen=True)
class Minimization:
    """A minimization from `start`. An infinite cost marks a control that cannot be evaluated."""

    cost: Cost
    feasible: Feasible
    start: Array
    tolerance: float
    rng: np.random.Generator

    def evaluate(self, values: Array, below: float) -> Iterate:
        """At the nearest control within the budget, with the gradient if the cost is under `below`."""
        values = self.feasible.project(values)
        return Iterate(values, *self.cost(values, below))

    def has_settled(self, before: Iterate, after: Iterate) -> bool:
        """The paper's stopping rule."""
        return abs(after.cost - before.cost) / (1 + abs(after.cost)) < self.tolerance


# A solver yields its start, then the best iterate after each iteration for as long as it is asked, and
# returns the reason if it stops by itself. It yields nothing if the start cannot be evaluated.
Iterates = Generator[Iterate, None, str]
Solver = Callable[[Minimization], Iterates]

CONVERGED = "tolerance"
NO_DESCENT = "line_search"
INFEASIBLE = "start_not_computable"
PATTERN = "pattern"


def unchanged(task: Minimization, reason: str = "greedy") -> Iterates:
    """For a start that is the answer already."""
    start = task.evaluate(task.start, NEVER)
    if math.isinf(start.cost):
        return INFEASIBLE
    yield start
    return reason
