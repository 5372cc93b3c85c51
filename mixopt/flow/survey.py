"""The sizes of the modes: their peaks, and their integrals over the domain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array
from mixopt.domains import Domain

_TRACE = 1e-4


@dataclass(frozen=True)
class SurveyTuning:
    """How peaks are sought. Step counts follow from the peaks, so a change in these changes results.

    The margin for waves covers the bound beside it. The rest are choices, which the tests check on known peaks.
    """

    climbs: int = 24  # for each mode, and half as many for each row of a control
    most_patches: int = 512
    uniform: float = 1e-3  # A strain below this share of the speed may be only the noise of a uniform flow.
    nodes_per_half_wave: int = 4  # With so many, no single wave's peak is more than 8% above its highest node.
    wave_margin: float = 1.1
    most_wave_nodes: int = 2**15


TUNING = SurveyTuning()


@dataclass(frozen=True)
class Grams:
    """Physical matrices W with uᵀWu equal to ∫ψ², ∫|v|², ∫|∇v|² and ∫2 S:S.

    ψ is zero on the first wall. Without walls, its mean is.
    """

    stream: Array
    energy: Array
    enstrophy: Array
    dissipation: Array


class Survey(ABC):
    """`speeds` and `strains` are each mode's dimensionless peaks.

    `warnings` has a sentence for each mode whose sizes cannot be trusted.
    """

    speeds: Array
    strains: Array
    grams: Grams
    warnings: list[str]
    _domain: Domain

    @abstractmethod
    def peak_speeds(self, rows: Array) -> Array:
        """The dimensionless peak speed under each row of amplitudes."""

    @abstractmethod
    def peak_bounds(self, rows: Array) -> Array:
        """(2, rows): quick upper estimates of the peak speed, and of the peak strain rate."""

    @property
    def independence(self) -> float:
        """The least eigenvalue of the normalized energy matrix: 1 if the modes are orthogonal, and 0 if dependent."""
        energies = np.diag(self.grams.energy)
        return float(np.linalg.eigvalsh(self.grams.energy / np.sqrt(np.outer(energies, energies)))[0])

    def least_strained(self) -> tuple[float, Array]:
        """The least ratio of dissipation to enstrophy, and the share of each mode in the flow that has it.

        The ratio is 0 for a rigid motion. So that a uniform flow has one, the enstrophy includes a trace of the energy.
        """
        from scipy.linalg import eigh

        enstrophy = self.grams.enstrophy + _TRACE * self.grams.energy / self._domain.scale**2
        sizes = np.sqrt(np.diag(enstrophy))
        norms = np.outer(sizes, sizes)
        ratios, flows = eigh(self.grams.dissipation / norms, enstrophy / norms)
        return float(ratios[0]), np.abs(flows[:, 0]) / np.abs(flows[:, 0]).max()


def speed(fields: Array) -> Array:
    return np.hypot(fields[..., 0], fields[..., 1])


def strain(fields: Array) -> Array:
    """The norm of the velocity gradient."""
    gxx, gxy, gyx = np.moveaxis(fields[..., 2:], -1, 0)
    return np.hypot(gxx, (gxy + gyx) / 2) + np.abs(gxy - gyx) / 2
