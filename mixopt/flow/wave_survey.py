"""The survey of wave modes, which has closed forms."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.threads import spans
from mixopt.bases.waves import WaveMode
from mixopt.domains.cells import Cells
from mixopt.domains.domain import Domain
from mixopt.domains.local_maxima import LocalMaxima
from mixopt.flow.survey import Grams, Survey, speed
from mixopt.kernels.terms import WaveModes, tabulated

# With so many nodes in the shortest half-wave, no single wave's peak is more than 8% above its highest node.
_NODES_PER_HALF_WAVE = 4
_MARGIN = 1.1
_MOST_QUICK_NODES = 2**15
_BATCH = 2**17  # rows × nodes
_STARTS = 12


class WaveSurvey(Survey):
    """`fields` is that of a `Flow`."""

    def __init__(
        self, modes: list[WaveMode], waves: WaveModes, domain: Domain, fields: Callable[[Array, Array], Array]
    ) -> None:
        self._waves = waves
        self._domain = domain
        self._fields = fields
        self.speeds = np.array([mode.peak_speed(domain.size) for mode in modes])
        self.strains = self.speeds**2
        self.warnings = []
        counts = _NODES_PER_HALF_WAVE * np.max([mode.half_waves for mode in modes], axis=0) + 1
        self._lattice = _Lattice(waves, domain.size, counts)

    @cached_property
    def grams(self) -> Grams:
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
        starts = [self._highest_nodes(row) for row in rows]
        heights = np.array([each[0] for each in starts])
        shares = np.stack([each[1] for each in starts], axis=1)

        def chart(a: Array, b: Array) -> Array:
            return np.stack([(a - 0.5) * self._domain.size[0], (b - 0.5) * self._domain.size[1]])

        maxima = LocalMaxima(heights, np.zeros(heights.shape, int), shares).climbed(
            Cells.tiling(1, 1), chart, lambda points, which: speed(self._fields(points, rows[which]))
        )
        return maxima.heights.max(axis=1)

    def peak_bounds(self, rows: Array) -> Array:
        if self._lattice.nodes > _MOST_QUICK_NODES:
            return np.stack([self.speeds, self.strains]) @ np.abs(rows).T
        bounds = np.empty((2, len(rows)))
        for span in spans(len(rows), _BATCH // self._lattice.nodes):
            # Single precision is quicker, and needs amplitudes of a moderate size.
            sizes = np.maximum(np.abs(rows[span]).max(axis=1), 1e-300)
            orders = (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)
            dx, dy, dxx, dxy, dyy = self._lattice.derivatives(rows[span] / sizes[:, None], orders)
            shear = (dxx - dyy) / 2
            strains = np.sqrt(dxy * dxy + shear * shear) + np.abs(dxx + dyy) / 2
            bounds[0, span] = sizes * np.sqrt((dx * dx + dy * dy).max(axis=(1, 2)))
            bounds[1, span] = sizes * strains.max(axis=(1, 2))
        return _MARGIN * bounds

    def _highest_nodes(self, row: Array) -> tuple[Array, Array]:
        """The highest local peaks of the speed on the lattice: relative heights, and shares of the sides."""
        from scipy.ndimage import maximum_filter

        dx, dy = self._lattice.derivatives(row[None] / max(np.abs(row).max(), 1e-300), ((1, 0), (0, 1)))
        squares = dx[0] ** 2 + dy[0] ** 2
        heights = np.where(squares == maximum_filter(squares, 3), squares, 0.0).ravel()
        best = np.argpartition(-heights, _STARTS)[:_STARTS]
        shares = np.array(np.unravel_index(best, squares.shape)) / np.subtract(squares.shape, 1)[:, None]
        return heights[best].astype(float), shares


class _Lattice:
    """Sums of waves at `counts` nodes from side to side of the box, as products of matrices."""

    def __init__(self, waves: WaveModes, size: tuple[float, float], counts: Array) -> None:
        from scipy.sparse import csr_array

        self.nodes = int(counts.prod())
        (self._along_x, x_index), (self._along_y, y_index) = (
            _harmonics(wavenumbers, np.linspace(-side / 2, side / 2, count))
            for wavenumbers, side, count in zip(waves.wavenumbers, size, counts, strict=True)
        )
        self._shape = self._along_x.shape[1], self._along_y.shape[1]
        mode, i, j = np.nonzero(waves.weights)
        places = np.ravel_multi_index((2 * x_index[mode] + i, 2 * y_index[mode] + j), self._shape)
        shape = self._shape[0] * self._shape[1], len(waves.weights)
        self._to_products = csr_array((waves.weights[mode, i, j], (places, mode)), shape)

    def derivatives(self, rows: Array, orders: tuple[tuple[int, int], ...]) -> list[Array]:
        """For each pair of orders in x and y, the (rows, x nodes, y nodes) derivative of ψ."""
        products = (self._to_products @ rows.T).T.astype(np.float32, order="C").reshape(-1, *self._shape)
        return [self._along_x[x_order].T @ (products @ self._along_y[y_order]) for x_order, y_order in orders]


def _harmonics(wavenumbers: Array, places: Array) -> tuple[Array, Array]:
    """As `tabulated`, but (3, 2 × distinct wavenumbers, places): the values, then two derivatives."""
    values, index = tabulated(wavenumbers, places)
    rates = np.unique(wavenumbers)[:, None, None]
    slopes = rates * np.stack([-values[:, 1], values[:, 0]], axis=1)
    return np.stack([values, slopes, -(rates**2) * values]).reshape(3, -1, len(places)).astype(np.float32), index
