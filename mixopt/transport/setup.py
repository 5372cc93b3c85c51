"""What is to be solved, apart from how."""

from dataclasses import dataclass

from mixopt.base import Array, Field
from mixopt.bases import Basis
from mixopt.controls import Control, Timeline
from mixopt.domains import Domain
from mixopt.flow import Flow
from mixopt.scalars import Scalar


@dataclass(frozen=True)
class Setup:
    """`guess` has one row for each time step. The two units make penalties dimensionless.

    The mix-norm is that of Ḣ⁻ˢ, where s is `order`. `timeline` has an interval for each row of a stored control,
    and `period` one for each row of the parameters of its first period.
    """

    domain: Domain
    basis: Basis
    flow: Flow
    scalar: Scalar
    timeline: Timeline
    guess: Array
    diffusivity: float
    time_unit: float
    amplitude_unit: float
    order: float
    period: Timeline
    source: Field | None = None  # in the scalar's dimensionless values, for a unit of time

    @property
    def modes(self) -> int:
        return len(self.basis.modes)

    @property
    def repeats(self) -> int:
        return self.timeline.steps // self.period.steps

    @property
    def guess_control(self) -> Control:
        return Control(self.timeline.times, self.guess)

    @property
    def mixnorm_unit(self) -> float:
        """The physical mix-norm of a dimensionless one of 1."""
        return self.scalar.amplitude * self.domain.scale ** (1 + self.order)

    @property
    def variance_unit(self) -> float:
        """The physical variance over the fluid, for a dimensionless one of 1 over the domain with any rods."""
        machine = self.flow.machine
        in_rods = ((machine.radii / machine.vessel_radius) ** 2).sum() if machine else 0.0
        return self.scalar.amplitude**2 / (1 - in_rods)

    def peclet(self, peak_speed: float) -> float:
        return peak_speed * self.domain.scale * self.domain.breadth / self.diffusivity
