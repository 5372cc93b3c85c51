"""The animations of a run. Sharp frames cost too much for every evaluation, so they are traced only on request."""

from dataclasses import replace

import numpy as np

from mixopt.analysis.pictures import FRAME_PIXELS, Canvas, frame_levels, traced_scalar
from mixopt.base import Array, InputError, progress, using_threads
from mixopt.controls import Control
from mixopt.flow import Flow
from mixopt.plots.animation import Film, MovingWalls
from mixopt.plots.figures import FILM, GRID_FILM
from mixopt.reports import Run
from mixopt.workflows.prepare import settled_problem, stored_config

# The other bases slip along walls that are at rest.
_WALL_DRIVEN = "stokes", "velocity"
_KERNELS = 3  # about
_ARROW_SPACING = 0.12  # of the domain's longer side
_LEAST_WALL_SPEED = 0.2  # of the flow's top speed, below which a measured flow's walls are taken to be at rest


def films_of(run: Run, grid: bool) -> dict[str, Film]:
    """By name. Without diffusion the scalar is traced back, and `grid` adds the grid's own."""
    evaluation = run.evaluation
    if not evaluation or evaluation.pictures.frames is None or evaluation.pictures.frame_time is None:
        raise InputError(
            f"{run.folder}: stores no frames to animate. Run `mixopt evaluate` on it, with evaluate.frames above 0."
        )
    config = stored_config(run)
    control = run.record.step_control()
    times = evaluation.pictures.frame_time
    problem = settled_problem(run, config)
    with using_threads(config.threads):
        with progress.compiling_together(_KERNELS):
            walls = _moving_walls(problem.flow, control, times) if config.basis.kind in _WALL_DRIVEN else None
        on_grid = Film(times, evaluation.pictures.frames, f"on {evaluation.cells}² cells", walls)
        if evaluation.diffusion:
            return {FILM: on_grid}
        canvas = Canvas(problem.setup.domain, min(evaluation.config.evaluate.pixels, FRAME_PIXELS))
        frames = frame_levels(traced_scalar(problem.flow, problem.setup.scalar, control, times, canvas))
    traced = replace(on_grid, frames=frames, source="without diffusion")
    return {FILM: traced, GRID_FILM: on_grid} if grid else {FILM: traced}


def _moving_walls(flow: Flow, control: Control, times: Array) -> MovingWalls | None:
    domain = flow.domain
    if not domain.walls:
        return None
    places = []
    for wall in domain.walls:
        count = max(round(np.hypot(*np.diff(wall.outline)).sum() / (_ARROW_SPACING * max(domain.size))), 3)
        places.append(wall.at((np.arange(count) + 0.5) / count))
    points = np.hstack(places)
    rows = np.minimum(np.searchsorted(control.edges, times, side="right"), len(control.values)) - 1
    modes = flow.fields(points)[..., :2]
    modes[np.linalg.norm(modes, axis=-1).max(axis=1) < _LEAST_WALL_SPEED * flow.survey.speeds] = 0
    velocities = np.tensordot(control.values[rows], modes, 1)
    top_speed = np.linalg.norm(velocities, axis=-1).max()
    return MovingWalls(domain.physical(points).T, velocities / top_speed) if top_speed else None
