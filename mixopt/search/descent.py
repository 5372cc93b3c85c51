"""Takes one protocol through one stage."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mixopt.base import Array
from mixopt.controls import Cost
from mixopt.search.leaderboard import Candidate, HistoryRow, Leaderboard
from mixopt.search.stages import Stage
from mixopt.search.tuning import BEAM
from mixopt.solvers.iterate import INFEASIBLE, Minimization


@dataclass(frozen=True)
class Descent:
    """`max_iterations` is for a start over all its stages.

    With `backs_off`, a control that the model cannot follow has its new part scaled down until it can.
    """

    leaderboard: Leaderboard
    max_iterations: int
    tolerance: float
    backs_off: bool

    def __call__(
        self,
        parent: Candidate,
        values: Array,
        stage: Stage,
        cost: Cost,
        rng: np.random.Generator,
        report: Callable[[Candidate, float], None],
    ) -> Candidate:
        """The child that `parent`'s proposal `values` becomes, by the stage's `cost`.

        `report` gets each iterate, and what share of the descent it is.
        """
        head = (stage.step.rounding(values) if stage.step.rounding else values)[: stage.first]
        feasible = stage.feasible_after(head)
        cost = stage.cost_after(head, cost)
        is_longer = math.isfinite(parent.cost) and len(parent.values) < len(values)
        kept = len(parent.values) if is_longer else stage.first
        for _ in range(BEAM.most_back_offs if self.backs_off else 1):
            iterates = stage.solver(Minimization(cost, feasible, values[stage.first :], self.tolerance, rng))
            iterate = next(iterates, None)
            if iterate:
                break
            # After a first stage, later ones can still spend what it has left unused.
            if stage.number > 0 or stage.step.share == stage.shares_left:
                parent = replace(parent, backed_off=True)
            values = np.vstack([values[:kept], BEAM.back_off * values[kept:]])
        else:
            return replace(parent, values=values, cost=math.inf, stop_reason=INFEASIBLE)

        # The stage's share of the iterations, unless the solver stops first.
        count = int((self.max_iterations - parent.iterations) * stage.step.share / stage.shares_left)
        child = replace(parent, stage=stage.number, stop_reason="max_iterations")
        for done in range(count + 1):
            if done:
                try:
                    iterate = next(iterates)
                except StopIteration as stop:
                    report(child, 1 - done / (count + 1))
                    return replace(child, stop_reason=stop.value)
            values = np.concatenate([head, iterate.values])
            row = HistoryRow(iterate.cost, iterate.gradient_norm, self.leaderboard.norm(values), stage.number)
            child = replace(
                child,
                values=values,
                cost=iterate.cost,
                iterations=parent.iterations + done,
                history=(*child.history, row),
            )
            report(child, 1 / (count + 1))
        return child
