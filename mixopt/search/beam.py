"""One stage of the beam: propose, screen, descend, and keep the best distinct protocols."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mixopt.base import Array, BeyondModel, parallel, progress
from mixopt.base.forks import in_forks
from mixopt.controls import ALWAYS, NEVER
from mixopt.search.descent import Descent
from mixopt.search.journal import Recorder, Stopped
from mixopt.search.leaderboard import DROPPED, Candidate
from mixopt.search.proposals import continuations, steady_continuations, variations
from mixopt.search.stages import Stage
from mixopt.search.tuning import BEAM

T = TypeVar("T")
_WORTH_FORKS = 6  # descents


@dataclass(frozen=True)
class Beam:
    """Work is shared among threads, or among forks if its model is light. `subject` names the problem."""

    descend: Descent
    recorder: Recorder
    seed: int
    subject: str

    def costs(self, controls: list[Array], stage: Stage, name: str) -> list[float]:
        def evaluate(index: int) -> float:
            cost = self.recorder.wrap(stage.cost(), f"{name} {index} of {self.subject}")
            return cost(stage.padded(controls[index]), NEVER)[0]

        return self._map(evaluate, len(controls))

    def advance(self, members: list[Candidate], stage: Stage, task: progress.Task, weight: float) -> list[Candidate]:
        """The beam after the stage, best first. `task` advances by `weight`."""
        forked = stage.level.workload.is_light and len(members) * stage.step.children >= _WORTH_FORKS
        if forked:
            with suppress(BeyondModel):  # the model is built and compiled once, and not in each fork
                stage.cost(stage.first)(stage.padded(members[0].values), ALWAYS)
        proposed = [[member.values] for member in members]
        if stage.step.children > 1 or len(members[0].values) < stage.intervals:
            proposed = self._map(partial(self._propose, members, stage), len(members))
        pairs = [(member, values) for member, each in zip(members, proposed, strict=True) for values in each]
        names = [f"stage {stage.number}, {stage.label}, child {index} of {self.subject}" for index in range(len(pairs))]
        leaderboard = self.descend.leaderboard

        def report(child: Candidate, share: float) -> None:
            task.done += share * weight / len(pairs)
            if threading.current_thread() is threading.main_thread():
                best = leaderboard.leader or child
                task.update(task.done, f"{stage.label}, cost {leaderboard.unit * best.cost:.6g}")

        def make_child(index: int) -> Candidate | None:
            if self.recorder.was_discarded(names[index]):
                return None
            cost = self.recorder.wrap(stage.cost(stage.first), names[index])
            rng = np.random.default_rng([self.seed, stage.number, index, 1])
            return self.descend(*pairs[index], stage, cost, rng, report)

        def on_fork_result(child: Candidate) -> None:
            leaderboard.offer(child)
            report(child, 1.0)

        done = task.done
        results = self._map(make_child, len(pairs), forked, on_fork_result)
        task.update(done + weight, task.detail)
        children = {index: child for index, child in enumerate(results) if child}
        ranked = sorted(children, key=lambda index: children[index].rank)
        kept = _distinct(children, ranked, stage)
        best_of_starts = {children[index].number: index for index in reversed(ranked)}
        for index in set(ranked).difference(kept, best_of_starts.values()):
            self.recorder.discard(names[index])
        survivors = [children[index] for index in kept]
        leaderboard.post(survivors + [_dropped(children[index]) for index in ranked])
        return survivors

    def _propose(self, members: list[Candidate], stage: Stage, index: int) -> list[Array]:
        """The best of a member's proposals by cost alone. One that is long enough already is the first of them."""
        rng = np.random.default_rng([self.seed, stage.number, index])
        values = members[index].values
        is_short = len(values) < stage.intervals
        first = len(values) if is_short and not stage.budget.limits_slew else stage.first
        name = f"stage {stage.number}, {stage.label}, proposals {index} of {self.subject}"
        cost = self.recorder.wrap(stage.cost(first), name)

        def costs_of(options: list[Array]) -> list[float]:
            return [cost(stage.padded(option), NEVER)[0] for option in options]

        if is_short:
            options = continuations(values, members[index].origin, stage, rng)
            costs = costs_of(options)
            if math.isinf(min(costs)):
                steady = steady_continuations(values, stage)
                options += steady
                costs += costs_of(steady)
        else:
            options = [values, *variations(values, stage, rng)]
            costs = [-math.inf, *costs_of(options[1:])]
        return [options[each] for each in np.argsort(costs, kind="stable")[: stage.step.children]]

    def _map(
        self,
        work: Callable[[int], T],
        count: int,
        forked: bool = False,
        on_fork_result: Callable[[Any], None] | None = None,
    ) -> list[T]:
        """work(0), work(1), ... side by side. If one fails, the others stop at their next evaluation.

        What a fork does is unseen here until it returns its result.
        """

        def guarded(index: int) -> Any:
            try:
                return work(index), self.recorder.worker_log()
            except Stopped:
                return None, None
            except BaseException:
                self.recorder.is_stopped = True
                raise

        results = {}
        try:
            finished = (
                in_forks(guarded, count, or_threads=True) if forked else enumerate(parallel(guarded, range(count)))
            )
            for index, (result, log) in finished:
                results[index] = result
                if log:
                    if on_fork_result:
                        on_fork_result(result)
                    self.recorder.merge(log)
        except BaseException:
            self.recorder.is_stopped = True
            raise
        return [results[index] for index in range(count)]


def _dropped(child: Candidate) -> Candidate:
    return replace(child, stop_reason=DROPPED) if math.isfinite(child.cost) else child


def _distinct(children: dict[int, Candidate], ranked: list[int], stage: Stage) -> list[int]:
    """The first `width`. Where each protocol has several children, one that is close to a better one is passed over."""
    if stage.step.children == 1:
        return ranked[: stage.step.width]
    kept: list[int] = []
    points = np.empty((stage.step.width, stage.feasible.scale.size))
    for index in ranked:
        point = (children[index].values * stage.feasible.scale).ravel()
        if (np.linalg.norm(points[: len(kept)] - point, axis=1) > BEAM.distinct).all():
            points[len(kept)] = point
            kept.append(index)
        if len(kept) == stage.step.width:
            break
    return kept
