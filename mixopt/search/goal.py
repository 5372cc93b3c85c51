"""The least share of a resource, such as time or a budget, with which a search meets a goal.

Brief searches find about where that is, and a full one designs a protocol there. The share is then adjusted by
the secant method, and the protocol refitted each time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Generic, TypeVar

import numpy as np

from mixopt.search.tuning import GOAL

T = TypeVar("T")


class SearchKind(Enum):
    """A brief search uses few starts and coarse models. A refit only descends from an earlier result."""

    BRIEF = auto()
    FULL = auto()
    REFIT = auto()


@dataclass(frozen=True)
class Attempt(Generic[T]):
    """`progress` is the logarithm of the fall that was reached, over that of the fall wanted."""

    share: float
    progress: float
    result: T

    @property
    def is_met(self) -> bool:
        return self.progress >= 1


def least_share(
    attempt_at: Callable[[float, SearchKind, Attempt[T] | None], Attempt[T]], lowest: float = 0.0, unit: float = 0.0
) -> Attempt[T]:
    """The attempt with the least share between `lowest` and 1 that meets the goal, or else the one that comes nearest.

    Each attempt is given the one that it may start from. With a `unit`, shares are whole numbers of that.
    """

    def attempt(share: float, kind: SearchKind, near: Attempt[T] | None) -> Attempt[T]:
        if unit:
            share = min(unit * max(round(share / unit), math.ceil(lowest / unit), 1), 1.0)
        return attempt_at(share, kind, near)

    briefs = [attempt(1.0, SearchKind.BRIEF, None)]
    while briefs[0].is_met and len(briefs) < GOAL.most_brief_searches:
        if abs(briefs[-1].progress - 1) <= GOAL.brief_tolerance:
            break
        briefs.append(attempt(_next_share(briefs, 1.0, lowest), SearchKind.BRIEF, briefs[-1]))
    # A full search does somewhat better than a brief one.
    share = _next_share(briefs, GOAL.brief_aim, lowest) if briefs[0].progress > GOAL.brief_aim else 1.0
    full = attempt(share, SearchKind.FULL, briefs[-1])
    fits = [full]
    if _next_share(briefs, max(full.progress, 1e-3), lowest) < share:  # by chance it did not
        fits = [attempt(_next_share(briefs, 1.0, lowest), SearchKind.REFIT, briefs[-1])]
    for _ in range(GOAL.most_refits):
        best = _best(fits)
        share = _next_share(fits, 1 + GOAL.tolerance / 2, lowest)
        if best.is_met:
            # All smaller shares than the best have failed, so the answer lies between the two.
            too_little = max([lowest, *(each.share for each in fits if each.share < best.share)])
            gap = max(GOAL.share_tolerance * best.share, 1.5 * unit)
            if best.progress < 1 + GOAL.tolerance or too_little > best.share - gap:
                break
            if not too_little <= share < best.share:
                share = (too_little + best.share) / 2
            share = min(max(share, too_little + unit), best.share - unit)
        elif math.isclose(fits[-1].share, 1):
            break
        else:
            most = max(each.share for each in fits)
            share = min(max(share, (1 + GOAL.share_tolerance) * most, most + unit), 1.0)
        nearest = min(fits, key=lambda each: abs(math.log(each.share / share)))
        fits.append(attempt(share, SearchKind.REFIT, nearest))
    return _best([*briefs, full, *fits])


def _best(attempts: list[Attempt[T]]) -> Attempt[T]:
    return min(attempts, key=lambda each: (not each.is_met, each.share if each.is_met else -each.progress))


def _next_share(attempts: list[Attempt[T]], aim: float, lowest: float) -> float:
    """The progress is taken to be a power of the share, through the last two attempts."""
    last = attempts[-1]
    before = attempts[-2:][0]
    progress = max(last.progress, 1e-3)
    power = 1.0
    if before.share != last.share and before.progress > 0:
        power = math.log(progress / before.progress) / math.log(last.share / before.share)
        power = float(np.clip(np.nan_to_num(power, nan=1.0), *GOAL.powers))
    factor = max((aim / progress) ** (1 / power), GOAL.least_factor)
    return min(max(last.share * factor, lowest, 1e-6), 1.0)
