"""Builds the plan of the search that a config describes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.forks import in_forks
from mixopt.base.threads import parallel
from mixopt.config.resolve import end_comes_first
from mixopt.config.schema import Config, SolverConfig
from mixopt.controls.forms import Repeated
from mixopt.objectives.objective import Objective, Parameterized
from mixopt.search.goal import Effort
from mixopt.search.protocols import Protocols
from mixopt.search.schedules import fractions_of, narrow_steps, rounding_steps, wide_steps
from mixopt.search.stages import Level, Stage, Step, plan_stages
from mixopt.search.strategy import Plan
from mixopt.solvers.cg import conjugate_gradients
from mixopt.solvers.cmaes import cmaes
from mixopt.solvers.iterate import Solver, unchanged
from mixopt.solvers.lbfgs import lbfgs
from mixopt.transport.setup import Setup

_BRIEF_LEVELS = 3
_USUAL_WORK = 8e6
_MOST_COPIES = 3
_LEAST_BREADTH = 1 / 3


def build_plan(
    config: Config,
    setup: Setup,
    objectives: Sequence[Objective],
    controls: Repeated,
    greedy: Callable[[], Array],
    effort: Effort,
    modes: int,
) -> Plan:
    """`objectives` run from the coarsest model to the finest. `greedy` computes that protocol's parameters.

    Only the first so many `modes` are used.
    """
    if effort is Effort.BRIEF:
        objectives = [objective.nominal for objective in objectives[:_BRIEF_LEVELS]]
    costs = [Parameterized(objective, controls) for objective in objectives]
    budget = controls.form.budget.with_modes(modes)
    solver = config.solver
    finest = costs[-1]
    levels = [Level(cost.objective.workload.name, cost.between, cost.objective.workload.is_light) for cost in costs]
    guess = controls.form.parameters(setup.guess[: setup.period.steps])
    protocols = Protocols(
        guess, setup.period, budget.signs * np.sqrt(np.diag(budget.weight)), config.seed, names=setup.basis.names
    )
    if solver.kind == "greedy":
        stages = plan_stages([Step(1.0, len(levels) - 1, 1, 1)], levels, budget, [unchanged])
        return Plan(stages, [1.0], 1, replace(protocols, guess=greedy()), 1, 0.0, False, False, first_name="greedy")
    starts = config.starts or max(round((solver.default_starts or 1) * solver.work * _breadth(objectives)), 1)
    if effort is Effort.BRIEF:
        starts = min(2 * math.ceil(starts / 8), starts)
    iterations = solver.max_iterations or 0
    if effort is Effort.REFIT or (budget.lower == budget.upper).all():
        starts = 1
        iterations = math.ceil(iterations / 8)
        steps = [Step(1.0, len(levels) - 1, 1, 1)]
    else:
        steps = _steps(config, finest, len(levels), starts)
    solvers: list[Solver] = [_local_solver(solver)] * len(steps)
    if solver.kind == "cmaes" and effort is Effort.FULL:
        steps.append(Step(1.0, len(levels) - 1, sum(step.share for step in steps) / 4, steps[-1].width))
        solvers.append(_global_solver(solver))
    if controls.form.is_rounded:
        steps += rounding_steps(steps[-1], controls.form.rounded)
        solvers += [_local_solver(solver)] * (len(steps) - len(solvers))
    stages = plan_stages(steps, levels, budget, solvers)
    end = finest.objective.end_alone() if end_comes_first(config.objective) else None
    return Plan(
        stages=stages,
        weights=_weights(stages, costs, starts),
        starts=starts,
        protocols=replace(protocols, greedy=greedy if finest.objective.traits.aims_at_mixnorm else None),
        max_iterations=iterations,
        tolerance=solver.tolerance,
        scale_guess=bool(solver.scale_guess),
        safeguards=bool(solver.safeguards) and effort is not Effort.REFIT,
        end=_end_stage(stages[-1], Parameterized(end, finest.controls)) if end else None,
        threads=lambda work, count: enumerate(parallel(work, range(count))),
        forks=in_forks,
    )


def _breadth(objectives: Sequence[Objective]) -> float:
    """A costly model, or one with many scenarios, gets a narrower beam."""
    main = objectives[:2][-1]
    return min(
        max(
            _USUAL_WORK / main.workload.work if main.traits.is_quick else _MOST_COPIES / main.workload.copies,
            _LEAST_BREADTH,
        ),
        1.0,
    )


def _steps(config: Config, cost: Parameterized, levels: int, starts: int) -> list[Step]:
    solver = config.solver
    fractions = []
    if cost.objective.traits.has_earlier_ends and config.control.repeats == 1:
        fractions = fractions_of(solver.continuation or (), config.intervals)
    selects = config.starts is None if solver.race is None else solver.race
    if not (cost.objective.traits.is_quick and selects and starts > 1):
        return narrow_steps(fractions, levels, starts, selects)
    steps = wide_steps(fractions, levels, starts, solver.work)
    return steps if cost.controls.is_local else [replace(step, window=1.0) for step in steps]


def _local_solver(solver: SolverConfig) -> Solver:
    return conjugate_gradients if solver.kind == "cg" else lbfgs


def _global_solver(solver: SolverConfig) -> Solver:
    return partial(cmaes, first_step=solver.spread, knots=solver.knots, population=solver.population)


def _end_stage(last: Stage, cost: Parameterized) -> Stage:
    step = Step(1.0, last.step.level, 1, 2)
    level = Level("the end alone", cost.between)
    return replace(last, label=level.name, step=step, level=level, first=0, solver=lbfgs, shares_left=1)


def _weights(stages: list[Stage], costs: Sequence[Parameterized], starts: int) -> list[float]:
    """Each stage's work, in that of one whole gradient for every iteration that a start has."""
    weights = []
    members = starts
    for stage in stages:
        step = stage.step
        objective = costs[stage.step.level].objective
        moved = (stage.intervals - stage.first) / len(stage.budget.durations)
        # A model that grows with the stirring takes about twice as long in each stage.
        growth = math.exp(5 * (step.fraction - 1)) if objective.workload.most_extra_seconds else 1.0
        weights.append(
            members * step.children * step.share / stages[0].shares_left * moved * growth * objective.workload.work
        )
        members = step.width
    return weights
