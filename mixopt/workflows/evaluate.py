"""Measures the mixing of a stored control in two independent ways, and stores the evidence."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mixopt.analysis.finite_volumes import MIXED, Watcher, default_cells
from mixopt.analysis.grid_errors import TwoGrids
from mixopt.analysis.long_run import measure_long_run
from mixopt.analysis.mixing import grid_ladder, measure_by_particles, measure_on_grids
from mixopt.analysis.pictures import FRAME_PIXELS, Canvas, frame_levels, lyapunov_map, poincare_section, traced_scalar
from mixopt.analysis.warnings import evaluation_warnings
from mixopt.base import Array, InputError, progress, using_threads
from mixopt.base.forks import meanwhile
from mixopt.config import Config, sample_times
from mixopt.config.ladders import Ladders
from mixopt.controls import Control
from mixopt.records import SNAPSHOTS, EvaluationRecord, Pictures, RunRecord
from mixopt.reports import Run, read_run
from mixopt.reports.answer import answer
from mixopt.runs.folder import RUN
from mixopt.transport import Grid, require_cells
from mixopt.transport.deposit import interpolate
from mixopt.workflows.baselines import baselines_of, played_on
from mixopt.workflows.memory import evaluation_memory, require_memory
from mixopt.workflows.prepare import settled_problem
from mixopt.workflows.problem import Problem
from mixopt.workflows.robustness import robustness_of, tries_faults
from mixopt.workflows.writer import locked, versions

_FURTHER = 1.1  # of a goal's horizon, at whose very end the scalar is mixed
_FINEST_ALONE = Ladders()


def evaluate_run(run: Run, config: Config, ladders: Ladders = _FINEST_ALONE) -> Run:
    """Evaluate under `config`, which is the run's own with other settings for the evaluation."""
    if ladders.particles and config.diffusivity:
        raise InputError("evaluate.particles: with diffusion there are no particles. Give several evaluate.cells.")
    require_memory(evaluation_memory(config, run.control.shape[1]))
    problem = settled_problem(run, config)
    setup = problem.setup
    machine = setup.flow.machine
    if config.evaluate.poincare and machine and not machine.returns(run.record.step_control()):
        raise InputError("evaluate.poincare: the protocol does not bring the rods back, so it cannot be repeated.")
    for cells in ladders.cells:
        require_cells("evaluate.cells", setup.domain, cells)
    if config.evaluate.cells:
        require_cells("evaluate.cells", setup.domain, config.evaluate.cells, halved=True)
    with locked(run.folder) as writer, using_threads(config.threads):
        record = read_run(run.folder / RUN).record
        began = time.monotonic()
        level = config.goal.mixed if record.minimized else 1 - MIXED  # the fall that counts as mixed

        def stored(evaluation: EvaluationRecord, *more_warnings: str) -> Run:
            warnings = [*evaluation_warnings(evaluation, record), *more_warnings]
            return writer.save_evaluation(replace(evaluation, warnings=warnings, seconds=time.monotonic() - began))

        on_grids = partial(_on_grids, problem, record, ladders, level)
        baselines = partial(baselines_of, problem, record, level)
        has_baselines = config.evaluate.baselines and record.command == "optimize" and bool(record.control.any())
        with meanwhile(*[on_grids] * _grids_are_quick(config), *[baselines] * has_baselines) as pending:
            by_particles = {}  # they overrule the grids' headline
            if not config.diffusivity:
                sides = *ladders.particles, config.evaluate.particles
                by_particles = measure_by_particles(
                    setup, record.step_control(), sample_times(problem.config), sides, level
                )
            evaluation = EvaluationRecord(**pending(on_grids).result() | by_particles)
            _note_losses(run.evaluation, evaluation)
            if (has_baselines and (record.minimized or not pending(baselines).is_ready())) or tries_faults(config):
                stopped = "The evaluation was stopped before its comparisons. Evaluate again to get them."
                progress.note(f"Stored so far: {answer(stored(evaluation, stopped))} The comparisons follow.")
            if has_baselines:
                with progress.task("Baselines"):
                    evaluation = replace(played_on(problem, record, evaluation), baselines=pending(baselines).result())
        robustness, spreads, doubts = robustness_of(problem, record, level)
        return stored(replace(evaluation, robustness=robustness, spreads=spreads), *doubts)


