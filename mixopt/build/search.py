"""Builds the solvers that a config describes, and the beams of patterns that may take their place."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mixopt.analysis.patterns import PatternBeam
from mixopt.config import Config
from mixopt.controls import Form
from mixopt.controls.switching import Switching
from mixopt.objectives.objective import Objective
from mixopt.objectives.quick import QuickCost
from mixopt.solvers.cg import LINE_SEARCHES, conjugate_gradients
from mixopt.solvers.cmaes import cmaes
from mixopt.solvers.iterate import Solver
from mixopt.solvers.lbfgs import lbfgs
from mixopt.transport import Setup

Beams = Callable[[float], PatternBeam]  # by their share of the work

_MOST_KINDS = 33


def build_solvers(config: Config, setup: Setup) -> tuple[Solver, Solver | None]:
    """The local solver, and any global one that follows it."""
    solver = config.solver
    if solver.kind == "cmaes":
        return lbfgs, partial(cmaes, first_step=solver.spread, knots=solver.knots, population=solver.population)
    if solver.kind != "cg":
        return lbfgs, None
    # It moves the amplitudes of one period, whose strain is played so many times.
    rates = setup.flow.survey.grams.dissipation * setup.repeats**2 / (setup.domain.area * setup.domain.scale**2)
    return partial(conjugate_gradients, search=LINE_SEARCHES[solver.line_search], strain_rates=rates), None


def pattern_beams(config: Config, cost: Objective, form: Form) -> Beams | None:
    """For the default search, if only the order of a few kinds of element is free. Each beam is begun once."""
    tick = config.tick
    is_default = config.solver.kind == "lbfgs" and not config.solver.mode_stages
    is_free = form.period.intervals == config.time.steps and np.isinf(form.budget.radius)
    if not (tick and is_default and is_free and isinstance(form, Switching) and isinstance(cost, QuickCost)):
        return None
    if (rows := form.kinds(_MOST_KINDS)) is None:
        return None
    transport = replace(cost.transport, traces_once=True)
    return cache(lambda work: PatternBeam(transport, rows, tick, work * config.solver.work))
