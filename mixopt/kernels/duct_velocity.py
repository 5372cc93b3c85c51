"""Any velocity over a duct's axial speed."""

from dataclasses import replace
from typing import Any

from mixopt.bases import Basis, SplineMode
from mixopt.bases.profile import Profile
from mixopt.kernels.spline_velocity import SplineVelocity
from mixopt.kernels.tiles import fixed_sum
from mixopt.kernels.velocity import STEP_COSTS, Velocity


class DuctVelocity(Velocity):
    """It serves only the template `runge_kutta`."""

    def __init__(self, basis: Basis, cross_flow: Velocity, profile: Profile) -> None:
        super().__init__(basis, "ducts")
        self._contracts += cross_flow._contracts
        self._formulas = cross_flow._formulas
        self._cross_flow = cross_flow
        self._profile = profile
        self.is_sampled = cross_flow.is_sampled
        self.step_cost = cross_flow.step_cost + STEP_COSTS.profile
        self._spline = SplineVelocity(replace(basis, modes=(SplineMode(profile.coefficients),)))

    def new_work(self) -> Any:
        tiles = fixed_sum(self._spline.new_work())
        return self._cross_flow.new_work(), tiles, self._profile.floor, self._profile.gain
