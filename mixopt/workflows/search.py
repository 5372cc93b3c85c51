"""Runs the stages from each start, and keeps the best control and the history."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.errors import RunError
from mixopt.model.objective import NEVER
from mixopt.model.records import History
from mixopt.solvers.iterate import INFEASIBLE, Search
from mixopt.workflows.journal import Recorder
from mixopt.workflows.plan import Stage, plan_stages, random_starts, start_count, steady_controls
from mixopt.workflows.problem import Problem

_BACK_OFF, _MOST_BACK_OFFS = 0.8, 30


@dataclass(frozen=True)
class Candidate:
    """A control, its dimensionless cost, the start that led to it, and why the search stopped there."""

    values: Array
    cost: float
    start: str
    stop_reason: str = ""


@dataclass
class Optimization:
    """The state of a search, which can be stored between any two evaluations."""

    problem: Problem
    recorder: Recorder
    best: Candidate | None = None
    current: Candidate | None = None
    iterations: int = 0
    starts: list[dict[str, Any]] = field(default_factory=list)
    _rows: list[tuple[float, float, float, int, int]] = field(default_factory=list)

    def run(self) -> Candidate:
        config, stages = self.problem.config, plan_stages(self.problem)
        with progress.task("Optimizing", start_count(config) * max(config.solver.max_iterations, 1)) as task:
            for _, (name, values) in zip(range(start_count(config)), self._starts(stages[0]), strict=False):
                self._descend(name, values, stages, task)
        if stages[-1].saturates:
            self._safeguard(stages[-1])
        if self.best is None:
            raise RunError(f"No start could be evaluated. {self.recorder.last_failure}")
        return self.best

    def history(self) -> History | None:
        return History(*map(np.array, zip(*self._rows, strict=True))) if self._rows else None

    def _cost(self, stage: Stage, values: Array) -> float:
        return self.recorder.wrap(stage.objective)(values, NEVER)[0]

    def _starts(self, first: Stage) -> Iterator[tuple[str, Array]]:
        yield "guess", self.problem.guess
        steady = [first.feasible.saturate(values) for values in steady_controls(self.problem)]
        mode = int(np.argmin([self._cost(first, values) for values in steady]))
        yield f"steady mode {mode + 1}", steady[mode]
        for index, values in enumerate(random_starts(self.problem), 1):
            yield f"random {index}", first.feasible.saturate(values)

    def _descend(self, name: str, values: Array, stages: list[Stage], task: progress.Task) -> None:
        allowed, before = self.problem.config.solver.max_iterations, self.iterations
        result = Candidate(values, math.inf, name)
        for index, stage in enumerate(stages):
            remaining = allowed - (self.iterations - before)
            count = int(remaining * stage.share / sum(later.share for later in stages[index:]))
            if count or stage is stages[-1]:
                task.update(len(self.starts) * allowed + allowed - remaining)
                result = self._stage(stage, index, result, count, task)
        cost = self.problem.cost_unit * result.cost if math.isfinite(result.cost) else None
        self.starts.append(
            {
                "name": name,
                "cost": cost,
                "iterations": self.iterations - before,
                "stop_reason": result.stop_reason,
            }
        )
        self._offer(result)

    def _stage(
        self, stage: Stage, index: int, start: Candidate, count: int, task: progress.Task
    ) -> Candidate:
        """Up to `count` iterations. A start that is beyond the model is scaled down until it is not."""
        config, unit = self.problem.config, self.problem.cost_unit
        values = stage.feasible.saturate(start.values) if stage.saturates else start.values
        for _ in range(_MOST_BACK_OFFS if stage.saturates else 1):
            rng = np.random.default_rng([config.seed, len(self.starts), index])
            iterates = stage.solver(
                Search(
                    self.recorder.wrap(stage.objective), stage.feasible, values, config.solver.tolerance, rng
                )
            )
            if iterate := next(iterates, None):
                break
            values = _BACK_OFF * values
        else:
            return Candidate(start.values, math.inf, start.start, INFEASIBLE)
        reason = "max_iterations"
        for done in range(count + 1):
            if done:
                try:
                    iterate = next(iterates)
                except StopIteration as stop:
                    reason = stop.value
                    break
                self.iterations += 1
            self.current = Candidate(iterate.values, iterate.cost, start.start)
            norm = self.problem.setup.timeline.control(iterate.values).norm()
            self._rows.append(
                (unit * iterate.cost, unit * iterate.gradient_norm, norm, len(self.starts), index)
            )
            task.update(
                task.done + bool(done), f"from {start.start}, {stage.label}, cost {unit * iterate.cost:.6g}"
            )
        return Candidate(iterate.values, iterate.cost, start.start, reason)

    def _safeguard(self, last: Stage) -> None:
        """By its own objective, the result is never worse than the scaled guess or one steady mode."""
        steady = {f"steady mode {k}": values for k, values in enumerate(steady_controls(self.problem), 1)}
        for name, values in {"guess": self.problem.guess, **steady}.items():
            values = last.feasible.saturate(values)
            self._offer(Candidate(values, self._cost(last, values), f"{name}, unchanged", "no_improvement"))

    def _offer(self, candidate: Candidate) -> None:
        if candidate.cost < (self.best.cost if self.best else math.inf):
            self.best = candidate
