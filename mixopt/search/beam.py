"""One stage of the beam: propose, screen, descend, and keep the best distinct protocols."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import as_completed
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mixopt.base import Array, parallel, progress
from mixopt.base.forks import may_fork, workers
from mixopt.controls import NEVER
from mixopt.search.descent import Descent
from mixopt.search.journal import Recorder, Stopped
from mixopt.search.leaderboard import DROPPED, Candidate
from mixopt.search.proposals import continuations, steady_continuations, variations
from mixopt.search.stages import Stage
from mixopt.search.tuning import BEAM

T = TypeVar("T")
Report = Callable[[Candidate, float], None]


class Beam(ExitStack):
    """Work is shared among threads, or among forks if its model is light. Those last until the beam is closed.

    `subject` names the problem.
    """

    def __init__(self, stages: list[Stage], descend: Descent, recorder: Recorder, seed: int, subject: str) -> None:
        super().__init__()
        self.descend = descend
        self._recorder = recorder
        self._seed = seed
        self._subject = subject

        def in_fork(work: Callable[..., Any], number: int, *job: Any) -> Any:
            return work(self, stages[number], *job), recorder.worker_log()

        most_jobs = max(each.step.width * each.step.children for each in stages)
        self._submit = self.enter_context(workers(in_fork, most_jobs))

    def measured(self, candidates: list[Candidate], stage: Stage, name: str) -> list[Candidate]:
        """Each with the stage's cost of its values."""

        def measure(index: int) -> Candidate:
            cost = self._recorder.wrap(stage.cost(), f"{name} {index} of {self._subject}")
            return replace(candidates[index], cost=cost(stage.padded(candidates[index].values), NEVER)[0])

        return self._on_threads(measure, len(candidates))

    def advance(self, members: list[Candidate], stage: Stage, task: progress.Task, weight: float) -> list[Candidate]:
        """The beam after the stage, best first. `task` advances by `weight`."""
        proposed = [[member.values] for member in members]
        if stage.step.children > 1 or len(members[0].values) < stage.intervals:
            proposed = self._map(Beam._propose, stage, members)
        starts = [(member, values) for member, each in zip(members, proposed, strict=True) for values in each]
        leaderboard = self.descend.leaderboard

        def report(child: Candidate, share: float) -> None:
            leaderboard.offer(child)
            task.done += share * weight / len(starts)
            if threading.current_thread() is threading.main_thread():
                best = leaderboard.leader or child
                task.update(task.done, f"{stage.label}, cost {leaderboard.unit * best.cost:.6g}")

        done = task.done
        results = self._map(Beam._child, stage, starts, report)
        task.update(done + weight, task.detail)
        children = {index: child for index, child in enumerate(results) if child}
        ranked = sorted(children, key=lambda index: children[index].rank)
        kept = _distinct(children, ranked, stage)
        best_of_starts = {children[index].number: index for index in reversed(ranked)}
        for index in set(ranked).difference(kept, best_of_starts.values()):
            self._recorder.discard(self._name(stage, "child", index))
        survivors = [children[index] for index in kept]
        leaderboard.post(survivors + [_dropped(children[index]) for index in ranked])
        return survivors

    def _name(self, stage: Stage, what: str, index: int) -> str:
        return f"stage {stage.number}, {stage.label}, {what} {index} of {self._subject}"

    def _child(self, stage: Stage, index: int, start: tuple[Candidate, Array], report: Report) -> Candidate | None:
        name = self._name(stage, "child", index)
        if self._recorder.was_discarded(name):
            return None
        cost = self._recorder.wrap(stage.cost(stage.first), name)
        return self.descend(*start, stage, cost, np.random.default_rng([self._seed, stage.number, index, 1]), report)

    def _propose(self, stage: Stage, index: int, member: Candidate, _: Report) -> list[Array]:
        """The best of a member's proposals by cost alone. One that is long enough already is the first of them."""
        rng = np.random.default_rng([self._seed, stage.number, index])
        values = member.values
        is_short = len(values) < stage.intervals
        first = len(values) if is_short and not stage.budget.limits_slew else stage.first
        cost = self._recorder.wrap(stage.cost(first), self._name(stage, "proposals", index))

        def costs_of(options: list[Array]) -> list[float]:
            return [cost(stage.padded(option), NEVER)[0] for option in options]

        if is_short:
            options = continuations(values, member.origin, stage, rng)
            costs = costs_of(options)
            if math.isinf(min(costs)):
                steady = steady_continuations(values, stage)
                options += steady
                costs += costs_of(steady)
        else:
            options = [values, *variations(values, stage, rng)]
            costs = [-math.inf, *costs_of(options[1:])]
        return [options[each] for each in np.argsort(costs, kind="stable")[: stage.step.children]]

    def _map(self, method: Callable[..., T], stage: Stage, jobs: list[Any], report: Report | None = None) -> list[T]:
        """The method's result for each job. What a fork does is unseen here until it returns that."""
        if not (stage.level.workload.is_light and len(jobs) > 1 and may_fork()):
            return self._on_threads(lambda index: method(self, stage, index, jobs[index], report), len(jobs))
        futures = [self._submit(method, stage.number, *numbered, _unreported) for numbered in enumerate(jobs)]
        for future in as_completed(futures):
            result, log = future.result()
            if log:
                if report:
                    report(result, 1.0)
                self._recorder.merge(log)
        return [future.result()[0] for future in futures]

    def _on_threads(self, work: Callable[[int], T], count: int) -> list[T]:
        """work(0), work(1), ... side by side. If one fails, the others stop at their next evaluation."""

        def guarded(index: int) -> Any:
            try:
                return work(index)
            except Stopped:
                return None
            except BaseException:
                self._recorder.is_stopped = True
                raise

        return list(parallel(guarded, range(count)))


def _unreported(*_: Any) -> None:
    pass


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
