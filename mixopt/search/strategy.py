"""Puts the parts of the search together."""

from dataclasses import dataclass, replace

from mixopt.model.cost import Cost
from mixopt.model.errors import RunError
from mixopt.search.descent import Descent
from mixopt.search.journal import Recorder
from mixopt.search.ledger import Candidate, Ledger
from mixopt.search.protocols import Protocols
from mixopt.search.race import opening_starts, race
from mixopt.search.rivals import CLOSE_COST, best_at_the_end, search_near, simple_rival
from mixopt.search.stages import Stage
from mixopt.solvers.lbfgs import lbfgs


@dataclass(frozen=True)
class Plan:
    """All that a search needs. `entrants` counts the starts in each stage.

    With `safeguards`, starts back off from what the model cannot follow, and the result never loses
    to a simple protocol: by the last stage's cost, and by `end_cost` if there is one. `subject` describes
    the problem, so that the evaluations of another are never replayed.
    """

    stages: list[Stage]
    entrants: list[int]
    protocols: Protocols
    max_iterations: int
    tolerance: float
    scale_guess: bool
    safeguards: bool
    end_cost: Cost | None = None
    subject: str = ""

    @property
    def is_race(self) -> bool:
        return self.entrants[-1] < self.entrants[0]


def search(plan: Plan, ledger: Ledger, recorder: Recorder) -> Candidate:
    """The best control over the whole horizon."""

    def recorded(cost: Cost, name: str) -> Cost:
        return recorder.wrap(cost, f"{name} of {plan.subject}")

    stages = [replace(stage, cost=recorded(stage.cost, f"{stage.number}, {stage.label}")) for stage in plan.stages]
    protocols, last = plan.protocols, stages[-1]
    descend = Descent(ledger, plan.max_iterations, plan.tolerance, protocols.seed, plan.safeguards)
    starts = opening_starts(ledger, protocols, stages[0], plan.entrants[0], plan.scale_guess)
    race(starts, stages, plan.entrants, descend)
    rival = ledger.post(simple_rival(protocols, last)) if plan.safeguards else None
    # A race is short-sighted: what leads over part of the horizon may hardly beat a simple protocol over all of it.
    if rival and plan.is_race and ledger.leader and rival.cost < ledger.leader.cost + CLOSE_COST:
        search_near(rival, protocols, [stage for stage in stages if stage.fraction == 1], descend)
    winner = ledger.leader
    if winner is None or winner.stage < last.number:
        raise RunError(f"No start could be evaluated. {recorder.last_failure}")
    if rival and plan.end_cost:
        end = replace(last, label="the end alone", cost=recorded(plan.end_cost, "the end"), solver=lbfgs)
        return best_at_the_end(winner, rival, last, end, descend)
    return winner
