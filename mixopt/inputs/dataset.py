"""A file's fields, once the resolver has given each array its role."""

from dataclasses import dataclass, replace

from mixopt.base import Array, Map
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

    `axes` are x and y. On a grid they are strictly monotonic, and values are (ny, nx). A grid without coordinates has
    no axes, and its first row is the lowest. Off a grid, the axes and all values are (n,).

    The notes and doubts are those of `Contents`, with the resolver's own.
    """

    format: str
    axes: list[Variable]
    is_grid: bool
    scalars: list[Variable]
    vectors: list[Vector]
    at_centres: bool
    notes: list[str]
    doubts: list[str]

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

    @property
    def shape(self) -> tuple[int, ...]:
        return self.variables[0].values.shape


def with_values(dataset: Dataset, change: Map) -> Dataset:
    """The dataset with `change` applied to each scalar and each component of a vector."""

    def changed(variable: Variable) -> Variable:
        return variable.holding(change(variable.values))

    vectors = [
        Vector(each.name, changed(each.u), changed(each.v), each.across and changed(each.across))
        for each in dataset.vectors
    ]
    return replace(dataset, scalars=list(map(changed, dataset.scalars)), vectors=vectors)


def at_points(dataset: Dataset, chosen: Array) -> Dataset:
    """Only the points that `chosen` indexes, as a flat list."""
    axes = [axis.holding(axis.values[chosen]) for axis in dataset.axes]
    return with_values(replace(dataset, axes=axes), lambda values: values[chosen])
