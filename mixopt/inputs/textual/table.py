"""A table of points or a matrix, as people, Fluent, ParaView and PIV programs write it."""

import re

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Contents, Layout, Variable
from mixopt.inputs.lattice import is_grid
from mixopt.inputs.tables import Table, table_from_text
from mixopt.inputs.textual.labels import (
    DANTEC,
    DAVIS,
    OPENPIV,
    flip_note,
    marked,
    names_a_plane,
    shortfall,
    table_after,
    table_columns,
    with_roles,
)
from mixopt.inputs.textual.matrix import counts, labelled_matrix, read_matrix, with_plain_corner

_MOST_COLUMNS = 12
# Each is matched with the names of the columns, in lower case and joined by commas.
_FORMATS = {
    "Fluent ASCII": r"(node|cell)number,.*",
    "ParaView CSV": r"(.*,)?points[:_]0,.*",
    OPENPIV: r"x,y,u,v,((flags|sig2noise|s2n),)?mask|x,y,u,v,flags",
    "PIVlab text": r"x,y,u,v,(w,)?vector type.*",
    DANTEC: r".*,length,(.*,)?status(,.*)?",
}


def read_field_table(text: str, layout: Layout) -> Contents:
    if not layout.columns and (found := with_plain_corner(text)):
        text, corner = found
        return labelled_matrix(table_from_text(text), layout, corner)
    dantec = re.search(r">>\*DATA\*<<", text)
    table = table_after(text, dantec.end() if dantec else 0, layout)
    columns = table_columns(table, layout)
    if not layout.columns:
        if table.labels is None:
            return _headerless(table, columns, layout)
        if layout.order and not layout.axes and not names_a_plane(columns):
            return read_matrix(table, layout)
        if table.empty.all(axis=0).any():
            raise InputError(f"names a column that is empty. Fill it, or skip it with - in {layout.group}.columns.")
    names = ",".join(each.name.lower() for each in columns)
    format = next((name for name, pattern in _FORMATS.items() if re.fullmatch(pattern, names)), "a table")
    if dantec:
        format = DANTEC
    elif re.match(r"x \[\w+\];y \[\w+\];(z \[\w+\];)?Velocity u \[", text):
        format = DAVIS
    notes = [flip_note(layout)] if format == "PIVlab text" or text.startswith("PIVlab") else []
    return Contents(format, marked(format, columns), table.lines, notes=notes + table.notes)


def _headerless(table: Table, columns: list[Variable], layout: Layout) -> Contents:
    """Tells a list of points from a matrix."""
    values = table.values.T
    width, rows = values.shape
    if width < 3:
        raise InputError(f"has {width} columns. Give x, y and a value in each row, or a matrix.")
    starts_with_grid = is_grid(values[:2])
    is_list = width == 3 or starts_with_grid
    if layout.order and not is_list:
        return read_matrix(table, layout)
    advice = f"Name the columns in {layout.group}.columns, as in [x,y,c] or [-,x,y,u,v]."
    if not is_list:
        advice += f" If it is a matrix, set {layout.group}.order=yx."
    if width <= _MOST_COLUMNS and (cause := _misplaced(values, starts_with_grid)):
        raise InputError(f"has no header, and {cause}. {advice}")
    if not is_list:
        contents = read_matrix(table, layout)
        if len(contents.arrays) == 1 and rows > (2 if width <= _MOST_COLUMNS else 10) * width:
            contents.doubts.insert(0, f"was taken for a matrix, but may be a list of points. {advice}")
        return contents
    is_slice = width > 3 and (values[2] == values[2, 0]).all()
    contents = Contents("a table", with_roles(columns, "xyz" if is_slice else "xy"), table.lines)
    has_words = len("".join(table.preamble[-1:]).replace(",", " ").split()) >= width
    if width > 3 or has_words or not starts_with_grid:
        contents.doubts.append(f"has no header, so the first two of its columns were taken for x and y. {advice}")
    return contents


def _misplaced(columns: Array, starts_with_grid: bool) -> str | None:
    """What shows that these are points whose coordinates are not the first two columns."""
    width, rows = columns.shape
    if starts_with_grid:
        may_be_indices = width > 4 and (columns[:2] == columns[:2].round()).all()
        if may_be_indices and is_grid(columns[2:4]) and _count(columns[2]) in map(_count, columns[:2]):
            return "both its first and its second pair of columns form a grid"
        return None
    for place in range(2, width):
        if is_grid(columns[place - 1 : place + 1]):
            return f"its columns {place} and {place + 1} form a grid"
    if rows > 4 * width and counts(columns[0]):
        return "its first column counts the rows"
    return None


def _count(values: Array) -> int:
    return np.unique(values).size


def read_davis(text: str, layout: Layout) -> Contents | None:
    header = re.match(r"\s*#\s*DaVis[ ;\t,]+\d.*", text, re.I)
    if not header:
        return None
    table = table_after(text, header.end(), layout)
    labels = table.labels or _davis_labels(header[0], len(table.units))
    if not (labels or layout.columns):
        raise InputError(f"is DaVis text with unknown columns. Name them in {layout.group}.columns.")
    sizes = re.search(r'[ ;](\d+)[ ;](\d+)[ ;]"', header[0])
    doubts = shortfall(table.lines.size, int(sizes[1]) * int(sizes[2])) if sizes else []
    return Contents(DAVIS, marked(DAVIS, table_columns(table, layout, labels)), table.lines, doubts=doubts)


def _davis_labels(header: str, width: int) -> list[str]:
    """The header quotes a label for each column, or else a quantity and a unit for each axis and for the values."""
    quoted = re.findall(r'"([^"]*)"', header)
    if len(quoted) == width and "[" in quoted[0]:
        return quoted
    names = {4: "xyuv", 5: "xyuvw", 6: "xyzuvw"} if "vector" in header.lower() else {3: ("x", "y", "values")}
    units = [unit.strip("[]") for unit in quoted[1::2]] or [""]
    lengths = {"x": units[0], "y": units[:2][-1], "z": units[0]}
    return [f"{name} [{lengths.get(name, units[-1])}]" for name in names.get(width, ())]
