"""Time steps, and controls that are constant on runs of them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from mixopt.base.arrays import Array

_MIXTURES = (1, 1), (1, -1), (2, 1), (2, -1)
_MOST_STEADY = 64


@dataclass(frozen=True)
class Control:
    """Amplitudes `values` (intervals, modes), constant between the times `edges`."""

    edges: Array
    values: Array

    @property
    def durations(self) -> Array:
        return np.diff(self.edges)

    def at(self, times: Array) -> Array:
        """The amplitudes at `times`. A time on an edge, to rounding, belongs to the later interval."""
        index = np.searchsorted(self.edges, times + 1e-12 * self.edges[-1], side="right") - 1
        return self.values[np.clip(index, 0, len(self.values) - 1)]

    def merged(self) -> "Control":
        """The same control, with equal neighbouring intervals joined."""
        first = np.concatenate([[True], np.diff(self.values, axis=0).any(axis=1)])
        return Control(self.edges[np.append(first, True)], self.values[first])

    def repeated(self, repeats: int) -> "Control":
        if repeats == 1:
            return self
        starts = self.edges[:-1] + self.edges[-1] * np.arange(repeats)[:, None]
        return Control(np.append(starts, repeats * self.edges[-1]), np.tile(self.values, (repeats, 1)))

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

    @property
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


def steady_rows(modes: int) -> dict[str, Array]:
    """Amplitudes for steady stirring, by name: each of the first 64 modes, then some mixtures of the first three."""
    unit = np.eye(modes)
    rows = {f"mode {k + 1}": unit[k] for k in range(min(modes, _MOST_STEADY))}
    for (k, j), (a, b) in product(combinations(range(min(modes, 3)), 2), _MIXTURES):
        rows[f"modes {k + 1} and {j + 1} as {a}:{b}"] = a * unit[k] + b * unit[j]
    return rows


def blinking(times: Array, horizon: float, modes: int, phases: int) -> Array:
    """(times, modes) unit amplitudes: one mode after another, in `phases` equal spells."""
    spell = np.floor(times / horizon * phases + 1e-9).astype(int)
    return np.eye(modes)[spell % modes]


def random_protocol(times: Array, horizon: float, modes: int, phases: int, rng: np.random.Generator) -> Array:
    """(times, modes) standard normal amplitudes, drawn anew in each of `phases` equal spells."""
    return blinking(times, horizon, phases, phases) @ rng.standard_normal((phases, modes))
