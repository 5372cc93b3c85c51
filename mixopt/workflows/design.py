"""The search for one problem's protocol."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from mixopt.base import Array, BeyondModel, progress
from mixopt.controls import NEVER, Control, stretched
from mixopt.search.goal import SearchKind
from mixopt.search.journal import Recorder
from mixopt.search.leaderboard import NO_IMPROVEMENT, Candidate, Leaderboard
from mixopt.search.stages import at_rest_after
from mixopt.search.strategy import search
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.iterate import PATTERN
from mixopt.workflows.plan import plan_of
from mixopt.workflows.problem import Problem

_TIE = 0.01  # of a cost that is a logarithm


@dataclass
class Design:
    """A search on a problem, as it stands. `stage_costs` has the best cost with each number of modes."""

    problem: Problem
    winner: Candidate | None = None
    stage_costs: dict[int, float] = field(default_factory=dict)
    leaderboard: Leaderboard = field(init=False)

    def __post_init__(self) -> None:
        self.leaderboard = Leaderboard(self.problem.objective.unit, self._norm)

    def _whole(self, values: Array) -> Array:
        return at_rest_after(values, self.problem.setup.period.intervals)

    def _norm(self, values: Array) -> float:
        return self.problem.controls.control(self._whole(values)).norm()

    def played(self, candidate: Candidate) -> Control:
        return self.problem.setup.timeline.control(self.problem.controls.played(self._whole(candidate.values)))

    @property
    def moved(self) -> float | None:
        """How far a search has taken the winner from its start, over the size of that. Scaling it does not count.

        It is 0 if the cost hardly beats a simple protocol's.
        """
        solver = self.problem.config.solver
        if not self.winner or solver.kind == "greedy" or not solver.max_iterations or len(self.stage_costs) > 1:
            return None
        if self.winner.stop_reason == PATTERN:
            return None
        if self.problem.objective.traits.aims_at_mixnorm and self.winner.cost > self.leaderboard.simple_cost - _TIE:
            return 0.0
        feasible = Feasible(self.problem.controls.form.budget)
        origin = self.winner.origin
        start = feasible.saturate(origin) if solver.scale_guess or self.winner.number else feasible.project(origin)
        moved, size = (np.linalg.norm(feasible.scale * each) for each in (self.winner.values - start, start))
        return float(moved / size) if size else None

    def rest(self) -> None:
        """Take no stirring at all for the answer."""
        values = np.zeros((self.problem.setup.period.intervals, self.problem.setup.modes))
        self.winner = self._as_played(Candidate(None, "at rest", values, values, stop_reason=NO_IMPROVEMENT))

    def run(self, recorder: Recorder, effort: SearchKind = SearchKind.FULL, start: Candidate | None = None) -> None:
        """Search with more and more modes. A stage that ends worse than the one before is set aside."""
        problem = self.problem
        setup = problem.setup
        wanted = problem.config.solver.mode_stages
        counts = sorted({*wanted, setup.modes}) if wanted and effort is SearchKind.FULL else [setup.modes]
        if start:
            start = _renamed(replace(start, values=stretched(start.values, setup.period.intervals)), "refitted")
        for count in counts:
            if len(counts) > 1:
                progress.note(f"With {count} of the {setup.modes} modes:")
            leaderboard = self.leaderboard if self.winner is None else Leaderboard(self.leaderboard.unit, self._norm)
            found = search(plan_of(problem, effort, count, start), leaderboard, recorder)
            is_exact = found.stop_reason == PATTERN or problem.config.control.shape == "steps"
            if effort is SearchKind.BRIEF or not is_exact:
                found = self._as_played(found)
            if start and effort is SearchKind.REFIT and problem.controls.form.is_rounded and not is_exact:
                # Rounding anew can lose more than a refit gains.
                values = Feasible(problem.controls.form.budget).project(start.values)
                found = min(found, self._as_played(replace(found, values=values)), key=lambda each: each.cost)
            if self.winner is None or found.cost < self.winner.cost:
                self.winner = found
                self.leaderboard = leaderboard
            self.stage_costs[count] = self.leaderboard.unit * self.winner.cost
            start = _renamed(self.winner, "with more modes")

    def _as_played(self, winner: Candidate) -> Candidate:
        """With the problem's own cost of what is played."""
        with suppress(BeyondModel):  # shorter steps may need a few more markers than are allowed
            winner = replace(winner, cost=self.problem.objective(self.played(winner), NEVER)[0])
        return winner


def _renamed(start: Candidate, label: str) -> Candidate:
    return replace(start, name=f"{start.name.removesuffix(f', {label}')}, {label}")
