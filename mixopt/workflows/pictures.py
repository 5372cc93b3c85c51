"""Collects an evaluation's pictures."""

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


class PictureCollector:
    """Snapshots and frames are taken from the grid as it passes them. The rest is traced afterwards."""

    def __init__(self, problem: Problem, control: Control) -> None:
        self._problem = problem
        self._control = control
        options = problem.config.evaluate
        domain = problem.setup.domain
        self._canvas = Canvas(domain, options.pixels)
        self._film = Canvas(domain, min(options.pixels, FRAME_PIXELS))
        self._times, self._frame_times = (np.linspace(0, control.edges[-1], n) for n in (SNAPSHOTS, options.frames))
        self._snapshots: list[Array] = []
        self._frames: list[Array] = []

    def watchers(self, grid: Grid) -> list[Watcher]:
        to_canvas, to_film = (deposit_matrix(grid, each.points).T for each in (self._canvas, self._film))

        def snapshot(field: Array) -> None:
            self._snapshots.append(self._canvas.paint(to_canvas @ field.ravel()))

        def frame(field: Array) -> None:
            self._frames.append(frame_levels(self._film.paint(to_film @ field.ravel())))

        return [(self._times, snapshot), (self._frame_times, frame)]

    def pictures(self) -> Pictures:
        flow = self._problem.flow
        setup = self._problem.setup
        options = self._problem.config.evaluate
        scalar = setup.scalar
        canvas = self._canvas
        on_grid = np.stack(self._snapshots)
        exact = on_grid if setup.diffusivity else traced_scalar(flow, scalar, self._control, self._times, canvas)
        return Pictures(
            x=canvas.x,
            y=canvas.y,
            snapshot_time=self._times,
            scalar=(scalar.middle + scalar.amplitude * exact).astype(np.float32),
            grid_scalar=(scalar.middle + scalar.amplitude * on_grid).astype(np.float32),
            frame_time=self._frame_times if self._frames else None,
            frames=np.stack(self._frames) if self._frames else None,
            ftle=lyapunov_map(flow, self._control, canvas).astype(np.float32) if options.ftle else None,
            poincare=poincare_section(flow, self._control, options.poincare) if options.poincare else None,
            scalar_range=[scalar.middle - scalar.amplitude, scalar.middle + scalar.amplitude],
        )
