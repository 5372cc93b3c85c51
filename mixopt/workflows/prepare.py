"""From a config to a problem, with the refusals that must come before any work."""

import json
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mixopt.analysis import greedy
from mixopt.analysis.finite_volumes import affordable_cells
from mixopt.config.build import build_setup
from mixopt.config.build_budget import build_budget, require_bounding
from mixopt.config.build_objective import build_objectives
from mixopt.config.build_search import build_plan
from mixopt.config.choices import GROUPS_WITH_PATHS
from mixopt.config.schema import Config
from mixopt.config.validate import blaming, from_tree, to_tree
from mixopt.kernels.flow import Flow
from mixopt.model.arrays import Array
from mixopt.model.budget import Budget
from mixopt.model.control import Control
from mixopt.model.control_maps import Steps
from mixopt.model.errors import InputError
from mixopt.model.records import Inputs
from mixopt.objectives.objective import Parameterized, require_interface
from mixopt.objectives.own import OwnCost, OwnFunction
from mixopt.runs.folder import RUN, Run
from mixopt.search.strategy import Plan
from mixopt.solvers.feasible import Feasible
from mixopt.transport.model import GridModel
from mixopt.workflows.problem import Problem

_GREEDY_WORK = 1e8  # cell-steps


def build_problem(config: Config, inputs: Inputs, own: OwnFunction | None = None) -> Problem:
    """Nothing is compiled yet."""
    setup = build_setup(config, inputs)
    flow = Flow(setup.basis, setup.domain)
    controls = Steps(setup.timeline.edges)
    costs = tuple(Parameterized(objective, controls) for objective in build_objectives(config, setup, flow, own))
    return Problem(config, setup, flow, costs)


def stored_problem(run: Run, config: Config) -> Problem:
    """The problem of a run, from its own copies of the inputs."""
    with blaming(str(run.folder / RUN)):
        problem = build_problem(config, run.record.inputs)
        if problem.setup.modes != run.control.shape[1]:
            raise InputError("is damaged: its control does not fit its basis.")
    return problem


def stored_config(run: Run) -> Config:
    """A stored config passes the same checks as a typed one. Its paths are never opened."""
    with blaming(str(run.folder / RUN)):
        return from_tree(run.config)


def require_optimizable(problem: Problem) -> None:
    require_interface(problem.objective, problem.setup)
    if isinstance(problem.objective, OwnCost):
        problem.objective.check_derivative()
    if problem.config.budget.radius is None and not problem.guess.any():
        raise InputError("budget.radius: is not set, and the guess is zero, so there is no effort to spend.")


def budget_of(problem: Problem) -> Budget:
    require_bounding(problem.config.budget.kind, problem.flow)
    return build_budget(problem.config.budget, problem.setup, problem.flow)


def plan_of(problem: Problem) -> Plan:
    budget = budget_of(problem)
    plan = build_plan(problem.config, problem.setup, problem.costs, budget, cache(lambda: greedy_of(problem, budget)))
    signature = problem.objective.signature if isinstance(problem.objective, OwnCost) else None
    return replace(plan, subject=json.dumps([essence(problem.config), signature], sort_keys=True))


def greedy_of(problem: Problem, budget: Budget) -> Array:
    """On the finest grid of `method=greedy`. As a start or a baseline, it gets no more cells than are quick."""
    config, flow, setup = problem.config, problem.flow, problem.setup
    cells = (config.objective.cells or (greedy.CELLS,))[-1]
    if config.solver.kind != "greedy":
        typical = Control(budget.edges, Feasible(budget).saturate(np.ones((len(budget.durations), setup.modes))))
        cells = affordable_cells(flow, setup, typical, greedy.CELLS, _GREEDY_WORK)
    return greedy.greedy_control(GridModel(flow, setup, "upwind", cells), budget)


def essence(config: Config) -> dict[str, Any]:
    """The config without what cannot change the control: threads, the evaluation, and where files lay."""
    tree = to_tree(config)
    for group in GROUPS_WITH_PATHS:
        del tree[group]["path"]
    return {key: value for key, value in tree.items() if key not in ("threads", "evaluate")}
