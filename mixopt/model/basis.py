"""A basis is data: each mode describes its stream function at dimensionless points."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from mixopt.model.arrays import Array
from mixopt.model.domain import Disc, Domain
from mixopt.model.formula import Formula, parse_formula

MODE_FUNCTIONS = tuple("sin cos tan sinh cosh tanh sech atan exp log sqrt abs min max".split())  # noqa: SIM905
DOSWELL_SPEED = 2.59807


@dataclass(frozen=True)
class FormulaField:
    """A formula in x and y, read at origin + stretch · point."""

    formula: Formula
    origin: tuple[float, float]
    stretch: tuple[float, float]

    @classmethod
    def physical(cls, formula: Formula, domain: Domain) -> "FormulaField":
        return cls(formula, domain.center, (domain.scale, domain.scale))

    def __call__(self, points: Array) -> Array:
        x, y = (self.origin[axis] + self.stretch[axis] * points[axis] for axis in (0, 1))
        return self.formula(x=x, y=y)


@dataclass(frozen=True)
class VortexMode:
    """Round vortices that do not overlap, each given as (x, y, radius).

    At a distance r from its centre, a vortex turns at the rate g(r²)·(1 − r²/radius²)^taper, where g is
    the polynomial `profile`, lowest power first. One without a taper must fill the domain.
    """

    vortices: tuple[tuple[float, float, float], ...]
    profile: tuple[float, ...]
    taper: int


@dataclass(frozen=True)
class SplineMode:
    """A uniform bicubic B-spline over the bounding box, with `shape` (rows, columns) coefficients.

    On a disc it is multiplied by ¼ − r², which keeps the flow exactly tangent to the wall.
    """

    shape: tuple[int, int]
    coefficients: Array = field(repr=False, compare=False)


Mode = FormulaField | VortexMode | SplineMode


@dataclass(frozen=True)
class Basis:
    """Modes over a bounding box of sides `size`. Its `repr` identifies the code that it compiles to."""

    modes: tuple[Mode, ...]
    size: tuple[float, float]
    on_disc: bool

    @classmethod
    def on(cls, domain: Domain, modes: Iterable[Mode]) -> "Basis":
        return cls(tuple(modes), domain.size, isinstance(domain, Disc))


def sine_basis(domain: Domain, wavenumbers: list[tuple[int, int]]) -> Basis:
    """sin(mπξ)·sin(nπη), with ξ and η running from 0 to 1 across the rectangle."""
    stretch = 1 / domain.size[0], 1 / domain.size[1]
    formulas = (parse_formula(f"sin({m}*pi*x)*sin({n}*pi*y)", "xy") for m, n in wavenumbers)
    return Basis.on(domain, (FormulaField(formula, (0.5, 0.5), stretch) for formula in formulas))


def lowest_wavenumbers(domain: Domain, count: int) -> list[tuple[int, int]]:
    """The `count` pairs (m, n) of longest wavelength."""
    pairs = [(m, n) for n in range(1, count + 1) for m in range(1, count + 1)]
    return sorted(pairs, key=lambda p: math.hypot(p[0] / domain.size[0], p[1] / domain.size[1]))[:count]


def doswell_basis(count: int, satellites: int, satellite_radius: float, core_radius: float, angle: float) -> Basis:
    """The Doswell vortex, then a ring of cut-off vortices that touch the wall around a central one."""
    turns = angle + math.tau * np.arange(satellites) / satellites
    directions = np.round([np.cos(turns), np.sin(turns)], 15) + 0.0
    ring = [(float(x), float(y), satellite_radius) for x, y in (0.5 - satellite_radius) * directions.T]
    single = VortexMode(((0.0, 0.0, 0.5),), _doswell_profile(0.5), taper=0)
    widest = max(satellite_radius, core_radius)
    several = VortexMode((*ring, (0.0, 0.0, core_radius)), _doswell_profile(widest), taper=3)
    return Basis((single, several)[:count], (1.0, 1.0), on_disc=True)


def _doswell_profile(radius: float) -> tuple[float, ...]:
    """The angular velocity v̄ sech²r tanh r / r as a polynomial in r², to rounding within the radius."""

    def angular(squared: Array) -> Array:
        r = np.sqrt(squared)
        return DOSWELL_SPEED * np.tanh(r) / (r * np.cosh(r) ** 2)

    series = Chebyshev.interpolate(angular, 14, domain=(0, radius**2))
    # Rounded, so that the last bits of a machine's libm do not change the compiled code.
    return tuple(float(f"{value:.15e}") for value in series.trim(2e-14).convert(kind=Polynomial).coef)
