"""Carries material points with their tangents by Runge–Kutta steps."""

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.threads import for_each
from mixopt.flow.containment import require_inside
from mixopt.flow.flow import Flow
from mixopt.flow.schedule import Schedule


def trace(flow: Flow, schedule: Schedule, state: Array) -> Array:
    """(n, stops, 4) values of x, y, ax, ay at the schedule's stops, from the (4, n) initial ones."""
    kernels = flow.kernels("runge_kutta")
    out = np.empty((state.shape[1], len(schedule.stops), 4))

    def part(span: slice) -> None:
        points = np.ascontiguousarray(state[:, span])
        kernels.trace_tangents(points, schedule.impulses, schedule.stops, flow.solids, out[span])

    for_each(part, flow.tasks(state.shape[1], 4 * kernels.BLOCK, len(schedule.impulses)))
    require_inside(flow.domain, out[:, -1, :2].T)
    return out
