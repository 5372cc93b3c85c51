"""Time steps, and controls that are constant on runs of them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.base import Array


@dataclass(frozen=True)
class Control:
    """Amplitudes `values` (intervals, modes), constant between the times `edges`."""

    edges: Array
    values: Array

    @property
    def end(self) -> float:
        return self.edges[-1]

    @property
    def durations(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    def at(self, times: Array) -> Array:
        """The amplitudes at `times`. A time on an edge, to rounding, belongs to the later interval."""
        index = np.searchsorted(self.edges, times + 1e-12 * self.end, side="right") - 1
        return self.values[np.clip(index, 0, len(self.values) - 1)]

    def merged(self) -> "Control":
        """The same control, with equal neighbouring intervals joined."""
        first = np.concatenate([[True], np.diff(self.values, axis=0).any(axis=1)])
        return Control(self.edges[np.append(first, True)], self.values[first])

    def repeated(self, repeats: int) -> "Control":
        if repeats == 1:
            return self
        starts = self.edges[:-1] + self.end * np.arange(repeats)[:, None]
        return Control(np.append(starts, repeats * self.end), np.tile(self.values, (repeats, 1)))

    def until(self, end: float) -> "Control":
        """Cut short, or begun again as often as it takes."""
        whole = self.repeated(math.ceil(end / self.end - 1e-9))
        count = int(np.searchsorted(whole.edges, end * (1 - 1e-9)))
        return Control(np.append(whole.edges[:count], end), whole.values[:count])

    def norm(self, weight: Array | None = None) -> float:
        """(∫ uᵀ W u dt)^½, with the identity for W by default."""
        weighted = self.values if weight is None else self.values @ weight
        return float(np.sqrt(max(self.durations @ (weighted * self.values).sum(axis=1), 0.0)))


@dataclass(frozen=True)
class Timeline:
    """`steps` equal time steps, grouped into `intervals` runs that are as equal as can be."""

    horizon: float
    steps: int
    intervals: int

    @cached_property
    def first_steps(self) -> Array:
        """The first step of each interval, then the number of steps."""
        return np.arange(self.intervals + 1) * self.steps // self.intervals

    @cached_property
    def times(self) -> Array:
        return np.arange(self.steps + 1) * self.horizon / self.steps

    @cached_property
    def edges(self) -> Array:
        return self.times[self.first_steps]

    def control(self, values: Array) -> Control:
        return Control(self.edges, values)

    def per_step(self, values: Array) -> Control:
        """The control `values` (intervals, modes), with one row for each step."""
        return Control(self.times, np.repeat(values, np.diff(self.first_steps), axis=0))

    def average(self, per_step: Array) -> Array:
        """The mean over the steps of each interval, exact where they agree."""
        first = per_step[self.first_steps[:-1]]
        changes = np.add.reduceat(per_step - self.per_step(first).values, self.first_steps[:-1])
        return first + changes / np.diff(self.first_steps)[:, None]


def stretched(rows: Array, count: int) -> Array:
    """So many rows, each the one of these that has the same place in the whole."""
    return rows[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]


def hat_functions(intervals: int, knots: int) -> Array:
    """The (intervals, knots) matrix that joins values at evenly spaced knots by straight lines."""
    return np.maximum(1 - np.abs(np.linspace(0, knots - 1, intervals)[:, None] - np.arange(knots)), 0)
