"""The Fourier modes of a torus."""

from mixopt.bases.modes import Basis
from mixopt.bases.waves import PlaneWave
from mixopt.domains import Domain


def fourier_basis(domain: Domain, most: int) -> Basis:
    """sin and then cos of 2π(mξ + nη), for m from 0 to `most` and n from −`most` to `most`, with m > 0 or n > 0."""
    pairs = [(m, n) for m in range(most + 1) for n in range(-most, most + 1) if m > 0 or n > 0]
    modes = []
    descriptions = []
    names = []
    for m, n in pairs:
        terms = [f"{2 * abs(count)}π{axis}" for count, axis in ((m, "ξ"), (n, "η")) if count]
        phase = (" − " if n < 0 else " + ").join(terms)
        for function in ("sin", "cos"):
            modes.append(PlaneWave(m, n, is_cosine=function == "cos"))
            descriptions.append(f"{function}({phase})")
            names.append(f"{function}({m},{n})")
    return Basis.on(domain, modes, descriptions, names)
