"""Unconnected points carried by the flow, forward or backward in time."""

from dataclasses import replace

import numpy as np

from mixopt.base import progress
from mixopt.base.arrays import Array
from mixopt.base.threads import parallel
from mixopt.flow.containment import settle
from mixopt.flow.flow import Flow
from mixopt.flow.schedule import Schedule

MAX_TURN = 0.3
_POINT_STEPS_PER_TASK = 500_000


def carry(flow: Flow, points: Array, impulses: Array, task: progress.Task | None = None) -> None:
    """Move the C-ordered (2, n) `points` through the steps, in place. `task` counts point-steps."""
    kernels = flow.kernels("runge_kutta")
    impulses = np.ascontiguousarray(impulses)
    size = kernels.BLOCK * (1 + _POINT_STEPS_PER_TASK // (kernels.BLOCK * (len(impulses) + 2)))

    def part(span: slice) -> int:
        kernels.carry(points, span.start, span.stop, impulses, flow.solids)
        settle(flow.domain, points[:, span])
        return (span.stop - span.start) * len(impulses)

    for work in parallel(part, flow.tasks(points.shape[1], size, len(impulses))):
        if task:
            task.advance(work)


def pull_back(flow: Flow, ends: Array, adjoints: Array, impulses: Array) -> Array:
    """∂cost/∂impulses for points that `carry` took to `ends`, from the cost's (2, n) derivatives by those."""
    kernels = flow.kernels("runge_kutta")
    adjoints = adjoints.copy()

    def part(span: slice) -> Array:
        gradient = np.zeros_like(impulses)
        kernels.carry_adjoint(ends, adjoints, span.start, span.stop, impulses, flow.solids, gradient)
        return gradient

    tasks = flow.tasks(ends.shape[1], 16 * kernels.BLOCK, len(impulses))
    return sum(parallel(part, tasks), np.zeros_like(impulses))


def trace_back(flow: Flow, points: Array, schedule: Schedule, stop: int, task: progress.Task | None = None) -> Array:
    """Where the fluid at `points` after `stop` steps was at t = 0."""
    origins = points.copy()
    carry(flow, origins, -schedule.impulses[:stop][::-1], task)
    return origins


def halved(schedule: Schedule) -> Schedule:
    """The same motion in twice the steps."""
    impulses, durations, turns = (
        np.repeat(each / 2, 2, axis=0) for each in (schedule.impulses, schedule.durations, schedule.turns)
    )
    rows = np.repeat(schedule.rows, 2)
    stops = 2 * schedule.stops
    return replace(schedule, impulses=impulses, durations=durations, turns=turns, rows=rows, stops=stops)
