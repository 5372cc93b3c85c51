"""Measures the mixing of a stored control in two independent ways, and stores the evidence."""

import math
import time
from dataclasses import replace

import numpy as np

from mixopt.analysis.baselines import measure_baselines, measure_robustness, quick_gauge, simple_protocols
from mixopt.analysis.effort import measure_effort
from mixopt.analysis.finite_volumes import affordable_cells
from mixopt.analysis.grid_errors import measure_diffusion, solve_twice, two_grids
from mixopt.analysis.ladders import grid_ladder, particle_ladder
from mixopt.analysis.mode_errors import errors_from_modes
from mixopt.analysis.particles import ParticleResult, particle_mixnorm
from mixopt.analysis.warnings import evaluation_warnings
from mixopt.config.ladders import Ladders
from mixopt.config.schema import GREEDY_UPDATES, Config
from mixopt.config.validate import sample_times, to_tree
from mixopt.kernels.threads import using_threads
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.control import Control
from mixopt.model.errors import InputError
from mixopt.model.records import Baselines, EvaluationRecord, RunRecord
from mixopt.model.shapes import Repeated
from mixopt.runs.folder import Run, open_run
from mixopt.runs.writer import locked, versions
from mixopt.solvers.feasible import Feasible
from mixopt.workflows.memory import evaluation_memory, require_memory
from mixopt.workflows.pictures import Album
from mixopt.workflows.prepare import greedy_of, settled, stored_problem
from mixopt.workflows.problem import Problem

_ROBUSTNESS_SIDE = 640
_FINEST_ALONE = Ladders()


def evaluate_run(run: Run, config: Config, ladders: Ladders = _FINEST_ALONE) -> Run:
    """Evaluate under `config`, which is the run's own with other settings for the evaluation."""
    if ladders.particles and config.diffusivity:
        raise InputError("evaluate.particles: with diffusion there are no particles. Give several evaluate.cells.")
    require_memory(evaluation_memory(config, run.control.shape[1]))
    if config.goal.minimize and run.record.command == "optimize":
        config = settled(config, run.record.timeline.horizon, run.record.budget_radius)
    problem = stored_problem(run, config)
    with locked(run.folder) as writer, using_threads(config.threads):
        record, began = open_run(run).record, time.monotonic()
        evaluation = _evaluate(problem, record, ladders)
        _note_losses(run.evaluation, evaluation)
        writer.save_evaluation(record, replace(evaluation, seconds=time.monotonic() - began))
    return open_run(run)


def _evaluate(problem: Problem, record: RunRecord, ladders: Ladders) -> EvaluationRecord:
    config, options, flow, setup = problem.config, problem.config.evaluate, problem.flow, problem.setup
    control, times, unit = record.step_control(), sample_times(config), setup.mixnorm_unit
    cells = options.cells or affordable_cells(flow, setup, control)
    grids, album = two_grids(flow, setup, options.scheme, cells), Album(problem, control)
    pair = solve_twice(grids, control, times, album.watchers(grids[0].grid))
    del grids  # to make room for the particles
    errors = pair.mixnorm_errors() + errors_from_modes(setup.basis, pair.fine.mixnorm)
    on_grid = np.where(pair.fine.on_floor, np.nan, unit * pair.fine.mixnorm)
    evaluation = EvaluationRecord(
        config=to_tree(config),
        versions=versions(),
        mixnorm_source="finite_volumes",
        mixnorm=np.where(errors < 1, on_grid, np.nan),
        mixnorm_errors=errors,
        mixnorm_error=errors[-1],
        mixnorm_note=pair.mixnorm_note(),
        fv_mixnorm=on_grid,
        fv_mixnorm_error=errors[-1],
        cells=cells,
        pictures=album.pictures(),
        time=times,
        mass_drift=pair.fine.mass_drift,
        l2_drift=pair.fine.l2_drift,
    )
    if ladders.cells:
        ladder = grid_ladder(flow, setup, control, options.scheme, (*ladders.cells, cells), pair)
        evaluation = replace(evaluation, grid_ladder=ladder)
    if setup.diffusivity:
        speed = measure_effort(flow, control).peak_speed
        evaluation = replace(evaluation, diffusion=measure_diffusion(setup, pair, speed))
    else:
        particles = particle_mixnorm(flow, setup.scalar, control, times, options.particles, setup.order)
        if ladders.particles:
            lattices = particle_ladder(flow, setup, control, ladders.particles, particles)
            evaluation = replace(evaluation, particle_ladder=lattices)
        particles = replace(particles, errors=particles.errors + errors_from_modes(setup.basis, particles.values))
        evaluation = _with_particles(evaluation, particles, unit)
    if options.baselines and record.command == "optimize" and record.control.any():
        evaluation = replace(evaluation, baselines=_baselines(problem, record))
    if options.robustness:
        gauge = quick_gauge(flow, setup, control, _ROBUSTNESS_SIDE)
        by_interval = record.timeline.control(record.control)
        noise = measure_robustness(gauge, setup, by_interval, options.robustness, config.seed)
        evaluation = replace(evaluation, robustness=noise)
    return replace(evaluation, warnings=evaluation_warnings(evaluation, record))


