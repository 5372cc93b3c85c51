"""Measures the mixing of a stored control in two independent ways, and stores the evidence."""

import time
from dataclasses import replace

import numpy as np

from mixopt.analysis import finite_volumes
from mixopt.analysis.baselines import measure_baselines, measure_robustness, quick_gauge
from mixopt.analysis.effort import measure_effort
from mixopt.analysis.finite_volumes import FiniteVolumes
from mixopt.analysis.particles import ParticleResult, particle_mixnorm
from mixopt.config.schema import Config
from mixopt.config.validate import sample_times, to_tree
from mixopt.kernels.threads import using_threads
from mixopt.model import progress
from mixopt.model.records import Baselines, EvaluationRecord, RunRecord
from mixopt.runs.folder import Run, open_run
from mixopt.runs.writer import locked, versions
from mixopt.solvers.feasible import Feasible
from mixopt.workflows.memory import evaluation_memory, require_memory
from mixopt.workflows.pictures import Album
from mixopt.workflows.prepare import budget_of, stored_problem
from mixopt.workflows.problem import Problem

_DISAGREEMENT, _NEAR_NOISE, _LARGE_ERROR, _ROBUSTNESS_SIDE = 0.05, 5, 0.05, 640


def evaluate_run(run: Run, config: Config) -> Run:
    """Evaluate under `config`, which is the run's own with other settings for the evaluation."""
    require_memory(evaluation_memory(config, run.control.shape[1]))
    problem = stored_problem(run, config)
    with locked(run.folder) as writer, using_threads(config.threads):
        record, began = open_run(run).record, time.monotonic()
        evaluation = _evaluate(problem, record)
        _note_losses(run.evaluation, evaluation)
        writer.save_evaluation(record, replace(evaluation, seconds=time.monotonic() - began))
    return open_run(run)


def _evaluate(problem: Problem, record: RunRecord) -> EvaluationRecord:
    config, options, flow, setup = problem.config, problem.config.evaluate, problem.flow, problem.setup
    control, times, unit = record.step_control(), sample_times(config), setup.mixnorm_unit
    cells = options.cells or finite_volumes.affordable_cells(flow, setup, control)
    volumes, album = FiniteVolumes(flow, setup, options.scheme, cells), Album(problem, control)
    fine = volumes.solve(control, times, album.watchers(volumes.grid))
    coarse = FiniteVolumes(flow, setup, "upwind", max(cells // 2, 6)).solve(control, times)
    grid_error = finite_volumes.grid_error(fine, coarse)
    evaluation = EvaluationRecord(
        config=to_tree(config),
        versions=versions(),
        mixnorm_source="finite_volumes",
        mixnorm_error=grid_error,
        fv_mixnorm_error=grid_error,
        cells=cells,
        pictures=album.pictures(),
        time=times,
        mixnorm=unit * fine.mixnorm,
        fv_mixnorm=unit * fine.mixnorm,
        mass_drift=fine.mass_drift,
        l2_drift=fine.l2_drift,
    )
    if setup.diffusivity:
        speed = measure_effort(flow, control).peak_speed
        evaluation = replace(evaluation, diffusion=finite_volumes.measure_diffusion(setup, times, fine, coarse, speed))
    else:
        particles = particle_mixnorm(flow, setup.scalar, control, times, options.particles)
        evaluation = _with_particles(evaluation, particles, unit)
    if options.baselines and record.command == "optimize" and record.control.any():
        evaluation = replace(evaluation, baselines=_baselines(problem, record))
    if options.robustness:
        gauge = quick_gauge(flow, setup, control, _ROBUSTNESS_SIDE)
        by_interval = record.timeline.control(record.control)
        noise = measure_robustness(gauge, setup, by_interval, options.robustness, config.seed)
        evaluation = replace(evaluation, robustness=noise)
    return replace(evaluation, warnings=_warnings(evaluation, record))


def _note_losses(old: EvaluationRecord | None, new: EvaluationRecord) -> None:
    for name in ("ftle", "poincare", "robustness"):
        if old and old.config["evaluate"].get(name) and not new.config["evaluate"][name]:
            progress.note(f"This replaces an evaluation with evaluate.{name}. Set that again to keep its results.")


def _with_particles(evaluation: EvaluationRecord, particles: ParticleResult, unit: float) -> EvaluationRecord:
    """The headline is whichever has the smaller estimated error."""
    evaluation = replace(
        evaluation,
        particle_mixnorm=unit * particles.values,
        particle_mixnorm_error=particles.error,
        time_step_error=particles.time_error,
        noise_floor=unit * particles.noise,
        particles=particles.side,
    )
    if evaluation.fv_mixnorm_error < particles.error:
        return evaluation
    return replace(
        evaluation, mixnorm=unit * particles.values, mixnorm_source="particles", mixnorm_error=particles.error
    )


def _baselines(problem: Problem, record: RunRecord) -> Baselines:
    """At the norm that the run used, and within its limits on amplitude and slew."""
    budget = budget_of(problem)
    feasible = Feasible(replace(budget, radius=budget.norm(record.control)))
    gauge = quick_gauge(problem.flow, problem.setup, record.step_control())
    return measure_baselines(gauge, problem.setup, feasible.saturate, sample_times(problem.config), problem.config.seed)


def _warnings(evaluation: EvaluationRecord, record: RunRecord) -> list[str]:
    warnings = []
    if record.status != "finished":
        warnings.append("The run is unfinished, so this is its best control so far.")
    if evaluation.particle_mixnorm is not None:
        by_particles = evaluation.particle_mixnorm[-1]
        if (gap := abs(evaluation.fv_mixnorm[-1] / by_particles - 1)) > _DISAGREEMENT:
            key = "cells" if evaluation.mixnorm_source == "particles" else "particles"
            warnings.append(
                f"Finite volumes and particles disagree by {gap:.0%} on the final mix-norm. Raise evaluate.{key}."
            )
        if by_particles < _NEAR_NOISE * (evaluation.noise_floor or 0):
            warnings.append(
                f"The final mix-norm is near the particles' noise floor, {evaluation.noise_floor:.2g}. "
                "Raise evaluate.particles."
            )
    if evaluation.mixnorm_error > _LARGE_ERROR:
        key = "particles" if evaluation.mixnorm_source == "particles" else "cells"
        warnings.append(f"The final mix-norm is uncertain by {evaluation.mixnorm_error:.0%}. Raise evaluate.{key}.")
    if evaluation.diffusion and (unresolved := np.isnan(evaluation.diffusion.variance)).any():
        warnings.append(
            f"The grid does not resolve the variance at t = {evaluation.time[np.argmax(unresolved)]:.4g}, "
            "and reports it only where it does. Raise evaluate.cells."
        )
    if better := evaluation.better_baseline:
        warnings.append(
            f"A baseline mixes better at the same effort: {better}. "
            "Try more starts and iterations, or the default method or method=grid."
        )
    return warnings
