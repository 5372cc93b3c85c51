"""The survey of wave modes, which has closed forms."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mixopt.base import Array, spans
from mixopt.domains import Cells, Domain
from mixopt.domains.local_maxima import LocalMaxima
from mixopt.flow.survey import TUNING, Grams, Survey, speed
from mixopt.kernels.wave_velocity import WaveVelocity, tabulated

_BATCH = 2**17  # rows × nodes
_CLIMBS = TUNING.climbs // 2
_ORDERS = (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)


class WaveSurvey(Survey):
    """`fields` is that of a `Flow`."""

    def __init__(self, waves: WaveVelocity, domain: Domain, fields: Callable[[Array, Array], Array]) -> None:
        from scipy.sparse import csr_array

        self._waves = waves
        self._domain = domain
        self._fields = fields
        self.speeds = np.array([mode.peak_speed(domain.size) for mode in waves.modes])
        self.strains = self.speeds**2
        self.warnings = []
        # The sums are taken on a lattice of so many nodes from side to side of the box, as products of matrices.
        self._counts = TUNING.nodes_per_half_wave * waves.half_waves.max(axis=0) + 1
        along_x, along_y = map(_harmonics, waves.wavenumbers, domain.size, self._counts)
        self._along_x, x_index = along_x
        self._along_y, y_index = along_y
        self._shape = self._along_x.shape[1], self._along_y.shape[1]
        mode, i, j = np.nonzero(waves.weights)
        places = np.ravel_multi_index((2 * x_index[mode] + i, 2 * y_index[mode] + j), self._shape)
        shape = np.prod(self._shape), len(waves.weights)
        self._to_products = csr_array((waves.weights[mode, i, j], (places, mode)), shape)

    @cached_property
    def grams(self) -> Grams:  # type: ignore[override]
        """The modes are eigenfunctions of the Laplacian, and are orthogonal unless their wavenumbers agree."""
        wavenumbers = self._waves.wavenumbers
        weights = self._waves.weights.reshape(-1, 4)
        agree = (wavenumbers[:, :, None] == wavenumbers[:, None]).all(axis=0)
        mean_squares = np.where(wavenumbers > 0, 0.5, 1.0).prod(axis=0)
        stream = agree * (weights @ weights.T) * mean_squares * self._domain.area
        eigenvalues = (wavenumbers**2).sum(axis=0)
        area = self._domain.scale**2
        enstrophy = stream * eigenvalues**2 / area
        return Grams(stream * area, stream * eigenvalues, enstrophy, dissipation=enstrophy)

    def peak_speeds(self, rows: Array) -> Array:
        from scipy.ndimage import maximum_filter

        # Each climb starts from the highest local peaks on the lattice. Its places are shares of the sides.
        heights = np.empty((len(rows), _CLIMBS))
        shares = np.empty((2, *heights.shape))
        for index, row in enumerate(rows):
            (dx,), (dy,) = self._derivatives(row[None], _ORDERS[:2])
            squares = dx**2 + dy**2
            peaks = np.where(squares == maximum_filter(squares, 3), squares, 0.0).ravel()
            best = np.argpartition(-peaks, _CLIMBS)[:_CLIMBS]
            heights[index] = peaks[best]
            shares[:, index] = np.unravel_index(best, squares.shape) / (self._counts[:, None] - 1)

        # The first coordinate of a box's chart runs along y.
        maxima = LocalMaxima(heights, np.zeros(heights.shape, int), shares[::-1]).climbed(
            Cells.tiling(1, 1), self._domain.chart, lambda points, which: speed(self._fields(points, rows[which]))
        )
        return maxima.heights.max(axis=1)

    def peak_bounds(self, rows: Array) -> Array:
        nodes = int(self._counts.prod())
        if nodes > TUNING.most_wave_nodes:
            return np.stack([self.speeds, self.strains]) @ np.abs(rows).T
        bounds = np.empty((2, len(rows)))
        for span in spans(len(rows), _BATCH // nodes):
            dx, dy, dxx, dxy, dyy = self._derivatives(rows[span], _ORDERS)
            shear = (dxx - dyy) / 2
            strains = np.sqrt(dxy * dxy + shear * shear) + np.abs(dxx + dyy) / 2
            bounds[:, span] = np.sqrt((dx * dx + dy * dy).max(axis=(1, 2))), strains.max(axis=(1, 2))
        return TUNING.wave_margin * (bounds * np.abs(rows).max(axis=1))

    def _derivatives(self, rows: Array, orders: Sequence[tuple[int, int]]) -> list[Array]:
        """For each pair of orders in x and y, the (rows, x nodes, y nodes) derivative of ψ.

        Single precision is quicker, and needs amplitudes of a moderate size. So each row is divided by its largest.
        """
        rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
        products = (self._to_products @ rows.T).T.astype(np.float32, order="C").reshape(-1, *self._shape)
        return [self._along_x[x_order].T @ (products @ self._along_y[y_order]) for x_order, y_order in orders]


def _harmonics(wavenumbers: Array, side: float, count: int) -> tuple[Array, Array]:
    """As `tabulated` along a side, but (3, 2 × distinct wavenumbers, count): the values, then two derivatives."""
    values, index = tabulated(wavenumbers, np.linspace(-side / 2, side / 2, count))
    rates = np.unique(wavenumbers)[:, None, None]
    slopes = rates * np.stack([-values[:, 1], values[:, 0]], axis=1)
    return np.stack([values, slopes, -(rates**2) * values]).reshape(3, -1, count).astype(np.float32), index
