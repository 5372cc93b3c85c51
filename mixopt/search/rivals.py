"""Keeps a search from losing to a simple protocol."""

import math
from dataclasses import replace

from mixopt.model import progress
from mixopt.search.descent import Descent
from mixopt.search.ledger import NO_IMPROVEMENT, Candidate
from mixopt.search.protocols import Protocols
from mixopt.search.stages import Stage

CLOSE_COST, VARIANTS = 0.7, 4
_SHAKE, _STREAM = 0.15, 4


def simple_rival(protocols: Protocols, last: Stage) -> Candidate:
    """The best of the guess and steady stirring, scaled to the budget and not searched from."""
    rivals = []
    for name, origin in {"guess": protocols.guess, **protocols.steady()}.items():
        values = last.feasible.saturate(origin)
        cost = last.cost_of(values)
        rivals.append(Candidate(None, name, origin, values, cost, stage=last.number, stop_reason=NO_IMPROVEMENT))
    return min(rivals, key=lambda rival: rival.cost)


def search_near(rival: Candidate, protocols: Protocols, stages: list[Stage], descend: Descent) -> Candidate:
    """The best of some shaken variants of `rival`, through `stages` over the whole horizon."""
    feasible, shakes = stages[-1].feasible, protocols.random(_STREAM)
    variants = []
    with progress.task("Searching near a simple protocol", VARIANTS + len(stages) - 1) as task:
        for number in range(VARIANTS):
            values = feasible.saturate(rival.values + _SHAKE * number * feasible.saturate(next(shakes)))
            start = descend.ledger.enter(f"{rival.name}, variant {number + 1}", values, values)
            variants.append(descend(start, stages[0], task))
        leader, *others = sorted(variants, key=lambda variant: variant.cost)
        for stage in stages[1:]:
            descend.ledger.drop(others)
            leader = descend(leader, stage, task)
    return leader


def best_at_the_end(winner: Candidate, rival: Candidate, last: Stage, end: Stage, descend: Descent) -> Candidate:
    """A control that loses to `rival` neither by the `last` stage's cost nor by that of the `end` alone.

    Length and early mixing can be bought with a worse end. If the winner has done so, both are
    optimized again for the end.
    """
    if not winner.cost < rival.cost < math.inf:
        return winner
    at_end, to_beat = end.cost_of(winner.values), end.cost_of(rival.values)
    if at_end <= to_beat:
        return winner
    chosen = rival
    with progress.task("Optimizing the end alone", 2) as task:
        for origin in (winner, rival):
            start = descend.ledger.enter(f"{origin.name}, for the end", origin.values, origin.values)
            start = descend(start, end, task)
            at_end = start.cost
            start = descend.ledger.post(replace(start, cost=last.cost_of(start.values)))
            if at_end < to_beat and start.cost < rival.cost:
                chosen, to_beat = start, at_end
    return chosen


def later_searches(stages: list[Stage], near_rival: bool, for_the_end: bool) -> list[tuple[Stage, float]]:
    """The most that the two searches above may add to each stage, in multiples of one start's iterations there."""
    whole, last = [stage for stage in stages if stage.fraction == 1], stages[-1]
    # A fresh start has all its iterations for the stages that are left.
    all_shares = stages[0].shares_left
    added: list[tuple[Stage, float]] = []
    if near_rival:
        added += [
            (stage, (VARIANTS if stage is whole[0] else 1) * all_shares / whole[0].shares_left) for stage in whole
        ]
    if for_the_end:
        added.append((last, 2 * all_shares / last.share))
    return added