def _note_losses(old: EvaluationRecord | None, new: EvaluationRecord) -> None:
    for name in ("ftle", "poincare", "robustness"):
        if old and old.config["evaluate"].get(name) and not new.config["evaluate"][name]:
            progress.note(f"This replaces an evaluation with evaluate.{name}. Set that again to keep its results.")


def _with_particles(evaluation: EvaluationRecord, particles: ParticleResult, unit: float) -> EvaluationRecord:
    """They are always the headline. Choosing by the smaller estimate would choose the estimates that are too small."""
    note = ""
    if np.isnan(particles.values[-1]):
        floor = f"the particles' noise floor, {unit * particles.noise:.2g}"
        note = f"It is lost in {floor}, or in scales finer than they resolve. Raise evaluate.particles."
    return replace(
        evaluation,
        mixnorm_source="particles",
        mixnorm=unit * particles.values,
        mixnorm_errors=particles.errors,
        mixnorm_error=particles.errors[-1],
        mixnorm_note=note,
        particle_mixnorm=unit * particles.values,
        particle_mixnorm_error=particles.errors[-1],
        time_step_error=particles.time_error,
        noise_floor=unit * particles.noise,
        particles=particles.side,
    )


def _baselines(problem: Problem, record: RunRecord) -> Baselines:
    """At the norm that the run used, in its form, and within its other limits."""
    setup, shape = problem.setup, problem.controls.shape
    if math.isfinite(shape.limits.radius) and not (
        shape.limits.per_instant and problem.config.control.shape != "steps"
    ):
        used = record.step_control().norm(shape.limits.weight) / math.sqrt(setup.repeats)
        shape = replace(shape, limits=replace(shape.limits, radius=min(used * (1 + 1e-12), shape.limits.radius)))
    feasible = Feasible(shape.budget)

    def played(per_step: Array) -> Control:
        return setup.timeline.control(
            Repeated(shape, setup.repeats).played(feasible.saturate(shape.parameters(per_step)))
        )

    if problem.config.control.shape == "steps" and setup.repeats == 1:
        often = replace(setup.period, intervals=min(GREEDY_UPDATES, setup.period.steps))
        greedy = often.control(greedy_of(problem, replace(shape.limits, edges=often.edges)))
    else:
        often = setup.period
        greedy = played(often.per_step(greedy_of(problem, shape.limits)).values)
    families = {
        name: {label: played(values) for label, values in family.items()}
        for name, family in simple_protocols(setup, shape.limits.signs, problem.config.seed).items()
    }
    families["greedy"] = {f"{often.intervals} updates": greedy}
    gauge = quick_gauge(problem.flow, setup, record.step_control())
    return measure_baselines(gauge, setup, families, sample_times(problem.config))
