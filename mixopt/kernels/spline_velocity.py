"""Sampled modes, which are summed into one spline."""

from typing import Any

import numpy as np

from mixopt.base import Array
from mixopt.bases import Basis
from mixopt.domains import FormulaField
from mixopt.kernels.tiles import SIDE, Knots, Tiles, tiled
from mixopt.kernels.vectors import aligned_zeros
from mixopt.kernels.velocity import STEP_COSTS, Velocity

_TILES_PER_POINT = 4  # to sum so many tiles of one mode takes about as long as one point's step


class SplineVelocity(Velocity):
    """The modes must share one grid and one envelope."""

    is_sampled = True

    def __init__(self, basis: Basis) -> None:
        modes: Any = basis.modes
        envelope = modes[0].envelope
        factors = () if envelope is None else (FormulaField(envelope),)
        super().__init__(basis, "splines", factors)
        self._tiled = tiled([mode.coefficients for mode in modes])
        rows, columns = (count - 3 for count in modes[0].coefficients.shape)
        self._repeats = np.divide(basis.periodic, basis.size)
        # How much each stream function rises over a period in x and in y, which is its net flow.
        corners = np.array([mode.coefficients[[0, 0, rows], [0, columns, 0]] for mode in modes])
        self._rises = corners[:, 1:] - corners[:, :1]
        self._knots = Knots(columns, rows, columns / basis.size[0], rows / basis.size[1], *self._repeats.tolist())
        self.step_cost = STEP_COSTS.splines + STEP_COSTS.per_spline * len(modes)
        self.points_per_sum = self._tiled[..., 0, 0].size // _TILES_PER_POINT

    def new_work(self) -> Tiles:
        rows, columns, count = self._tiled.shape[:3]
        grid = SIDE * rows, SIDE * columns
        return Tiles(
            self._knots,
            self._tiled.reshape(rows * columns, -1),
            amplitudes=np.full(count, np.nan),
            summed=aligned_zeros(*grid),
            deposits=aligned_zeros(*grid),
            totals=aligned_zeros(count, 4),
            ledger=np.zeros((4, rows * columns), np.int64),
        )

    def streams(self, points: Array) -> Array:
        streams = super().streams(points)
        if self._repeats.any():
            streams += self._rises @ np.rint(points * self._repeats[:, None])
        return streams
