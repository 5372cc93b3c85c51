"""What a search has found so far. It is the search's only state, and can be stored between any two evaluations."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.records import History, StartResult

DROPPED, NO_IMPROVEMENT = "dropped", "no_improvement"


@dataclass(frozen=True)
class Candidate:
    """A control that came from `origin`. `values` and the dimensionless `cost` are those of its last `stage`.

    `number` is its place among the starts, or None for a protocol that was only measured.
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

    @property
    def label(self) -> str:
        return f"{self.name}, unchanged" if self.number is None else self.name


class _Iterate(NamedTuple):
    cost: float
    gradient_norm: float
    control_norm: float
    start: int
    stage: int


class Ledger:
    """Costs are reported times `unit`, and the size of a control as `norm(values)`."""

    def __init__(self, unit: float, norm: Callable[[Array], float]) -> None:
        self.unit, self._norm = unit, norm
        self._starts: list[Candidate] = []
        self._measured: list[Candidate] = []
        self._iterates: list[_Iterate] = []

    def enter(self, name: str, origin: Array, values: Array) -> Candidate:
        """A new start."""
        self._starts.append(Candidate(len(self._starts), name, origin, values))
        return self._starts[-1]

    def post(self, candidate: Candidate) -> Candidate:
        """Note a start's latest state, or a protocol that was measured."""
        if candidate.number is None:
            self._measured.append(candidate)
        else:
            self._starts[candidate.number] = candidate
        return candidate

    def post_iterate(self, candidate: Candidate, gradient_norm: float) -> None:
        assert candidate.number is not None
        self.post(candidate)
        figures = self.unit * candidate.cost, self.unit * gradient_norm, self._norm(candidate.values)
        self._iterates.append(_Iterate(*figures, candidate.number, candidate.stage))

    def drop(self, candidates: Iterable[Candidate]) -> None:
        for candidate in candidates:
            self.post(replace(candidate, stop_reason=DROPPED))

    @property
    def leader(self) -> Candidate | None:
        """The lowest cost in the furthest stage reached."""
        reached = [each for each in self._starts + self._measured if math.isfinite(each.cost)]
        return min(reached, key=lambda each: (-each.stage, each.cost), default=None)

    def history(self) -> History | None:
        if not self._iterates:
            return None
        by_start = sorted(self._iterates, key=lambda iterate: iterate.start)
        return History(*map(np.array, zip(*by_start, strict=True)))

    def results(self) -> list[StartResult]:
        """How each start fared."""
        results = []
        for start in self._starts:
            cost = self.unit * start.cost if math.isfinite(start.cost) else None
            results.append(StartResult(start.name, cost, start.iterations, start.stage, start.stop_reason))
        return results
