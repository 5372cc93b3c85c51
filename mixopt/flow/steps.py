"""Cuts a control into the steps that an integrator takes."""

from dataclasses import dataclass
from functools import lru_cache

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
    edges = np.asarray(control.edges, float)
    lengths, intervals, stops = _pieces(edges.tobytes(), (edges[-1:] if times is None else 1.0 * times).tobytes())
    counts = np.maximum(np.ceil(lengths * rates[intervals] / step_limit), 1)
    if not counts.sum() <= max(MAX_SUBSTEPS, 2 * len(intervals)):
        raise BeyondModel(
            f"The flow is too fast to follow: it needs {counts.sum():.2g} steps. Check the units of the "
            "amplitudes, or lower budget.radius, the guess or time.horizon."
        )
    counts = counts.astype(np.int64)
    durations = (lengths / counts).repeat(counts)
    intervals = intervals.repeat(counts)
    return TimeSteps(durations, durations * rates[intervals], intervals, np.append(0, counts.cumsum())[stops])


@lru_cache(8)  # a search cuts the same edges thousands of times
def _pieces(control_edges: bytes, stop_times: bytes) -> tuple[Array, Array, Array]:
    """Between the edges and the times: each piece's length and interval, and how many lead to each time."""
    given = np.frombuffer(control_edges)
    times = np.frombuffer(stop_times)
    slack = 1e-9 * given[-1]
    nearest = given[np.minimum(np.searchsorted(given, times - slack), len(given) - 1)]
    is_new = (np.abs(nearest - times) > slack) & (np.diff(times, prepend=-given[-1]) > slack)
    edges = np.union1d(given, times[is_new])
    edges = edges[edges <= times[-1] + slack]
    return np.diff(edges), np.searchsorted(given, edges[:-1], side="right") - 1, np.searchsorted(edges, times - slack)
