"""A file's fields, once the resolver has given each array its role."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mixopt.base import Array
from mixopt.inputs.contents import Variable
from mixopt.inputs.names import NO_VELOCITY, SELDOM_VELOCITY


@dataclass(frozen=True)
class Vector:
    """The components along x and y of a velocity, and any that is `across` their plane."""

    name: str
    u: Variable
    v: Variable
    across: Variable | None = None


@dataclass(frozen=True)
class Dataset:
    """A file's fields in a plane, as its writer meant them. A value that is masked or missing is NaN.

    On a grid, values are (ny, nx), and `x` and `y` are strictly monotonic axes, or both None if the file
    has no coordinates: then the first row is the lowest. Otherwise `x`, `y` and all values are (n,).

    The notes and doubts are those of `Contents`, with the resolver's own.
    """

    format: str
    x: Variable | None
    y: Variable | None
    is_grid: bool
    scalars: list[Variable]
    vectors: list[Vector] = field(default_factory=list)
    at_centres: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def velocities(self) -> list[Vector]:
        """The vectors whose names do not say that they are something else."""
        possible = [each for each in self.vectors if not NO_VELOCITY.search(each.name)]
        return [each for each in possible if not SELDOM_VELOCITY.match(each.name)] or possible

    @property
    def components(self) -> list[Variable]:
        return [component for vector in self.vectors for component in (vector.u, vector.v)]

    @property
    def variables(self) -> list[Variable]:
        return self.scalars + self.components


def with_values(dataset: Dataset, change: Callable[[Array], Array]) -> Dataset:
    """The dataset with `change` applied to each scalar and each component of a vector."""

    def changed(variable: Variable) -> Variable:
        return variable.holding(change(variable.values))

    vectors = [
        Vector(each.name, changed(each.u), changed(each.v), each.across and changed(each.across))
        for each in dataset.vectors
    ]
    return replace(dataset, scalars=list(map(changed, dataset.scalars)), vectors=vectors)