def _grids_are_quick(config: Config) -> bool:
    """They are only a second opinion, with the usual pictures, so one core does for them."""
    options = config.evaluate
    is_more = options.cells or options.ftle or options.poincare or options.pixels > type(options).pixels
    return not (config.diffusivity or is_more)


def _on_grids(problem: Problem, record: RunRecord, ladders: Ladders, level: float) -> dict[str, Any]:
    """All the fields that a record needs, with the pictures."""
    config = problem.config
    options = config.evaluate
    setup = problem.setup
    control = record.step_control()
    times = sample_times(config)
    followed = control
    if record.minimized and setup.diffusivity:
        followed = setup.flow.within_reach(control.until(_FURTHER * times[-1]))
    cells, *finer = [options.cells] if options.cells else default_cells(setup, control)
    while True:
        grids = TwoGrids(setup, options.scheme, cells, 1 - level)
        watchers, pictures = _picture_collector(problem, control, grids.fine.grid)
        pair = grids.solve(followed, times, watchers)
        if not finer or pair.needed_refinement <= 1:
            break
        cells, *finer = [each for each in finer if each >= cells * pair.needed_refinement] or finer[-1:]
    fields = measure_on_grids(setup, control, pair, level)
    mean = setup.scalar.physical(pair.fine.mean)
    fields["pictures"] = replace(pictures(), scalar_mean=mean)
    if config.is_periodic:
        fields["long_run"], grid, found = measure_long_run(setup, control, options.cells)
        canvas = Canvas(setup.domain, options.pixels)
        for name, field in found.items():
            assert grid
            image = canvas.paint(interpolate(grid, field, canvas.points))
            image = image / np.abs(field).max() if name == "eigenmode" else mean + setup.scalar.amplitude * image
            fields["pictures"] = replace(fields["pictures"], **{name: image.astype(np.float32)})
    if ladders.cells:
        fields["grid_ladder"] = grid_ladder(setup, followed, options.scheme, (*ladders.cells, cells), pair)
    minimized = record.minimized or ""
    return fields | {"config": config, "versions": versions(), "cells": cells, "time": times, "minimized": minimized}


def _note_losses(old: EvaluationRecord | None, new: EvaluationRecord) -> None:
    for name in ("ftle", "poincare", "robustness"):
        if old and getattr(old.config.evaluate, name) and not getattr(new.config.evaluate, name):
            progress.note(f"This replaces an evaluation with evaluate.{name}. Set that again to keep its results.")
    if old and old.grid_ladder and not new.grid_ladder:
        progress.note(
            "This replaces an evaluation with a table of convergence. Give several evaluate.cells to keep one."
        )


def _picture_collector(problem: Problem, control: Control, grid: Grid) -> tuple[list[Watcher], Callable[[], Pictures]]:
    """Watchers that take snapshots and frames as the grid passes them, and a function that then traces the rest."""
    options = problem.config.evaluate
    setup = problem.setup
    scalar = setup.scalar
    canvas = Canvas(setup.domain, options.pixels)
    film = Canvas(setup.domain, min(options.pixels, FRAME_PIXELS))
    times = np.array(options.times or np.linspace(0, control.end, SNAPSHOTS))
    frame_times = np.linspace(0, control.end, options.frames)
    snapshots = []
    frames = []

    def snapshot(field: Array) -> None:
        snapshots.append(canvas.paint(interpolate(grid, field, canvas.points)))

    def frame(field: Array) -> None:
        frames.append(frame_levels(film.paint(interpolate(grid, field, film.points))))

    def pictures() -> Pictures:
        on_grid = np.stack(snapshots)
        exact = on_grid if setup.diffusivity else traced_scalar(setup.flow, scalar, control, times, canvas)
        return Pictures(
            x=canvas.x,
            y=canvas.y,
            snapshot_time=times,
            scalar=scalar.physical(exact).astype(np.float32),
            grid_scalar=scalar.physical(on_grid).astype(np.float32),
            frame_time=frame_times if frames else None,
            frames=np.stack(frames) if frames else None,
            ftle=lyapunov_map(setup.flow, control, canvas).astype(np.float32) if options.ftle else None,
            poincare=poincare_section(setup.flow, control, options.poincare) if options.poincare else None,
            scalar_range=[scalar.physical(-1), scalar.physical(1)],
        )

    return [(times, snapshot), (frame_times, frame)], pictures
