"""The weight in every mean, mass and norm of the scalar. It is the area of the fluid, or in a duct its flux."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.base import Array


@dataclass(frozen=True)
class Measure:
    """The mass of each entry of a field of this `shape`. Where a row's entries are equal, `masses` has one column."""

    masses: Array
    shape: tuple[int, ...]

    @cached_property
    def each(self) -> Array:
        """The masses in the shape of a field."""
        return np.broadcast_to(self.masses, self.shape)

    @cached_property
    def total(self) -> float:
        return float(self.masses.sum() * (self.each.size // self.masses.size))

    def integral(self, field: Array) -> float:
        if self.masses.shape[1] == 1:
            return float((self.masses[:, 0] @ field).sum())
        return float(np.vdot(field, self.masses))

    def mean(self, field: Array) -> float:
        return self.integral(field) / self.total

    def centred(self, field: Array) -> Array:
        return field - self.mean(field)

    def variance(self, field: Array) -> float:
        return self.mean(self.centred(field) ** 2)

    def per_mass(self, derivatives: Array) -> Array:
        """From a cost's derivatives by each entry of a field, to the source p with which it changes by ∫ p·δθ."""
        return np.divide(derivatives.reshape(self.shape), self.each, out=np.zeros(self.shape), where=self.each > 0)
