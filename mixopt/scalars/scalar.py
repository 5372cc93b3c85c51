"""The scalar before stirring."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mixopt.base import Field, InputError
from mixopt.domains import Domain
from mixopt.scalars.contour import find_interface
from mixopt.scalars.interface import Interface


@dataclass(frozen=True)
class Scalar:
    """θ₀ = middle + amplitude · values(points), so that `values` runs from −1 to 1.

    `mean` and `jump`, the difference between the phases' means, refer to `values`. `two_phase`
    is the share of the variance that the interface alone accounts for.
    """

    values: Field
    middle: float
    amplitude: float
    mean: float
    jump: float
    two_phase: float
    interface: Interface

    def physical(self, values: Any) -> Any:
        return self.middle + self.amplitude * values

    @property
    def is_concentration(self) -> bool:
        return self.physical(-1) >= -1e-6 * self.amplitude


def make_scalar(domain: Domain, field: Field, level: float | None, name: str = "scalar") -> Scalar:
    """Normalize a field of dimensionless points, and find its contour at `level`."""
    interior = 200_000
    points = np.hstack([domain.fill(interior), domain.wall_points(2000), [[0.0], [0.0]]])
    sample = field(points)
    finite = np.isfinite(sample)
    if not finite[:-1].all():  # the centre may be singular, or lie in a hole
        raise InputError(f"the {name} is not finite near {domain.describe(points[:, np.argmin(finite)])}.")
    low = float(sample[finite].min())
    high = float(sample[finite].max())
    if not 1e-12 * max(abs(low), abs(high), 1e-100) < high - low < 1e100:
        raise InputError(f"the {name} runs from {low:g} to {high:g} within the domain, so there is nothing to mix.")
    middle = (low + high) / 2
    amplitude = (high - low) / 2
    if level is None:
        level = middle
    sample = (sample[:interior] - middle) / amplitude
    above = sample > (level - middle) / amplitude
    share = above.mean()
    jump = float(sample[above].mean() - sample[~above].mean()) if 0 < share < 1 else 0.0
    return Scalar(
        values=lambda points: np.nan_to_num((field(domain.wrap(domain.clamp(points))) - middle) / amplitude),
        middle=middle,
        amplitude=amplitude,
        mean=float(sample.mean()),
        jump=jump,
        two_phase=float(jump**2 * share * (1 - share) / max(sample.var(), 1e-300)),
        interface=find_interface(domain, field, level) if jump else Interface(()),
    )
