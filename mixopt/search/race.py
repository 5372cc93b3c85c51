"""Several starts go through the stages side by side, and the worse ones are dropped."""

from itertools import islice

import numpy as np

from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.search.descent import Descent
from mixopt.search.ledger import Candidate, Ledger
from mixopt.search.protocols import Protocols
from mixopt.search.stages import Stage

_STREAM = 3


def entrants_by_stage(starts: int, stages: int, halving: bool) -> list[int]:
    """How many starts take part in each stage."""
    if not halving:
        return [starts] * stages
    return [max(starts // 2**number, 1) for number in range(stages)]


def opening_starts(
    ledger: Ledger, protocols: Protocols, first: Stage, count: int, scale_guess: bool
) -> list[Candidate]:
    """The guess, the best steady mode, then random protocols."""

    def scaled(origin: Array) -> Array:
        return first.feasible.saturate(origin[: first.intervals])

    guess = protocols.guess
    starts = [ledger.enter("guess", guess, scaled(guess) if scale_guess else guess[: first.intervals])]
    if count > 1:
        single_modes = list(protocols.steady().items())[: protocols.modes]
        name, origin = single_modes[first.cheapest([scaled(origin) for _, origin in single_modes])[1]]
        starts.append(ledger.enter(name, origin, scaled(origin)))
    for number, origin in enumerate(islice(protocols.random(_STREAM), count - len(starts)), 1):
        starts.append(ledger.enter(f"random {number}", origin, scaled(origin)))
    return starts


def race(starts: list[Candidate], stages: list[Stage], entrants: list[int], descend: Descent) -> list[Candidate]:
    """Those that finish. Each stage takes the best so many `entrants` of the stage before."""
    # For the time remaining only: each stage's iterations take about twice as long as the last one's.
    weights = [stage.share * 2**stage.number for stage in stages]
    with progress.task("Optimizing", float(np.dot(entrants, weights))) as task:
        for stage, count, weight in zip(stages, entrants, weights, strict=True):
            ranked = sorted(starts, key=lambda start: start.cost)
            descend.ledger.drop(ranked[count:])
            starts = [descend(start, stage, task, weight) for start in ranked[:count]]
    return starts
