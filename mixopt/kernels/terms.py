"""Wave modes as the terms of one double Fourier series. A term pairs a harmonic in x with one in y."""

from typing import NamedTuple

import numpy as np

from mixopt.base.arrays import Array
from mixopt.bases.modes import Basis
from mixopt.bases.waves import WaveMode
from mixopt.kernels.lanes import WIDE
from mixopt.kernels.summed import SummedModes
from mixopt.kernels.tiles import aligned_zeros


class Terms(NamedTuple):
    """Harmonic m in x has the terms from starts[0, m] to starts[0, m + 1], and the first of them is level in y.

    y_harmonics[0] has each term's harmonic in y. The rates are the first harmonics' half-waves in a unit of length.
    """

    starts: Array
    y_harmonics: Array
    x_rate: float
    y_rate: float


class Sums(NamedTuple):
    """Mode k adds the four `weights[k]` to the term `term_of_mode[k]`. The last three arrays belong to one thread.

    For each term, `coefficients` has those of its four products in ψ, and then in ψ's three derivatives by y.
    `deposits` has partial sums of a cost's derivatives by the first four, and is 0 between steps.
    """

    term_of_mode: Array
    weights: Array
    y_wavenumbers: Array
    coefficients: Array
    deposits: Array
    harmonics: Array


class WaveModes(SummedModes):
    """`wavenumbers` is (2, modes), and `weights` is (modes, 2, 2), as in `bases.waves`."""

    def __init__(self, modes: list[WaveMode], basis: Basis) -> None:
        half_waves = np.array([mode.half_waves for mode in modes])
        self.wavenumbers = (np.pi * half_waves / basis.size).T
        self.weights = np.array([mode.weights for mode in modes])
        fundamental = np.where(basis.periodic, 2, 1)
        harmonics = half_waves // fundamental
        along_x = np.arange(harmonics[:, 0].max() + 1)
        level = np.column_stack([along_x, np.zeros_like(along_x)])
        pairs, places = np.unique(np.vstack([harmonics, level]), axis=0, return_inverse=True)
        self._term_of_mode, starts = np.split(places.ravel(), [len(modes)])
        self._terms = Terms(
            np.append(starts, len(pairs))[None], pairs[None, :, 1].copy(), *(fundamental / basis.size).tolist()
        )
        super().__init__(basis, "waves", self._terms)

    @property
    def term_count(self) -> int:
        return self._terms.y_harmonics.size

    def blank_work(self) -> Sums:
        y_harmonics = self._terms.y_harmonics[0]
        return Sums(
            self._term_of_mode,
            self.weights.reshape(-1, 4),
            np.pi * self._terms.y_rate * y_harmonics,
            coefficients=aligned_zeros(self.term_count, 16),
            deposits=aligned_zeros(self.term_count, 4 * WIDE),
            harmonics=aligned_zeros(y_harmonics.max() + 1, 2 * WIDE),
        )

    def sample_streams(self, points: Array, out: Array) -> None:
        """The kernel would go through all terms for each mode."""
        (along_x, x_index), (along_y, y_index) = map(tabulated, self.wavenumbers, points)
        for k, weights in enumerate(self.weights):
            np.einsum("ij,ip,jp->p", weights, along_x[x_index[k]], along_y[y_index[k]], out=out[k])


def tabulated(wavenumbers: Array, places: Array) -> tuple[Array, Array]:
    """The (distinct wavenumbers, 2, places) cosines and sines, and the row of each wavenumber."""
    distinct, index = np.unique(wavenumbers, return_inverse=True)
    angles = np.outer(distinct, places)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1), index
