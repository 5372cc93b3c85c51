"""A formula as a function of dimensionless points."""

from dataclasses import dataclass

from mixopt.base import Array
from mixopt.base.formula import Formula
from mixopt.domains.domain import Domain


@dataclass(frozen=True)
class FormulaField:
    """A formula in x and y, read at origin + stretch · point."""

    formula: Formula
    origin: tuple[float, float] = 0.0, 0.0
    stretch: tuple[float, float] = 1.0, 1.0

    @classmethod
    def physical(cls, formula: Formula, domain: Domain) -> "FormulaField":
        return cls(formula, domain.center, (domain.scale, domain.scale))

    def variables(self, points: Array) -> dict[str, Array]:
        return {name: self.origin[axis] + self.stretch[axis] * points[axis] for axis, name in enumerate("xy")}

    def __call__(self, points: Array) -> Array:
        return self.formula(**self.variables(points))
