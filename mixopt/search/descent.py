"""Takes one protocol through one stage."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mixopt.base.arrays import Array
from mixopt.controls.cost import Cost
from mixopt.search.ledger import Candidate, Ledger, Mark
from mixopt.search.stages import Stage
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.iterate import INFEASIBLE, Iterate, Iterates, Minimization

_BACK_OFF = 0.7
_MOST_BACK_OFFS = 30


@dataclass(frozen=True)
class Descent:
    """`max_iterations` is for a start over all its stages. `report` hears of each iterate, and what share it is.

    With `backs_off`, a control that the model cannot follow has its new part scaled down until it can.
    """

    ledger: Ledger
    max_iterations: int
    tolerance: float
    backs_off: bool
    report: Callable[[Candidate, float], None] = lambda candidate, share: None

    def __call__(
        self, parent: Candidate, values: Array, stage: Stage, cost: Cost, rng: np.random.Generator
    ) -> Candidate:
        """The child that `parent`'s proposal `values` becomes, by the stage's `cost`."""
        head = (stage.step.rounding(values) if stage.step.rounding else values)[: stage.first]
        feasible = Feasible(stage.feasible.budget.after(head))
        cost = stage.after(head, cost)
        is_longer = math.isfinite(parent.cost) and len(parent.values) < len(values)
        kept = len(parent.values) if is_longer else stage.first
        for _ in range(_MOST_BACK_OFFS if self.backs_off else 1):
            iterates = stage.solver(Minimization(cost, feasible, values[stage.first :], self.tolerance, rng))
            if first := next(iterates, None):
                return self._follow(parent, stage, head, first, iterates)
            # After a first stage, later ones can still spend what it has left unused.
            if stage.number > 0 or stage.step.share == stage.shares_left:
                parent = replace(parent, backed_off=True)
            values = np.vstack([values[:kept], _BACK_OFF * values[kept:]])
        return replace(parent, values=values, cost=math.inf, stop_reason=INFEASIBLE)

    def _follow(self, child: Candidate, stage: Stage, head: Array, iterate: Iterate, later: Iterates) -> Candidate:
        """Take the stage's share of the iterations, unless the solver stops first."""
        count = int((self.max_iterations - child.iterations) * stage.step.share / stage.shares_left)
        child = replace(child, stage=stage.number, stop_reason="max_iterations")
        for done in range(count + 1):
            if done:
                try:
                    iterate = next(later)
                except StopIteration as stop:
                    self.report(child, 1 - done / (count + 1))
                    return replace(child, stop_reason=stop.value)
            values = np.concatenate([head, iterate.values])
            trail = *child.trail, Mark(iterate.cost, iterate.gradient_norm, self.ledger.norm(values), stage.number)
            child = replace(
                child, values=values, cost=iterate.cost, iterations=child.iterations + (done > 0), trail=trail
            )
            self.ledger.offer(child)
            self.report(child, 1 / (count + 1))
        return child
