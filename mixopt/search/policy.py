"""Plans a search: how many starts it has, how wide the beam is in each stage, and which model each stage uses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from mixopt.controls import Budget, Repeated
from mixopt.search.goal import SearchKind
from mixopt.search.protocols import Protocols
from mixopt.search.stages import Level, Stage, Step, plan_stages
from mixopt.search.strategy import Plan
from mixopt.search.tuning import BREADTH, SCHEDULE
from mixopt.solvers.iterate import PATTERN, Solver, unchanged
from mixopt.solvers.lbfgs import lbfgs


@dataclass(frozen=True)
class Policy:
    """How a user wants to search. `starts` overrules `default_starts`, which grow with the `work`.

    Only the best protocols go on after a stage if it `races`. Any `global_solver` follows the local `solver`.
    """

    starts: int | None
    default_starts: int
    work: float
    races: bool
    continuation: Sequence[float]
    skips_stages: bool  # of the continuation, where they add little strain
    max_iterations: int
    tolerance: float
    scale_guess: bool
    safeguards: bool
    solver: Solver
    global_solver: Solver | None

    def plan(
        self,
        kind: SearchKind,
        levels: list[Level],
        end: Level | None,
        controls: Repeated,
        budget: Budget,
        protocols: Protocols,
    ) -> Plan:
        """`levels` run from the coarsest to the finest. The result may not lose to a simple protocol by the `end`."""
        finest = len(levels) - 1
        breadth = min(_breadth(levels), self.default_starts)  # a single descent stays one
        starts = self.starts or max(round(self.default_starts * self.work * breadth), 1)
        iterations = self.max_iterations
        if kind is SearchKind.BRIEF:
            starts = _even(starts * BREADTH.brief_starts, starts)
            iterations = math.ceil(iterations * BREADTH.brief_iterations)
        fractions = fractions_of(self.continuation, len(budget.durations))
        if protocols.patterns:  # they only need ranking
            solver = partial(unchanged, reason=PATTERN)
            steps = [Step(min(2, finest), SCHEDULE.finest_patterns, solver=solver), Step(finest, solver=solver)]
        elif kind is SearchKind.REFIT or (budget.lower == budget.upper).all():
            starts = 1
            iterations = math.ceil(iterations * BREADTH.refit_iterations)
            steps = [Step(finest)]
        elif levels[-1].workload.is_quick and self.races and starts > 1:
            strain = levels[-1].workload.strain
            window = max(SCHEDULE.wide_window, SCHEDULE.window_strain / strain) if controls.is_local else 1.0
            fractions = _thinned(fractions, self.skips_stages * SCHEDULE.stage_strain / strain)
            steps = wide_steps(fractions, len(levels), starts, self.work, window)
        else:
            steps = narrow_steps(fractions, len(levels), starts, self.races)

        if self.global_solver and kind is SearchKind.FULL:
            share = SCHEDULE.global_share * sum(step.share for step in steps)
            steps.append(Step(finest, steps[-1].width, share=share, solver=self.global_solver))
        if controls.form.is_rounded and not protocols.patterns:  # from the beginning on, a part at a time
            last = steps[-1]
            step = Step(
                last.level, last.width, share=SCHEDULE.rounding_share * last.share, rounding=controls.form.rounded
            )
            steps += [replace(step, window=window) for window in SCHEDULE.rounding_windows]
        stages = plan_stages(steps, levels, budget, self.solver)
        is_guarded = kind is SearchKind.FULL if protocols.patterns else kind is not SearchKind.REFIT
        return Plan(
            stages=stages,
            weights=_weights(stages, starts),
            starts=starts,
            protocols=protocols,
            max_iterations=iterations,
            tolerance=self.tolerance,
            scale_guess=self.scale_guess,
            safeguards=self.safeguards and is_guarded,
            end=_end_stage(stages[-1], end) if end else None,
        )


def greedy_plan(levels: list[Level], budget: Budget, protocols: Protocols) -> Plan:
    """The guess is the greedy protocol, and is only measured."""
    stages = plan_stages([Step(len(levels) - 1)], levels, budget, unchanged)
    return Plan(stages, [1.0], 1, protocols, max_iterations=1, first_name="greedy")


def fractions_of(continuation: Sequence[float], intervals: int) -> list[float]:
    """Those that differ by whole intervals, short of the whole horizon."""
    counts = {round(fraction * intervals) for fraction in continuation} - {0, intervals}
    return [count / intervals for count in sorted(counts)]


def _thinned(fractions: list[float], gap: float) -> list[float]:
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
        steps[-1] = replace(steps[-1], width=_even(width * part, width))
        steps.append(Step(max(levels - 1 - depth, 0), steps[-1].width, share=share))
    return steps


def _even(count: float, most: int) -> int:
    """An even number of protocols keeps two cores busy."""
    return min(2 * math.ceil(count / 2), most)


def _breadth(levels: list[Level]) -> float:
    """A cheap model gets a wider beam. A costly one, or one with many scenarios, gets a narrower beam."""
    main = levels[:2][-1].workload  # most of the search is on the second level, if there is one
    breadth = BREADTH.usual_work / main.work if main.is_quick else min(BREADTH.usual_copies / main.copies, 1.0)
    return min(max(breadth, BREADTH.breadths[0]), BREADTH.breadths[1])


def _end_stage(last: Stage, level: Level) -> Stage:
    step = Step(last.step.level, width=2)
    return replace(last, label=level.workload.name, step=step, level=level, first=0, solver=lbfgs, shares_left=1)


def _weights(stages: list[Stage], members: int) -> list[float]:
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
