"""What every reader of fields takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mixopt.inputs.contents import Variable


@dataclass(frozen=True)
class Vector:
    """The components along x and y of a velocity."""

    name: str
    u: Variable
    v: Variable


@dataclass(frozen=True)
class Dataset:
    """A file's fields in a plane, as its writer meant them. A value that is masked or missing is NaN.

    On a grid, values are (ny, nx), and `x` and `y` are strictly monotonic axes, or both None if the file
    has no coordinates: then the first row is the lowest. Otherwise `x`, `y` and all values are (n,).

    A reader fills `vectors` only where its format says what is one. Components that are told by
    their names alone, such as u and v, stay among the `scalars`. `at_centres` says that the values
    belong to cells, so that they stop half a cell short of the edges. `notes` say what else was done:
    what was masked, and what was ignored. `doubts` are warnings of what was assumed, each with the key that settles it.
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
    def components(self) -> list[Variable]:
        return [component for vector in self.vectors for component in (vector.u, vector.v)]

    @property
    def variables(self) -> list[Variable]:
        return self.scalars + self.components


def with_values(dataset: Dataset, change: Callable[[Variable], Variable]) -> Dataset:
    """The dataset with `change` applied to each scalar and each component of a vector."""
    vectors = [Vector(vector.name, change(vector.u), change(vector.v)) for vector in dataset.vectors]
    return replace(dataset, scalars=[change(variable) for variable in dataset.scalars], vectors=vectors)
