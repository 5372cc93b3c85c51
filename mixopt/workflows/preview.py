"""Samples a set-up for its picture."""

import numpy as np

from mixopt.model.arrays import Array
from mixopt.plots.preview import MOST_MODES, ModePreview, Preview
from mixopt.runs.outlines import Outlines
from mixopt.workflows.problem import Problem

_PIXELS, _CURVE_POINTS = 240, 2000


def sample_preview(problem: Problem) -> Preview:
    domain, scalar = problem.setup.domain, problem.setup.scalar
    x, y = domain.pixels(_PIXELS)
    grid = np.stack(np.meshgrid(x, y))
    points, shape = domain.clamp(grid.reshape(2, -1)), grid.shape[1:]
    physical = domain.physical(grid)
    interface = scalar.interface
    curves = [curve.at(s)[:2] for curve, s in zip(interface.curves, interface.parameters(_CURVE_POINTS), strict=True)]
    holes = {wall.name: domain.physical(wall.outline).T for wall in domain.holes}
    return Preview(
        outlines=Outlines(domain.physical(domain.outline).T, holes),
        x=physical[0, 0],
        y=physical[1, :, 0],
        scalar=scalar.middle + scalar.amplitude * scalar.values(points).reshape(shape),
        scalar_range=(scalar.middle - scalar.amplitude, scalar.middle + scalar.amplitude),
        interface=[domain.physical(curve).T for curve in curves],
        modes=_modes(problem, points, shape),
        mode_count=problem.setup.modes,
    )


def _modes(problem: Problem, points: Array, shape: tuple[int, ...]) -> list[ModePreview]:
    flow, basis = problem.flow, problem.setup.basis
    descriptions = basis.descriptions[:MOST_MODES]
    streams = flow.streams(points)
    velocities = flow.fields(points, np.eye(len(descriptions), flow.modes))[..., :2]
    return [
        ModePreview(
            basis.names[index], description, streams[index].reshape(shape), velocities[index].reshape(*shape, 2)
        )
        for index, description in enumerate(descriptions)
    ]
