"""A gradient with no adjoint equation, for a cost that changes by ∫ φ δX·n ds when the final interface moves.

The flow keeps areas, so fluid that a change δψ takes across a piece of the interface at time t is still across it at
the end. That amount is dδψ along the piece. The derivative by u_k(t) is therefore −∫ φ(X(T, s)) d h_k(X(t, s)).
"""

import numpy as np
from scipy.interpolate import CubicSpline

from mixopt.base import Array, parallel, spans
from mixopt.flow import Flow
from mixopt.markers.adaptive import Trajectory
from mixopt.scalars import Polyline

_VALUES_PER_TASK = 2**17


def crossing_gradient(trajectory: Trajectory, start: Polyline, potential: Array) -> Array:
    """∂cost/∂control. `potential` is φ on the chord that begins at each marker of the last leg's end."""
    flow = trajectory.flow
    motion = trajectory.motion
    rates = []
    jumps = _jumps(flow)
    for leg in reversed(trajectory.legs):
        rates.append(_rates(flow, leg.end, potential, jumps))
        potential = np.add.reduceat(potential, leg.offsets[:-1]) / np.diff(leg.offsets)
    rates.append(_rates(flow, start, potential, jumps))
    # The rates are known where the legs end, and they are continuous even where the control jumps.
    clock = np.append(0, np.cumsum(motion.durations))
    times = clock[[0, *(leg.steps.stop for leg in trajectory.legs)]]
    totals = CubicSpline(times, rates[::-1]).antiderivative()(clock)
    return motion.transpose(np.diff(totals, axis=0) / motion.durations[:, None])


def _jumps(flow: Flow) -> Array:
    """(modes, 2): by how much each stream function rises over a period along x and along y."""
    ends = flow.streams(np.hstack([-np.diag(flow.domain.size), np.diag(flow.domain.size)]) / 2)
    return (ends[:, 2:] - ends[:, :2]) * flow.domain.periodic


def _rates(flow: Flow, line: Polyline, potential: Array, jumps: Array) -> Array:
    weights = np.diff(potential * line.joined, prepend=0.0)  # summed by parts

    def part(span: slice) -> Array:
        points = flow.domain.wrap(line.points[:, span])
        periods = (line.points[:, span] - points) @ weights[span] / flow.domain.size
        return flow.streams(points) @ weights[span] + jumps @ periods

    return np.sum(list(parallel(part, spans(weights.size, _VALUES_PER_TASK // flow.modes))), axis=0)
