"""What every reader of fields takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from mixopt.base import Array, InputError

MAX_VALUES = 10**8


@dataclass(frozen=True)
class Layout:
    """What the user has said of a file whose layout is ambiguous. `group` names the keys, as in `scalar.order`.

    `order` is "yx" or "xy": which index of an array comes first. `columns` names a table's columns in
    place of its header, or of the lack of one. `axes` names the variables that hold x and y.
    """

    group: str = "scalar"
    order: str | None = None
    columns: tuple[str, ...] | None = None
    axes: tuple[str, str] | None = None


@dataclass(frozen=True)
class Variable:
    """Float values under the file's own `name`, with the `unit` that it states for them, if any."""

    name: str
    values: Array
    unit: str = ""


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


def require_size(path: Path, values: int) -> None:
    """Call this with the size that a file declares, before reading or unpacking that much."""
    if values > MAX_VALUES:
        raise InputError(f"{path}: has {values:,} values, above the limit of {MAX_VALUES:,}. Use a coarser grid.")


def with_values(dataset: Dataset, change: Callable[[Variable], Variable]) -> Dataset:
    """The dataset with `change` applied to each scalar and each component of a vector."""
    vectors = [Vector(vector.name, change(vector.u), change(vector.v)) for vector in dataset.vectors]
    return replace(dataset, scalars=[change(variable) for variable in dataset.scalars], vectors=vectors)
