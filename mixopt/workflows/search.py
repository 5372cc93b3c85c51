"""Runs the stages from each start, and keeps the best control and the history."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.errors import RunError
from mixopt.model.objective import NEVER, Objective
from mixopt.model.records import History
from mixopt.solvers.iterate import INFEASIBLE, Search
from mixopt.workflows import plan
from mixopt.workflows.journal import Recorder
from mixopt.workflows.plan import Stage
from mixopt.workflows.problem import Problem

_BACK_OFF, _MOST_BACK_OFFS = 0.7, 30
_CLOSE_COST, _CHALLENGERS = 0.7, 4


@dataclass(eq=False)
class Start:
    """A search from `origin`. `values` and the dimensionless `cost` are those of its last stage."""

    name: str
    origin: Array
    values: Array
    cost: float = math.inf
    iterations: int = 0
    stage: int = -1
    stop_reason: str = ""
    backed_off: bool = False
    rows: list[tuple[float, float, float, int]] = field(default_factory=list)


class Optimization:
    """The state of a search, which can be stored between any two evaluations."""

    def __init__(self, problem: Problem, recorder: Recorder) -> None:
        self._problem, self._config, self._recorder = problem, problem.config, recorder
        self.starts: list[Start] = []
        self._fallbacks: list[Start] = []
        self._chosen: Start | None = None

    @property
    def best(self) -> Start | None:
        """The lowest cost in the furthest stage reached, unless `_guard_the_end` chose otherwise."""
        reached = [start for start in self.starts + self._fallbacks if math.isfinite(start.cost)]
        return self._chosen or min(reached, key=lambda start: (-start.stage, start.cost), default=None)

    def run(self) -> Start:
        config, stages = self._config, plan.plan_stages(self._problem)
        fields = plan.field_sizes(config, stages)
        self.starts = running = list(islice(self._origins(stages[0]), fields[0]))
        # For the time remaining only: each stage's iterations take about twice as long as the last one's.
        weights = [stage.share * 2**index for index, stage in enumerate(stages)]
        with progress.task("Optimizing", float(np.dot(fields, weights))) as task:
            for index, size in enumerate(fields):
                running = sorted(running, key=lambda start: start.cost)
                for start in running[size:]:
                    start.stop_reason = "dropped"
                for start in (running := running[:size]):
                    done = task.done
                    self._advance(start, stages, index, task, weights[index])
                    task.update(done + weights[index], task.detail)
        if config.solver.kind != "cg":
            rival = self._safeguard(stages[-1], len(stages) - 1)
            if fields[-1] < fields[0]:
                self._challenge(stages, rival)
            self._guard_the_end(stages, rival)
        if self.best is None or self.best.stage < len(stages) - 1:
            raise RunError(f"No start could be evaluated. {self._recorder.last_failure}")
        return self.best

    def whole(self, values: Array) -> Array:
        """A control over the whole horizon, at rest after `values`."""
        return np.pad(values, ((0, self._config.intervals - len(values)), (0, 0)))

    def history(self) -> History | None:
        rows = [(*row[:3], number, row[3]) for number, start in enumerate(self.starts) for row in start.rows]
        return History(*map(np.array, zip(*rows, strict=True))) if rows else None

    def spread(self) -> list[dict[str, Any]]:
        """How each start fared."""
        costs = [self._problem.cost_unit * start.cost if math.isfinite(start.cost) else None for start in self.starts]
        return [
            {
                "name": start.name,
                "cost": cost,
                "iterations": start.iterations,
                "stage": start.stage,
                "stop_reason": start.stop_reason,
            }
            for start, cost in zip(self.starts, costs, strict=True)
        ]

    def _objective(self, stage: Stage) -> Objective:
        recorded = self._recorder.wrap(stage.objective)

        def objective(values: Array, below: float) -> tuple[float, Array | None]:
            cost, gradient = recorded(self.whole(values), below)
            return cost, None if gradient is None else gradient[: len(values)]

        return objective

    def _cost(self, stage: Stage, values: Array) -> float:
        return self._objective(stage)(values, NEVER)[0]

    def _cheapest(self, stage: Stage, controls: list[Array]) -> tuple[float, int]:
        """The lowest cost, and the index of its control."""
        return min((self._cost(stage, values), index) for index, values in enumerate(controls))

    def _extended(self, start: Start, stage: Stage) -> Array:
        options = plan.extensions(start.values, start.origin, stage)
        cost, index = self._cheapest(stage, options)
        if math.isinf(cost):
            steady = plan.steady_extensions(start.values, stage)
            cost, other = self._cheapest(stage, steady)
            if math.isfinite(cost):
                return steady[other]
        return options[index]

    def _origins(self, first: Stage) -> Iterator[Start]:
        def start(name: str, origin: Array) -> Start:
            values = origin[: first.intervals]
            as_given = name == "guess" and self._config.solver.kind == "cg"
            return Start(name, origin, values if as_given else first.feasible.saturate(values))

        yield start("guess", self._problem.guess)
        steady = [start(*each) for each in plan.steady_controls(self._problem).items()][: self._problem.setup.modes]
        yield steady[self._cheapest(first, [each.values for each in steady])[1]]
        for index, values in enumerate(plan.random_starts(self._problem), 1):
            yield start(f"random {index}", values)

    def _advance(self, start: Start, stages: list[Stage], index: int, task: progress.Task, weight: float) -> None:
        """One stage from one start. If the model cannot follow the control, its new part is scaled down."""
        config, stage, unit = self._config, stages[index], self._problem.cost_unit
        remaining = config.solver.max_iterations - start.iterations
        count = int(remaining * stage.share / sum(each.share for each in stages[index:]))
        values, head = start.values, 0
        if len(values) < stage.intervals:
            values, head = self._extended(start, stage), len(values) * math.isfinite(start.cost)
        for _ in range(1 if config.solver.kind == "cg" else _MOST_BACK_OFFS):
            rng = np.random.default_rng([config.seed, self.starts.index(start), index])
            search = Search(self._objective(stage), stage.feasible, values, config.solver.tolerance, rng)
            iterates = stage.solver(search)
            if iterate := next(iterates, None):
                break
            start.backed_off |= index > 0 or len(stages) == 1
            values = np.vstack([values[:head], _BACK_OFF * values[head:]])
        else:
            start.values, start.cost, start.stop_reason = values, math.inf, INFEASIBLE
            return
        start.stop_reason = "max_iterations"
        for done in range(count + 1):
            if done:
                try:
                    iterate = next(iterates)
                except StopIteration as stop:
                    start.stop_reason = stop.value
                    return
                start.iterations += 1
            start.values, start.cost, start.stage = iterate.values, iterate.cost, index
            norm = self._problem.setup.timeline.control(self.whole(iterate.values)).norm()
            start.rows.append((unit * iterate.cost, unit * iterate.gradient_norm, norm, index))
            detail = f"{start.name}, {stage.label}, cost {unit * iterate.cost:.6g}"
            task.update(task.done + weight / (count + 1), detail)

    def _safeguard(self, stage: Stage, index: int) -> Start:
        """The best of the scaled guess and steady stirring. By its own objective, the result is never worse."""
        for name, origin in {"guess": self._problem.guess, **plan.steady_controls(self._problem)}.items():
            values = stage.feasible.saturate(origin)
            cost = self._cost(stage, values)
            self._fallbacks.append(Start(f"{name}, unchanged", origin, values, cost, 0, index, "no_improvement"))
        return min(self._fallbacks, key=lambda start: start.cost)

    def _guard_the_end(self, stages: list[Stage], rival: Start) -> None:
        """Length and early mixing must not be bought with an end that is worse than the simple protocol's."""
        winner, end = self.best, plan.end_alone(self._config, stages[-1])
        if not (winner and end and winner.cost < rival.cost < math.inf):
            return
        if self._cost(end, winner.values) <= (bar := self._cost(end, rival.values)):
            return
        self._chosen = rival
        with progress.task("Optimizing the end alone", 2) as task:
            for origin in (winner, rival):
                start = Start(f"{origin.name.removesuffix(', unchanged')}, for the end", origin.values, origin.values)
                self.starts.append(start)
                self._advance(start, [*stages[:-1], end], len(stages) - 1, task, 1)
                at_end, start.cost = start.cost, self._cost(stages[-1], start.values)
                if at_end < bar and start.cost < rival.cost:
                    self._chosen, bar = start, at_end

    def _challenge(self, stages: list[Stage], rival: Start) -> None:
        """A race is short-sighted. If a simple protocol comes close, search around it over the whole horizon."""
        if not (self.best and rival.cost < self.best.cost + _CLOSE_COST):
            return
        feasible, shakes = stages[-1].feasible, plan.random_starts(self._problem, stream=4)
        whole = [index for index, stage in enumerate(stages) if stage.intervals == self._config.intervals]
        with progress.task("Searching near a simple protocol", _CHALLENGERS + len(whole) - 1) as task:
            for number in range(_CHALLENGERS):
                values = feasible.saturate(rival.values + 0.15 * number * feasible.saturate(next(shakes)))
                self.starts.append(Start(rival.name.replace("unchanged", f"variant {number + 1}"), values, values))
                self._advance(self.starts[-1], stages, whole[0], task, 1)
            leader, *others = sorted(self.starts[-_CHALLENGERS:], key=lambda start: start.cost)
            for index in whole[1:]:
                for start in others:
                    start.stop_reason = "dropped"
                self._advance(leader, stages, index, task, 1)
