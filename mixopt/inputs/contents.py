"""What every reader of fields returns: named arrays, and what the file itself states of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from mixopt.base import Array, InputError, ItemError
from mixopt.config.schema import LayoutConfig
from mixopt.inputs.names import name_and_unit

MAX_VALUES = 10**8
SKIP = "-"


@dataclass(frozen=True)
class Layout(LayoutConfig):
    """The user's keys for one file. `group` names them, as in `scalar.order`."""

    group: str = "scalar"
    components: tuple[str, str] | None = None


@dataclass(frozen=True, eq=False)
class Variable:
    """Values under the file's own `name`, NaN where they are missing. All else is set only if the file states it.

    A name is a path, as `run/psi[2]` is, and may end in a time or parameter, as `c @ t=0.5` does.
    `role` is x, y, z or t for a coordinate, `mask` for values that are true at the points to hide, or `auxiliary`.
    `vector` has the name of the vector that this is a component of, and the axis 0, 1 or 2 that it lies along.
    """

    name: str
    values: Array
    unit: str = ""
    dimensions: tuple[str, ...] = ()
    role: str = ""
    vector: tuple[str, int] | None = None


@dataclass
class Contents:
    """A file's arrays. A list of points is a flat array for each coordinate and field, and may have their `lines`.

    `at_centres` says that the values belong to cells. `notes` say what was done or ignored, and `doubts` warn of
    what was assumed, each with the key that settles it. `order` is "yx" if the format has y as an array's first
    index, and `layers_last` says that it usually counts a stack's layers last.
    """

    format: str
    arrays: list[Variable]
    lines: Array | None = None
    at_centres: bool = False
    order: str | None = None
    layers_last: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def line_error(line: int, message: str) -> InputError:
    """Messages leave the file's path out. `blaming` puts it in front."""
    return ItemError(f", line {line}: {message}")


def require_size(values: int) -> None:
    """Call this with the size that a file declares, before reading or unpacking that much."""
    if values > MAX_VALUES:
        raise InputError(f"has {values:,} values, above the limit of {MAX_VALUES:,}. Use a coarser grid.")


def listed(variables: Iterable[Variable]) -> str:
    names = [repr(each.name[:40]) for each in variables]
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def column(label: str, values: Array, unit: str = "") -> Variable:
    """A unit in the label comes before the given one."""
    name, stated = name_and_unit(label)
    return Variable(name, values, stated or unit, ("row",))


def renamed(columns: Sequence[Variable], layout: Layout) -> list[Variable]:
    """A table's columns under the user's names, if there are any, and without those to be skipped."""
    if layout.columns is None:
        return list(columns)
    if len(layout.columns) != len(columns):
        raise InputError(
            f"has {len(columns)} columns, and {layout.group}.columns names {len(layout.columns)}. "
            f"Give a name for each, or {SKIP} to skip it."
        )
    pairs = zip(layout.columns, columns, strict=True)
    return [column(label, each.values, each.unit) for label, each in pairs if label != SKIP]


def layered(variable: Variable, number: int) -> Variable:
    return replace(variable, name=f"{variable.name}[{number}]")
