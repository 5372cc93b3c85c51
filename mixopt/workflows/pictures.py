"""Collects an evaluation's pictures."""

from collections.abc import Callable

import numpy as np

from mixopt.analysis.finite_volumes import Watcher
from mixopt.analysis.pictures import FRAME_PIXELS, Canvas, frame_levels, lyapunov_map, poincare_section, traced_scalar
from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.records.evaluation import Pictures
from mixopt.records.run import SNAPSHOTS
from mixopt.transport.deposit import deposit_matrix
from mixopt.transport.grids import Grid
from mixopt.workflows.problem import Problem


def picture_collector(problem: Problem, control: Control, grid: Grid) -> tuple[list[Watcher], Callable[[], Pictures]]:
    """Watchers that take snapshots and frames as the grid passes them, and a function that then traces the rest."""
    options = problem.config.evaluate
    setup = problem.setup
    scalar = setup.scalar
    canvas = Canvas(setup.domain, options.pixels)
    film = Canvas(setup.domain, min(options.pixels, FRAME_PIXELS))
    to_canvas = deposit_matrix(grid, canvas.points).T
    to_film = deposit_matrix(grid, film.points).T
    times = np.linspace(0, control.edges[-1], SNAPSHOTS)
    frame_times = np.linspace(0, control.edges[-1], options.frames)
    snapshots = []
    frames = []

    def snapshot(field: Array) -> None:
        snapshots.append(canvas.paint(to_canvas @ field.ravel()))

    def frame(field: Array) -> None:
        frames.append(frame_levels(film.paint(to_film @ field.ravel())))

    def pictures() -> Pictures:
        on_grid = np.stack(snapshots)
        exact = on_grid if setup.diffusivity else traced_scalar(setup.flow, scalar, control, times, canvas)
        return Pictures(
            x=canvas.x,
            y=canvas.y,
            snapshot_time=times,
            scalar=(scalar.middle + scalar.amplitude * exact).astype(np.float32),
            grid_scalar=(scalar.middle + scalar.amplitude * on_grid).astype(np.float32),
            frame_time=frame_times if frames else None,
            frames=np.stack(frames) if frames else None,
            ftle=lyapunov_map(setup.flow, control, canvas).astype(np.float32) if options.ftle else None,
            poincare=poincare_section(setup.flow, control, options.poincare) if options.poincare else None,
            scalar_range=[scalar.middle - scalar.amplitude, scalar.middle + scalar.amplitude],
        )

    return [(times, snapshot), (frame_times, frame)], pictures
