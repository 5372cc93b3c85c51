"""Limits on a control."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mixopt.base import Array
from mixopt.controls.control import Control


@dataclass(frozen=True)
class Budget:
    """(∫ uᵀ·weight·u dt)^½ ≤ radius, lower_k ≤ u_k ≤ upper_k, and |jump in u_k| ≤ slew_k · duration.

    The control is constant between the times `edges`. An absent limit is infinite. With `per_instant`, each
    interval has only its own share of radius². With `cyclic`, the first interval follows the last. Modes that take
    turns have `shares`: in each interval, Σ share_k·u_k² ≤ 1.
    """

    edges: Array
    weight: Array
    radius: float
    lower: Array
    upper: Array
    slew: Array
    per_instant: bool = False
    cyclic: bool = False
    shares: Array | None = None

    @cached_property
    def durations(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def horizon(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    @cached_property
    def power(self) -> float:
        """The mean of uᵀ·weight·u that the radius allows."""
        return self.radius**2 / self.horizon

    @cached_property
    def jumps(self) -> Array:
        """The largest `changes`, by the shorter of the two intervals that meet."""
        durations = np.append(self.durations, self.durations[: self.cyclic])
        return np.minimum(durations[:-1], durations[1:])[:, None] * self.slew

    def changes(self, values: Array) -> Array:
        """From each interval to the one that follows."""
        return np.diff(np.vstack([values, values[: self.cyclic]]), axis=0)

    @cached_property
    def is_bounded(self) -> bool:
        """Whether any amplitude has a bound."""
        return bool(np.isfinite([self.lower, self.upper]).any())

    @property
    def signs(self) -> Array:
        """For each mode, the way in which it may go furthest."""
        return np.where(-self.lower > self.upper, -1.0, 1.0)

    @cached_property
    def limits_slew(self) -> bool:
        return bool(np.isfinite(self.slew).any())

    @cached_property
    def idle(self) -> Array:
        """The amplitudes of least power within the bounds."""
        row = np.clip(0.0, self.lower, self.upper)
        for _ in range(200 if row.any() else 0):  # one mode at a time, which is exact at once for orthogonal modes
            before = row.copy()
            for k, weights in enumerate(self.weight):
                row[k] = min(max(row[k] - weights @ row / weights[k], self.lower[k]), self.upper[k])
            if np.array_equal(row, before):
                break
        return row

    def powers(self, values: Array) -> Array:
        return ((values @ self.weight) * values).sum(axis=-1)

    def norm(self, values: Array) -> float:
        return Control(self.edges, values).norm(self.weight)

    def load(self, values: Array) -> float:
        """The factor by which the control's departure from `idle` is too large: at most 1 within the budget."""
        away = values - self.idle
        room = np.where(away > 0, self.upper - self.idle, self.idle - self.lower)
        with np.errstate(divide="ignore"):
            peak = np.divide(np.abs(away), np.abs(room), out=np.zeros_like(away), where=away != 0).max()
        return max(float(peak), self._load_within_bounds(values))

    def _load_within_bounds(self, values: Array) -> float:
        away = values - self.idle
        loads = [0.0]
        if math.isfinite(self.radius):
            loads.append(self._load_of_norm(away))
        if self.limits_slew:
            loads.append((np.abs(self.changes(values)) / self.jumps).max(initial=0.0))
        if self.shares is not None:
            loads.append(math.sqrt((away**2 @ self.shares).max()))
        return float(max(loads))

    def _load_of_norm(self, away: Array) -> float:
        """The λ for which idle + away/λ has all the power."""
        squares = self.powers(away)
        if not self.idle.any():
            power = squares.max() if self.per_instant else self.durations @ squares / self.horizon
            return math.sqrt(abs(power) / max(self.power, 1e-200))
        products = away @ (self.weight @ self.idle)
        if not self.per_instant:
            squares = self.durations @ squares / self.horizon
            products = self.durations @ products / self.horizon
        room = max(self.power - float(self.powers(self.idle)), 1e-200)
        return float(np.max(products + np.sqrt(np.maximum(products**2 + room * squares, 0.0)))) / room

    def shrink(self, values: Array) -> Array:
        """Move toward `idle` if need be, until every limit holds with room for another order of summation."""
        if self.is_bounded:
            values = np.clip(values, self.lower, self.upper)
        margin = 1e-14
        while (load := self._load_within_bounds(values)) > 1 - 5e-15:
            values = self.idle + (values - self.idle) * (max(1 - margin, 0) / load)
            if self.is_bounded:
                values = values.clip(self.lower, self.upper)
            margin *= 10
        return values

    def with_modes(self, count: int) -> "Budget":
        """The later modes are held where they are `idle`."""
        is_free = np.arange(len(self.idle)) < count
        return replace(
            self, lower=np.where(is_free, self.lower, self.idle), upper=np.where(is_free, self.upper, self.idle)
        )

    def first(self, intervals: int) -> "Budget":
        """The share of the first intervals, at the same power."""
        if intervals == len(self.durations):
            return self
        edges = self.edges[: intervals + 1]
        return replace(self, edges=edges, radius=math.sqrt(self.power * (edges[-1] - edges[0])), cyclic=False)

    def after(self, head: Array) -> "Budget":
        """What is left for the intervals that follow `head`. It does not limit the jump from there."""
        if not len(head):
            return self
        edges = self.edges[len(head) :]
        share = self.power * (edges[-1] - edges[0])
        if not self.per_instant:
            share = max(self.radius**2 - self.durations[: len(head)] @ self.powers(head), 1e-12 * share)
        return replace(self, edges=edges, radius=math.sqrt(share))
