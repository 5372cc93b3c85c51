"""Names and roles for the columns of a table, with the marks that PIV programs put on invalid vectors."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from mixopt.inputs.contents import Layout, Variable, column, renamed
from mixopt.inputs.names import axis_of
from mixopt.inputs.tables import Table, table_from_text

DANTEC = "Dantec text"
DAVIS = "DaVis text"
OPENPIV = "OpenPIV text"
# The values that keep a vector. These names are too common to mean the same in every format.
_VALID = {
    (OPENPIV, "flags"): [0],
    (OPENPIV, "mask"): [0],
    (DANTEC, "status"): [0, 16],  # 16 is a substituted vector
}


def table_after(text: str, start: int, layout: Layout) -> Table:
    """The table that follows a format's own header, with the file's line numbers."""
    return table_from_text("\n" * text.count("\n", 0, start) + text[start:], layout.columns or ())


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


def marked(format: str, columns: list[Variable]) -> list[Variable]:
    """The columns, with masks for the vectors that this format marks as invalid."""
    found = []
    for each in columns:
        valid = _VALID.get((format, each.name.lower()))
        found.append(replace(each, values=~np.isin(each.values, valid), role="mask") if valid else each)
    pattern = r"[uv]|(v|vel(ocity)?)[-_ ]?[uvxy]"
    components = [each.values for each in columns if re.fullmatch(pattern, each.name, re.I)]
    if format == DAVIS and len(components) > 1:
        found.append(Variable("zero vectors", ~np.any(components[:2], axis=0), dimensions=("row",), role="mask"))
    return found


def flip_note(layout: Layout) -> str:
    """PIVlab's y may follow the rows of the camera's image, and its exports do not say so."""
    return f"if y runs down the image, set {layout.group}.flip=true"
