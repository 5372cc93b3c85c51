"""A duct's axial speed over its mean, ρ, as a spline.

Paths obey dx/dt = v/ρ, which is infinite where a wall slides. So every model raises ρ to a floor in the slowest fluid.
The raised ρ is the flux that those paths keep, exactly.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import map_coordinates

from mixopt.base import Array
from mixopt.bases.spline_space import SplineSpace, solve_spline
from mixopt.domains import Domain


@dataclass(frozen=True)
class _Tuning:
    """Set by trial. The weights are as for Stokes flows."""

    floor: float = 0.03  # for points that are traced
    most_floor: float = 0.3
    samples: int = 20_000
    wall_weight: float = 1e3
    roughness_weight: float = 1e-6
    smoothing: float = 1e-3  # the weight of roughness in a fit, beside one sample for each coefficient


_TUNING = _Tuning()


@dataclass(frozen=True, eq=False)
class Profile:
    """`coefficients` are those of a `SplineMode`, and `samples` its values at points that fill the domain."""

    domain: Domain
    coefficients: Array
    samples: Array
    floor: float = _TUNING.floor

    @classmethod
    def of(cls, domain: Domain, coefficients: Array) -> Self:
        return cls(domain, coefficients, spline_values(domain, coefficients, domain.fill(_TUNING.samples)))

    def __call__(self, points: Array) -> Array:
        """With the floor, and with the same total flux as without."""
        return self.gain * self._raised(spline_values(self.domain, self.coefficients, points))

    def _raised(self, values: Array) -> Array:
        """It is smooth, and leaves all that is above three times the floor as it is."""
        values = np.maximum(values, 0)
        return values + self.floor * np.maximum(1 - values / (3 * self.floor), 0) ** 3

    @cached_property
    def gain(self) -> float:
        return float(self.samples.sum() / self._raised(self.samples).sum())

    @property
    def error(self) -> float:
        """Of the paths' velocity, on average over the flux, because of the floor."""
        return float(np.abs(self.gain * self._raised(self.samples) - self.samples).mean())

    @cached_property
    def least(self) -> float:
        return float(self(np.hstack([self.domain.wall_points(64), self.domain.fill(1000)])).min())

    @cached_property
    def slowness(self) -> float:
        """The mean of 1/ρ in the bulk of the fluid."""
        return float(np.mean(1 / np.maximum(self.samples, _TUNING.most_floor)))

    def for_grid(self, cells: float) -> Self:
        """With about the speed of the cells at a wall as its floor. So two grids differ by the floor's error too."""
        spacing = math.sqrt(self.domain.box_area) / cells
        return replace(self, floor=min(spacing * self.domain.perimeter / self.domain.area, _TUNING.most_floor))


def spline_values(domain: Domain, coefficients: Array, points: Array) -> Array:
    cells = np.subtract(coefficients.shape[::-1], 3)
    places = [(row / side + 0.5) * n + 1 for row, side, n in zip(domain.wrap(points), domain.size, cells, strict=True)]
    return map_coordinates(coefficients, places[::-1], prefilter=False, mode="nearest")


def laminar_spline(space: SplineSpace) -> Array:
    """−Δw = 1, with w = 0 on the walls."""
    on_walls = space.design(space.wall_rule.points)
    slip = on_walls.T @ on_walls.multiply(space.wall_rule.weights[:, None] * _TUNING.wall_weight / space.spacing)
    matrix = space.gradient_energy + slip + _TUNING.roughness_weight * space.roughness
    return solve_spline(space, matrix, space.integrals)


def fitted_spline(space: SplineSpace, points: Array, values: Array) -> Array:
    """By least squares. A parabola has no roughness, so it is met exactly."""
    design = space.design(points)
    smoothing = _TUNING.smoothing * values.size / space.unknowns
    return solve_spline(space, design.T @ design + smoothing * space.roughness, design.T @ values)
