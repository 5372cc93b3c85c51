"""What simple protocols achieve at a run's effort, and within its limits."""

import math
from dataclasses import replace

import numpy as np

from mixopt.analysis.estimators import FOR_BASELINES, make_estimator
from mixopt.analysis.finite_volumes import MIXED
from mixopt.analysis.long_run import FOR_ITS_BASELINES, measure_long_run
from mixopt.analysis.mixedness import crossing
from mixopt.base import Array
from mixopt.config import GREEDY_UPDATES, sample_times
from mixopt.controls import NEVER, Control, Form, Timeline
from mixopt.controls.protocols import alternation_family, blinking_family, gearing_rows, random_family, steady_rows
from mixopt.flow import mean_shear
from mixopt.records import Baselines, EvaluationRecord, RunRecord
from mixopt.solvers.feasible import Feasible
from mixopt.transport.quick import QuickTransport
from mixopt.workflows.prepare import greedy_of
from mixopt.workflows.problem import Problem

_FEWEST_HORIZONS = 3
_MOST_HORIZONS = 5
_RANKING_CELLS = 128
_RANKING_CUTOFF = 2.0
_RANKING_SAMPLES = 8  # in each horizon, for the time to mixed
_RANDOM_PROTOCOLS = 6
_MARGIN = 1.2


def baselines_of(problem: Problem, record: RunRecord, level: float) -> Baselines:
    """The best of each family. `level` is the fall that counts as mixed."""
    config = problem.config
    setup = problem.setup
    times = sample_times(config)
    control = record.step_control()
    estimator = make_estimator(setup, control.repeated(_horizons(record)), level, FOR_BASELINES, config.evaluate.cells)
    shear = mean_shear(setup.flow, control)
    quick = QuickTransport(setup, _RANKING_CELLS, lambda: shear, _RANKING_CUTOFF)

    def rank(each: Control) -> tuple[float, float]:
        """When it is mixed, if that is what counts, and then how much it leaves by the run's own measure."""
        if config.aim != "final":
            return math.inf, problem.objectives[:3][-1].nominal(each.merged(), NEVER)[0]
        samples = _RANKING_SAMPLES if record.minimized == "time" else 1
        stops = np.linspace(0, each.end, round(samples * each.end / setup.timeline.horizon) + 1)
        fields = quick.initial, *quick.solution(each.merged(), stops[1:]).fields(quick.initial)
        grid = quick.grid
        by_variance = record.minimized and setup.diffusivity
        sizes = np.sqrt(
            [grid.measure.variance(field) if by_variance else grid.squared_norm(field)[0] for field in fields]
        )
        time = crossing(stops, sizes, (1 - level) * sizes[0]) if record.minimized == "time" else None
        return time or math.inf, sizes[samples]

    families = baseline_controls(problem, record)
    cells = config.evaluate.cells and min(config.evaluate.cells, FOR_BASELINES.cells)
    labels = []
    measured = []
    long_runs = []
    for family in families.values():
        ranks = {label: rank(each) for label, each in family.items()}
        labels.append(min(ranks, key=ranks.__getitem__))
        best = family[labels[-1]]
        # One that goes on after the horizon need not go far beyond the time at which it is mixed.
        end = _MARGIN * max(ranks[labels[-1]][0], times[-1])
        measured.append(estimator.measure(best.until(min(end, best.end)), times))
        if config.is_periodic:
            long_runs.append(measure_long_run(setup, best, cells, FOR_ITS_BASELINES)[0])
    mixnorms, mixedness = zip(*measured, strict=True)
    return Baselines(
        baseline_mixnorm=np.array([each.values for each in mixnorms]),
        baseline_names=list(families),
        baseline_labels=labels,
        baseline_errors=[float(each.resolved_errors[-1]) for each in mixnorms],
        baseline_resolution=estimator.resolution,
        baseline_mixedness=list(mixedness),
        baseline_long_run=long_runs,
    )


def played_on(problem: Problem, record: RunRecord, evaluation: EvaluationRecord) -> EvaluationRecord:
    """With the time at which the run's protocol is mixed if it is played again for as long as the baselines go on."""
    mixed = evaluation.mixedness
    control = record.step_control()
    window = _horizons(record) * control.end
    if not (mixed and mixed.followed_until and mixed.followed_until < (1 - 1e-9) * window):
        return evaluation
    estimator = make_estimator(problem.setup, control, mixed.level, FOR_BASELINES, problem.config.evaluate.cells)
    later = estimator.measure(problem.flow.within_reach(control.until(window)), sample_times(problem.config))[1]
    if (later.time or later.followed_until or 0) <= mixed.followed_until:  # the finer model knows better
        return evaluation
    note = later.note or "That is with the protocol played again after its horizon, on the baselines' model."
    mixed = replace(mixed, time=later.time, time_error=later.time_error, note=note, followed_until=later.followed_until)
    diffusion = evaluation.diffusion
    if diffusion and math.isclose(mixed.level, 1 - MIXED):
        diffusion = replace(
            diffusion, mixing_time=later.time, mixing_time_error=later.time_error, mixing_time_note=note
        )
    return replace(evaluation, mixedness=mixed, diffusion=diffusion)


