"""A formula as a function of dimensionless points."""

from dataclasses import dataclass

from mixopt.domains.domain import Domain
from mixopt.model.arrays import Array
from mixopt.model.formula import Formula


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
