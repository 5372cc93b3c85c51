"""What every reader of controls returns: columns whose roles are still open."""

from dataclasses import dataclass, field

from mixopt.base import Array
from mixopt.inputs.dataset import Variable
from mixopt.inputs.names import split_unit
from mixopt.inputs.tables import Table


@dataclass(frozen=True)
class Column:
    """`empty` marks the cells that hold nothing, and are NaN."""

    variable: Variable
    empty: Array


@dataclass(frozen=True)
class Recording:
    """`lines` has the line of each row, and `header_line` is None where the columns have no names.

    `is_timed` says that the format itself makes the first column the time.
    """

    format: str
    columns: list[Column]
    lines: Array
    header_line: int | None
    is_timed: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def variables(self) -> list[Variable]:
        return [column.variable for column in self.columns]


def table_recording(table: Table) -> Recording:
    columns = []
    for index, unit in enumerate(table.units):
        name = table.labels[index] if table.labels else ""
        if not unit:
            name, unit = split_unit(name)
        variable = Variable(name or f"column {index + 1}", table.values[:, index].copy(), unit)
        columns.append(Column(variable, table.empty[:, index]))
    return Recording("a table", columns, table.lines, table.header_line)
