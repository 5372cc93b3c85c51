"""A search runs through a list of stages, each with its own cost and budget.

Continuation lengthens the horizon, and the budget with it. Scaling up a whole protocol would shift
every fold that an earlier stage has timed, while appending to it keeps them all.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.base import Array, Map
from mixopt.controls import Budget, Cost, Workload
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.iterate import Solver


@dataclass(frozen=True)
class Level:
    """One model of the cost.

    `between(first, stop)` is its cost for a control that is at rest from the interval `stop` on. Its gradient need
    not hold before the interval `first`, so a model may start from a state that it has kept.
    """

    between: Callable[[int, int], Cost]
    workload: Workload = Workload()


@dataclass(frozen=True)
class Step:
    """How a stage is to work: on the first `fraction` of the horizon, on one level, and with so many protocols.

    Each protocol of the beam makes `proposals`, of which the best `children` get iterations, and `width` of all
    those go on. A descent moves only the last `window` of the horizon. Of the iterations that a start has left,
    the stage gets its `share` among those of the stages that are left. What lies before the window first gets any
    `rounding`, so that the rest can make up for it. A `solver` takes the place of the search's own.
    """

    level: int
    width: int = 1
    fraction: float = 1.0
    share: float = 1.0
    children: int = 1
    proposals: int = 1
    window: float = 1.0
    rounding: Map | None = None
    solver: Solver | None = None


@dataclass(frozen=True)
class Stage:
    """A step, for the first `intervals` of the whole `budget`'s. A descent leaves those before `first` as they are."""

    number: int
    label: str
    step: Step
    level: Level
    budget: Budget
    first: int
    intervals: int
    solver: Solver
    shares_left: float

    @cached_property
    def feasible(self) -> Feasible:
        return Feasible(self.budget.first(self.intervals))

    def feasible_after(self, head: Array) -> Feasible:
        """For the stage's intervals that follow `head`, with the budget that it leaves over."""
        return Feasible(self.feasible.budget.after(head))

    def padded(self, values: Array) -> Array:
        """For the whole horizon."""
        return at_rest_after(values, len(self.budget.durations))

    def cost(self, first: int = 0) -> Cost:
        """Of a control for the whole horizon."""
        return self.level.between(first, self.intervals)

    def cost_after(self, head: Array, cost: Cost) -> Cost:
        """`cost` as that of the stage's intervals that follow `head`."""
        whole = self.padded(head)
        rows = slice(len(head), self.intervals)

        def evaluate(values: Array, below: float) -> tuple[float, Array | None]:
            joined = whole.copy()
            joined[rows] = values
            value, gradient = cost(joined, below)
            return value, None if gradient is None else gradient[rows]

        return evaluate


def at_rest_after(values: Array, intervals: int) -> Array:
    whole = np.zeros((intervals, values.shape[1]))
    whole[: len(values)] = values
    return whole


def plan_stages(steps: list[Step], levels: list[Level], budget: Budget, solver: Solver) -> list[Stage]:
    """A stage for each step."""
    total = len(budget.durations)
    stages = list[Stage]()
    for number, step in enumerate(steps):
        intervals = round(step.fraction * total)
        level = levels[step.level]
        done = stages[-1].intervals if stages else 0
        first = max(min(intervals - round(step.window * total), done, intervals - 1), 0)
        if budget.limits_slew:  # a window would not keep the limit on the jump at its start
            first = 0
        label = f"{intervals / total:.0%} of the horizon" + (f", {level.workload.name}" if len(levels) > 1 else "")
        shares_left = sum(later.share for later in steps[number:])
        stages.append(Stage(number, label, step, level, budget, first, intervals, step.solver or solver, shares_left))
    return stages
