"""How wide the beam is in each stage, and which model it uses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from mixopt.base.arrays import Array
from mixopt.search.stages import Step

_ECHOES = 6
_CHILDREN = 3
_PROPOSALS = 32
_WINDOW = 0.4
_COARSEST_UNTIL = 0.55  # of the horizon
# Levels of the rounds that take the place of continuation where there is none.
_ROUNDS = 0, 0, 0, 1, 1, 1
# The finishing stages: each one's level, counted from the finest, its share of iterations, and of the beam's width.
_FINISH = (3, 1.0, 1.0), (2, 1.5, 1 / 2), (1, 1.3, 1 / 3), (0, 1.4, 1 / 6)
_UNROUNDED = 0.84, 0.68, 0.52, 0.36, 0.2


def fractions_of(continuation: Sequence[float], intervals: int) -> list[float]:
    """Those that differ by whole intervals, short of the whole horizon."""
    counts = {round(fraction * intervals) for fraction in continuation} - {0, intervals}
    return [count / intervals for count in sorted(counts)]


def narrow_steps(fractions: list[float], levels: int, starts: int, halving: bool) -> list[Step]:
    """For a costly model: continuation on the coarsest level, then each level over the whole horizon."""
    steps = [Step(fraction, 0, 1, starts, proposals=_ECHOES) for fraction in fractions]
    steps += [Step(1.0, level, 1 if level == levels - 1 else 2, starts, proposals=_ECHOES) for level in range(levels)]
    if halving:
        steps[:-1] = [
            replace(step, width=max(starts // 2 ** (number + 1), 1)) for number, step in enumerate(steps[:-1])
        ]
    return steps


def wide_steps(fractions: list[float], levels: int, width: int, work: float = 1.0) -> list[Step]:
    """For quick models: a wide beam grows on the two coarsest levels, and narrows as it goes through the others.

    More `work` buys finer models too, so the last stages widen less than the beam does.
    """
    growing = Step(1.0, 0, 1, width, _CHILDREN, _PROPOSALS, _WINDOW)
    second = min(1, levels - 1)
    steps = [
        replace(growing, fraction=each, level=second if each > _COARSEST_UNTIL else 0) for each in (*fractions, 1.0)
    ]
    steps[0] = replace(steps[0], children=1, level=0)
    if not fractions:
        steps += [replace(growing, level=min(level, second), window=1.0) for level in _ROUNDS]
    for depth, share, part in _FINISH:
        part /= max(work, 1.0) ** (0.13 * (3 - depth))
        # An even number keeps two cores busy.
        steps[-1] = replace(steps[-1], width=min(2 * math.ceil(width * part / 2), width))
        steps.append(Step(1.0, max(levels - 1 - depth, 0), share, steps[-1].width))
    return steps


def rounding_steps(last: Step, rounding: Callable[[Array], Array]) -> list[Step]:
    """After the last step, the protocol is rounded from its beginning on, a part at a time."""
    return [Step(1.0, last.level, last.share / 4, last.width, window=part, rounding=rounding) for part in _UNROUNDED]
