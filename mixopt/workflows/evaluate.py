"""Measures the mixing of a stored control in two independent ways, and stores the evidence."""

import math
import time
from dataclasses import replace

import numpy as np

from mixopt.analysis.effort import measure_effort
from mixopt.analysis.finite_volumes import MIXED, affordable_cells
from mixopt.analysis.grid_errors import measure_diffusion, solve_twice, two_grids
from mixopt.analysis.ladders import grid_ladder, particle_ladder
from mixopt.analysis.mixedness import mixedness_on_curve, mixedness_on_grids, played_until
from mixopt.analysis.mode_errors import errors_from_modes
from mixopt.analysis.particles import ParticleResult, particle_mixnorm
from mixopt.analysis.warnings import evaluation_warnings
from mixopt.base import progress
from mixopt.base.errors import InputError
from mixopt.base.threads import using_threads
from mixopt.config.ladders import Ladders
from mixopt.config.schema import Config
from mixopt.config.validate import sample_times
from mixopt.records.evaluation import EvaluationRecord
from mixopt.records.run import RunRecord
from mixopt.reports.run import Run, open_run
from mixopt.workflows.baselines import baselines_of
from mixopt.workflows.memory import evaluation_memory, require_memory
from mixopt.workflows.pictures import Album
from mixopt.workflows.prepare import settled_problem
from mixopt.workflows.problem import Problem
from mixopt.workflows.robustness import robustness_of
from mixopt.workflows.writer import locked, versions

_FURTHER = 1.1  # of a goal's horizon, at whose very end the scalar is mixed
_FINEST_ALONE = Ladders()


def evaluate_run(run: Run, config: Config, ladders: Ladders = _FINEST_ALONE) -> Run:
    """Evaluate under `config`, which is the run's own with other settings for the evaluation."""
    if ladders.particles and config.diffusivity:
        raise InputError("evaluate.particles: with diffusion there are no particles. Give several evaluate.cells.")
    require_memory(evaluation_memory(config, run.control.shape[1]))
    problem = settled_problem(run, config)
    with locked(run.folder) as writer, using_threads(config.threads):
        record = open_run(run).record
        began = time.monotonic()
        evaluation = _evaluate(problem, record, ladders)
        _note_losses(run.evaluation, evaluation)
        writer.save_evaluation(replace(evaluation, seconds=time.monotonic() - began))
    return open_run(run)


def _evaluate(problem: Problem, record: RunRecord, ladders: Ladders) -> EvaluationRecord:
    config = problem.config
    options = problem.config.evaluate
    flow = problem.flow
    setup = problem.setup
    control = record.step_control()
    times = sample_times(config)
    unit = setup.mixnorm_unit
    cells = options.cells or affordable_cells(flow, setup, control)
    level = config.goal.mixed if record.minimized else 1 - MIXED
    followed = played_until(control, _FURTHER * times[-1]) if record.minimized and setup.diffusivity else control
    grids = two_grids(flow, setup, options.scheme, cells, 1 - level)
    album = Album(problem, control)
    pair = solve_twice(grids, followed, times, album.watchers(grids[0].grid))
    del grids  # to make room for the particles
    errors = pair.mixnorm_errors() + errors_from_modes(setup.basis, pair.fine.mixnorm)
    on_grid = np.where(pair.fine.on_floor, np.nan, unit * pair.fine.mixnorm)
    evaluation = EvaluationRecord(
        config=config,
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
        minimized=record.minimized or "",
    )
    if ladders.cells:
        ladder = grid_ladder(flow, setup, followed, options.scheme, (*ladders.cells, cells), pair)
        evaluation = replace(evaluation, grid_ladder=ladder)
    if setup.diffusivity:
        speed = measure_effort(flow, control).peak_speed
        mixedness = mixedness_on_grids(pair, level, setup.scalar.amplitude)
        evaluation = replace(evaluation, diffusion=measure_diffusion(setup, pair, speed), mixedness=mixedness)
    else:
        particles = particle_mixnorm(flow, setup.scalar, control, times, options.particles, setup.order)
        if ladders.particles:
            lattices = particle_ladder(flow, setup, control, ladders.particles, particles)
            evaluation = replace(evaluation, particle_ladder=lattices)
        particles = replace(particles, errors=particles.errors + errors_from_modes(setup.basis, particles.values))
        mixedness = mixedness_on_curve(times, particles.values, particles.errors, level, times[-1])
        evaluation = replace(_with_particles(evaluation, particles, unit), mixedness=mixedness)
    if options.baselines and record.command == "optimize" and record.control.any():
        evaluation = replace(evaluation, baselines=baselines_of(problem, record, level))
    noise, spreads = robustness_of(problem, record, level)
    evaluation = replace(evaluation, robustness=noise, spreads=spreads)
    return replace(evaluation, warnings=evaluation_warnings(evaluation, record))


def _note_losses(old: EvaluationRecord | None, new: EvaluationRecord) -> None:
    for name in ("ftle", "poincare", "robustness"):
        if old and getattr(old.config.evaluate, name) and not getattr(new.config.evaluate, name):
            progress.note(f"This replaces an evaluation with evaluate.{name}. Set that again to keep its results.")
    if old and old.grid_ladder and not new.grid_ladder:
        progress.note(
            "This replaces an evaluation with a table of convergence. Give several evaluate.cells to keep one."
        )


def _with_particles(evaluation: EvaluationRecord, particles: ParticleResult, unit: float) -> EvaluationRecord:
    """They are always the headline. Choosing by the smaller estimate would choose the estimates that are too small."""
    note = ""
    at_most = None
    if np.isnan(particles.values[-1]):
        floor = f"the particles' noise floor, {unit * particles.noise:.2g}"
        note = f"It is lost in {floor}, or in scales finer than they resolve. Raise evaluate.particles."
        at_most = unit * particles.at_most if math.isfinite(particles.at_most) else None
    return replace(
        evaluation,
        mixnorm_source="particles",
        mixnorm=unit * particles.values,
        mixnorm_errors=particles.errors,
        mixnorm_error=particles.errors[-1],
        mixnorm_note=note,
        mixnorm_at_most=at_most,
        particle_mixnorm=unit * particles.values,
        particle_mixnorm_error=particles.errors[-1],
        time_step_error=particles.time_error,
        noise_floor=unit * particles.noise,
        particles=particles.side,
    )
