"""Samples of a velocity in the fluid, weighted by the area that each stands for."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from mixopt.base import Array
from mixopt.domains import Domain

ON_THE_WALL = 1e-4  # in domain sizes: the nodes of a mesh's walls have rounded coordinates
_MOST_POINTS = 60_000
_POOLS = 230
_PROBES_PER_CELL = 8
_MOST_DENSITY_CELLS = 200


@dataclass(frozen=True)
class VelocitySamples:
    """(2, n) `velocities` at (2, n) dimensionless `points`. The (n,) `weights` add up to 1."""

    points: Array
    velocities: Array
    weights: Array

    @classmethod
    def weighted(cls, domain: Domain, points: Array, velocities: Array) -> "VelocitySamples":
        areas = _areas(domain, points)
        areas[domain.outside(points) > -ON_THE_WALL] /= 2
        return cls(points, velocities, areas / areas.sum())

    @property
    def count(self) -> int:
        return self.weights.size

    def mean_square(self, vectors: Array) -> float:
        """Over the area, of (2, n) vectors at the points."""
        return float(self.weights @ (vectors**2).sum(axis=0))

    def pooled(self, domain: Domain) -> "VelocitySamples":
        """A bounded number of samples. Each is the mean over a small cell, so that no sample is wasted on noise."""
        if self.count <= _MOST_POINTS:
            return self
        cells = domain.cells(round(_POOLS * math.sqrt(domain.box_area / domain.area)))
        columns, rows = np.floor(_places(domain, self.points, cells)).astype(np.int64)
        pools = np.unique(rows * (cells[0] + 1) + columns, return_inverse=True)[1]
        weights = np.bincount(pools, self.weights)
        points, velocities = (
            np.stack([np.bincount(pools, self.weights * row) / weights for row in each])
            for each in (self.points, self.velocities)
        )
        return VelocitySamples(points, velocities, weights)


def _places(domain: Domain, points: Array, cells: tuple[int, int]) -> Array:
    """Coordinates that count cells from the lower left of the bounding box."""
    shares = points / np.array(domain.size)[:, None] + 0.5
    return shares.clip(0, 1) * np.array(cells)[:, None]


def _areas(domain: Domain, points: Array) -> Array:
    """The fluid near each point over the samples near it, up to a factor.

    Both are blurred over a few spacings. Voronoi cells would vary at random between scattered
    points, which lets more noise through, and would give a whole gap to the points on its edge.
    """
    cells = domain.cells(min(round(math.sqrt(points.shape[1] * domain.box_area / domain.area)), _MOST_DENSITY_CELLS))
    places = _places(domain, points, cells)

    def density(of: Array) -> Array:
        counts = np.histogram2d(of[0], of[1], cells, [(0, cells[0]), (0, cells[1])])[0]
        return map_coordinates(gaussian_filter(counts, 1.5), places - 0.5, order=1, mode="nearest")

    fluid = density(_places(domain, domain.fill(_PROBES_PER_CELL * math.prod(cells)), cells))
    return np.maximum(fluid, 1e-3 * fluid.max()) / density(places)
