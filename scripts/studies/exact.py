"""Closed forms to hold mixopt against. They share no code with it. Points are complex numbers x + iy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.linalg import solveh_banded
from scipy.optimize import brentq
from scipy.special import j1

Array = np.ndarray


@dataclass(frozen=True)
class Twists:
    """Blinking between the modes (1 − r²/radius²)⁴ about (x, ½) for each of `centres`, up to t = 1.

    In each of the `spells`, every point turns about the centre at a constant rate.
    """

    centres: tuple[float, ...]
    radius: float
    amplitude: float
    spells: int

    @property
    def settings(self) -> tuple[str, ...]:
        modes = ",".join(f"max(0,1-((x-{x})^2+(y-0.5)^2)/{self.radius}^2)^4" for x in self.centres)
        values = [self.amplitude] * len(self.centres)
        return (
            "basis=formula",
            f"basis.modes=[{modes}]",
            "guess=blinking",
            f"guess.values={values}",
            f"guess.phases={self.spells}",
        )

    def carry(self, points: Array, time: float, backward: bool = False) -> Array:
        points, spells = points.copy(), range(round(time * self.spells))
        rate = 8 * self.amplitude / self.radius**2 * (1 if backward else -1)
        for spell in reversed(spells) if backward else spells:
            centre = complex(self.centres[spell % len(self.centres)], 0.5)
            inside = np.abs(points - centre) < self.radius
            offsets = points[inside] - centre
            angles = rate / self.spells * (1 - np.abs(offsets / self.radius) ** 2) ** 3
            points[inside] = centre + offsets * np.exp(1j * angles)
        return points

    def length(self, curve: Callable[[Array], Array], time: float) -> float:
        return curve_length(lambda s: self.carry(curve(s), time))


@dataclass(frozen=True)
class Shears:
    """Blinking between two flows up to t = 1, in a box of this `width` and of height 1 that repeats along x.

    The first is along x, and has a net flow. On the torus the second is a sine along y. In the channel it is another
    one along x.
    """

    width: float
    is_torus: bool
    amplitude: float
    phase: float
    spells: int = 4

    @property
    def settings(self) -> tuple[str, ...]:
        second = f"-cos(2*pi*x/{self.width})*{self.width}/(2*pi)" if self.is_torus else "y^3/3"
        return (
            f"domain={'torus' if self.is_torus else 'channel'}",
            f"domain.x=[0,{self.width}]",
            "basis=formula",
            f"basis.modes=[cos(2*pi*y+{self.phase})/(2*pi)-y/3,{second}]",
            "guess=blinking",
            f"guess.values={[self.amplitude] * 2}",
            f"guess.phases={self.spells}",
        )

    def carry(self, points: Array, time: float, backward: bool = False) -> Array:
        spells, step = range(round(time * self.spells)), self.amplitude / self.spells * (-1 if backward else 1)
        for spell in reversed(spells) if backward else spells:
            if spell % 2 == 0:
                points = points + step * (np.sin(2 * np.pi * points.imag + self.phase) + 1 / 3)
            elif self.is_torus:
                points = points + step * 1j * np.sin(2 * np.pi * points.real / self.width)
            else:
                points = points - step * points.imag**2
        return points

    def spectrum(self, scalar: Callable[[Array], Array], time: float, pixels: int = 1536) -> "Spectrum":
        """Of a scalar that so many pixels per side resolve. A channel is half of a torus with its mirror image."""
        axis = (np.arange(pixels) + 0.5) / pixels
        values = scalar(self.carry(self.width * axis + 1j * axis[:, None], time, backward=True))
        values = values if self.is_torus else np.vstack([values, values[::-1]])
        ky, kx = scipy.fft.fftfreq(len(values), 1 / pixels), scipy.fft.fftfreq(pixels, self.width / pixels)
        variances = np.abs(scipy.fft.fft2(values, norm="forward")) ** 2
        return Spectrum(variances.ravel()[1:], 4 * np.pi**2 * (ky[:, None] ** 2 + kx**2).ravel()[1:], self.width)


def curve_length(curve: Callable[[Array], Array]) -> float:
    """Over 0 ≤ s ≤ 1. Chords are halved until they are short, and then once more to extrapolate."""
    s = np.linspace(0, 1, 20_001)
    while True:
        chords = np.abs(np.diff(curve(s)))
        (long,) = np.nonzero(chords > 5e-4)
        if not long.size:
            break
        s = np.insert(s, long + 1, (s[long] + s[long + 1]) / 2)
    finer = np.abs(np.diff(curve(np.insert(s, np.arange(1, s.size), (s[:-1] + s[1:]) / 2)))).sum()
    return float(finer + (finer - chords.sum()) / 3)


@dataclass(frozen=True)
class Spectrum:
    """A scalar at rest in a domain of this `area`: the variance in each eigenfunction, and its eigenvalue k²."""

    variances: Array
    eigenvalues: Array
    area: float

    def variance(self, spread: float) -> float:
        """After diffusing for a time `spread`/diffusivity."""
        return float(self.variances @ np.exp(-2 * self.eigenvalues * spread))

    def mixnorm(self, spread: float = 0.0, order: float = 1.0) -> float:
        weights = np.exp(-2 * self.eigenvalues * spread) / self.eigenvalues**order
        return float(np.sqrt(self.area * self.variances @ weights))

    def mixing_spread(self) -> float:
        """Diffusivity × time at which the standard deviation is 5 % of its first value."""
        longest = 4 / self.eigenvalues.min()
        return brentq(lambda spread: self.variance(spread) / self.variance(0) - 0.05**2, 0, longest, xtol=1e-15)


def _cosine_spectrum(means: Array, width: float) -> Spectrum:
    """From the means of θ·cos(nπy)·cos(mπx/width) over a rectangle of height 1, as [n, m]."""
    n, m = np.ogrid[: means.shape[0], : means.shape[1]]
    variances = means**2 * np.where(n, 2, 1) * np.where(m, 2, 1)
    return Spectrum(variances.ravel()[1:], (np.pi**2 * (n**2 + (m / width) ** 2)).ravel()[1:], width)


def sharp_disc(x: float, y: float, radius: float, width: float = 1.0) -> Spectrum:
    """The indicator of a disc. The series is long enough for the mix-norm, but not for the variance."""
    count = max(round(12 / radius), 400)
    ky, kx = np.pi * np.arange(count)[:, None], np.pi * np.arange(round(count * width)) / width
    k = np.hypot(kx, ky) + 1e-30
    return _cosine_spectrum(2 * np.pi * radius * j1(k * radius) / k * np.cos(kx * x) * np.cos(ky * y) / width, width)


def sharp_step(height: float, width: float = 1.0) -> Spectrum:
    """The indicator of y < height."""
    return _cosine_spectrum(height * np.sinc(height * np.arange(10**6))[:, None], width)


def sampled_square(scalar: Callable[[Array], Array], pixels: int) -> Spectrum:
    """A scalar on the unit square that so many pixels per side resolve."""
    axis = (np.arange(pixels) + 0.5) / pixels
    return _cosine_spectrum(scipy.fft.dctn(scalar(axis + 1j * axis[:, None])) / (2 * pixels) ** 2, 1.0)


def annulus_mixnorm(scalar: Callable[[Array], Array], inner: float, outer: float) -> float:
    """By a Fourier series in the angle, and finite differences on a fine grid in the radius."""
    rings, spokes = 1500, 2048
    edges, step = np.linspace(inner, outer, rings + 1, retstep=True)
    radii, faces = (edges[:-1] + edges[1:]) / 2, np.pad(edges[1:-1] / step, 1)
    waves = np.fft.rfft(scalar(radii[:, None] * np.exp(2j * np.pi * (np.arange(spokes) + 0.5) / spokes))) / spokes
    waves[:, 0] -= np.average(waves[:, 0], weights=radii)
    total = 0.0
    for order, masses in enumerate(waves.T * radii * step):
        diagonal = faces[:-1] + faces[1:] + order**2 * step / radii
        diagonal[0] += order == 0  # fixes the free constant
        potential = solveh_banded(np.stack([-faces[:-1], diagonal]), masses)
        total += (4 if order else 2) * np.pi * np.vdot(masses, potential).real
    return float(np.sqrt(total))
