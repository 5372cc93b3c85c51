"""Products of sines on a rectangle."""

import math

from mixopt.base.formula import parse_formula
from mixopt.bases.modes import Basis
from mixopt.bases.waves import SineProduct
from mixopt.domains import Domain, FormulaField

# A few modes run fastest as straight-line code, but the time to compile that grows with their number.
_MOST_FORMULAS = 16


def sine_basis(domain: Domain, wavenumbers: list[tuple[int, int]]) -> Basis:
    """sin(mπξ)·sin(nπη), with ξ and η running from 0 to 1 across the rectangle."""
    descriptions = (f"{_sine(m, 'ξ')} {_sine(n, 'η')}" for m, n in wavenumbers)
    if len(wavenumbers) > _MOST_FORMULAS:
        return Basis.on(domain, (SineProduct(m, n) for m, n in wavenumbers), descriptions)
    stretch = 1 / domain.size[0], 1 / domain.size[1]
    formulas = (parse_formula(f"sin({m}*pi*x)*sin({n}*pi*y)", "xy") for m, n in wavenumbers)
    return Basis.on(domain, (FormulaField(formula, (0.5, 0.5), stretch) for formula in formulas), descriptions)


def _sine(wavenumber: int, axis: str) -> str:
    return f"sin({wavenumber if wavenumber > 1 else ''}π{axis})"


def lowest_wavenumbers(domain: Domain, count: int) -> list[tuple[int, int]]:
    """The `count` pairs (m, n) of longest wavelength. Of two with the same, the one with the lower n comes first."""
    pairs = [(m, n) for n in range(1, count + 1) for m in range(1, count // n + 1)]
    return sorted(pairs, key=lambda p: math.hypot(p[0] / domain.size[0], p[1] / domain.size[1]))[:count]
