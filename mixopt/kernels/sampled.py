"""Sampled modes, which are summed into one spline."""

import numpy as np

from mixopt.base.arrays import Array
from mixopt.bases.modes import Basis, SplineMode
from mixopt.kernels.bicubic import Knots
from mixopt.kernels.summed import SummedModes
from mixopt.kernels.tiles import Tiles, tiled

_TILES_PER_POINT = 4  # to sum so many tiles of one mode takes about as long as one point's step


class SampledModes(SummedModes):
    """The modes must share one grid and one envelope."""

    def __init__(self, modes: list[SplineMode], basis: Basis) -> None:
        self._tiled = tiled([mode.coefficients for mode in modes])
        rows, columns = (int(count) - 3 for count in modes[0].shape)
        self._repeats = np.divide(basis.periodic, basis.size)
        # How much each stream function rises over a period in x and in y, which is its net flow.
        corners = np.array([mode.coefficients[[0, 0, rows], [0, columns, 0]] for mode in modes])
        self._rises = corners[:, 1:] - corners[:, :1]
        knots = Knots(columns, rows, columns / basis.size[0], rows / basis.size[1], *self._repeats.tolist())
        super().__init__(basis, "enveloped", knots, modes[0].envelope)

    @property
    def points_per_sum(self) -> int:
        """So many points take as long over a Runge–Kutta step as the whole sum of the modes does."""
        return self._tiled[..., 0, 0].size // _TILES_PER_POINT

    def sample_streams(self, points: Array, out: Array) -> None:
        super().sample_streams(points, out)
        if self._repeats.any():
            out += self._rises @ np.rint(points * self._repeats[:, None])

    def blank_work(self) -> Tiles:
        return Tiles.blank(self._tiled)
