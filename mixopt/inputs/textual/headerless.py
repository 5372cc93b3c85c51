"""Tells a list of points without a header from a matrix."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable
from mixopt.inputs.tables import Table
from mixopt.inputs.textual.matrix import read_matrix
from mixopt.inputs.textual.points import points_dataset

_MOST_COLUMNS = 12
_LEAST_LINES = 4
_ROUNDINGS = 5e-7, 1e-4


def read_headerless(path: Path, table: Table, columns: list[Variable], layout: Layout) -> Dataset:
    rows, width = table.values.shape
    advice = f"Name the columns in {layout.group}.columns, as in [x,y,c] or [-,x,y,u,v]."
    if width < 3:
        raise InputError(f"{path}: has {width} columns. Give x, y and a value in each row, or a matrix.")
    starts_with_grid = _is_grid(columns[0].values, columns[1].values)
    if width > 3 and layout.order and not starts_with_grid:
        return read_matrix(path, table, layout)
    if width <= _MOST_COLUMNS and (cause := _misplaced(columns, starts_with_grid)):
        matrix = "" if starts_with_grid or width == 3 else f" If it is a matrix, set {layout.group}.order=yx."
        raise InputError(f"{path}: has no header, and {cause}. {advice}{matrix}")
    if width == 3 or starts_with_grid:
        dataset = _points(path, table, columns, layout)
        has_words = any(len(line.replace(",", " ").split()) >= width for line in table.preamble[-1:])
        if width == 3 and starts_with_grid and not has_words:
            return dataset
        names = ", ".join(each.name for each in dataset.scalars[:6]) + (", ..." if width > 8 else "")
        doubt = f"no header names its {width} columns, so the first two were taken for x and y, with fields in {names}."
        return replace(dataset, doubts=[f"{doubt} {advice}"])
    dataset = read_matrix(path, table, layout)
    if dataset.x is None and rows > (2 if width <= _MOST_COLUMNS else 10) * width:
        doubt = (
            f"its {rows:,} rows of {width} numbers were taken for a matrix, but may be a list of points. {advice} "
            f"For a matrix, set {layout.group}.order=yx."
        )
        return replace(dataset, doubts=[doubt, *dataset.doubts])
    return dataset


def _points(path: Path, table: Table, columns: list[Variable], layout: Layout) -> Dataset:
    x, y, *fields = columns
    is_slice = len(fields) > 1 and (fields[0].values == fields[0].values[0]).all()
    layout = replace(layout, axes=layout.axes or (x.name, y.name))
    return points_dataset(path, "a table", [x, y, *(fields[1:] if is_slice else fields)], layout, table.lines)


def _misplaced(columns: list[Variable], starts_with_grid: bool) -> str | None:
    """What shows that these are points whose coordinates are not the first two columns."""
    values = [each.values for each in columns]
    if starts_with_grid:
        are_whole = all((each == np.round(each)).all() for each in values[:2])
        if are_whole and len(values) > 4 and _is_grid(*values[2:4]) and _count(values[2]) in map(_count, values[:2]):
            return "both its first and its second pair of columns form a grid"
        return None
    for place, pair in enumerate(pairwise(values[1:]), 2):
        if _is_grid(*pair):
            return f"its columns {place} and {place + 1} form a grid"
    rows = values[0].size
    if rows > 4 * len(values) and any(np.array_equal(values[0], np.arange(rows) + first) for first in (0, 1)):
        return "its first column counts the rows"
    return None


def _count(values: Array) -> int:
    return np.unique(values).size


def _is_grid(x: Array, y: Array) -> bool:
    known = ~(np.isnan(x) | np.isnan(y))
    if known.mean() < 0.8 or (np.isnan(x) & np.isnan(y)).any():
        return False
    for rounding in _ROUNDINGS:
        i, j = _line_numbers(x[known], rounding), _line_numbers(y[known], rounding)
        nx, ny = i.max() + 1, j.max() + 1
        if min(nx, ny) >= _LEAST_LINES and x.size > 0.5 * nx * ny and _count(j * nx + i) > 0.9 * x.size:
            return True
    return False


def _line_numbers(coordinates: Array, rounding: float) -> Array:
    distinct, index = np.unique(coordinates, return_inverse=True)
    halves = distinct / 2  # their differences cannot overflow
    return np.append(0, np.cumsum(np.diff(halves) > rounding * np.ptp(halves)))[index]
