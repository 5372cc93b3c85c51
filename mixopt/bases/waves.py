"""Modes that are waves across a box, in which ξ and η run from 0 to 1.

Each is a sum of the four products of cos kx or sin kx with cos ly or sin ly, about the box's centre.
Its `half_waves` are the numbers of those along each side, and `weights[i, j]` belongs to the product of
(cos kx, sin kx)[i] and (cos ly, sin ly)[j].
"""

import math
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array


@dataclass(frozen=True)
class PlaneWave:
    """sin or cos of 2π(mξ + nη), for m ≥ 0."""

    m: int
    n: int
    is_cosine: bool

    @property
    def half_waves(self) -> tuple[int, int]:
        return 2 * self.m, 2 * abs(self.n)

    @property
    def weights(self) -> Array:
        x_sign = np.sign(self.m)
        y_sign = np.sign(self.n)
        products = [[1, 0], [0, -x_sign * y_sign]] if self.is_cosine else [[0, y_sign], [x_sign, 0]]
        return (-1.0) ** (self.m + self.n) * np.array(products)

    def peak_speed(self, size: tuple[float, float]) -> float:
        return math.tau * math.hypot(self.m / size[0], self.n / size[1])


@dataclass(frozen=True)
class SineProduct:
    """sin(mπξ)·sin(nπη)."""

    m: int
    n: int

    @property
    def half_waves(self) -> tuple[int, int]:
        return self.m, self.n

    @property
    def weights(self) -> Array:
        phases = np.multiply(self.half_waves, math.pi / 2)
        along_x, along_y = np.rint([np.sin(phases), np.cos(phases)]).T
        return np.outer(along_x, along_y)

    def peak_speed(self, size: tuple[float, float]) -> float:
        return math.pi * max(self.m / size[0], self.n / size[1])


WaveMode = PlaneWave | SineProduct
