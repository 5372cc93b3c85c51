"""Cuts a control into the steps that a kernel takes. Amplitudes and times are physical."""

from dataclasses import dataclass

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import BeyondModel
from mixopt.controls.control import Control
from mixopt.flow.flow import Flow

MAX_SUBSTEPS = 1_000_000
_FEW_MODES = 8


@dataclass(frozen=True)
class Schedule:
    """Step n lasts `durations[n]`, under row `rows[n]` of `control`.

    `impulses` is amplitude × duration / scale². `turns` is duration × pace, which measures how
    coarse a step is. `stops[i]` steps lead to the i-th requested time.
    """

    control: Control
    scale: float
    impulses: Array
    durations: Array
    turns: Array
    rows: Array
    stops: Array

    def transpose(self, gradient: Array) -> Array:
        """From ∂/∂impulses to ∂/∂amplitudes."""
        total = np.zeros(self.control.values.shape)
        np.add.at(total, self.rows, gradient * self.durations[:, None] / self.scale**2)
        return total


def pace(flow: Flow, rows: Array) -> Array:
    """For each row of amplitudes, a bound on how fast the velocity changes along a path.

    It is the peak speed times a wavenumber, weighted by strain. That also counts a fast mode that sweeps points
    through a fine one, and it is never below the strain rate. A few modes may well peak together, but many do not.
    """
    speeds = flow.survey.speeds
    strains = flow.survey.strains
    size = np.abs(rows) / flow.domain.scale**2
    wavenumber = (size * (strains**2 / speeds)).sum(axis=1)
    strain = (size * strains).sum(axis=1)
    divisor = np.where(strain > 0, strain, 1.0)
    together = (size * speeds).sum(axis=1) * wavenumber / divisor
    if flow.modes <= _FEW_MODES:
        return together
    peak_speed, peak_strain = flow.survey.peak_bounds(rows) / flow.domain.scale**2
    return np.minimum(together, np.maximum(peak_speed * wavenumber / divisor, peak_strain))


def schedule_steps(flow: Flow, control: Control, max_turn: float, times: Array | None = None) -> Schedule:
    """Steps that honour the control's edges and `times`, divided until none turns more than `max_turn`."""
    return divide(control, pace(flow, control.values), max_turn, times, flow.domain.scale)


def divide(control: Control, paces: Array, max_turn: float, times: Array | None, scale: float) -> Schedule:
    """Cut a control at the sorted `times`, ending at the last, then into steps with duration × pace ≤ max_turn."""
    edges = control.edges
    horizon = control.edges[-1]
    times = edges[-1:] if times is None else times
    slack = 1e-9 * horizon
    nearest = edges[np.minimum(np.searchsorted(edges, times - slack), len(edges) - 1)]
    is_new = (np.abs(nearest - times) > slack) & (np.diff(times, prepend=-horizon) > slack)
    edges = np.union1d(edges, times[is_new])
    edges = edges[edges <= times[-1] + slack]
    rows = np.searchsorted(control.edges, edges[:-1], side="right") - 1
    counts = np.maximum(np.ceil(np.diff(edges) * paces[rows] / max_turn), 1)
    if not counts.sum() <= max(MAX_SUBSTEPS, 2 * len(rows)):
        raise BeyondModel(
            f"The flow is too fast to follow: it needs {counts.sum():.2g} steps. Check the units of the "
            "amplitudes, or lower budget.radius, the guess or time.horizon."
        )
    counts = counts.astype(np.int64)
    durations = np.repeat(np.diff(edges) / counts, counts)
    rows = np.repeat(rows, counts)
    stops = np.concatenate([[0], np.cumsum(counts)])[np.searchsorted(edges, times - slack)]
    impulses = control.values[rows] * (durations / scale**2)[:, None]
    return Schedule(control, scale, impulses, durations, durations * paces[rows], rows, stops)
