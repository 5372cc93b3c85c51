"""The Fourier modes of a torus."""

from mixopt.bases.modes import Basis
from mixopt.bases.waves import PlaneWave
from mixopt.domains.domain import Domain


def fourier_basis(domain: Domain, most: int) -> Basis:
    """sin and then cos of 2π(mξ + nη), for m from 0 to `most` and n from −`most` to `most`, with m > 0 or n > 0."""
    pairs = [(m, n) for m in range(most + 1) for n in range(-most, most + 1) if m > 0 or n > 0]
    modes = [PlaneWave(m, n, is_cosine) for m, n in pairs for is_cosine in (False, True)]
    descriptions = [f"{_function(mode)}({_phase(mode)})" for mode in modes]
    return Basis.on(domain, modes, descriptions, [f"{_function(mode)}({mode.m},{mode.n})" for mode in modes])


def _function(mode: PlaneWave) -> str:
    return "cos" if mode.is_cosine else "sin"


def _phase(mode: PlaneWave) -> str:
    terms = [f"{2 * abs(count)}π{axis}" for count, axis in ((mode.m, "ξ"), (mode.n, "η")) if count]
    return (" − " if mode.n < 0 else " + ").join(terms)
