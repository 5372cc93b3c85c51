"""Carries points through the rows of a `Motion` by Runge–Kutta steps, and pulls gradients back."""

import numpy as np

from mixopt.base import Array, BeyondModel, for_each, parallel
from mixopt.domains import Domain
from mixopt.flow.flow import Flow
from mixopt.flow.motion import Motion

_POINT_STEPS_PER_TASK = 500_000
_MOST_OUTSIDE = 1e-2  # of the domain's size


def carry(flow: Flow, points: Array, impulses: Array) -> None:
    """Move the C-ordered (2, n) `points` through the steps, in place."""
    kernels = flow.kernels("runge_kutta")
    impulses = np.ascontiguousarray(impulses)
    size = kernels.BLOCK * (1 + _POINT_STEPS_PER_TASK // (kernels.BLOCK * (len(impulses) + 2)))

    def part(span: slice) -> None:
        kernels.carry(points, span.start, span.stop, impulses, flow.solids)
        settle(flow.domain, points[:, span])

    for_each(part, flow.tasks(points.shape[1], size, len(impulses)))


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


def trace_legs(flow: Flow, points: Array, motion: Motion) -> Array:
    """(legs, 2, n): where the fluid at `points` at the end of a leg was at its start, for the last leg first.

    A leg runs from one of the motion's stops to the next.
    """
    origins = np.repeat(points[None], motion.stops.size - 1, axis=0)
    flow.kernels("runge_kutta").carry_legs(origins, _leg_bounds(motion), motion.backward(), flow.solids)
    return origins


def pull_back_legs(flow: Flow, origins: Array, adjoints: Array, motion: Motion) -> Array:
    """∂cost/∂control, from the cost's derivatives by the `origins` of `trace_legs`. Both arrays are used up."""
    rows = motion.for_adjoint()
    gradient = np.zeros_like(rows)
    kernel = flow.kernels("runge_kutta").carry_legs_adjoint
    kernel(origins, adjoints, _leg_bounds(motion), rows, flow.solids, gradient)
    return motion.transpose_backward(gradient)


def _leg_bounds(motion: Motion) -> Array:
    return motion.stops[-1] - motion.stops[::-1]


def trace_tangents(flow: Flow, motion: Motion, state: Array) -> Array:
    """(n, stops, 4) values of a point x, y and its tangent ax, ay at each stop, from the (4, n) initial ones."""
    kernels = flow.kernels("runge_kutta")
    out = np.empty((state.shape[1], len(motion.stops), 4))

    def part(span: slice) -> None:
        points = np.ascontiguousarray(state[:, span])
        kernels.trace_tangents(points, motion.impulses, motion.stops, flow.solids, out[span])

    for_each(part, flow.tasks(state.shape[1], 4 * kernels.BLOCK, len(motion)))
    require_inside(flow.domain, out[:, -1, :2].T)
    return out


def require_inside(domain: Domain, points: Array) -> Array:
    """Each point's distance beyond the wall, unless a step has carried one far out of the domain."""
    distances = domain.outside(points)
    if not distances.max() <= _MOST_OUTSIDE:
        raise BeyondModel(
            f"A marker left the domain by {distances.max():.2g} of its size. Raise time.steps, or lower the amplitudes."
        )
    return distances


def settle(domain: Domain, points: Array) -> None:
    """As `require_inside`. Points that a kernel's table of distances has left just within a solid go onto its wall."""
    is_beyond = require_inside(domain, points) > 0
    if domain.distances.size and is_beyond.any():
        points[:, is_beyond] = domain.onto_walls(points[:, is_beyond])
