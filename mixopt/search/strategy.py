"""The search: a beam of protocols goes through the stages, and simple protocols join it and judge it."""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from mixopt.base import progress
from mixopt.base.arrays import Array
from mixopt.base.errors import RunError
from mixopt.search.beam import Beam, Sharing, in_turn
from mixopt.search.descent import Descent
from mixopt.search.journal import Recorder
from mixopt.search.ledger import NO_IMPROVEMENT, Candidate, Ledger
from mixopt.search.protocols import Protocols
from mixopt.search.stages import Stage

_STREAM = 3
_SINGLE_MODES = 8
CLOSE_COST = 0.7
NEWCOMERS = 2


@dataclass(frozen=True)
class Plan:
    """All that a search needs. `weights` are the stages' shares of its time, roughly.

    With `safeguards`, starts back off from what the model cannot follow, and the result never loses
    to a simple protocol: by the last stage's cost, and by that of the `end` stage if there is one. `subject`
    describes the problem, so that the evaluations of another are never replayed.
    """

    stages: list[Stage]
    weights: list[float]
    starts: int
    protocols: Protocols
    max_iterations: int
    tolerance: float
    scale_guess: bool
    safeguards: bool
    end: Stage | None = None
    first_name: str = "guess"
    subject: str = ""
    threads: Sharing = in_turn
    forks: Sharing = in_turn

    @property
    def selects(self) -> bool:
        """Whether protocols are dropped on the way. If not, each start runs to the end by itself."""
        return any(stage.step.width < self.starts or stage.step.children > 1 for stage in self.stages[:-1])


def search(plan: Plan, ledger: Ledger, recorder: Recorder) -> Candidate:
    """The best control over the whole horizon."""
    descend = Descent(ledger, plan.max_iterations, plan.tolerance, plan.safeguards)
    beam = Beam(descend, recorder, plan.threads, plan.forks, plan.protocols.seed, plan.subject)
    last = plan.stages[-1]
    with progress.task("Optimizing", sum(plan.weights)) as task:
        members = _opening(plan, beam)
        rivals = list[Candidate]()
        for stage, weight in zip(plan.stages, plan.weights, strict=True):
            members = beam.advance(members, stage, task, weight)
            if plan.safeguards and stage.is_whole and not rivals:
                rivals = _measured(plan.protocols.simple(), stage, beam)
                # What leads over part of the horizon may hardly beat a simple protocol over all of it.
                if plan.selects and stage is not last:
                    close = [each for each in rivals[:NEWCOMERS] if each.cost < members[0].cost + CLOSE_COST]
                    members += [ledger.enter(f"{each.name}, whole", each.values, each.values) for each in close]
        if rivals and rivals[0].stage < last.number:
            close = [each for each in rivals if each.cost <= rivals[0].cost + CLOSE_COST]
            rivals = _measured({each.name: each.origin for each in close}, last, beam)
        if last.step.rounding:
            members = _as_played(members, last, beam, "beam")
            rivals = _as_played(rivals, last, beam, "rivals")
            ledger.post(members)
        ledger.post(rivals[:1])
        winner = min(members + rivals[:1], key=lambda each: each.rank)
        if winner.stage < last.number or math.isinf(winner.cost):
            raise RunError(f"No start could be evaluated. {recorder.last_failure}")
        if rivals and plan.end:
            return _best_at_the_end(winner, rivals[0], last, plan.end, beam, task)
    return winner


def _opening(plan: Plan, beam: Beam) -> list[Candidate]:
    """The guess, the best steady mode, the greedy protocol if the beam is wide, then random protocols."""
    first = plan.stages[0]
    protocols = plan.protocols
    enter = beam.descend.ledger.enter

    def scaled(origin: Array) -> Array:
        return first.feasible.saturate(origin[: first.intervals])

    guess = protocols.guess
    starts = [enter(plan.first_name, guess, scaled(guess) if plan.scale_guess else guess[: first.intervals])]
    if plan.starts > 1:
        single_modes = list(protocols.steady().items())[: min(protocols.modes, _SINGLE_MODES)]
        costs = beam.costs([scaled(origin) for _, origin in single_modes], first, "steady start")
        name, origin = single_modes[int(np.argmin(costs))]
        starts.append(enter(name, origin, scaled(origin)))
    if plan.starts > 2 and protocols.greedy and plan.selects:
        starts.append(enter("greedy", protocols.greedy(), scaled(protocols.greedy())))
    for number, origin in enumerate(islice(protocols.random(_STREAM), plan.starts - len(starts)), 1):
        starts.append(enter(f"random {number}", origin, scaled(origin)))
    return starts


def _measured(protocols: dict[str, Array], stage: Stage, beam: Beam) -> list[Candidate]:
    """Each scaled to the budget and not searched from, best first."""
    controls = [stage.feasible.saturate(origin) for origin in protocols.values()]
    costs = beam.costs(controls, stage, f"stage {stage.number}, simple protocol")
    rivals = [
        Candidate(None, name, origin, values, cost, stage=stage.number, stop_reason=NO_IMPROVEMENT)
        for (name, origin), values, cost in zip(protocols.items(), controls, costs, strict=True)
    ]
    return sorted(rivals, key=lambda rival: rival.cost)


def _as_played(candidates: list[Candidate], last: Stage, beam: Beam, name: str) -> list[Candidate]:
    """Rounded to the end, and best first."""
    assert last.step.rounding
    controls = [last.step.rounding(each.values) for each in candidates]
    costs = beam.costs(controls, last, f"the {name} as played")
    rounded = (
        replace(each, values=values, cost=cost) for each, values, cost in zip(candidates, controls, costs, strict=True)
    )
    return sorted(rounded, key=lambda each: each.rank)


def _best_at_the_end(
    winner: Candidate, rival: Candidate, last: Stage, end: Stage, beam: Beam, task: progress.Task
) -> Candidate:
    """A control that loses to `rival` neither by the `last` stage's cost nor by that of the `end` alone.

    Length and early mixing can be bought with a worse end. If the winner has done so, both are
    optimized again for the end.
    """
    if not winner.cost < rival.cost < math.inf:
        return winner
    at_end, to_beat = beam.costs([winner.values, rival.values], end, "the end")
    if at_end <= to_beat:
        return winner
    ledger = beam.descend.ledger
    starts = [ledger.enter(f"{each.name}, for the end", each.values, each.values) for each in (winner, rival)]
    ends = beam.advance(starts, end, task, 0.0)
    costs = beam.costs([each.values for each in ends], last, "optimized for the end")
    judged = [replace(each, cost=cost) for each, cost in zip(ends, costs, strict=True)]
    ledger.post(judged)
    pairs = zip(ends, judged, strict=True)
    return next((each for at_end, each in pairs if at_end.cost < to_beat and each.cost < rival.cost), rival)
