"""Takes one start through one stage."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixopt.model import progress
from mixopt.search.extensions import extended
from mixopt.search.ledger import Candidate, Ledger
from mixopt.search.stages import Stage
from mixopt.solvers.iterate import INFEASIBLE, Iterate, Iterates, Minimization

_BACK_OFF, _MOST_BACK_OFFS = 0.7, 30


@dataclass(frozen=True)
class Descent:
    """`max_iterations` is for a start over all its stages.

    With `backs_off`, a control that the model cannot follow has its new part scaled down until it can.
    """

    ledger: Ledger
    max_iterations: int
    tolerance: float
    seed: int
    backs_off: bool

    def __call__(self, start: Candidate, stage: Stage, task: progress.Task, weight: float = 1.0) -> Candidate:
        """The start after the stage. `task` advances by `weight`."""
        done = task.done
        start = self.ledger.post(self._descend(start, stage, task, weight))
        task.update(done + weight, task.detail)
        return start

    def _descend(self, start: Candidate, stage: Stage, task: progress.Task, weight: float) -> Candidate:
        values, kept = start.values, 0
        if len(values) < stage.intervals:
            if math.isfinite(start.cost):
                kept = len(values)
            values = extended(values, start.origin, stage)
        for _ in range(_MOST_BACK_OFFS if self.backs_off else 1):
            rng = np.random.default_rng([self.seed, start.number or 0, stage.number])
            iterates = stage.solver(Minimization(stage.evaluate, stage.feasible, values, self.tolerance, rng))
            first = next(iterates, None)
            if first:
                return self._follow(start, stage, first, iterates, task, weight)
            # After a first stage, later ones can still spend what it has left unused.
            if stage.number > 0 or stage.share == stage.shares_left:
                start = replace(start, backed_off=True)
            values = np.vstack([values[:kept], _BACK_OFF * values[kept:]])
        return replace(start, values=values, cost=math.inf, stop_reason=INFEASIBLE)

    def _follow(
        self, start: Candidate, stage: Stage, iterate: Iterate, later: Iterates, task: progress.Task, weight: float
    ) -> Candidate:
        """Take the stage's share of the iterations, unless the solver stops first."""
        count = int((self.max_iterations - start.iterations) * stage.share / stage.shares_left)
        last = start.iterations + count
        start = replace(start, stage=stage.number, stop_reason="max_iterations")
        while True:
            start = replace(start, values=iterate.values, cost=iterate.cost)
            self.ledger.post_iterate(start, iterate.gradient_norm)
            detail = f"{start.name}, {stage.label}, cost {self.ledger.unit * start.cost:.6g}"
            task.update(task.done + weight / (count + 1), detail)
            if start.iterations == last:
                return start
            try:
                iterate = next(later)
            except StopIteration as stop:
                return replace(start, stop_reason=stop.value)
            start = replace(start, iterations=start.iterations + 1)
