"""A matrix of values, bare or with its coordinates in the first row and the first column."""

import re
from itertools import pairwise

import numpy as np

from mixopt.base import Array
from mixopt.inputs.contents import Contents, Layout, Variable, line_error
from mixopt.inputs.names import axis_of, split_unit
from mixopt.inputs.numbers import NUMBER, to_float
from mixopt.inputs.sites import is_monotonic
from mixopt.inputs.tables import Table

_LEAST_LABELS = 4
_TITLE_LINES = 50


def with_plain_corner(text: str) -> tuple[str, str] | None:
    """If a row of coordinates starts with a word or lacks its corner: the text with nan there, and the word."""
    if named := re.match(r'"?([xy] ?\\ ?[xy])"?(?=[,;\t])', text, re.I):
        return "nan" + text[named.end() :], named[1]
    lines = text.split("\n", _TITLE_LINES)
    rows = [k for k, line in enumerate(lines[:_TITLE_LINES]) if re.match(r"\s*[^\s#%!]", line)]
    for row, following in pairwise(rows):
        for delimiter in (";", "\t", ",", None):
            below = _cells(lines[following], delimiter)
            count = len(below) - 1
            if count < _LEAST_LABELS or not all(NUMBER.fullmatch(cell or "0") for cell in below):
                continue
            cells = _cells(lines[row], delimiter)
            words, labels = cells[:-count], cells[-count:]
            if len(labels) < count or not all(map(NUMBER.fullmatch, labels)):
                continue
            if any(map(NUMBER.fullmatch, words)) or not is_monotonic(np.vectorize(to_float)(labels)):
                return None
            quoted = [f'"{each}"' if delimiter == "," else each for each in labels]
            lines[row] = (delimiter or " ").join(["nan", *quoted])
            return "\n".join(lines), " ".join(words)
    return None


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip(' "') for cell in line.rstrip(" \t,;").split(delimiter)]


def read_matrix(table: Table, layout: Layout) -> Contents:
    values = table.values
    doubts = []
    if min(values.shape) > _LEAST_LABELS:
        edges = values, values.T
        in_order = all(is_monotonic(each[0, 1:]) for each in edges)
        odd = [each[0] for each in edges if _stands_out(each[:, 1:])]
        if layout.axes or (in_order and _has_labels(values, len(odd))):
            return labelled_matrix(table, layout, "")
        if not layout.order and any(in_order or _is_even(edge) for edge in odd):
            doubts.append(
                "its first row or column may hold coordinates, but was taken for values. If both are coordinates, "
                f"set {layout.group}.axes=[x,y]. If neither is, set {layout.group}.order=yx."
            )
    # Empty rows and columns were left out, so a matrix with gaps may have lost its edges.
    if table.empty.any():
        line = table.lines[table.empty.any(axis=1)][0]
        raise line_error(line, "the matrix has an empty cell. Write nan for a missing value.")
    _, blocks = np.unique(table.lines - np.arange(len(values)), return_counts=True)
    if blocks.size > 1 and blocks.min() == blocks.max() >= _LEAST_LABELS:
        doubts.append(f"its {blocks.size} blocks of rows were joined into one matrix. Give one matrix to a file.")
    return Contents("a matrix", [_field(values, layout.order == "xy")], doubts=doubts)


def labelled_matrix(table: Table, layout: Layout, corner: str) -> Contents:
    """`corner` is the text of the first cell, which may name the axes, that of the rows first: y\\x."""
    down = table.values[1:, 0]
    across = table.values[0, 1:]
    if not (down.size and across.size and is_monotonic(down) and is_monotonic(across)):
        raise line_error(
            table.lines[0], "the coordinates in this row and the first column are out of order. Sort them."
        )
    labels = [split_unit(label) for label in re.split(r"\\|/(?=\s*[xyXY]\b)", corner)]
    down_name, down_unit = labels[0]
    across_unit = labels[-1][1]
    is_x_first = layout.order == "xy" if layout.order else axis_of(down_name) == "x"
    contents = Contents("a matrix with labelled axes", [_field(table.values[1:, 1:], is_x_first)])
    if is_x_first and not layout.order and "\\" not in corner:
        contents.doubts.append(f"by its corner, x runs down the first column. Set {layout.group}.order=xy, or else yx.")
    if not (layout.axes or down_unit or across_unit) and counts(down) and counts(across):
        contents.notes.append(
            f"its labels only count the rows and columns (if they are coordinates, set {layout.group}.axes=[x,y])"
        )
    else:
        first, second = "xy" if is_x_first else "yx"
        contents.arrays += [
            Variable("first column", down, down_unit or across_unit, (first,), first),
            Variable("first row", across, across_unit or down_unit, (second,), second),
        ]
    return contents


def counts(labels: Array) -> bool:
    return labels[0] in (0, 1) and np.array_equal(labels, labels[0] + np.arange(labels.size))


def _field(values: Array, is_x_first: bool) -> Variable:
    return Variable("values", values.T if is_x_first else values, dimensions=("y", "x"))


def _has_labels(values: Array, odd_edges: int) -> bool:
    """A ramp such as x + y has monotonic edges too, but they go on from its corner and from its inside."""
    edges = values[0], values[:, 0]
    corner = values[0, 0]
    if np.isnan(corner):
        return True
    if all(map(_goes_on, edges)):
        return odd_edges == 2 and all(_is_even(edge[1:]) for edge in edges)
    is_usual = corner in (0, *values.shape, *np.subtract(values.shape, 1))
    return odd_edges >= (1 if is_usual and not any(map(_is_even, edges)) else 2)


def _goes_on(edge: Array) -> bool:
    """Whether the corner continues the rest of an edge, by a step no steeper than a square root's."""
    return is_monotonic(edge) and abs(edge[1] - edge[0]) < 3 * abs(edge[2] - edge[1])


def _is_even(labels: Array) -> bool:
    steps = np.diff(labels)
    return np.ptp(steps) < 0.05 * abs(steps.mean())


def _stands_out(rows: Array) -> bool:
    """Whether the first row is in order and unlike the next: far from their trend, or they are rough or masked."""
    first, second = np.abs(np.diff(np.nan_to_num(rows[:4]), 2, axis=0)).mean(axis=1)
    steps = np.diff(rows[1])
    is_rough = np.count_nonzero(steps[1:] * steps[:-1] < 0) > max(1, rows.shape[1] / 4)
    is_far = first > 4 * second + 1e-4 * np.ptp(rows[0])
    return is_monotonic(rows[0]) and bool(is_far or is_rough or np.isnan(rows[1]).any())
