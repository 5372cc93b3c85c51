"""Doswell's vortices on a disc."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from mixopt.base import Array
from mixopt.bases.modes import Basis, VortexMode
from mixopt.domains import Domain

DOSWELL_SPEED = 2.59807


def doswell_basis(
    domain: Domain, count: int, satellites: int, satellite_radius: float, core_radius: float, angle: float
) -> Basis:
    """The Doswell vortex, then a ring of cut-off vortices that touch the wall around a central one."""
    turns = angle + math.tau * np.arange(satellites) / satellites
    directions = np.round([np.cos(turns), np.sin(turns)], 15) + 0.0
    ring = [(float(x), float(y), satellite_radius) for x, y in (0.5 - satellite_radius) * directions.T]
    single = VortexMode(((0.0, 0.0, 0.5),), _doswell_profile(0.5), taper=0)
    widest = max(satellite_radius, core_radius)
    several = VortexMode((*ring, (0.0, 0.0, core_radius)), _doswell_profile(widest), taper=3)
    descriptions = (
        "the Doswell vortex, over the whole disc",
        f"{satellites} cut-off Doswell vortices of radius {satellite_radius * domain.scale:.6g} that touch the wall, "
        f"the first at the angle {angle:.6g}, around one of radius {core_radius * domain.scale:.6g}",
    )
    return Basis.on(domain, (single, several)[:count], descriptions[:count])


def _doswell_profile(radius: float) -> tuple[float, ...]:
    """The angular velocity v̄ sech²r tanh r / r as a polynomial in r², to rounding within the radius."""

    def angular(squared: Array) -> Array:
        r = np.sqrt(squared)
        return DOSWELL_SPEED * np.tanh(r) / (r * np.cosh(r) ** 2)

    series = Chebyshev.interpolate(angular, 14, domain=(0, radius**2))
    # Rounded, so that the last bits of a machine's libm do not change the compiled code.
    return tuple(float(f"{value:.15e}") for value in series.trim(2e-14).convert(kind=Polynomial).coef)
