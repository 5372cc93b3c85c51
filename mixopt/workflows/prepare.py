"""From a config to a problem, with the refusals that must come before any work."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mixopt.analysis import greedy
from mixopt.analysis.finite_volumes import FiniteVolumes, affordable_cells, unstirred_time
from mixopt.base import Array, InputError, blaming
from mixopt.build.budget import require_bounding, require_room
from mixopt.build.machine import require_clear_reach
from mixopt.build.objective import build_objectives
from mixopt.build.setup import build_setup, build_timelines
from mixopt.config import Config, from_tree, to_tree
from mixopt.config.choices import GROUPS_WITH_PATHS
from mixopt.controls import Budget, Control, Repeated, stretched
from mixopt.objectives.own import OwnFunction
from mixopt.records import Inputs
from mixopt.reports import Run
from mixopt.runs.folder import RUN
from mixopt.solvers.feasible import Feasible
from mixopt.transport import GridTransport, Setup, require_cells, usable_cells
from mixopt.workflows.problem import Problem

_GREEDY_WORK = 5e7  # cell-steps, as a baseline


def build_problem(config: Config, inputs: Inputs, own: OwnFunction | None = None) -> Problem:
    """Nothing is compiled yet."""
    setup = build_setup(config, inputs)
    if config.goal.variation and config.goal.minimize:
        config = replace(config, goal=replace(config.goal, mixed=_fall_to(config.goal.variation, setup)))
    return Problem(config, setup, build_objectives(config, setup, own))


def _fall_to(variation: float, setup: Setup) -> float:
    """The share by which the standard deviation must fall, to reach this coefficient of variation."""
    if not setup.scalar.is_concentration:
        raise InputError("goal.variation: needs a concentration, and the scalar is negative in places. Use goal.mixed.")
    start = FiniteVolumes(setup, "upwind", usable_cells(setup.domain, 128))
    first = math.sqrt(setup.variance_unit * start.first_variance) / setup.scalar.physical(start.mean)
    if not 1e-4 <= variation / first <= 0.999:
        raise InputError(f"goal.variation: the scalar starts at {first:.4g}. Ask for less, by at most 10,000 times.")
    return round(1 - variation / first, 8)


def rescaled(problem: Problem, horizon: float, radius: float) -> Problem:
    """The same set-up and guess for another horizon and budget. The modes stay compiled."""
    config = settled(problem.config, horizon, radius)
    timeline, period = build_timelines(config)
    setup = problem.setup
    guess = np.tile(stretched(setup.guess[: setup.period.steps], period.steps), (setup.repeats, 1))
    setup = replace(setup, timeline=timeline, period=period, guess=guess)
    return Problem(config, setup, build_objectives(config, setup), longest=problem)


def settled(config: Config, horizon: float, radius: float | None) -> Config:
    """With what a goal has found in the place of its limits."""
    budget = replace(config.budget, radius=radius if radius and math.isfinite(radius) else None)
    return replace(config.until(horizon, config.time.steps), budget=budget)


def stored_problem(run: Run, config: Config) -> Problem:
    """The problem of a run, from its own copies of the inputs."""
    with blaming(str(run.folder / RUN)):
        problem = build_problem(config, run.record.inputs)
        if problem.setup.modes != run.control.shape[1]:
            raise InputError("is damaged: its control does not fit its basis.")
    return problem


def settled_problem(run: Run, config: Config) -> Problem:
    """The same, for the horizon and the budget that the run's goal has found, if it has one."""
    if run.record.minimized:
        config = settled(config, run.record.timeline.horizon, run.record.budget_radius)
    return stored_problem(run, config)


def stored_config(run: Run) -> Config:
    """A stored config passes the same checks as a typed one. Its paths are never opened."""
    with blaming(str(run.folder / RUN)):
        return from_tree(run.config)


def require_optimizable(problem: Problem) -> None:
    problem.require_interface()
    if cells := problem.config.objective.cells:
        require_cells("objective.cells", problem.setup.domain, cells[-1])
    require_clear_reach(problem.flow)
    problem.objective.nominal.verify()
    budget = problem.config.budget
    if budget.kind != "none" and budget.radius is None and not problem.guess.any():
        raise InputError("budget.radius: is not set, and the guess is zero, so there is no effort to spend.")


def diffusion_warnings(problem: Problem) -> list[str]:
    """Of a diffusivity that leaves stirring nothing to do. A goal's horizon is only a limit, and may be generous."""
    setup = problem.setup
    time = unstirred_time(setup) if setup.diffusivity else math.inf
    if time > setup.timeline.horizon / (10 if problem.config.goal.minimize else 1):
        return []
    when = problem.config.clock.at(time, 2)
    return [f"Diffusion alone mixes this by about {when}. Check that diffusivity is in your length²/time."]


def controls_of(problem: Problem) -> Repeated:
    """Those of the problem, if their limits bound something and leave some room."""
    require_bounding(problem.config.budget.kind, problem.flow)
    require_room(problem.config, problem.controls)
    return problem.controls


def greedy_of(problem: Problem, limits: Budget, work: float = _GREEDY_WORK) -> Array:
    """On the finest grid of `method=greedy`. As a start or a baseline, it gets no more cells than are quick."""
    config = problem.config
    setup = problem.setup
    cells = (config.objective.cells or (greedy.CELLS,))[-1]
    if config.solver.kind != "greedy":
        typical = Control(limits.edges, Feasible(limits).saturate(np.tile(limits.signs, (len(limits.durations), 1))))
        cells = affordable_cells(setup, typical, greedy.CELLS, work)
    return greedy.greedy_control(GridTransport(setup, cells), limits)


def resume_key(config: Config) -> dict[str, Any]:
    """The config without what cannot change the control: threads, the evaluation, and where files lay."""
    tree = to_tree(config)
    for group in GROUPS_WITH_PATHS:
        del tree[group]["path"]
    return {key: value for key, value in tree.items() if key not in ("threads", "evaluate")}
