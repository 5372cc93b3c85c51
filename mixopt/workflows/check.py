"""Tests a set-up in seconds, before a long run."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixopt.analysis.effort import measure_effort
from mixopt.config.build import build_setup
from mixopt.config.inputs import read_inputs
from mixopt.config.schema import Config
from mixopt.kernels.flow import TooViolent
from mixopt.kernels.threads import using_threads
from mixopt.markers import fixed, verified
from mixopt.model.arrays import Array
from mixopt.model.objective import ALWAYS
from mixopt.solvers.feasible import Feasible
from mixopt.workflows import feasibility
from mixopt.workflows.plan import field_sizes, plan_stages
from mixopt.workflows.problem import Problem

OK, WARNING, FAILED = "ok", "warning", "failed"
# The tests run on a smaller model, and at an effort so gentle that finite differences are reliable.
_MARKERS, _CELLS, _GENTLE_TURN = 2000, 48, 8.0
_GRADIENT_TOLERANCE = 1e-4
_CROSSINGS = 0.2, 500
# Measured rules of thumb for the estimate of time. Small grids are slower per cell, hence powers below 3.
_WORK_PER_CELLS, _GRADIENTS_PER_ITERATION, _SECONDS_PER_CHORD = {"grid": 2.6, "eulerian": 2.1}, 1.7, 6e-7


@dataclass(frozen=True)
class Finding:
    subject: str
    verdict: str
    detail: str


def check_config(config: Config) -> list[Finding]:
    """Unusable input raises InputError, as it would for a run."""
    setup = build_setup(config, read_inputs(config))
    feasibility.require_interface(config, setup)
    feasibility.require_budget(config, setup)
    memory = feasibility.run_memory(config, setup.modes, True)
    feasibility.require_memory(memory)
    problem = Problem(config, setup)
    with using_threads(config.threads):
        guess = problem.guess if problem.guess.any() else np.ones_like(problem.guess)
        feasible = Feasible(problem.budget)
        start = feasible.project(guess) if config.solver.kind == "cg" else feasible.saturate(guess)
        return [
            *_modes(problem),
            *(Finding("Model", WARNING, warning) for warning in feasibility.model_warnings(config, setup)),
            _effort(problem, start),
            *_dynamics(problem, start),
            Finding("Memory", OK, f"at most about {0.3 + sum(memory.values()) / 1e9:.1f} GB"),
        ]


def _modes(problem: Problem) -> Iterator[Finding]:
    flow, domain = problem.flow, problem.setup.domain
    wall, nudge = domain.wall(1000), 1e-7
    velocities = np.moveaxis(flow.fields(wall)[..., :2], -1, 0) / flow.speeds[:, None]
    leak = float(np.abs(domain.outside(wall[:, None] + nudge * velocities)).max() / nudge)
    yield Finding(
        "Tangency",
        OK if leak < 1e-3 else WARNING,
        f"flow through the wall is below {max(leak, 1e-6):.0e} of each mode's peak speed",
    )
    independence = problem.independence
    yield Finding(
        "Independence",
        OK if independence > 1e-3 else WARNING,
        f"{independence:.3g} on a scale from 0 (one mode is a mixture of the others) to 1 (orthogonal)",
    )


def _effort(problem: Problem, start: Array) -> Finding:
    """The budget in terms that show a mistake of units."""
    setup, budget = problem.setup, problem.budget
    speed = measure_effort(problem.flow, setup.timeline.control(start))["peak_speed"]
    crossings = speed * setup.timeline.horizon / setup.domain.scale
    detail = f"the guess has a peak speed of {speed:.3g}, which covers {crossings:.3g} domain sizes by the horizon"
    if not _CROSSINGS[0] < crossings < _CROSSINGS[1]:
        return Finding("Effort", WARNING, f"{detail}. About 10 mixes well: check budget.radius and its units")
    peaks = np.broadcast_to(budget.amplitude, start.shape)
    most = np.isfinite(peaks).all() and replace(budget, weight=np.abs(budget.weight)).norm(peaks)
    if 0 < most < budget.radius and problem.config.budget.radius:
        detail += f". budget.amplitude keeps the norm below {most:.3g}, whatever the radius"
        return Finding("Effort", WARNING, detail)
    return Finding("Effort", OK, detail)


def _dynamics(problem: Problem, start: Array) -> Iterator[Finding]:
    config, control = problem.config, problem.setup.timeline.control(start)
    paces = problem.flow.pace(start)
    turn = float(paces.max() * config.time.horizon / config.time.steps)
    detail = f"along a path, the velocity changes by up to {turn:.0%} in a step"
    if turn > verified.MAX_TURN:
        needed = int(config.time.steps * turn / verified.MAX_TURN) + 1
        detail += ", so substeps will be taken" + f". time.steps={needed} would need none" * (needed <= 10**6)
    yield Finding("Time step", OK if turn <= fixed.MAX_TURN else WARNING, detail)
    try:
        problem.flow.schedule(control, verified.MAX_TURN)
        gentle = start * min(1.0, _GENTLE_TURN / float(control.durations @ paces))
        small = Problem(_shrunk(config), problem.setup)
        yield _gradient(small, gentle)
        yield _time(problem, small, start)
    except TooViolent as error:
        yield Finding("Flow", FAILED, str(error))


def _shrunk(config: Config) -> Config:
    markers = replace(config.markers, count=min(config.markers.count, _MARKERS))
    if config.objective.kind not in ("grid", "eulerian"):
        return replace(config, markers=markers)
    return replace(config, objective=replace(config.objective, cells=(min(config.objective.cells[-1], _CELLS),)))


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
    config, stages = problem.config, plan_stages(problem)
    if not problem.gradient_is_exact:
        start = start / 2  # adaptive markers begin gently
    seconds = min(_seconds(small, start) for _ in range(2))
    shares = np.array([stage.share for stage in stages])
    iterations = config.solver.max_iterations * shares / shares.sum() * field_sizes(config, stages)
    fractions = np.array([stage.intervals / config.intervals for stage in stages])
    power = _WORK_PER_CELLS.get(config.objective.kind, 0)
    sizes = (np.array([stage.cells for stage in stages]) / small.config.objective.cells[-1]) ** power
    if config.objective.kind == "paper":
        sizes *= config.markers.count / small.config.markers.count
    least = _GRADIENTS_PER_ITERATION * seconds * iterations @ (fractions * sizes)
    if problem.gradient_is_exact:
        return Finding("Time", OK, f"roughly {_duration(least)} if every iteration is used, before verification")
    chords = problem.length_ceiling ** ((1 + fractions) / 2) / config.markers.spacing
    most = least + _GRADIENTS_PER_ITERATION * _SECONDS_PER_CHORD * problem.setup.modes * iterations @ chords
    return Finding("Time", OK, f"roughly {_duration(least)}, or up to {_duration(most)} if the interface grows long")


def _seconds(problem: Problem, values: Array) -> float:
    began = time.perf_counter()
    problem.objective()(values, ALWAYS)
    return time.perf_counter() - began


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
