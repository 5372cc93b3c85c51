"""The errors of finite volumes: the gap to a coarser grid, and what the scheme itself has damped.

Two grids that both wipe out the filaments agree with each other, so the gap alone proves nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from mixopt.analysis.finite_volumes import FLOOR, MIXED, FiniteVolumes, GridSeries, Watcher
from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.flow.flow import Flow
from mixopt.records.evaluation import Diffusion
from mixopt.transport.setup import Setup

MAX_VARIANCE_ERROR = 0.05
_MAX_TIME_ERROR = 0.1
_LEAST_ERROR = 1e-9
_UNRESOLVED = "The grid does not resolve it. Raise evaluate.cells."


class MixingTime(NamedTuple):
    """As in `Mixedness`."""

    time: float | None = None
    error: float | None = None
    note: str = ""
    followed_until: float | None = None


@dataclass(frozen=True)
class GridPair:
    """One solution on two grids. `witness` is the finer of them whose scheme damps what it cannot hold."""

    fine: GridSeries
    coarse: GridSeries
    witness: GridSeries

    def mixnorm_errors(self) -> Array:
        """Relative, and NaN on the floor."""
        witness = self.witness
        with np.errstate(divide="ignore", invalid="ignore"):
            unseen = witness.lost * witness.area / (witness.cutoff**witness.order * self.fine.mixnorm) ** 2
        return self._errors(
            self.fine.mixnorm, self.coarse.mixnorm, np.sqrt(1 + unseen) - 1 + self.fine.first_error, 1.0
        )

    def mixnorm_note(self) -> str:
        """Why the final mix-norm is unknown, if it is."""
        if self.fine.on_floor[-1]:
            return f"The scalar has fallen below {FLOOR:g} of its first size, where only rounding is left."
        return "" if self.mixnorm_errors()[-1] < 1 else _UNRESOLVED

    def variance_errors(self) -> Array:
        """Likewise. The early gaps of a sharp scalar diffuse away, so they are soon forgotten."""
        with np.errstate(divide="ignore", invalid="ignore"):
            unseen = self.witness.lost / self.fine.variance + 2 * self.fine.first_error
        return self._errors(self.fine.variance, self.coarse.variance, unseen, 0.1)

    def _errors(self, fine: Array, coarse: Array, unseen: Array, memory: float) -> Array:
        floor = self.fine.on_floor
        gaps = np.zeros(fine.size)
        compared = ~floor & ~self.coarse.on_floor
        gaps[compared] = np.abs(coarse[compared] / fine[compared] - 1)
        # At one time two grids can agree by chance, so earlier gaps count too, for this share of the horizon.
        width = max(int(memory * fine.size), 2)
        gaps = maximum_filter1d(gaps, width, mode="nearest", origin=(width - 1) // 2)
        # Where only the coarse grid has reached the floor, its last gap stands.
        if compared.any():
            gaps[~compared] = np.maximum(gaps[~compared], gaps[compared][-1])
        return np.where(floor, np.nan, gaps + unseen + _LEAST_ERROR)


def solve_twice(
    grids: tuple[FiniteVolumes, FiniteVolumes], control: Control, times: Array, watchers: Sequence[Watcher] = ()
) -> GridPair:
    fine = grids[0].solve(control, times, watchers)
    coarse = grids[1].solve(control, times)
    return GridPair(fine, coarse, fine if grids[0].damps else coarse)


def two_grids(
    flow: Flow, setup: Setup, scheme: str, cells: int, bar: float = MIXED
) -> tuple[FiniteVolumes, FiniteVolumes]:
    fine = FiniteVolumes(flow, setup, scheme, cells, bar)
    return fine, FiniteVolumes(flow, setup, "upwind", coarser_cells(cells), bar)


def coarser_cells(cells: int) -> int:
    return max(cells // 2, 6)


def measure_diffusion(setup: Setup, pair: GridPair, peak_speed: float) -> Diffusion:
    scalar = setup.scalar
    fine = pair.fine
    errors = pair.variance_errors()
    variance = np.where(errors <= MAX_VARIANCE_ERROR, fine.variance, np.nan)
    mean = scalar.middle + scalar.amplitude * fine.mean
    is_concentration = scalar.middle - scalar.amplitude >= -1e-6 * scalar.amplitude
    time, time_error, time_note, _ = mixing_time(pair, MIXED, _MAX_TIME_ERROR)
    note = ""
    if fine.on_floor[-1]:
        note = f"It has fallen below {FLOOR**2:g} of its first value, where only rounding is left."
    elif np.isnan(variance[-1]):
        note = _UNRESOLVED
    return Diffusion(
        variance=scalar.amplitude**2 * variance,
        variation=scalar.amplitude * np.sqrt(variance) / mean if is_concentration else None,
        peclet=setup.peclet(peak_speed),
        mixing_time=time,
        mixing_time_error=time_error,
        mixing_time_note=time_note,
        variance_errors=errors,
        variance_note=note,
    )


def own_mixing_time(series: GridSeries, share: float = MIXED) -> float | None:
    """As one grid has it, if that is by the control's end."""
    return crossing(series.trace.times, series.trace.variance, share**2 * series.first_variance)


def mixing_time(pair: GridPair, share: float, most_error: float) -> MixingTime:
    """When the standard deviation falls to this share of its first value, the error of that, or why there is none."""
    fine = pair.fine.trace
    coarse = pair.coarse.trace
    witness = pair.witness.trace
    bar = share**2 * pair.fine.first_variance
    unresolved = MixingTime(note=_UNRESOLVED)
    time = own_mixing_time(pair.fine, share)
    if time is None:
        # The scheme's errors hasten the decay, apart from the gap between the grids.
        gap = abs(coarse.variance[-1] - fine.variance[-1])
        return unresolved if fine.variance[-1] - gap < bar else not_by(fine.times[-1], pair.fine.times[-1])
    on_coarse = crossing(coarse.times, coarse.variance, bar, beyond=True)
    with_lost = crossing(
        fine.times, fine.variance + np.interp(fine.times, witness.times, witness.lost), bar, beyond=True
    )
    if not (time and on_coarse and with_lost):
        return unresolved
    error = (abs(on_coarse - time) + abs(with_lost - time)) / time + _LEAST_ERROR
    return MixingTime(time, error) if error <= most_error else unresolved


def not_by(end: float, horizon: float) -> MixingTime:
    note = f"Not by t = {end:.4g}." if end > (1 + 1e-9) * horizon else "Not by the horizon."
    return MixingTime(note=note, followed_until=float(end))


def crossing(times: Array, values: Array, bar: float, beyond: bool = False) -> float | None:
    """When the values first fall to the bar. With `beyond`, their last rate of fall goes on after the last time."""
    logs = np.log(np.maximum(values, 1e-300) / bar)
    after = int(np.argmax(logs <= 0)) if logs.min() <= 0 else None
    if after is None and beyond and logs[-1] < logs[-2]:
        after = logs.size - 1
    if not after:
        return None if after is None else 0.0
    share = logs[after - 1] / (logs[after - 1] - logs[after])
    return float(times[after - 1] + share * (times[after] - times[after - 1]))
