"""Tests a set-up in seconds, before a long run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from timeit import repeat, timeit

import numpy as np

from mixopt.analysis.effort import measure_effort
from mixopt.analysis.finite_volumes import unstirred_time
from mixopt.base import Array, BeyondModel, InputError, progress, thread_count, using_threads
from mixopt.build.duct import duct_warnings
from mixopt.build.named_files import read_inputs
from mixopt.build.playback import guess_warnings
from mixopt.config import Config
from mixopt.config.limits import budget_warnings
from mixopt.controls import ALWAYS
from mixopt.flow import motion_of, rate_bounds
from mixopt.flow.steps import MAX_SUBSTEPS
from mixopt.flow.survey import strain
from mixopt.markers import fixed, verified
from mixopt.solvers.feasible import Feasible
from mixopt.workflows.memory import require_memory, run_memory
from mixopt.workflows.plan import plan_of
from mixopt.workflows.prepare import build_problem, controls_of, diffusion_warnings, require_optimizable
from mixopt.workflows.problem import Problem

OK = "ok"
WARNING = "warning"
FAILED = "failed"
# The gradient is tested at an effort so gentle that finite differences are reliable.
_GENTLE_STRAIN = 8.0
_GRADIENT_TOLERANCE = 1e-4
_MOST_GAIN = 5  # of a step, over what an approximate gradient forecasts
_CROSSINGS = (0.2, 500)
_MOST_PECLET = 1e7
_INSTANT = 0.1  # of the horizon. What diffusion mixes by then is rounding at the end.
# For the forecast, as measured.
_GRADIENTS_PER_ITERATION = 1.7
_SEARCHES_OF_A_GOAL = 2
_TIMED_ELEMENTS = 6  # the first four or so only fill the beam


@dataclass(frozen=True)
class Finding:
    subject: str
    verdict: str
    detail: str


def check_config(config: Config, picture: Path | None = None) -> list[Finding]:
    """Unusable input raises InputError, as it would for a run. The set-up is drawn into the file `picture`."""
    inputs = read_inputs(config)
    readings = _each("Read", OK, inputs.readings)
    readings += _each("Read", WARNING, inputs.reading_warnings + guess_warnings(inputs, config))
    try:
        problem = build_problem(config, inputs)
        if picture:
            _draw(problem, picture)
        return readings + _findings(problem)
    except InputError:
        for reading in readings:  # a misread file may be the cause
            progress.note(f"Read {reading.detail}" if reading.verdict == OK else reading.detail)
        raise


def _each(subject: str, verdict: str, details: Iterable[str]) -> list[Finding]:
    return [Finding(subject, verdict, detail) for detail in details]


def _draw(problem: Problem, picture: Path) -> None:
    # Matplotlib is slow to import.
    from mixopt.plots.look import Look, save_figure
    from mixopt.plots.preview import preview_figure
    from mixopt.workflows.preview import sample_preview

    with using_threads(problem.config.threads), Look().applied():
        save_figure(preview_figure(sample_preview(problem)), picture.parent, picture.stem, [picture.suffix[1:]])


def _findings(problem: Problem) -> list[Finding]:
    config = problem.config
    setup = problem.setup
    survey = setup.flow.survey
    require_optimizable(problem)
    memory = run_memory(problem, optimizing=True)
    require_memory(memory)
    with using_threads(config.threads):
        controls = controls_of(problem)
        guess = controls.form.parameters(setup.guess[: setup.period.steps])
        feasible = Feasible(controls.form.budget)
        guess = guess if guess.any() else np.ones_like(guess)
        start = controls.played(feasible.saturate(guess) if config.solver.scale_guess else feasible.project(guess))
        speed = measure_effort(problem.flow, setup.timeline.control(start)).peak_speed
        profile = problem.flow.profile
        return [
            *_tangency(problem),
            *_each("Modes", WARNING, survey.warnings),
            Finding(
                "Independence",
                OK if survey.independence > 1e-3 else WARNING,
                f"{survey.independence:.3g} on a scale from 0 (one mode is a mixture of the others) to 1 (orthogonal)",
            ),
            *_each("Model", WARNING, problem.objective.traits.blind_spots),
            *_each(
                "Duct", OK, [f"the axial speed peaks at {profile.samples.max():.4g} times its mean"] if profile else []
            ),
            *_each("Duct", WARNING, duct_warnings(config, setup.domain)),
            *_each("Budget", WARNING, budget_warnings(config)),
            _effort(problem, start, speed),
            *_diffusion(problem, speed),
            *_dynamics(problem, start),
            Finding("Memory", OK, f"at most about {0.3 + sum(memory.values()) / 1e9:.1f} GB"),
        ]


def _tangency(problem: Problem) -> Iterator[Finding]:
    flow = problem.flow
    domain = problem.setup.domain
    if flow.machine:
        yield Finding("Rods", OK, f"no parts can touch, and the flow meets the rods' velocities to {flow.error:.0e}")
    if flow.machine or not domain.walls:
        return
    wall = domain.wall_points(1000)
    nudge = 1e-7
    velocities = np.moveaxis(flow.fields(wall)[..., :2], -1, 0) / flow.survey.speeds[:, None]
    leaks = np.abs(domain.outside(wall[:, None] + nudge * velocities)) / nudge
    mode, point = np.unravel_index(leaks.argmax(), leaks.shape)
    if (leak := leaks.max()) < 1e-3:
        yield Finding("Tangency", OK, f"flow through the wall is below {max(leak, 1e-6):.0e} of each mode's peak speed")
    else:
        place = domain.describe(wall[:, point])
        yield Finding(
            "Tangency", WARNING, f"mode {mode + 1} crosses the wall near {place}, at {leak:.1%} of its peak speed"
        )


def _effort(problem: Problem, start: Array, speed: float) -> Finding:
    """The budget in terms that show a mistake of units."""
    setup = problem.setup
    typed = problem.config.budget
    budget = replace(problem.controls.form.limits, edges=setup.timeline.edges, radius=problem.radius)
    crossings = speed * setup.timeline.horizon / (setup.domain.scale * setup.domain.breadth)
    detail = f"the {typed.kind} norm is at most {budget.radius:.4g}"
    if typed.kind == "none":
        detail = "only the amplitudes are bounded"
    elif typed.radius is None:
        detail += ", the guess's own, as budget.radius is not set"
    detail += f". Within the limits, the guess has a peak speed of {speed:.3g}, "
    detail += f"which covers {crossings:.3g} domain sizes by the horizon"
    if not _CROSSINGS[0] < crossings < _CROSSINGS[1]:
        return Finding("Effort", WARNING, f"{detail}. About 10 mixes well: check the budget and its units")
    peaks = np.broadcast_to(np.maximum(-budget.lower, budget.upper), start.shape)
    most = replace(budget, weight=np.abs(budget.weight)).norm(peaks) if np.isfinite(peaks).all() else np.inf
    if most < budget.radius < np.inf and typed.radius:
        detail += f". The bounds on the amplitudes keep the norm below {most:.3g}, whatever the radius"
        return Finding("Effort", WARNING, detail)
    return Finding("Effort", OK, detail)


def _diffusion(problem: Problem, speed: float) -> Iterator[Finding]:
    if not problem.setup.diffusivity:
        return
    peclet = problem.setup.peclet(speed)
    detail = f"the Péclet number is {peclet:.3g}"
    if warnings := diffusion_warnings(problem):
        yield Finding("Diffusion", WARNING, f"{detail}. {warnings[0].removesuffix('.')}")
    elif peclet < _MOST_PECLET:
        yield Finding("Diffusion", OK, detail)
    else:
        advice = "Check that diffusivity is in your length²/time, or set it to 0 and judge by the mix-norm"
        yield Finding("Diffusion", WARNING, f"{detail}, at which no grid will resolve the variance. {advice}")


def _dynamics(problem: Problem, start: Array) -> Iterator[Finding]:
    control = problem.setup.timeline.control(start)
    rates = rate_bounds(problem.flow, start)
    if not problem.config.tick:
        yield _time_step(problem, start[np.argmax(rates)])
    if problem.setup.diffusivity and unstirred_time(problem.setup) < _INSTANT * control.end:
        yield Finding("Gradient", WARNING, "not tested, as diffusion leaves nothing to optimize")
        return
    try:
        motion_of(problem.flow, control, step_limit=verified.STEP_LIMIT)
        gentle = start * min(1.0, _GENTLE_STRAIN / (float(control.durations @ rates) or 1.0))
        small = replace(problem, objectives=(problem.objective.shrunk(),))
        yield _gradient(small, gentle)
        yield Finding("Time", OK, _forecast(problem, small, start))
    except BeyondModel as error:
        yield Finding("Flow", FAILED, str(error))


def _time_step(problem: Problem, amplitudes: Array) -> Finding:
    """By the bulk of the fluid. Substeps take care of a corner, where the strain of a sliding wall has no bound."""
    flow = problem.flow
    timeline = problem.setup.timeline
    bulk = np.quantile(strain(flow.fields(flow.domain.fill(4000), amplitudes[None])), 0.9) / flow.domain.scale**2
    size = bulk * timeline.horizon / timeline.steps
    detail = f"in nine tenths of the fluid, a step changes the velocity by under {size:.1%}"
    if size <= fixed.STEP_LIMIT:
        return Finding("Time step", OK, detail)
    needed = int(timeline.steps * size / fixed.STEP_LIMIT) + 1
    detail += ". Substeps keep the result right, but the control changes only at time steps"
    if needed <= MAX_SUBSTEPS:
        detail += f": try time.steps={needed}"
    return Finding("Time step", WARNING, detail)


def _gradient(problem: Problem, values: Array) -> Finding:
    """Central differences along the gradient itself."""
    if not values.any():
        return Finding("Gradient", OK, "not tested, as the limits leave the guess at rest")
    values = values + 0.01 * np.abs(values).max() * np.random.default_rng(0).standard_normal(values.shape)
    gradient = problem.cost_and_gradient(values)[1]
    if not gradient.any():
        return Finding("Gradient", WARNING, "is zero: these modes do not change the cost")
    step = (1e-6 if problem.gradient_is_exact else 1e-2) * gradient * np.linalg.norm(values) / np.linalg.norm(gradient)
    ratio = (problem.cost(values + step) - problem.cost(values - step)) / (2 * np.vdot(gradient, step))
    if problem.gradient_is_exact:
        passed = abs(ratio - 1) < _GRADIENT_TOLERANCE
        detail = f"matches finite differences to {abs(ratio - 1):.1e}"
    else:
        passed = ratio > 0
        detail = f"approximate by design: a step lowers the cost by {ratio:.0%} of its forecast"
        if ratio > _MOST_GAIN:
            return Finding("Gradient", WARNING, f"{detail}, so the model is mostly noise")
    return Finding("Gradient", OK if passed else FAILED, detail)


def _forecast(problem: Problem, small: Problem, start: Array) -> str:
    """Time one gradient of the small model, and scale it to each stage's size and number of evaluations."""
    if beams := problem.pattern_beams:
        seconds = timeit(lambda: beams(1.0).best(_TIMED_ELEMENTS), number=1) * problem.setup.period.steps
        return f"roughly {_duration(seconds / 2)} to grow patterns over the whole length, before verification"
    plan = plan_of(problem)
    workload = problem.objective.workload
    if small.objective.workload.most_extra_seconds:
        start = start / 2  # a model that grows with the stirring begins gently
    control = small.setup.timeline.control(start).merged()
    seconds_per_work = (
        min(repeat(lambda: small.objective(control, ALWAYS), repeat=2, number=1)) / small.objective.workload.work
    )
    gradients = _GRADIENTS_PER_ITERATION * plan.max_iterations
    side_by_side = min(thread_count(), plan.starts) if workload.is_quick else 1
    gradients *= _SEARCHES_OF_A_GOAL if problem.config.goal.minimize else 1
    usual = gradients * seconds_per_work * sum(plan.weights) / side_by_side
    detail = f"roughly {_duration(usual)} if every iteration is used"
    if workload.most_extra_seconds:
        extra = gradients * workload.most_extra_seconds * sum(plan.weights) / workload.work
        detail += f", or up to {_duration(usual + extra)} if the interface grows long"
    return f"{detail}, before verification"


def _duration(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
