"""Tells a list of points without a header from a matrix."""

from itertools import pairwise

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Contents, Layout, Variable
from mixopt.inputs.tables import Table
from mixopt.inputs.textual.labels import with_roles
from mixopt.inputs.textual.matrix import counts, read_matrix

_MOST_COLUMNS = 12


def read_headerless(table: Table, columns: list[Variable], layout: Layout) -> Contents:
    values = table.values.T
    width, rows = values.shape
    if width < 3:
        raise InputError(f"has {width} columns. Give x, y and a value in each row, or a matrix.")
    starts_with_grid = _is_grid(*values[:2])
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
    has_words = any(len(line.replace(",", " ").split()) >= width for line in table.preamble[-1:])
    if width > 3 or has_words or not starts_with_grid:
        contents.doubts.append(f"has no header, so the first two of its columns were taken for x and y. {advice}")
    return contents


def _misplaced(columns: Array, starts_with_grid: bool) -> str | None:
    """What shows that these are points whose coordinates are not the first two columns."""
    width, rows = columns.shape
    if starts_with_grid:
        may_be_indices = width > 4 and (columns[:2] == columns[:2].round()).all()
        if may_be_indices and _is_grid(*columns[2:4]) and _count(columns[2]) in map(_count, columns[:2]):
            return "both its first and its second pair of columns form a grid"
        return None
    for place, pair in enumerate(pairwise(columns[1:]), 2):
        if _is_grid(*pair):
            return f"its columns {place} and {place + 1} form a grid"
    if rows > 4 * width and counts(columns[0]):
        return "its first column counts the rows"
    return None


def _count(values: Array) -> int:
    return np.unique(values).size


def _is_grid(x: Array, y: Array) -> bool:
    """Whether the points are mostly distinct, and fill most of a grid with 4 or more lines each way."""
    known = np.isfinite(x) & np.isfinite(y)
    if known.mean() < 0.8 or (np.isnan(x) & np.isnan(y)).any():
        return False
    for rounding in (5e-7, 1e-4):
        i, j = (_line_numbers(axis[known], rounding) for axis in (x, y))
        nx, ny = i.max() + 1, j.max() + 1
        if min(nx, ny) >= 4 and x.size > 0.5 * nx * ny and _count(j * nx + i) > 0.9 * x.size:
            return True
    return False


def _line_numbers(coordinates: Array, rounding: float) -> Array:
    distinct, index = np.unique(coordinates, return_inverse=True)
    return np.append(0, np.cumsum(np.diff(distinct) > rounding * np.ptp(distinct)))[index]
