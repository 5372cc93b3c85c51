"""Wave modes as the terms of one double Fourier series. A term pairs a harmonic in x with one in y."""

from typing import NamedTuple

import numpy as np

from mixopt.base import Array
from mixopt.bases import Basis
from mixopt.kernels.vectors import WIDE, aligned_zeros
from mixopt.kernels.velocity import STEP_COSTS, Velocity


class Series(NamedTuple):
    """Harmonic m in x has the terms from starts[0, m] to starts[0, m + 1], and the first of them is level in y.

    y_harmonics[0] has each term's harmonic in y. The rates are the first harmonics' half-waves in a unit of length.
    Mode k adds the four `weights[k]` to the term `term_of_mode[k]`.

    The last three arrays belong to one thread. For each term, `coefficients` has those of its four products in ψ,
    and then in ψ's three derivatives by y. `deposits` has partial sums of a cost's derivatives by the first four,
    and is 0 between steps.
    """

    starts: Array
    y_harmonics: Array
    x_rate: float
    y_rate: float
    term_of_mode: Array
    weights: Array
    coefficients: Array
    deposits: Array
    harmonics: Array


class WaveVelocity(Velocity):
    """`wavenumbers` is (2, modes), and `weights` is (modes, 2, 2), as in `bases.waves`."""

    def __init__(self, basis: Basis) -> None:
        super().__init__(basis, "waves")
        self.half_waves = np.array([mode.half_waves for mode in self.modes])
        self.wavenumbers = (np.pi * self.half_waves / basis.size).T
        self.weights = np.array([mode.weights for mode in self.modes])
        fundamental = np.where(basis.periodic, 2, 1)
        self._rates = (fundamental / basis.size).tolist()
        harmonics = self.half_waves // fundamental
        level = [(m, 0) for m in range(harmonics[:, 0].max() + 1)]
        self._terms, places = np.unique(np.vstack([harmonics, level]), axis=0, return_inverse=True)
        self._term_of_mode, self._starts = np.split(places.ravel(), [len(harmonics)])
        self.step_cost = STEP_COSTS.waves + STEP_COSTS.per_wave_term * len(self._terms)

    def new_work(self) -> Series:
        count = len(self._terms)
        y_harmonics = self._terms[None, :, 1].copy()
        return Series(
            starts=np.append(self._starts, count)[None],
            y_harmonics=y_harmonics,
            x_rate=self._rates[0],
            y_rate=self._rates[1],
            term_of_mode=self._term_of_mode,
            weights=self.weights.reshape(-1, 4),
            coefficients=aligned_zeros(count, 16),
            deposits=aligned_zeros(count, 4 * WIDE),
            harmonics=aligned_zeros(y_harmonics.max() + 1, 2 * WIDE),
        )

    def streams(self, points: Array) -> Array:
        """The kernel would go through all terms for each mode."""
        (along_x, x_index), (along_y, y_index) = map(tabulated, self.wavenumbers, points)
        out = np.empty((len(self.weights), points.shape[1]))
        for k, weights in enumerate(self.weights):
            np.einsum("ij,ip,jp->p", weights, along_x[x_index[k]], along_y[y_index[k]], out=out[k])
        return out


def tabulated(wavenumbers: Array, places: Array) -> tuple[Array, Array]:
    """The (distinct wavenumbers, 2, places) cosines and sines, and the row of each wavenumber."""
    distinct, index = np.unique(wavenumbers, return_inverse=True)
    angles = np.outer(distinct, places)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1), index
