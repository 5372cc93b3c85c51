"""Cuts a control into the steps that an integrator takes."""

from dataclasses import dataclass

import numpy as np

from mixopt.base import Array, BeyondModel
from mixopt.controls import Control

MAX_SUBSTEPS = 1_000_000


@dataclass(frozen=True)
class TimeSteps:
    """Step n lasts `durations[n]`, and lies in the control's interval `intervals[n]`.

    Its size is its duration times that interval's rate bound. `stops[i]` steps lead to the i-th requested time.
    """

    durations: Array
    sizes: Array
    intervals: Array
    stops: Array

    def __len__(self) -> int:
        return len(self.durations)


def divide(control: Control, rates: Array, times: Array | None, step_limit: float) -> TimeSteps:
    """Cut a control at the sorted `times`, ending at the last, then into steps with duration × rate ≤ step_limit."""
    edges = control.edges
    horizon = edges[-1]
    times = edges[-1:] if times is None else times
    slack = 1e-9 * horizon
    nearest = edges[np.minimum(np.searchsorted(edges, times - slack), len(edges) - 1)]
    is_new = (np.abs(nearest - times) > slack) & (np.diff(times, prepend=-horizon) > slack)
    edges = np.union1d(edges, times[is_new])
    edges = edges[edges <= times[-1] + slack]
    intervals = np.searchsorted(control.edges, edges[:-1], side="right") - 1
    counts = np.maximum(np.ceil(np.diff(edges) * rates[intervals] / step_limit), 1)
    if not counts.sum() <= max(MAX_SUBSTEPS, 2 * len(intervals)):
        raise BeyondModel(
            f"The flow is too fast to follow: it needs {counts.sum():.2g} steps. Check the units of the "
            "amplitudes, or lower budget.radius, the guess or time.horizon."
        )
    counts = counts.astype(np.int64)
    durations = np.repeat(np.diff(edges) / counts, counts)
    intervals = np.repeat(intervals, counts)
    stops = np.append(0, np.cumsum(counts))[np.searchsorted(edges, times - slack)]
    return TimeSteps(durations, durations * rates[intervals], intervals, stops)
