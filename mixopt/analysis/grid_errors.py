"""The errors of finite volumes: the gap to a coarser grid, and what the scheme itself has damped.

Two grids that both wipe out the filaments agree with each other, so the gap alone proves nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from mixopt.analysis.estimate import Estimate
from mixopt.analysis.finite_volumes import FLOOR, FiniteVolumes, GridSeries, Watcher, cutoff
from mixopt.base import Array
from mixopt.controls import Control
from mixopt.transport import Setup
from mixopt.transport.cut_grid import CORNER_ERROR

UNRESOLVED = "The grid does not resolve it. Raise evaluate.cells."


@dataclass(frozen=True)
class GridTuning:
    """Tuned until the errors held on the cases of scripts/check-errors."""

    # For how much of the horizon a gap between the grids counts. The early gaps of a sharp scalar diffuse away.
    mixnorm_memory: float = 1.0
    variance_memory: float = 0.1
    least_error: float = 1e-9
    # Beyond these errors, the numbers are withheld.
    most_variance_error: float = 0.05
    most_time_error: float = 0.5
    wanted_error: float = 0.015  # of the final mix-norm, and of the variance at all times
    highest_order: float = 3  # with which those errors fall


TUNING = GridTuning()


@dataclass(frozen=True)
class GridPair:
    """One solution on two grids. `dissipative` is the finer of them whose scheme damps what it cannot hold.

    Its estimates are dimensionless, and their errors are NaN on the floor.
    """

    fine: GridSeries
    coarse: GridSeries
    dissipative: GridSeries

    @property
    def needed_refinement(self) -> float:
        """The least factor on the cells per side that may give the wanted errors."""
        worst = np.nanmax([0, *self.variance().errors, self.mixnorm().errors[-1]])
        return float(worst / TUNING.wanted_error) ** (1 / TUNING.highest_order)

    def mixnorm(self) -> Estimate:
        fine = self.fine
        grid = self.dissipative.grid
        lost = self.dissipative.lost_by(fine.times)
        with np.errstate(divide="ignore", invalid="ignore"):
            unseen = lost * grid.measure.total / (cutoff(grid) ** grid.order * fine.mixnorm) ** 2
        unseen = np.sqrt(1 + unseen) - 1 + fine.first_error
        corners = (fine.corner_error(fine.times) + CORNER_ERROR * fine.corner_shares) / 2
        errors = self._errors(fine.mixnorm, self.coarse.mixnorm, corners, unseen, TUNING.mixnorm_memory)
        floor = f"The scalar has fallen below {FLOOR:g} of its first size, where only rounding is left."
        return Estimate(fine.mixnorm, errors, floor if fine.on_floor[-1] else UNRESOLVED)

    def variance(self) -> Estimate:
        fine = self.fine
        with np.errstate(divide="ignore", invalid="ignore"):
            unseen = self.dissipative.lost_by(fine.times) / fine.variance + 2 * fine.first_error
        corners = fine.corner_error(fine.times)
        errors = self._errors(fine.variance, self.coarse.variance, corners, unseen, TUNING.variance_memory)
        floor = f"It has fallen below {FLOOR**2:g} of its first value, where only rounding is left."
        return Estimate(fine.variance, errors, floor if fine.on_floor[-1] else UNRESOLVED)

    def _errors(self, fine: Array, coarse: Array, corners: Array, unseen: Array, memory: float) -> Array:
        """A corner's error is part of the gap, unless both grids happen to misplace it alike."""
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
        return np.where(floor, np.nan, np.hypot(gaps, corners) + unseen + TUNING.least_error)


class TwoGrids:
    """A grid, and one of half its cells per side on which the scheme is upwind."""

    def __init__(self, setup: Setup, scheme: str, cells: int, bar: float) -> None:
        self.fine = FiniteVolumes(setup, scheme, cells, bar)
        self._coarse = FiniteVolumes(setup, "upwind", coarser_cells(cells), bar, is_coarse=True)

    def solve(self, control: Control, times: Array, watchers: Sequence[Watcher] = ()) -> GridPair:
        fine = self.fine.solve(control, times, watchers)
        coarse = self._coarse.solve(control, times)
        return GridPair(fine, coarse, coarse if self.fine.is_centred else fine)


def coarser_cells(cells: int) -> int:
    return max(cells // 2, 6)
