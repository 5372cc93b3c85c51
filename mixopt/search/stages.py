"""A search runs through a list of stages, each with its own cost and budget.

Continuation lengthens the horizon, and the budget with it. Scaling up a whole protocol would shift
every fold that an earlier stage has timed, while appending to it keeps them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.budget import Budget
from mixopt.model.cost import NEVER, Cost
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.iterate import Solver


@dataclass(frozen=True)
class Level:
    """One model of the cost. `until(fraction)` is its cost for a control that is at rest after that much time."""

    name: str
    until: Callable[[float], Cost]


@dataclass(frozen=True)
class Stage:
    """It works on the first `intervals` of the control, which are `fraction` of the horizon, on one `level`.

    `cost` takes a control for the whole horizon. Of the iterations that a start has left, the stage
    gets `share` out of `shares_left`.
    """

    number: int
    label: str
    level: int
    fraction: float
    cost: Cost
    feasible: Feasible
    solver: Solver
    share: float
    shares_left: float
    all_intervals: int

    @property
    def intervals(self) -> int:
        return len(self.feasible.scale)

    def evaluate(self, values: Array, below: float) -> tuple[float, Array | None]:
        """The `Cost` of a control for this stage's intervals."""
        cost, gradient = self.cost(at_rest_after(values, self.all_intervals), below)
        return cost, None if gradient is None else gradient[: len(values)]

    def cost_of(self, values: Array) -> float:
        return self.evaluate(values, NEVER)[0]

    def cheapest(self, controls: list[Array]) -> tuple[float, int]:
        """The lowest cost, and the index of its control."""
        return min((self.cost_of(values), index) for index, values in enumerate(controls))


def at_rest_after(values: Array, intervals: int) -> Array:
    return np.pad(values, ((0, intervals - len(values)), (0, 0)))


def plan_stages(
    levels: Sequence[Level], budget: Budget, continuation: Sequence[float], local: Solver, wide: Solver | None = None
) -> list[Stage]:
    """Continuation on the coarsest level, then each level over the whole horizon, then any `wide` solver."""
    intervals, finest = len(budget.durations), len(levels) - 1
    stages: list[Stage] = []

    def add(count: int, level: int, solver: Solver, share: float, label: str = "") -> None:
        first = budget.first(count)
        fraction = first.edges[-1] / budget.edges[-1]
        if not label:
            label = f"{fraction:.0%} of the horizon" + (f", {levels[level].name}" if finest else "")
        cost = levels[level].until(fraction)
        stages.append(Stage(len(stages), label, level, fraction, cost, Feasible(first), solver, share, 0, intervals))

    for count in sorted({round(fraction * intervals) for fraction in continuation} - {0, intervals}):
        add(count, 0, local, 1)
    for level in range(len(levels)):
        add(intervals, level, local, 1 if level == finest else 2)
    if wide:
        add(intervals, finest, wide, sum(stage.share for stage in stages) / 4, "global search")
    return [replace(stage, shares_left=sum(later.share for later in stages[stage.number :])) for stage in stages]
