"""A field sampled on a grid over a domain, made smooth."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RectBivariateSpline

from mixopt.base import Array, Field, InputError
from mixopt.domains.domain import Domain
from mixopt.domains.gaps import fill_gaps

_REPEATED = 16  # a cubic spline forgets its ends by a factor of nearly 4 with each sample


@dataclass(frozen=True)
class Samples:
    """Values (rows, columns) at dimensionless coordinates. NaN marks points beyond the wall."""

    x: Array
    y: Array
    values: Array

    @property
    def nodes(self) -> Array:
        return np.stack(np.meshgrid(self.x, self.y))

    @property
    def spacing(self) -> float:
        return max(np.diff(self.x).max(), np.diff(self.y).max())

    def check_covers(self, domain: Domain) -> None:
        for name, axis, side in zip("xy", (self.x, self.y), domain.size, strict=True):
            if max(axis[0] + side / 2, side / 2 - axis[-1]) > 1.01 * np.diff(axis).max():
                raise InputError(f"its {name} coordinates do not reach the walls. Set the domain to match them.")
        holes = np.isnan(self.values) & (domain.outside(self.nodes) < -self.spacing)
        if holes.any():
            raise InputError(f"it has no value near {domain.describe(self.nodes[:, holes][:, 0])}.")

    def repeated(self, domain: Domain) -> "Samples":
        """Samples that stop short of a period, continued by those from the other side of the seam."""
        axes = [self.x, self.y]
        values = self.values
        for axis, period in domain.periods.items():
            nodes = axes[axis]
            if period - np.ptp(nodes) > 0.1 * np.diff(nodes).min():
                turns, index = np.divmod(np.arange(-_REPEATED, nodes.size + _REPEATED), nodes.size)
                axes[axis] = nodes[index] + turns * period
                values = values.take(index, axis=1 - axis)
        return Samples(axes[0], axes[1], values)

    def smooth(self) -> Field:
        """The interpolating bicubic spline, continued a little past the samples."""
        box = [min(self.y[0], -0.5), max(self.y[-1], 0.5), min(self.x[0], -0.5), max(self.x[-1], 0.5)]
        surface = RectBivariateSpline(self.y, self.x, fill_gaps(self.x, self.y, self.values), bbox=box)
        return lambda points: surface.ev(points[1], points[0])

    def within_range(self) -> Field:
        """The spline, cut off where it would overshoot the samples at a jump."""
        field = self.smooth()
        limits = (np.nanmin(self.values), np.nanmax(self.values))
        return lambda points: np.clip(field(points), *limits)

    def uniform_shape(self, domain: Domain) -> tuple[int, int]:
        """Nodes of a uniform grid over the domain that is as fine as these samples, within reason."""
        columns, rows = (
            max(8, min(round(side / np.diff(axis).min()), 4 * axis.size) + 1)
            for axis, side in zip((self.x, self.y), domain.size, strict=True)
        )
        return rows, columns