def baseline_controls(problem: Problem, record: RunRecord) -> dict[str, dict[str, Control]]:
    """By family and label: at the norm that the run used, in its form, and within its other limits.

    For a goal of least time they go on for several horizons, at the same power.
    """
    config = problem.config
    setup = problem.setup
    horizons = _horizons(record)
    # A period's limits hold across its seam. Any other protocol has to be fitted to them as a whole.
    stretch, repeats = (horizons, 1) if setup.repeats == 1 else (1, horizons * setup.repeats)
    form = _stretched(_at_used_norm(problem, record), stretch)
    feasible = Feasible(form.budget)

    def played(per_step: Array) -> Control:
        period = form.played_control(feasible.saturate(form.parameters(per_step)))
        return setup.flow.within_reach(problem.controls.returning(period).repeated(repeats))

    signs = form.limits.signs
    held = signs * np.ones((setup.period.steps, 1))
    gearings = gearing_rows(setup.basis.names) if setup.flow.machine else {}
    pulsed = ", on average" if config.control.shape == "switching" else ""
    draws = random_family(setup.period, setup.modes, _RANDOM_PROTOCOLS, np.random.default_rng([config.seed, 1]))
    unscaled = {
        "guess": {"scaled": setup.guess[: setup.period.steps]},
        "steady": {label + pulsed: held * row for label, row in steady_rows(setup.basis.names).items()},
        "gearing": {label: held * row for label, row in gearings.items()},
        "blinking": blinking_family(setup.period, signs),
        "random": {f"best of {_RANDOM_PROTOCOLS}, draw {n}": draw for n, draw in enumerate(draws, 1)},
    }
    families = {
        name: {label: played(np.tile(values, (stretch, 1))) for label, values in family.items()}
        for name, family in unscaled.items()
        if any(map(np.any, family.values()))
    }
    if setup.flow.machine:
        return families
    if record.config.control.shape == "steps" and not config.is_periodic:
        updates = min(GREEDY_UPDATES, setup.period.steps)
        often = replace(form.period, intervals=stretch * updates)
        greedy = often.control(greedy_of(problem, replace(form.limits, edges=often.edges)))
    else:
        updates = setup.period.intervals
        greedy = played(form.period.per_step(greedy_of(problem, form.limits)).values)
    families["greedy"] = {f"{updates} updates": greedy}
    if config.duct.speed and (alternations := _alternations(problem, _stretched(form, repeats))):
        families["alternation"] = alternations
    return families


def _alternations(problem: Problem, form: Form) -> dict[str, Control]:
    """With spells of any whole number of time steps, which a duct's elements are."""
    config = problem.config
    period = replace(form.period, intervals=form.period.steps)
    form = replace(form, period=period, limits=replace(form.limits, edges=period.edges))
    feasible = Feasible(form.budget)
    within = feasible.saturate if math.isfinite(form.budget.radius) else feasible.project
    controls = {}
    for (spell, label), values in alternation_family(period.steps, problem.setup.timeline.steps, form.limits).items():
        played = form.played(within(form.parameters(values)))
        # A norm can break a phase into short pulses, and so can the end of a period that is played for ever.
        rows = np.vstack([played[: config.is_periodic * problem.setup.period.steps], played])
        if all((np.diff(np.flatnonzero(each)) >= config.pulse_steps).all() for each in np.diff(rows.T)):
            controls[f"each {config.clock.span(period.times[spell], 3)}{label}"] = period.control(played)
    return controls


def _horizons(record: RunRecord) -> int:
    if record.minimized != "time":
        return 1
    allowed = math.ceil(record.config.time.horizon / record.timeline.horizon)
    return min(max(allowed, _FEWEST_HORIZONS), _MOST_HORIZONS)


def _at_used_norm(problem: Problem, record: RunRecord) -> Form:
    form = problem.controls.form
    limits = form.limits
    if not math.isfinite(limits.radius) or (limits.per_instant and record.config.control.shape != "steps"):
        return form
    used = record.step_control().norm(limits.weight) / math.sqrt(problem.setup.repeats)
    return replace(form, limits=replace(limits, radius=min(used * (1 + 1e-12), limits.radius)))


def _stretched(form: Form, factor: int) -> Form:
    """For a period that is so many times as long, at the same power."""
    old = form.period
    period = Timeline(factor * old.horizon, factor * old.steps, factor * old.intervals)
    limits = replace(form.limits, edges=period.edges, radius=math.sqrt(factor) * form.limits.radius)
    return replace(form, period=period, limits=limits)
