"""How wide the beam is in each stage, and which model it uses."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mixopt.search.stages import Step

_ECHOES = 6
TUNE = dict(
    width=16,
    children=3,
    proposals=32,
    window=0.4,
    switch=0.55,
    end=((-4, 1, 16), (-3, 1.5, 8), (-2, 1.5, 4), (-1, 2, 2)),
    again=0,
)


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


def wide_steps(fractions: list[float], levels: int, width: int) -> list[Step]:
    """For quick models: a wide beam grows on the two coarsest levels, and narrows as it goes through the others."""
    t = TUNE
    growing = Step(1.0, 0, 1, width, t["children"], t["proposals"], t["window"])
    second = min(1, levels - 1)
    steps = [replace(growing, fraction=each, level=second * (each > t["switch"])) for each in (*fractions, 1.0)]
    steps[0] = replace(steps[0], children=1)
    steps += (
        [steps[-1]] * t["again"]
        if fractions
        else [replace(growing, level=level, window=1.0) for level in (0, 0, 0, second, second, second)]
    )
    for level, share, count in t["end"]:
        steps[-1] = replace(steps[-1], width=math.ceil(width * count / 16))
        steps.append(Step(1.0, max(levels + level, 0), share, steps[-1].width))
    return steps
