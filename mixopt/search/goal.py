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

T = TypeVar("T")
_SCOUTS = 3
_REFITS = 9
# Relative: of the progress twice, and of the share.
_NEAR = 0.1
_CLOSE = 1e-3
_NARROW = 2e-3


class Effort(Enum):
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


def least_share(attempt: Callable[[float, Effort, Attempt[T] | None], Attempt[T]], lowest: float = 0.0) -> Attempt[T]:
    """The attempt with the least share between `lowest` and 1 that meets the goal, or else the one that comes nearest.

    Each attempt is given the one that it may start from.
    """
    scouts = [attempt(1.0, Effort.BRIEF, None)]
    while scouts[0].is_met and len(scouts) <= _SCOUTS and abs(scouts[-1].progress - 1) > _NEAR:
        scouts.append(attempt(_next_share(scouts, 1.0, lowest), Effort.BRIEF, scouts[-1]))
    # A full search does somewhat better than a brief one.
    share = _next_share(scouts, 1 - _NEAR / 3, lowest) if scouts[0].progress > 1 - _NEAR / 3 else 1.0
    fits = [attempt(share, Effort.FULL, scouts[-1])]
    for _ in range(_REFITS):
        best = _best(fits)
        failures = [each.share for each in fits if not each.is_met and each.share < best.share]
        if best.is_met and (best.progress < 1 + _CLOSE or max([lowest, *failures]) > best.share * (1 - _NARROW)):
            break
        if not best.is_met and fits[-1].share == 1:
            break
        share = _next_share(fits, 1 + _CLOSE / 2, lowest)
        if best.is_met and not max([lowest, *failures]) <= share < best.share:
            share = (max([lowest, *failures]) + best.share) / 2
        elif not best.is_met:
            share = min(max(share, (1 + _NARROW) * max(each.share for each in fits)), 1.0)
        fits.append(attempt(share, Effort.REFIT, min(fits, key=lambda each: abs(math.log(each.share / share)))))
    return _best(scouts + fits)


def _best(attempts: list[Attempt[T]]) -> Attempt[T]:
    return min(attempts, key=lambda each: (not each.is_met, each.share if each.is_met else -each.progress))


def _next_share(attempts: list[Attempt[T]], aim: float, lowest: float) -> float:
    """The progress is taken to be a power of the share, through the last two attempts."""
    last = attempts[-1]
    power = 1.0
    progress = max(last.progress, 1e-3)
    if len(attempts) > 1 and (before := attempts[-2]).share != last.share and before.progress > 0:
        power = math.log(progress / before.progress) / math.log(last.share / before.share)
        power = float(np.clip(np.nan_to_num(power, nan=1.0), 0.4, 3.0))
    return float(np.clip(last.share * max((aim / progress) ** (1 / power), 0.03), max(lowest, 1e-6), 1.0))
