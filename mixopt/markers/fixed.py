"""The paper's model: a fixed set of markers, with the exact gradient of their final length."""

import math
import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.base import Array, BeyondModel, parallel, spans
from mixopt.controls import Control
from mixopt.flow import Flow, motion_of, require_inside
from mixopt.markers.midpoint import NOT_CONVERGED, newton_table
from mixopt.scalars import Interface

# A step is the user's, as in the paper, until it is so long that Newton's method might diverge.
STEP_LIMIT = 0.5
_MARKER_STEPS_PER_TASK = 2_000_000  # some milliseconds


@dataclass(frozen=True)
class FixedMarkers:
    """Length as the polyline Σ ℓ_ε(X_{j+1} − X_j), or with `tangents` as the integral of ℓ_ε(a)."""

    flow: Flow
    interface: Interface
    count: int
    epsilon: float
    tangents: bool

    @cached_property
    def _start(self) -> tuple[Array, Array]:
        """The markers' initial state, and the weight of each in the length."""
        polyline, weighted = self.interface.markers(self.count)
        if not self.tangents:
            return polyline.points, polyline.joined
        # The parameter runs over [0, 1], so a tangent is as long as the whole interface.
        weights = np.hypot(*weighted) / self.interface.length
        return np.vstack([polyline.points, weighted / weights]), weights

    def length(self, control: Control, with_gradient: bool) -> tuple[float, Array]:
        """The final length, and its derivatives by the control's values (zero unless asked for).

        The control has a row for each time step.
        """
        flow = self.flow
        initial, weights = self._start
        motion = motion_of(flow, control, step_limit=STEP_LIMIT)
        steps = newton_table(flow, motion, self.tangents)
        kernels = flow.kernels("midpoint", self.tangents)
        kernel, shared = (kernels.tangent_gradient, 0) if self.tangents else (kernels.polyline_gradient, 1)

        paths = threading.local()  # one for each thread: fresh memory for each task would cost page faults

        def part(span: slice) -> tuple[float, Array]:
            span = slice(span.start, span.stop + shared)
            state = initial[:, span].copy()
            gradient = np.zeros_like(motion.impulses)
            if not hasattr(paths, "path"):
                paths.path = np.empty((len(steps) * with_gradient, len(state) * kernels.BLOCK))
            ends = np.empty_like(state[:2])
            arguments = self.epsilon, motion.impulses, steps, paths.path, ends, gradient
            length = kernel(state, weights[span], *arguments)
            if math.isnan(length):
                raise BeyondModel(NOT_CONVERGED)
            require_inside(flow.domain, ends)
            return length, gradient

        length = 0.0
        gradient = np.zeros_like(motion.impulses)
        block = kernels.BLOCK - shared
        size = block * int(np.clip(_MARKER_STEPS_PER_TASK // (block * len(motion)), 1, 16))
        for piece, slope in parallel(part, spans(initial.shape[1] - shared, size)):
            length += piece
            gradient += slope
        return length, motion.transpose(gradient)
