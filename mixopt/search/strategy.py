"""The search: a beam of protocols goes through the stages, and simple protocols join it and judge it."""

import math
from dataclasses import dataclass, replace

from mixopt.base import Array, RunError, progress
from mixopt.search.beam import Beam
from mixopt.search.descent import Descent
from mixopt.search.journal import Recorder
from mixopt.search.leaderboard import NO_IMPROVEMENT, Candidate, Leaderboard
from mixopt.search.protocols import Protocols
from mixopt.search.stages import Stage
from mixopt.search.tuning import BEAM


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
    tolerance: float = 0.0
    scale_guess: bool = False
    safeguards: bool = False
    end: Stage | None = None
    first_name: str = "guess"
    subject: str = ""

    @property
    def selects(self) -> bool:
        """Whether protocols are dropped on the way. If not, each start runs to the end by itself."""
        return any(stage.step.width < self.starts or stage.step.children > 1 for stage in self.stages[:-1])


def search(plan: Plan, leaderboard: Leaderboard, recorder: Recorder) -> Candidate:
    """The best control over the whole horizon."""
    descend = Descent(leaderboard, plan.max_iterations, plan.tolerance, plan.safeguards)
    beam = Beam(plan.stages, descend, recorder, plan.protocols.seed, plan.subject)
    last = plan.stages[-1]
    with beam, progress.task("Optimizing", sum(plan.weights)) as task:
        members = _starts(plan, beam)
        rivals = list[Candidate]()
        for stage, weight in zip(plan.stages, plan.weights, strict=True):
            members = beam.advance(members, stage, task, weight)
            if plan.safeguards and stage.intervals == last.intervals and not rivals:
                rivals = _measured(plan.protocols.simple(), stage, beam)
                # What leads over part of the horizon may hardly beat a simple protocol over all of it.
                if plan.selects and stage is not last:
                    count, lag = BEAM.quick_newcomers if stage.level.workload.is_quick else BEAM.newcomers
                    close = [each for each in rivals[:count] if each.cost < members[0].cost + lag]
                    members += [
                        leaderboard.add_start(f"{each.name}, whole", each.values, each.values) for each in close
                    ]
        if rivals and rivals[0].stage < last.number:
            close = [each for each in rivals if each.cost <= rivals[0].cost + BEAM.close_cost]
            rivals = _measured({each.name: each.origin for each in close}, last, beam)
        if last.step.rounding:
            members = _as_played(members, last, beam, "beam")
            rivals = _as_played(rivals, last, beam, "rivals")
            leaderboard.post(members)
        leaderboard.post(rivals[:1])
        winner = min(members + rivals[:1], key=lambda each: each.rank)
        if winner.stage < last.number or math.isinf(winner.cost):
            raise RunError(f"No start could be evaluated. {recorder.last_failure}")
        if rivals and plan.end:
            return _best_at_the_end(winner, rivals[0], last, plan.end, beam, task)
    return winner


def _starts(plan: Plan, beam: Beam) -> list[Candidate]:
    """The guess, the best steady mode, the greedy protocol if the beam is wide, then random ones. Or patterns."""
    first = plan.stages[0]
    protocols = plan.protocols
    add_start = beam.descend.leaderboard.add_start
    if protocols.patterns:
        return [add_start(f"pattern {number}", each, each) for number, each in enumerate(protocols.patterns(), 1)]

    def scaled(origin: Array) -> Array:
        return first.feasible.saturate(origin[: first.intervals])

    origins = []
    if plan.starts > 1:
        steady = list(protocols.steady().items())[: min(len(protocols.names), BEAM.single_modes)]
        single_modes = [Candidate(None, name, origin, scaled(origin)) for name, origin in steady]
        best = min(beam.measured(single_modes, first, "steady start"), key=lambda each: each.cost)
        origins.append((best.name, best.origin))
    if plan.starts > 2 and protocols.greedy and plan.selects:
        origins.append(("greedy", protocols.greedy()))
    origins += protocols.random(plan.starts - 1 - len(origins)).items()

    guess = scaled(protocols.guess) if plan.scale_guess else protocols.guess[: first.intervals]
    starts = [add_start(plan.first_name, protocols.guess, guess)]
    return starts + [add_start(name, origin, scaled(origin)) for name, origin in origins]


def _measured(protocols: dict[str, Array], stage: Stage, beam: Beam) -> list[Candidate]:
    """Each scaled to the budget and not searched from, best first."""
    rivals = [
        Candidate(None, name, origin, stage.feasible.saturate(origin), stage=stage.number, stop_reason=NO_IMPROVEMENT)
        for name, origin in protocols.items()
    ]
    return sorted(beam.measured(rivals, stage, f"stage {stage.number}, simple protocol"), key=lambda each: each.rank)


def _as_played(candidates: list[Candidate], last: Stage, beam: Beam, name: str) -> list[Candidate]:
    """Rounded to the end, and best first."""
    assert last.step.rounding
    rounded = [replace(each, values=last.step.rounding(each.values)) for each in candidates]
    return sorted(beam.measured(rounded, last, f"the {name} as played"), key=lambda each: each.rank)


def _best_at_the_end(
    winner: Candidate, rival: Candidate, last: Stage, end: Stage, beam: Beam, task: progress.Task
) -> Candidate:
    """A control that loses to `rival` neither by the `last` stage's cost nor by that of the `end` alone.

    Length and early mixing can be bought with a worse end. If the winner has done so, both are
    optimized again for the end.
    """
    if not winner.cost < rival.cost < math.inf:
        return winner
    at_end, to_beat = (each.cost for each in beam.measured([winner, rival], end, "the end"))
    if at_end <= to_beat:
        return winner
    leaderboard = beam.descend.leaderboard
    starts = [leaderboard.add_start(f"{each.name}, for the end", each.values, each.values) for each in (winner, rival)]
    ends = beam.advance(starts, end, task, 0.0)
    judged = beam.measured(ends, last, "optimized for the end")
    leaderboard.post(judged)
    for by_end, by_last in zip(ends, judged, strict=True):
        if by_end.cost < to_beat and by_last.cost < rival.cost:
            return by_last
    return rival
