"""The paper's model: a fixed set of markers, with the exact gradient of their final length."""

import math
import threading

import numpy as np

from mixopt.kernels.flow import Flow, TooViolent
from mixopt.kernels.threads import parallel, spans
from mixopt.markers.midpoint import NOT_CONVERGED, markers_per_task, newton_table
from mixopt.model.arrays import Array
from mixopt.model.control import Control
from mixopt.model.interface import Interface

# A step is the user's, as in the paper, until it is so long that Newton's method might diverge.
MAX_TURN = 0.5


class FixedMarkers:
    """Length as the polyline Σ ℓ_ε(X_{j+1} − X_j), or with `tangents` as the integral of ℓ_ε(a)."""

    def __init__(self, flow: Flow, interface: Interface, count: int, epsilon: float, tangents: bool) -> None:
        self._flow, self._epsilon, self._tangents = flow, epsilon, tangents
        polyline, weighted = interface.markers(count)
        if tangents:
            # The parameter runs over [0, 1], so a tangent is as long as the whole interface.
            self._weights = np.hypot(*weighted) / interface.length
            self._state = np.vstack([polyline.points, weighted / self._weights])
        else:
            self._weights, self._state = polyline.joined, polyline.points

    def length(self, control: Control, with_gradient: bool) -> tuple[float, Array]:
        """The final length, and its derivatives by the control's values (zero unless asked for).

        The control has a row for each time step.
        """
        flow = self._flow
        schedule = flow.schedule(control, MAX_TURN)
        steps = newton_table(flow, schedule, self._tangents)
        kernels = flow.kernels("midpoint", self._tangents)
        kernel, shared = (kernels.tangent_gradient, 0) if self._tangents else (kernels.polyline_gradient, 1)

        paths = threading.local()  # one for each thread: fresh memory for each task would cost page faults

        def part(span: slice) -> tuple[float, Array]:
            span = slice(span.start, span.stop + shared)
            state, gradient = self._state[:, span].copy(), np.zeros_like(schedule.impulses)
            if not hasattr(paths, "path"):
                paths.path = np.empty((len(steps) * with_gradient, len(state) * kernels.BLOCK))
            ends = np.empty_like(state[:2])
            arguments = self._epsilon, schedule.impulses, steps, flow.table, paths.path, ends, gradient
            if math.isnan(length := kernel(state, self._weights[span], *arguments)):
                raise TooViolent(NOT_CONVERGED)
            flow.check_inside(ends)
            return length, gradient

        length, gradient = 0.0, np.zeros_like(schedule.impulses)
        size = markers_per_task(schedule, kernels.BLOCK - shared)
        for piece, slope in parallel(part, spans(self._state.shape[1] - shared, size)):
            length += piece
            gradient += slope
        return length, flow.transpose(schedule, gradient, len(control.values))
