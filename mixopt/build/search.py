"""Describes a config's solver and objectives to the search, which plans from that."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mixopt.analysis.patterns import PatternBeam
from mixopt.base import Array
from mixopt.config import Config
from mixopt.config.resolve import continuation_is_chosen, end_comes_first
from mixopt.controls import Repeated, Workload
from mixopt.controls.switching import Switching
from mixopt.objectives.objective import Objective, Parameterized
from mixopt.objectives.quick import QuickCost
from mixopt.search.goal import SearchKind
from mixopt.search.policy import Policy, greedy_plan
from mixopt.search.protocols import Protocols
from mixopt.search.stages import Level
from mixopt.search.strategy import Plan
from mixopt.search.tuning import BREADTH
from mixopt.solvers.cg import LINE_SEARCHES, conjugate_gradients
from mixopt.solvers.cmaes import cmaes
from mixopt.solvers.iterate import Solver
from mixopt.solvers.lbfgs import lbfgs
from mixopt.transport import Setup

Beams = Callable[[float], PatternBeam]  # by their share of the work
_MOST_KINDS = 33


def build_plan(
    config: Config,
    setup: Setup,
    objectives: Sequence[Objective],
    controls: Repeated,
    greedy: Callable[[], Array],
    patterns: Callable[[], Array] | None,
    kind: SearchKind,
    modes: int,
) -> Plan:
    """`objectives` run from the coarsest model to the finest. `greedy` and `patterns` are as in `Protocols`.

    Only the first so many `modes` are used.
    """
    if kind is SearchKind.BRIEF:
        *coarser, last = (objective.nominal for objective in objectives[: BREADTH.brief_levels])
        objectives = *coarser, last.as_last()
    finest = objectives[-1]
    levels = [Level(Parameterized(objective, controls).between, objective.workload) for objective in objectives]
    budget = controls.form.budget.with_modes(modes)
    protocols = Protocols(
        guess=controls.form.parameters(setup.guess[: setup.period.steps]),
        period=setup.period,
        names=setup.basis.names,
        mode_sizes=budget.signs * np.sqrt(np.diag(budget.weight)),
        seed=config.seed,
        greedy=greedy if finest.traits.aims_at_mixnorm and not setup.flow.machine else None,
        is_geared=bool(setup.flow.machine),
        patterns=patterns,
    )
    if config.solver.kind == "greedy":
        return greedy_plan(levels, budget, replace(protocols, guess=greedy()))
    end = finest.end_alone() if end_comes_first(config.objective) else None
    end_level = Level(Parameterized(end, controls).between, Workload(name="the end alone")) if end else None
    return _policy(config, setup, finest).plan(kind, levels, end_level, controls, budget, protocols)


def pattern_beams(config: Config, objectives: Sequence[Objective], controls: Repeated) -> Beams | None:
    """For the default search, if only the order of a few kinds of element is free. Each beam is begun once."""
    form = controls.form
    cost = objectives[:2][-1].nominal
    tick = config.tick
    is_default = config.solver.kind == "lbfgs" and not config.solver.mode_stages and isinstance(cost, QuickCost)
    is_free = form.period.intervals == config.time.steps and math.isinf(form.budget.radius)
    if not (tick and is_default and is_free and isinstance(form, Switching)):
        return None
    if (rows := form.kinds(_MOST_KINDS)) is None:
        return None
    assert isinstance(cost, QuickCost)
    transport = replace(cost.transport, traces_once=True)
    return cache(lambda work: PatternBeam(transport, rows, tick, work * config.solver.work))


def _conjugate_gradients(config: Config, setup: Setup) -> Solver:
    """It moves the amplitudes of one period, whose strain is played so many times."""
    rates = setup.flow.survey.grams.dissipation * setup.repeats**2 / (setup.domain.area * setup.domain.scale**2)
    return partial(conjugate_gradients, search=LINE_SEARCHES[config.solver.line_search], strain_rates=rates)


def _policy(config: Config, setup: Setup, objective: Objective) -> Policy:
    solver = config.solver
    continuation = solver.continuation if objective.traits.has_earlier_ends and config.control.repeats == 1 else None
    evolution = partial(cmaes, first_step=solver.spread, knots=solver.knots, population=solver.population)
    return Policy(
        starts=config.starts,
        default_starts=solver.default_starts or 1,
        work=solver.work,
        races=config.starts is None if solver.race is None else solver.race,
        continuation=continuation or (),
        skips_stages=continuation_is_chosen(config),
        max_iterations=solver.max_iterations or 0,
        tolerance=solver.tolerance,
        scale_guess=bool(solver.scale_guess),
        safeguards=bool(solver.safeguards),
        solver=_conjugate_gradients(config, setup) if solver.kind == "cg" else lbfgs,
        global_solver=evolution if solver.kind == "cmaes" else None,
    )
