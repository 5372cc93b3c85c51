"""Builds the budget and the plan of the search that a config describes."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mixopt.config.schema import BudgetConfig, Config, SolverConfig
from mixopt.config.search_style import end_comes_first
from mixopt.kernels.flow import Flow
from mixopt.model.budget import Budget
from mixopt.model.errors import InputError
from mixopt.model.setup import Setup
from mixopt.objectives.objective import Parameterized
from mixopt.search.protocols import Protocols
from mixopt.search.race import entrants_by_stage
from mixopt.search.stages import Level, plan_stages
from mixopt.search.strategy import Plan
from mixopt.solvers.cg import conjugate_gradients
from mixopt.solvers.cmaes import cmaes
from mixopt.solvers.iterate import Solver
from mixopt.solvers.lbfgs import lbfgs

_INDEPENDENCE = 1e-10
_RIGID = 1e-5  # dissipation over enstrophy, with room for the error of a fitted mode


def build_budget(limits: BudgetConfig, setup: Setup, flow: Flow) -> Budget:
    if flow.survey.independence < _INDEPENDENCE:
        raise InputError("basis: the modes are not independent. Remove the one that is a combination of the others.")
    if limits.kind == "dissipation":
        _refuse_rigid_rotation(flow)
    weight = np.eye(setup.modes) if limits.kind == "l2" else getattr(flow.survey.grams, limits.kind)
    guess = setup.timeline.control(setup.timeline.average(setup.guess))
    amplitude = np.ones(setup.modes) * (limits.amplitude or np.inf)
    slew = np.ones(setup.modes) * (limits.slew or np.inf)
    return Budget(guess.edges, weight, limits.radius or guess.norm(weight), amplitude, slew)


def _refuse_rigid_rotation(flow: Flow) -> None:
    ratio, shares = flow.survey.least_strained()
    if ratio < _RIGID:
        names = [name for name, share in zip(flow.basis.names, shares, strict=True) if share > 0.01]
        flow_name = names[0] if len(names) == 1 else f"a combination of {' and '.join(names)}"
        raise InputError(
            f"budget.kind: {flow_name} is a rigid rotation, which dissipates nothing, so this budget cannot bound it. "
            "Use budget.kind=energy or enstrophy, or leave out one such mode."
        )


def build_plan(config: Config, setup: Setup, costs: Sequence[Parameterized], budget: Budget) -> Plan:
    """`costs` are those on each of `objective.cells`."""
    solver, finest = config.solver, costs[-1]
    levels = [Level(f"{cells}² cells", cost.until) for cells, cost in zip(config.objective.cells, costs, strict=True)]
    stages = plan_stages(levels, budget, solver.continuation, *_solvers(solver))
    halving = config.starts is None if solver.race is None else solver.race
    guess = setup.timeline.average(setup.guess)
    end = finest.objective.end_alone() if end_comes_first(config.objective) else None
    return Plan(
        stages=stages,
        entrants=entrants_by_stage(config.starts or solver.default_starts or 1, len(stages), halving),
        protocols=Protocols(guess, setup.timeline, np.sqrt(np.diag(budget.weight)), config.seed),
        max_iterations=solver.max_iterations,
        tolerance=solver.tolerance,
        scale_guess=bool(solver.scale_guess),
        safeguards=bool(solver.safeguards),
        end_cost=Parameterized(end, finest.controls) if end else None,
    )


def _solvers(solver: SolverConfig) -> tuple[Solver, Solver | None]:
    """The local solver, and the wide one that follows it."""
    wide = partial(cmaes, first_step=solver.spread, knots=solver.knots, population=solver.population)
    choices: dict[str, tuple[Solver, Solver | None]] = {
        "lbfgs": (lbfgs, None),
        "cg": (conjugate_gradients, None),
        "cmaes": (lbfgs, wide),
    }
    return choices[solver.kind]
