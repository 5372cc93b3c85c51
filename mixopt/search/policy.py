"""The parts of a plan: how many starts a search has, how wide the beam is in each stage, and on which model."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mixopt.search.stages import Level, Stage, Step
from mixopt.search.tuning import BREADTH, SCHEDULE


def fractions_of(continuation: Sequence[float], intervals: int) -> list[float]:
    """Those that differ by whole intervals, short of the whole horizon."""
    counts = {round(fraction * intervals) for fraction in continuation} - {0, intervals}
    return [count / intervals for count in sorted(counts)]


def thinned(fractions: list[float], gap: float) -> list[float]:
    """The first, and each that is a `gap` beyond the one before and half a gap short of the end."""
    kept = fractions[:1]
    for fraction in fractions[1:]:
        if kept[-1] + gap <= fraction <= 1 - gap / 2:
            kept.append(fraction)
    return kept


def narrow_steps(fractions: list[float], levels: int, starts: int, halving: bool) -> list[Step]:
    """For a costly model: continuation on the coarsest level, then each level over the whole horizon."""
    step = Step(0, starts, proposals=SCHEDULE.narrow_proposals)
    steps = [replace(step, fraction=fraction) for fraction in fractions]
    steps += [replace(step, level=level, share=2) for level in range(levels - 1)]
    if halving:
        steps = [replace(each, width=max(starts // 2**number, 1)) for number, each in enumerate(steps, 1)]
    return [*steps, replace(step, level=levels - 1)]


def wide_steps(fractions: list[float], levels: int, width: int, work: float, window: float) -> list[Step]:
    """For quick models: a wide beam grows on the two coarsest levels, and narrows as it goes through the others.

    More `work` buys finer models too, so the last stages widen less than the beam does.
    """
    growing = Step(0, width, children=SCHEDULE.wide_children, proposals=SCHEDULE.wide_proposals, window=window)
    second = min(1, levels - 1)
    steps = [
        replace(growing, fraction=fraction, level=second if fraction > SCHEDULE.coarsest_until else 0)
        for fraction in (*fractions, 1.0)
    ]
    steps[0] = replace(steps[0], children=1, level=0)
    if not fractions:
        steps += [replace(growing, level=min(level, second), window=1.0) for level in SCHEDULE.round_levels]
    for number, (depth, share, part) in enumerate(SCHEDULE.finish):
        part /= max(work, 1.0) ** (SCHEDULE.finish_narrowing * number)
        steps[-1] = replace(steps[-1], width=even(width * part, width))
        steps.append(Step(max(levels - 1 - depth, 0), steps[-1].width, share=share))
    return steps


def even(count: float, most: int) -> int:
    """An even number of protocols keeps two cores busy."""
    return min(2 * math.ceil(count / 2), most)


def breadth(levels: list[Level]) -> float:
    """A cheap model gets a wider beam. A costly one, or one with many scenarios, gets a narrower beam."""
    main = levels[:2][-1].workload  # most of the search is on the second level, if there is one
    factor = BREADTH.usual_work / main.work if main.is_quick else min(BREADTH.usual_copies / main.copies, 1.0)
    return min(max(factor, BREADTH.breadths[0]), BREADTH.breadths[1])


def stage_weights(stages: list[Stage], members: int) -> list[float]:
    """Each stage's work, in that of one whole gradient for every iteration that a start has."""
    weights = []
    for stage in stages:
        step = stage.step
        descents = members * step.children * step.share / stages[0].shares_left
        moved = (stage.intervals - stage.first) / len(stage.budget.durations)
        # A model that grows with the stirring takes about twice as long in each stage.
        growth = math.exp(5 * (step.fraction - 1)) if stage.level.workload.most_extra_seconds else 1.0
        weights.append(descents * moved * growth * stage.level.workload.work)
        members = step.width
    return weights
