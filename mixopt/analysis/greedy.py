"""The instantaneous optimum of Lin, Thiffeault and Doering (2011): at each time, the mix-norm falls as fast as it can.

Within an ellipsoid, u ∝ W⁻¹g, where g_k is the rate of fall under mode k. Where g is zero, as for a single sine
wave, the fall is of second order, and the best u is an eigenvector of the second derivatives.
"""

import numpy as np
from scipy.linalg import eigh

from mixopt.base import progress
from mixopt.base.arrays import Array
from mixopt.controls.budget import Budget
from mixopt.controls.control import Control
from mixopt.solvers.feasible import Feasible
from mixopt.solvers.steepest import furthest, interval_budget
from mixopt.transport.grid_transport import GridTransport

CELLS = 128
_DEGENERATE = 1e-7  # a relative fall over one interval
# Of an interval.
_INSTANT = 1e-6
_NUDGE = 0.02


def greedy_control(model: GridTransport, budget: Budget) -> Array:
    """(intervals, modes) amplitudes, each chosen from the scalar at the start of its interval."""
    field = model.initial - model.grid.measure.mean(model.initial)
    rows = list[Array]()
    with progress.task("The greedy protocol", len(budget.durations)) as task:
        for index, duration in enumerate(budget.durations.tolist()):
            now = interval_budget(budget, index, rows[-1] if rows else None)
            falls = _falls(model, field, duration)
            options = [furthest(now, falls)]
            # On a grid that cuts the walls, a fall of zero is only nearly so. The start is therefore always tried.
            if not index or falls @ options[0] * duration < _DEGENERATE:
                bent = _most_bent(model, field, now)
                options += [furthest(now, bent), furthest(now, -bent)]
            ends = [_after(model, field, row, duration) for row in options]
            best = int(np.argmin([model.grid.mixnorm(end) for end in ends])) if len(ends) > 1 else 0
            rows.append(options[best])
            # Only its shape matters, and diffusion must not take it down to rounding.
            field = ends[best] - model.grid.measure.mean(ends[best])
            field /= np.abs(field).max() or 1.0
            task.advance()
    return Feasible(budget).project(np.array(rows))


def _after(model: GridTransport, field: Array, row: Array, duration: float) -> Array:
    control = Control(np.array([0.0, duration]), row[None])
    (later,) = model.solution(control, control.edges[1:]).fields(field)
    return later


def _falls(model: GridTransport, field: Array, duration: float) -> Array:
    """The rate at which each mode lowers the logarithm of the mix-norm: the gradient for an instant at rest."""
    rest = Control(np.array([0.0, _INSTANT * duration]), np.zeros((1, model.setup.modes)))
    march = model.solution(rest, rest.edges[1:])
    potential = model.grid.potential(field)
    list(march.fields(field, for_gradient=True))
    squared = abs(model.grid.measure.integral(field * potential)) + 1e-300
    return -march.gradient([potential / squared])[0] / rest.edges[1]


def _most_bent(model: GridTransport, field: Array, now: Budget) -> Array:
    """The direction for `furthest` in which the rate of fall grows fastest, by central differences."""
    duration = now.horizon
    sizes = 1 / (Feasible(now).scale[0] * np.sqrt(len(now.weight)))
    columns = []
    for row, size in zip(np.diag(sizes), sizes, strict=True):
        ahead, behind = (
            _falls(model, _after(model, field, sign * row, _NUDGE * duration), duration) for sign in (1, -1)
        )
        columns.append((ahead - behind) / size)
    bends = np.array(columns)
    growths, flows = eigh(bends + bends.T, now.weight)
    # Symmetry makes several equally good. Rounding must not choose among them, so the first modes are preferred.
    best = flows[:, growths >= growths[-1] - 1e-3 * np.abs(growths).max()]
    preference = np.sqrt(np.diag(now.weight)) * 0.9 ** np.arange(len(sizes)).clip(0, 100)
    return now.weight @ best @ (best.T @ preference)
