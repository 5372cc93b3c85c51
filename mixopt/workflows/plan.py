"""Plans a problem's search: its models, its starts and its stages."""

import json
import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mixopt.base import Array
from mixopt.build.search import build_solvers
from mixopt.config.resolve import continuation_is_chosen, end_comes_first
from mixopt.controls import Workload
from mixopt.objectives.objective import Parameterized
from mixopt.search import policy
from mixopt.search.goal import SearchKind
from mixopt.search.leaderboard import Candidate
from mixopt.search.protocols import Protocols
from mixopt.search.stages import Level, Step, plan_stages
from mixopt.search.strategy import Plan
from mixopt.search.tuning import BREADTH, SCHEDULE
from mixopt.solvers.iterate import PATTERN, unchanged
from mixopt.solvers.lbfgs import lbfgs
from mixopt.workflows.prepare import controls_of, greedy_of, resume_key
from mixopt.workflows.problem import Problem

_GREEDY_WORK = 5e6  # cell-steps, as a start


def plan_of(
    problem: Problem, kind: SearchKind = SearchKind.FULL, modes: int | None = None, start: Candidate | None = None
) -> Plan:
    """With only the first so many `modes`. An earlier winner, `start`, takes the place of the guess."""
    config = problem.config
    solver = config.solver
    setup = problem.setup
    controls = controls_of(problem)
    form = controls.form
    modes = modes or setup.modes
    budget = form.budget.with_modes(modes)
    objectives = problem.objectives
    if kind is SearchKind.BRIEF:
        *coarser, last = (objective.nominal for objective in objectives[: BREADTH.brief_levels])
        objectives = *coarser, last.as_last()
    levels = [Level(Parameterized(objective, controls).between, objective.workload) for objective in objectives]
    finest = len(levels) - 1
    subject = json.dumps([resume_key(config), problem.objective.nominal.verify(), kind.name, modes], sort_keys=True)

    @cache
    def greedy() -> Array:
        amplitudes = greedy_of(problem, form.limits.with_modes(modes), _GREEDY_WORK)
        return form.parameters(setup.period.per_step(amplitudes).values)

    def patterns() -> Array:
        assert problem.pattern_beams
        best = problem.pattern_beams(BREADTH.brief_patterns if kind is SearchKind.BRIEF else 1.0).best(
            setup.period.steps
        )
        # The beam traces every node, so only the scenarios of a robust design can improve on its own ranking.
        return np.array(list(map(form.parameters, best if config.robust.gain or config.robust.jitter else best[:1])))

    protocols = Protocols(
        guess=start.values if start else form.parameters(setup.guess[: setup.period.steps]),
        period=setup.period,
        names=setup.basis.names,
        mode_sizes=budget.signs * np.sqrt(np.diag(budget.weight)),
        seed=config.seed,
        greedy=greedy if problem.objective.traits.aims_at_mixnorm and not setup.flow.machine else None,
        is_geared=bool(setup.flow.machine),
        patterns=patterns if problem.pattern_beams else None,
    )
    if solver.kind == "greedy":  # its protocol is only measured
        stages = plan_stages([Step(finest)], levels, budget, unchanged)
        protocols = replace(protocols, guess=greedy())
        return Plan(stages, [1.0], 1, protocols, max_iterations=1, first_name="greedy", subject=subject)

    usual = solver.default_starts or 1
    starts = config.starts or max(round(usual * solver.work * min(policy.breadth(levels), usual)), 1)
    iterations = solver.max_iterations or 0
    if kind is SearchKind.BRIEF:
        starts = policy.even(starts * BREADTH.brief_starts, starts)
        iterations = math.ceil(iterations * BREADTH.brief_iterations)
    if protocols.patterns:  # they only need ranking
        ranking = partial(unchanged, reason=PATTERN)
        steps = [Step(min(2, finest), SCHEDULE.finest_patterns, solver=ranking), Step(finest, solver=ranking)]
    elif kind is SearchKind.REFIT or (budget.lower == budget.upper).all():
        starts = 1
        iterations = math.ceil(iterations * BREADTH.refit_iterations)
        steps = [Step(finest)]
    else:
        steps = _beam_steps(problem, levels, starts)
    local_solver, global_solver = build_solvers(config, setup)
    if global_solver and kind is SearchKind.FULL:
        share = SCHEDULE.global_share * sum(step.share for step in steps)
        steps.append(Step(finest, steps[-1].width, share=share, solver=global_solver))
    if form.is_rounded and not protocols.patterns:  # from the beginning on, a part at a time
        step = steps[-1]
        step = Step(step.level, step.width, share=SCHEDULE.rounding_share * step.share, rounding=form.rounded)
        steps += [replace(step, window=window) for window in SCHEDULE.rounding_windows]
    stages = plan_stages(steps, levels, budget, local_solver)

    end = None
    if end_comes_first(config.objective) and (alone := objectives[-1].end_alone()):
        level = Level(Parameterized(alone, controls).between, Workload(name="the end alone"))
        step = Step(steps[-1].level, width=2)
        end = replace(
            stages[-1], label=level.workload.name, step=step, level=level, first=0, solver=lbfgs, shares_left=1
        )
    is_guarded = kind is SearchKind.FULL if protocols.patterns else kind is not SearchKind.REFIT
    return Plan(
        stages=stages,
        weights=policy.stage_weights(stages, starts),
        starts=starts,
        protocols=protocols,
        max_iterations=iterations,
        tolerance=solver.tolerance,
        scale_guess=bool(start or solver.scale_guess),
        safeguards=bool(solver.safeguards) and is_guarded,
        end=end,
        first_name=start.name if start else "guess",
        subject=f"{subject} from {start.cost:.6g}" if start else subject,
    )


def _beam_steps(problem: Problem, levels: list[Level], starts: int) -> list[Step]:
    """In a race, only the best protocols go on after a stage."""
    config = problem.config
    solver = config.solver
    fractions = []
    if solver.continuation and problem.objective.traits.has_earlier_ends and config.control.repeats == 1:
        fractions = policy.fractions_of(solver.continuation, problem.setup.period.intervals)
    races = config.starts is None if solver.race is None else solver.race
    workload = levels[-1].workload
    if not (workload.is_quick and races and starts > 1):
        return policy.narrow_steps(fractions, len(levels), starts, races)
    window = max(SCHEDULE.wide_window, SCHEDULE.window_strain / workload.strain) if problem.controls.is_local else 1.0
    if continuation_is_chosen(config):
        fractions = policy.thinned(fractions, SCHEDULE.stage_strain / workload.strain)
    return policy.wide_steps(fractions, len(levels), starts, solver.work, window)
