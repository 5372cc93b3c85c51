"""Prepares the implicit midpoint steps that fixed markers take."""

import numpy as np

from mixopt.base import Array, BeyondModel, parallel, spans
from mixopt.flow import Flow, Motion, require_inside

# Weights of the last four displacements that extrapolate the next, for orders 0 to 4.
_PREDICTORS = np.array([[0, 0, 0, 0], [1, 0, 0, 0], [2, -1, 0, 0], [3, -3, 1, 0], [4, -6, 4, -1]], dtype=float)
_ROUNDING = 5e-16

NOT_CONVERGED = (
    "An implicit midpoint step did not converge. Raise time.steps, and check that every mode has a continuous velocity."
)


def newton_table(flow: Flow, motion: Motion, tangents: bool) -> Array:
    """(steps, 5): the predictor that suits the control's smoothness, and the squared tolerance.

    After a Newton correction δ, an error of about size·k·δ²/4 remains, where k is the wavenumber.
    Tangents use the velocity gradient from before that correction, so they need δ itself to be tiny.
    """
    impulses = motion.impulses * flow.survey.speeds
    step_sizes = np.minimum(motion.sizes, 1.0)
    size = np.abs(impulses).sum(axis=1)
    misses = np.full((len(_PREDICTORS), len(impulses)), np.inf)
    for order in range(min(len(_PREDICTORS), len(impulses))):
        roughness = np.abs(np.diff(impulses, order, axis=0)).sum(axis=1)
        misses[order, order:] = roughness + (size * step_sizes**order)[order:]
    curvature = step_sizes * (flow.survey.strains / flow.survey.speeds).max() / 4
    tolerance = np.full_like(step_sizes, 1e-27) if tangents else _ROUNDING / np.maximum(curvature, 1e-3)
    return np.column_stack([_PREDICTORS[misses.argmin(axis=0)], tolerance])


def trace_by_midpoint(flow: Flow, motion: Motion, state: Array) -> Array:
    """As `trace_tangents`, by the paper's steps."""
    kernels = flow.kernels("midpoint")
    table = newton_table(flow, motion, tangents=True)
    out = np.empty((state.shape[1], len(motion.stops), 4))

    def trace(span: slice) -> bool:
        part = np.ascontiguousarray(state[:, span])
        return kernels.trace_tangents(part, motion.impulses, table, motion.stops, flow.solids, out[span])

    if not all(parallel(trace, spans(state.shape[1], kernels.BLOCK))):
        raise BeyondModel(NOT_CONVERGED)
    require_inside(flow.domain, out[:, -1, :2].T)
    return out
