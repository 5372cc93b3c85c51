"""The amplitudes within one interval's budget that go furthest in a direction."""

import math
from dataclasses import replace

import numpy as np

from mixopt.base import Array
from mixopt.controls import Budget
from mixopt.solvers.feasible import Feasible

_STRIDE = 30.0
_MOST_STRIDES = 200


def interval_budget(budget: Budget, index: int, before: Array | None) -> Budget:
    """One interval's share of the power. After the amplitudes `before`, the slew narrows its bounds."""
    lower = budget.lower
    upper = budget.upper
    if before is not None and budget.limits_slew:
        jump = budget.jumps[index - 1] * (1 - 1e-12)
        lower = np.maximum(lower, before - jump)
        upper = np.minimum(upper, before + jump)
    edges = budget.edges[index : index + 2]
    radius = math.sqrt(budget.power * (edges[1] - edges[0]))
    return replace(
        budget, edges=edges, radius=radius, lower=lower, upper=upper, slew=np.inf * budget.slew, cyclic=False
    )


def furthest(budget: Budget, direction: Array) -> Array:
    """The row u of a budget for one interval that makes direction·u largest."""
    if not direction.any():
        return budget.idle
    if budget.shares is not None:  # one mode at a time
        rows = []
        for k in np.flatnonzero(budget.shares):
            is_free = np.arange(direction.size) == k
            lower = np.where(is_free, budget.lower, budget.idle)
            upper = np.where(is_free, budget.upper, budget.idle)
            rows.append(furthest(replace(budget, lower=lower, upper=upper, shares=None), direction))
        return max(rows, key=lambda row: float(direction @ row), default=budget.idle)
    if not budget.is_bounded:
        row = np.linalg.solve(budget.weight, direction)
        return budget.shrink(row[None] * math.sqrt(budget.power / budget.powers(row)))[0]
    corner = np.where(direction == 0, budget.idle, np.where(direction > 0, budget.upper, budget.lower))
    if np.isfinite(corner).all() and budget.powers(corner) < budget.power:
        return corner
    feasible = Feasible(budget)
    values = budget.idle[None]
    stride = _STRIDE * direction / feasible.scale**2 / np.linalg.norm(direction / feasible.scale)
    for _ in range(_MOST_STRIDES):
        before = values
        values = feasible.project(values + stride)
        if np.abs((values - before) * feasible.scale).max() < 1e-9:
            break
    return values[0]
