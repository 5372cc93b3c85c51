"""The series of searches that a goal needs."""

import math
from collections.abc import Callable

import numpy as np

from mixopt.analysis.estimators import FOR_GOALS, Estimator, Resolution, make_estimator
from mixopt.analysis.finite_volumes import MIXED, affordable_cells
from mixopt.base import progress
from mixopt.build.budget import least_radius
from mixopt.config.limits import MOST_JITTER
from mixopt.controls import Control
from mixopt.objectives.scenarios import OverScenarios
from mixopt.records import GoalResult
from mixopt.search.goal import Attempt, SearchKind, least_share
from mixopt.search.journal import Recorder
from mixopt.transport import GridTransport, Setup
from mixopt.workflows.design import Design
from mixopt.workflows.prepare import controls_of, rescaled
from mixopt.workflows.problem import Problem

_BINDING = 0.98
_NEAR = 0.25  # of the domain's breadth
_ROUGH = 0.45  # of the resolution, for a brief search
_STEPS = {SearchKind.BRIEF: "A brief search", SearchKind.FULL: "The one full search", SearchKind.REFIT: "A refit"}


def reach_goal(problem: Problem, recorder: Recorder, watch: Callable[[Design], None]) -> tuple[Design, GoalResult]:
    """`watch` is told of the design that a checkpoint should hold."""
    config = problem.config
    goal = config.goal
    horizon = config.time.horizon
    radius = problem.radius
    is_for_time = goal.resource == "time"
    clock = config.clock
    most = horizon if is_for_time else radius
    wanted = math.log(1 - goal.mixed)
    estimators: dict[float, Estimator] = {}  # the attempts share their grids, which suit the first
    met: list[Attempt[Design]] = []

    def attempt(share: float, effort: SearchKind, near: Attempt[Design] | None) -> Attempt[Design]:
        if is_for_time:
            design = Design(rescaled(problem, share * horizon, math.sqrt(share) * radius))
        else:
            design = Design(rescaled(problem, horizon, share * radius))
        if not met:
            watch(design)
        amount = f"{clock.name} {clock.span(share * most)}" if is_for_time else f"radius {share * most:.4g}"
        progress.note(f"{_STEPS[effort]} with the {amount}:")
        design.run(recorder, effort, near.result.winner if near and effort is not SearchKind.BRIEF else None)
        result = Attempt(
            share,
            math.log(_worst_left(design, _ROUGH if effort is SearchKind.BRIEF else 1.0, estimators)) / wanted,
            design,
        )
        if result.is_met:
            met.append(result)
            watch(min(met, key=lambda each: each.share).result)
        progress.note(f"  {goal.describe(-math.expm1(result.progress * wanted))}, or better.")
        return result

    unit = 1 / problem.setup.period.steps if is_for_time and config.tick else 0.0
    if is_for_time:  # a period must stay far longer than the jitter, and hold a pulse
        period = max(config.robust.jitter / MOST_JITTER, config.control.min_pulse or 0)
        lowest = period / problem.setup.period.horizon
    else:
        lowest = (1 + 1e-9) * least_radius(controls_of(problem)) / radius
        if not lowest and problem.setup.diffusivity:
            design = Design(problem)
            design.rest()
            if (reached := 1 - _worst_left(design, 1.0, {})) >= goal.mixed:
                note = f"No stirring is needed: diffusion alone leaves it {100 * reached:.4g} % mixed by the horizon."
                return design, GoalResult(0.0, reached, True, note)
    best = least_share(attempt, min(lowest, 1.0), unit)
    note = "" if best.is_met else _out_of_reach(best.result)
    return best.result, GoalResult(best.share * most, -math.expm1(best.progress * wanted), best.is_met, note)


def _worst_left(design: Design, share: float, estimators: dict[float, Estimator]) -> float:
    """Over the design's scenarios, if it has any, at this share of the resolution. `estimators` keeps one for each."""
    problem = design.problem
    assert design.winner
    control = design.played(design.winner).merged()
    scenarios = problem.objective.scenarios if isinstance(problem.objective, OverScenarios) else ()
    if share not in estimators:
        # A search that was given a coarse grid is not held up by a far finer one.
        cells = min(max(4 * (problem.config.objective.cells or (64,))[-1], 64), FOR_GOALS.cells)
        sizes = round(share * FOR_GOALS.particles), round(share * cells), share**3 * FOR_GOALS.cell_steps
        estimators[share] = make_estimator(problem.setup, control, 1 - MIXED, Resolution(*sizes))
    return max(map(estimators[share].most_left, [control, *(each(control) for each in scenarios)]))


def _out_of_reach(design: Design) -> str:
    assert design.winner
    problem = design.problem
    config = problem.config
    limits = problem.controls.form.limits
    played = design.played(design.winner)
    binding = [f"duct.length={config.duct.length:g}" if config.duct.length else f"time.horizon={config.time.horizon:g}"]
    if played.norm(limits.weight) > _BINDING * problem.radius:
        binding.append(f"budget.radius={problem.radius:.6g}")
    sizes = np.abs(played.values).max() + 1e-300
    for key, bound in (("lower", limits.lower), ("upper", limits.upper)):
        if (np.abs(played.values - bound) < 0.02 * sizes).any():
            is_own = np.isin(bound, getattr(config.budget, key) or ()).any()
            binding.append(f"budget.{key if is_own else 'amplitude'}")
    if limits.limits_slew and (np.abs(limits.changes(design.winner.values)) > _BINDING * limits.jumps).any():
        binding.append("budget.slew")
    place = _unmixed_place(problem.setup, played.merged())
    return f"The goal is out of reach, and these limits bind: {', '.join(dict.fromkeys(binding))}. {place}"


def _unmixed_place(setup: Setup, control: Control) -> str:
    """By the scalar on a coarse grid, where what is finely stirred counts as mixed."""
    transport = GridTransport(setup, affordable_cells(setup, control, 64, FOR_GOALS.cell_steps))
    (field,) = transport.solution(control, control.edges[-1:]).fields(transport.initial)
    grid = transport.grid
    squares = (grid.measure.centred(field) ** 2 * (grid.measure.each > 0)).ravel()
    centres = grid.centres
    worst = centres[:, squares.argmax()]
    is_near = np.hypot(*setup.domain.wrap(centres - worst[:, None])) < _NEAR * setup.domain.breadth
    masses = grid.measure.each.ravel()
    return (
        f"The fluid is least mixed near (x, y) = {setup.domain.describe(worst)}: the "
        f"{np.average(is_near, weights=masses):.0%} of it around there holds "
        f"{np.average(is_near, weights=masses * squares + 1e-300):.0%} of the variance. "
        "If the flow hardly reaches that place, change the geometry rather than the time."
    )
