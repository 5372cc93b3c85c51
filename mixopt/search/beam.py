"""One stage of the beam: propose, screen, descend, and keep the best distinct protocols."""

import math
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mixopt.base import progress
from mixopt.base.arrays import Array
from mixopt.base.errors import BeyondModel
from mixopt.controls.cost import ALWAYS, Cost
from mixopt.search.descent import Descent
from mixopt.search.journal import Recorder, Stopped
from mixopt.search.ledger import DROPPED, Candidate
from mixopt.search.proposals import continuations, steady_continuations, variations
from mixopt.search.stages import Stage, at_rest_after

T = TypeVar("T")
# From some work and a count, to each index below it with the work's result, in any order.
Sharing = Callable[[Callable[[int], Any], int], Iterable[tuple[int, Any]]]
_WORTH_FORKS = 6  # pieces of work
_DISTINCT = 0.1  # of the budget's radius


def in_turn(work: Callable[[int], T], count: int) -> Iterable[tuple[int, T]]:
    return enumerate(map(work, range(count)))


@dataclass(frozen=True)
class Beam:
    """Work is shared among `threads`, or among `forks` if its model is light. `subject` names the problem."""

    descend: Descent
    recorder: Recorder
    threads: Sharing
    forks: Sharing
    seed: int
    subject: str

    def recorded(self, cost: Cost, name: str) -> Cost:
        return self.recorder.wrap(cost, f"{name} of {self.subject}")

    def each(
        self,
        work: Callable[[int], T],
        count: int,
        share: Sharing | None = None,
        heard: Callable[[T], None] | None = None,
    ) -> list[T]:
        """work(0), work(1), ... side by side. If one fails, the others stop at their next evaluation.

        What a fork has done is `heard` of only when it ends.
        """

        def guarded(index: int) -> Any:
            try:
                return work(index), self.recorder.news()
            except Stopped:
                return None, None
            except BaseException:
                self.recorder.is_stopped = True
                raise

        results = {}
        try:
            for index, (result, news) in (share or self.threads)(guarded, count):
                results[index] = result
                if news and heard:
                    heard(result)
                self.recorder.take(news)
        except BaseException:
            self.recorder.is_stopped = True
            raise
        return [results[index] for index in range(count)]

    def _sharing(self, members: list[Candidate], stage: Stage) -> Sharing:
        if not stage.level.is_light or len(members) * stage.step.children < _WORTH_FORKS:
            return self.threads
        with suppress(BeyondModel):  # the model is built and compiled once, here
            stage.cost(stage.first)(at_rest_after(members[0].values, len(stage.budget.durations)), ALWAYS)
        return self.forks

    def costs(self, controls: list[Array], stage: Stage, name: str) -> list[float]:
        def cost(index: int) -> float:
            return stage.costs_of([controls[index]], self.recorded(stage.cost(), f"{name} {index}"))[0]

        return self.each(cost, len(controls))

    def advance(self, members: list[Candidate], stage: Stage, task: progress.Task, weight: float) -> list[Candidate]:
        """The beam after the stage, best first. `task` advances by `weight`."""
        share = self._sharing(members, stage)
        screens = stage.step.children > 1 or len(members[0].values) < stage.intervals
        propose = partial(self._propose, members, stage)
        proposed = self.each(propose, len(members), share if screens else in_turn)
        pairs = [(member, values) for member, each in zip(members, proposed, strict=True) for values in each]
        names = [f"stage {stage.number}, {stage.label}, child {index}" for index in range(len(pairs))]
        descend = replace(self.descend, report=partial(self._report, task, stage, weight / len(pairs)))

        def child(index: int) -> Candidate | None:
            if self.recorder.was_discarded(f"{names[index]} of {self.subject}"):
                return None
            cost = self.recorded(stage.cost(stage.first), names[index])
            return descend(*pairs[index], stage, cost, np.random.default_rng([self.seed, stage.number, index, 1]))

        def heard(child: Candidate | None) -> None:
            assert child
            descend.ledger.offer(child)
            descend.report(child, 1.0)

        done = task.done
        children = {index: each for index, each in enumerate(self.each(child, len(pairs), share, heard)) if each}
        task.update(done + weight, task.detail)
        ranked = sorted(children, key=lambda index: children[index].rank)
        kept = _distinct(children, ranked, stage)
        best_of_starts = {children[index].number: index for index in reversed(ranked)}
        for index in set(ranked) - set(kept) - set(best_of_starts.values()):
            self.recorder.discard(f"{names[index]} of {self.subject}")
        survivors = [children[index] for index in kept]
        dropped = [children[index] for index in ranked]
        self.descend.ledger.post(survivors + [_dropped(each) for each in dropped])
        return survivors

    def _propose(self, members: list[Candidate], stage: Stage, index: int) -> list[Array]:
        """The best of its proposals by cost alone. A protocol that is long enough already is the first of them."""
        rng = np.random.default_rng([self.seed, stage.number, index])
        values = members[index].values
        is_short = len(values) < stage.intervals
        wanted = stage.step.children if is_short else stage.step.children - 1
        if not wanted:
            return [values]
        first = len(values) if is_short and not stage.budget.limits_slew else stage.first
        cost = self.recorded(stage.cost(first), f"stage {stage.number}, {stage.label}, proposals {index}")
        options = (
            continuations(values, members[index].origin, stage, rng) if is_short else variations(values, stage, rng)
        )
        costs = stage.costs_of(options, cost)
        if is_short and math.isinf(min(costs)):
            steady = steady_continuations(values, stage)
            options = options + steady
            costs = costs + stage.costs_of(steady, cost)
        best = [options[each] for each in np.argsort(costs, kind="stable")[:wanted]]
        return best if is_short else [values, *best]

    def _report(self, task: progress.Task, stage: Stage, weight: float, child: Candidate, share: float) -> None:
        task.done += weight * share
        if threading.current_thread() is threading.main_thread():
            best = self.descend.ledger.leader or child
            task.update(task.done, f"{stage.label}, cost {self.descend.ledger.unit * best.cost:.6g}")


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
        if np.linalg.norm(points[: len(kept)] - point, axis=1).min(initial=np.inf) > _DISTINCT:
            points[len(kept)] = point
            kept.append(index)
        if len(kept) == stage.step.width:
            break
    return kept
