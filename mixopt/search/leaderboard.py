"""What a search has found so far. It can be stored between any two evaluations."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixopt.base import Array
from mixopt.records import History, StartResult

DROPPED = "dropped"
NO_IMPROVEMENT = "no_improvement"


class HistoryRow(NamedTuple):
    """One iterate on a candidate's way."""

    cost: float
    gradient_norm: float
    norm: float
    stage: int


@dataclass(frozen=True)
class Candidate:
    """A control that came from `origin` by the iterates in its `history`.

    `values` and the dimensionless `cost` are of its last `stage`.
    `number` is its origin's place among the starts, or None for a protocol that was only measured.
    """

    number: int | None
    name: str
    origin: Array
    values: Array
    cost: float = math.inf
    iterations: int = 0
    stage: int = -1
    stop_reason: str = ""
    backed_off: bool = False
    history: tuple[HistoryRow, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.name}, unchanged" if self.number is None else self.name

    @property
    def rank(self) -> tuple[bool, int, float]:
        """The lowest cost in the furthest stage comes first."""
        return math.isinf(self.cost), -self.stage, self.cost


class Leaderboard:
    """Each start is known by its best descendant. Costs are reported times `unit`, and sizes as `norm(values)`."""

    def __init__(self, unit: float, norm: Callable[[Array], float]) -> None:
        self.unit = unit
        self.norm = norm
        self._starts: list[Candidate] = []
        self._measured: list[Candidate] = []
        self._lock = threading.Lock()

    def add_start(self, name: str, origin: Array, values: Array) -> Candidate:
        self._starts.append(Candidate(len(self._starts), name, origin, values))
        return self._starts[-1]

    def offer(self, candidate: Candidate) -> None:
        """From any thread: note a descendant that may be its start's best."""
        assert candidate.number is not None
        with self._lock:
            if candidate.rank <= self._starts[candidate.number].rank:
                self._starts[candidate.number] = candidate

    def post(self, candidates: list[Candidate]) -> None:
        """Let each stand for its start, unless an earlier one here does. Or note protocols that were measured."""
        for candidate in reversed(candidates):
            if candidate.number is None:
                self._measured.append(candidate)
            else:
                self._starts[candidate.number] = candidate

    @property
    def leader(self) -> Candidate | None:
        reached = [each for each in self._starts + self._measured if math.isfinite(each.cost)]
        return min(reached, key=lambda each: each.rank, default=None)

    @property
    def simple_cost(self) -> float:
        """That of the best protocol that was only measured."""
        return min((each.cost for each in self._measured), default=math.inf)

    def history(self) -> History | None:
        rows = [
            (self.unit * row.cost, self.unit * row.gradient_norm, row.norm, number, row.stage)
            for number, start in enumerate(self._starts)
            for row in start.history
        ]
        return History(*map(np.array, zip(*rows, strict=True))) if rows else None

    def results(self) -> list[StartResult]:
        """How each start fared."""
        results = []
        for start in self._starts:
            cost = self.unit * start.cost if math.isfinite(start.cost) else None
            results.append(StartResult(start.name, cost, start.iterations, start.stage, start.stop_reason))
        return results
