"""Samples a set-up for its picture."""

import numpy as np

from mixopt.base import spans
from mixopt.domains.seams import cut_at_seams
from mixopt.plots.preview import MOST_MODES, ModePreview, Preview
from mixopt.reports import Outlines
from mixopt.workflows.problem import Problem

_PIXELS = 240
_CURVE_POINTS = 2000
_BATCH = 4096  # points, at each of which all modes are evaluated


def sample_preview(problem: Problem) -> Preview:
    flow = problem.flow
    domain = flow.domain
    scalar = problem.setup.scalar
    x, y = domain.pixels(_PIXELS)
    grid = np.stack(np.meshgrid(x, y))
    points = domain.clamp(grid.reshape(2, -1))
    shape = grid.shape[1:]
    physical = domain.physical(grid)
    interface = scalar.interface
    curves = [curve.at(s)[:2] for curve, s in zip(interface.curves, interface.parameters(_CURVE_POINTS), strict=True)]
    holes = {wall.name: domain.physical(wall.outline).T for wall in domain.holes}
    # Of too many modes, the first few and then ever fewer up to the last, since neighbours in a long list are alike.
    count = min(flow.modes, MOST_MODES)
    shown = np.arange(count) + np.geomspace(1, flow.modes - count + 1, count).round().astype(int) - 1
    streams = np.hstack([flow.streams(points[:, span])[shown] for span in spans(points.shape[1], _BATCH)])
    velocities = flow.fields(points, np.eye(flow.modes)[shown])[..., :2].reshape(count, *shape, 2)
    modes = [
        ModePreview(index + 1, flow.basis.names[index], flow.basis.descriptions[index], stream.reshape(shape), velocity)
        for index, stream, velocity in zip(shown.tolist(), streams, velocities, strict=True)
    ]
    unit = problem.config.units.length_name
    return Preview(
        outlines=Outlines(domain.physical(domain.outline).T, holes, domain.periodic_axes, unit),
        x=physical[0, 0],
        y=physical[1, :, 0],
        scalar=scalar.physical(scalar.values(points).reshape(shape)),
        interface=[domain.physical(cut_at_seams(domain, curve)).T for curve in curves],
        modes=modes,
        mode_count=flow.modes,
        axial_speed=problem.config.clock.speed * flow.profile(points).reshape(shape) if flow.profile else None,
        machine=flow.machine,
        reach=flow.reach,
    )
