"""The instantaneous optimum of Lin, Thiffeault and Doering (2011): at each time, the mix-norm falls as fast as it can.

Within an ellipsoid, u ∝ W⁻¹g, where g_k is the rate of fall under mode k. Where g is zero, as for a single sine
wave, the fall is of second order, and the best u is an eigenvector of the second derivatives.
"""

import numpy as np
from scipy.linalg import eigh

from mixopt.base import Array, progress
from mixopt.controls import Budget, Control
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.steepest import furthest, interval_budget
from mixopt.transport import Transport

CELLS = 128
_DEGENERATE = 1e-7  # a relative fall over one interval
# Shares of an interval
_INSTANT = 1e-6
_NUDGE = 0.02


def greedy_control(transport: Transport, budget: Budget) -> Array:
    """(intervals, modes) amplitudes, each chosen from the scalar at the start of its interval."""
    field = transport.grid.measure.centred(transport.initial)
    rows = list[Array]()
    with progress.task("The greedy protocol", len(budget.durations)) as task:
        for index, duration in enumerate(budget.durations.tolist()):
            now = interval_budget(budget, index, rows[-1] if rows else None)
            falls = _falls(transport, field, duration)
            options = [furthest(now, falls)]
            # On a grid that cuts the walls, a fall of zero is only nearly so. The start is therefore always tried.
            if not index or falls @ options[0] * duration < _DEGENERATE:
                bent = _most_bent(transport, field, now)
                options += [furthest(now, bent), furthest(now, -bent)]
            ends = [_after(transport, field, row, duration) for row in options]
            best = int(np.argmin([transport.grid.mixnorm(end) for end in ends])) if len(ends) > 1 else 0
            rows.append(options[best])
            # Only its shape matters, and diffusion must not take it down to rounding.
            field = transport.grid.measure.centred(ends[best])
            field /= np.abs(field).max() or 1.0
            task.advance()
    return Feasible(budget).project(np.array(rows))


def _after(transport: Transport, field: Array, row: Array, duration: float) -> Array:
    control = Control(np.array([0.0, duration]), row[None])
    (later,) = transport.solution(control, control.edges[1:]).fields(field)
    return later


def _falls(transport: Transport, field: Array, duration: float) -> Array:
    """The rate at which each mode lowers the logarithm of the mix-norm: the gradient for an instant at rest."""
    rest = Control(np.array([0.0, _INSTANT * duration]), np.zeros((1, transport.setup.modes)))
    march = transport.solution(rest, rest.edges[1:])
    squared, potential = transport.grid.squared_norm(field)
    list(march.fields(field, for_gradient=True))
    return -march.gradient([potential / (squared + 1e-300)])[0] / rest.edges[1]


def _most_bent(transport: Transport, field: Array, now: Budget) -> Array:
    """The direction for `furthest` in which the rate of fall grows fastest, by central differences."""
    duration = now.horizon
    sizes = 1 / (Feasible(now).scale[0] * np.sqrt(len(now.weight)))
    columns = []
    for row, size in zip(np.diag(sizes), sizes, strict=True):
        ahead, behind = (
            _falls(transport, _after(transport, field, sign * row, _NUDGE * duration), duration) for sign in (1, -1)
        )
        columns.append((ahead - behind) / size)
    bends = np.array(columns)
    growths, flows = eigh(bends + bends.T, now.weight)
    # Symmetry makes several equally good. Rounding must not choose among them, so the first modes are preferred.
    best = flows[:, growths >= growths[-1] - 1e-3 * np.abs(growths).max()]
    preference = np.sqrt(np.diag(now.weight)) * 0.9 ** np.arange(len(sizes)).clip(0, 100)
    return now.weight @ best @ (best.T @ preference)
