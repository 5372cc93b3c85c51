"""The sizes of a basis's modes: their peaks, and their integrals over the domain."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.domains.domain import Domain
from mixopt.model.arrays import Array
from mixopt.model.errors import InputError

_ORDER = 160


@dataclass(frozen=True)
class Grams:
    """Physical matrices W with uᵀWu equal to ∫ψ² (zero on the outer wall), ∫|v|² and ∫|∇v|²."""

    stream: Array
    energy: Array
    enstrophy: Array


class Survey:
    """`streams` and `fields` are those of a `Flow`. `speeds` and `strains` are dimensionless."""

    def __init__(self, domain: Domain, streams: Callable[[Array], Array], fields: Callable[[Array], Array]) -> None:
        self._domain, self._streams = domain, streams
        self.warnings: list[str] = []
        self._points, self._weights = domain.quadrature(_ORDER)
        self.probes = np.hstack([self._points, domain.wall_points(256)])
        self._values = fields(self.probes)
        finite = np.isfinite(self._values).all(axis=2)
        if not finite.all():
            mode, point = np.argwhere(~finite)[0]
            raise InputError(
                f"basis: the velocity of mode {mode + 1} or its gradient is not finite near "
                f"{domain.describe(self.probes[:, point])}. A mode must be smooth."
            )
        vx, vy, gxx, gxy, gyx = np.moveaxis(self._values, -1, 0)
        self.speeds = np.hypot(vx, vy).max(axis=1)
        self.strains = (np.hypot(gxx, (gxy + gyx) / 2) + np.abs(gxy - gyx) / 2).max(axis=1)

    @cached_property
    def grams(self) -> Grams:
        values = self._values[:, : self._weights.size]
        on_wall = self._streams(self._domain.walls[0].points(256)).mean(axis=1, keepdims=True)

        def gram(rows: Array) -> Array:
            return np.einsum("kj,lj->kl", rows * self._weights, rows)

        vx, vy, gxx, gxy, gyx = (gram(values[..., i]) for i in range(5))
        area = self._domain.scale**2
        return Grams(gram(self._streams(self._points) - on_wall) * area, vx + vy, (2 * gxx + gxy + gyx) / area)

    @property
    def independence(self) -> float:
        """The least eigenvalue of the normalized energy matrix: 1 if the modes are orthogonal, and 0 if dependent."""
        energies = np.diag(self.grams.energy)
        return float(np.linalg.eigvalsh(self.grams.energy / np.sqrt(np.outer(energies, energies)))[0])
