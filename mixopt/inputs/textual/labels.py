"""Names and roles for the columns of a table."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from mixopt.inputs.contents import Layout, Variable, column, renamed
from mixopt.inputs.names import axis_of
from mixopt.inputs.tables import Table, table_from_text


def table_after(text: str, start: int) -> Table:
    """The table that follows a format's own header, with the file's line numbers."""
    return table_from_text("\n" * text.count("\n", 0, start) + text[start:])


def table_columns(table: Table, layout: Layout, labels: Sequence[str] | None = None) -> list[Variable]:
    """Under the user's names, or else `labels`, or else the header's.

    The user may name all of the file's columns, or only those that the table kept.
    """
    labels = labels or table.labels or [""] * len(table.units)
    columns = [column(label or f"column {j + 1}", table.values[:, j], table.units[j]) for j, label in enumerate(labels)]
    if layout.columns and len(layout.columns) == len(table.kept):
        layout = replace(layout, columns=tuple(compress(layout.columns, table.kept)))
    return renamed(columns, layout)


def names_a_plane(columns: list[Variable]) -> bool:
    return len({axis_of(each.name) for each in columns} - {None}) > 1


def with_roles(columns: list[Variable], roles: str) -> list[Variable]:
    """The leading columns as the coordinates that `roles` spells."""
    return [replace(each, role=role) for each, role in zip(columns, roles, strict=False)] + columns[len(roles) :]


def shortfall(found: int, promised: int) -> list[str]:
    """A doubt, if a header promises more points than there are."""
    return [f"has {found:,} of its {promised:,} points. If it was cut short, export it again."] * (found < promised)
