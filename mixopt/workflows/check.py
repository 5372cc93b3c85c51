"""Tests a set-up in seconds, before a long run."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixopt.analysis.effort import measure_effort
from mixopt.config.named_files import read_inputs
from mixopt.config.schema import Config
from mixopt.kernels.schedule import MAX_SUBSTEPS, pace, schedule_steps
from mixopt.kernels.threads import using_threads
from mixopt.markers import fixed, verified
from mixopt.model.arrays import Array
from mixopt.model.cost import ALWAYS
from mixopt.model.errors import BeyondModel
from mixopt.solvers.feasible import Feasible
from mixopt.workflows.memory import require_memory, run_memory
from mixopt.workflows.prepare import budget_of, build_problem, plan_of, require_optimizable
from mixopt.workflows.problem import Problem

OK, WARNING, FAILED = "ok", "warning", "failed"
# The gradient is tested at an effort so gentle that finite differences are reliable.
_GENTLE_TURN, _GRADIENT_TOLERANCE = 8.0, 1e-4
_CROSSINGS = 0.2, 500
_GRADIENTS_PER_ITERATION = 1.7  # measured


@dataclass(frozen=True)
class Finding:
    subject: str
    verdict: str
    detail: str


def check_config(config: Config) -> list[Finding]:
    """Unusable input raises InputError, as it would for a run."""
    problem = build_problem(config, read_inputs(config))
    require_optimizable(problem)
    memory = run_memory(problem, optimizing=True)
    require_memory(memory)
    with using_threads(config.threads):
        guess = problem.guess if problem.guess.any() else np.ones_like(problem.guess)
        feasible = Feasible(budget_of(problem))
        start = feasible.saturate(guess) if config.solver.scale_guess else feasible.project(guess)
        return [
            *_modes(problem),
            *(Finding("Model", WARNING, warning) for warning in problem.objective.blind_spots()),
            _effort(problem, start),
            *_dynamics(problem, start),
            Finding("Memory", OK, f"at most about {0.3 + sum(memory.values()) / 1e9:.1f} GB"),
        ]


def _modes(problem: Problem) -> Iterator[Finding]:
    flow, domain = problem.flow, problem.setup.domain
    wall, nudge = domain.wall_points(1000), 1e-7
    velocities = np.moveaxis(flow.fields(wall)[..., :2], -1, 0) / flow.survey.speeds[:, None]
    leak = float(np.abs(domain.outside(wall[:, None] + nudge * velocities)).max() / nudge)
    yield Finding(
        "Tangency",
        OK if leak < 1e-3 else WARNING,
        f"flow through the wall is below {max(leak, 1e-6):.0e} of each mode's peak speed",
    )
    independence = flow.survey.independence
    yield Finding(
        "Independence",
        OK if independence > 1e-3 else WARNING,
        f"{independence:.3g} on a scale from 0 (one mode is a mixture of the others) to 1 (orthogonal)",
    )


def _effort(problem: Problem, start: Array) -> Finding:
    """The budget in terms that show a mistake of units."""
    setup, budget = problem.setup, budget_of(problem)
    speed = measure_effort(problem.flow, setup.timeline.control(start)).peak_speed
    crossings = speed * setup.timeline.horizon / setup.domain.scale
    detail = f"the guess has a peak speed of {speed:.3g}, which covers {crossings:.3g} domain sizes by the horizon"
    if not _CROSSINGS[0] < crossings < _CROSSINGS[1]:
        return Finding("Effort", WARNING, f"{detail}. About 10 mixes well: check budget.radius and its units")
    peaks = np.broadcast_to(budget.amplitude, start.shape)
    most = replace(budget, weight=np.abs(budget.weight)).norm(peaks) if np.isfinite(peaks).all() else np.inf
    if most < budget.radius and problem.config.budget.radius:
        detail += f". budget.amplitude keeps the norm below {most:.3g}, whatever the radius"
        return Finding("Effort", WARNING, detail)
    return Finding("Effort", OK, detail)


def _dynamics(problem: Problem, start: Array) -> Iterator[Finding]:
    config, control = problem.config, problem.setup.timeline.control(start)
    paces = pace(problem.flow, start)
    turn = float(paces.max() * config.time.horizon / config.time.steps)
    detail = f"along a path, the velocity changes by up to {turn:.0%} in a step"
    if turn > verified.MAX_TURN:
        needed = int(config.time.steps * turn / verified.MAX_TURN) + 1
        detail += ", so substeps will be taken"
        if needed <= MAX_SUBSTEPS:
            detail += f". time.steps={needed} would need none"
    yield Finding("Time step", OK if turn <= fixed.MAX_TURN else WARNING, detail)
    try:
        schedule_steps(problem.flow, control, verified.MAX_TURN)
        gentle = start * min(1.0, _GENTLE_TURN / float(control.durations @ paces))
        small = replace(problem, costs=(replace(problem.costs[-1], objective=problem.objective.shrunk()),))
        yield _gradient(small, gentle)
        yield _time(problem, small, start)
    except BeyondModel as error:
        yield Finding("Flow", FAILED, str(error))


def _gradient(problem: Problem, values: Array) -> Finding:
    """Central differences along the gradient itself."""
    values = values + 0.01 * np.abs(values).max() * np.random.default_rng(0).standard_normal(values.shape)
    gradient = problem.cost_and_gradient(values)[1]
    if not gradient.any():
        return Finding("Gradient", WARNING, "is zero: these modes do not change the cost")
    step = (1e-6 if problem.gradient_is_exact else 1e-2) * gradient * np.linalg.norm(values) / np.linalg.norm(gradient)
    ratio = (problem.cost(values + step) - problem.cost(values - step)) / (2 * np.vdot(gradient, step))
    if problem.gradient_is_exact:
        passed, detail = abs(ratio - 1) < _GRADIENT_TOLERANCE, f"matches finite differences to {abs(ratio - 1):.1e}"
    else:
        passed, detail = ratio > 0, f"approximate by design: a step lowers the cost by {ratio:.0%} of its forecast"
    return Finding("Gradient", OK if passed else FAILED, detail)


def _time(problem: Problem, small: Problem, start: Array) -> Finding:
    """Time one gradient of the small model, and scale it to each stage's size and number of evaluations."""
    plan = plan_of(problem)
    if small.objective.most_extra_seconds:
        start = start / 2  # a model that grows with the stirring begins gently
    seconds_per_work = min(_seconds(small, start) for _ in range(2)) / small.objective.work
    least = extra = 0.0
    for stage, entrants in zip(plan.stages, plan.entrants, strict=True):
        objective = problem.costs[stage.level].objective.until(stage.fraction)
        iterations = entrants * plan.max_iterations * stage.share / plan.stages[0].shares_left
        least += _GRADIENTS_PER_ITERATION * iterations * seconds_per_work * objective.work * stage.fraction
        extra += _GRADIENTS_PER_ITERATION * iterations * objective.most_extra_seconds
    if not extra:
        return Finding("Time", OK, f"roughly {_duration(least)} if every iteration is used, before verification")
    most = _duration(least + extra)
    return Finding("Time", OK, f"roughly {_duration(least)}, or up to {most} if the interface grows long")


def _seconds(problem: Problem, values: Array) -> float:
    began = time.perf_counter()
    problem.costs[-1](values, ALWAYS)
    return time.perf_counter() - began


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
