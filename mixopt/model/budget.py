"""Limits on a control."""

from dataclasses import dataclass, replace

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.control import Control


@dataclass(frozen=True)
class Budget:
    """(∫ uᵀ·weight·u dt)^½ ≤ radius, |u_k| ≤ amplitude_k, and |jump in u_k| ≤ slew_k · duration.

    The control is constant between the times `edges`. An absent limit is infinite.
    """

    edges: Array
    weight: Array
    radius: float
    amplitude: Array
    slew: Array

    @property
    def durations(self) -> Array:
        return np.diff(self.edges)

    @property
    def jumps(self) -> Array:
        """(intervals − 1, modes) largest jumps, by the shorter of the two intervals that meet."""
        return np.minimum(self.durations[:-1], self.durations[1:])[:, None] * self.slew

    def norm(self, values: Array) -> float:
        return Control(self.edges, values).norm(self.weight)

    def load(self, values: Array) -> float:
        """The largest ratio of anything to its limit: at most 1 within the budget."""
        peak = (np.abs(values) / self.amplitude).max()
        jump = (np.abs(np.diff(values, axis=0)) / self.jumps).max(initial=0.0)
        return float(max(self.norm(values) / self.radius, peak, jump))

    def shrink(self, values: Array) -> Array:
        """Scale down if need be, until every limit holds with room for another order of summation."""
        margin = 1e-14
        while (load := self.load(values)) > 1 - 5e-15:
            values = values * ((1 - margin) / load)
            margin *= 10
        return values

    def first(self, intervals: int) -> "Budget":
        """The share of the first intervals, at the same power."""
        edges = self.edges[: intervals + 1]
        return replace(self, edges=edges, radius=self.radius * float(np.sqrt(edges[-1] / self.edges[-1])))
