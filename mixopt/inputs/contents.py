"""What every reader of fields returns: named arrays, and what the file itself states of them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from mixopt.base import Array, InputError, ItemError
from mixopt.config.schema import LayoutConfig
from mixopt.inputs.names import TIME, axis_of, name_and_unit, split_path, split_unit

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

    @property
    def leaf(self) -> str:
        return split_path(self.name)[1]

    @property
    def scope(self) -> tuple[str, ...]:
        """The group and the frame that it belongs to."""
        return split_path(self.name)[::2]

    @cached_property
    def axis(self) -> str | None:
        """Its role, or else the axis x, y, z or t that it is named as."""
        if self.vector:
            return None
        stated = self.role if self.role != "auxiliary" else None
        return stated or ("t" if TIME.fullmatch(self.leaf) else axis_of(split_unit(self.leaf)[0]))

    def holding(self, values: Array) -> "Variable":
        return replace(self, values=values)


@dataclass
class Contents:
    """A file's arrays. A list of points is a flat array for each coordinate and field, and may have their `lines`.

    `at_centres` says that the values belong to cells. `notes` say what was done or ignored, and `doubts` warn of
    what was assumed, each with the key that settles it. `order` is the likelier order of a field's indices, "yx"
    or "xy", and `layers_last` says that it usually counts a stack's layers last. `y_runs_down` is for a camera's frame.
    """

    format: str
    arrays: list[Variable]
    lines: Any = None
    at_centres: bool = False
    order: str | None = None
    layers_last: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    y_runs_down: bool = False

    @property
    def is_table(self) -> bool:
        return bool(self.arrays) and self.arrays[0].dimensions == ("row",)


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


def named(variables: list[Variable], label: str, key: str) -> list[Variable]:
    """The variable that the user's `key` names by this `label`, or all the layers or times of one."""
    loosely = re.compile(rf"(.*/)?{re.escape(label.lstrip('/'))}(\[\d+\]| @.*)?", re.I)
    for matches in (
        lambda each: each.name == label,
        lambda each: each.name.lower() == label.lower(),
        lambda each: loosely.fullmatch(each.name),
        lambda each: (each.name, each.unit) == split_unit(label) or each.role == label,
    ):
        if found := list(filter(matches, variables)):
            return found
    raise InputError(f"has no array {label[:40]!r}. Set {key} from: {listed(variables)}.")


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
