"""Describes a config's solver and objectives to the search, which plans from that."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mixopt.base import Array
from mixopt.config import Config
from mixopt.config.resolve import continuation_is_chosen, end_comes_first
from mixopt.controls import Repeated, Workload
from mixopt.objectives.objective import Objective, Parameterized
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


def build_plan(
    config: Config,
    setup: Setup,
    objectives: Sequence[Objective],
    controls: Repeated,
    greedy: Callable[[], Array],
    kind: SearchKind,
    modes: int,
) -> Plan:
    """`objectives` run from the coarsest model to the finest. `greedy` computes that protocol's parameters.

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
        greedy=greedy if finest.traits.aims_at_mixnorm else None,
    )
    if config.solver.kind == "greedy":
        return greedy_plan(levels, budget, replace(protocols, guess=greedy()))
    end = finest.end_alone() if end_comes_first(config.objective) else None
    end_level = Level(Parameterized(end, controls).between, Workload(name="the end alone")) if end else None
    return _policy(config, setup, finest).plan(kind, levels, end_level, controls, budget, protocols)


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
