"""A matrix of values, bare or with its coordinates in the first row and the first column."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable
from mixopt.inputs.names import axis_of, split_unit
from mixopt.inputs.numbers import NUMBER, to_float
from mixopt.inputs.tables import Table

_NAME = "values"
_LEAST_LABELS = 4
_TITLE_LINES = 50
_NAMED_CORNER = re.compile(r'"?([xy] ?\\ ?[xy])"?(?=[,;\t])', re.I)


def with_plain_corner(text: str) -> tuple[str, str] | None:
    """If a row of coordinates starts with a word or lacks its corner: the text with nan there, and the word."""
    if named := _NAMED_CORNER.match(text):
        return "nan" + text[named.end() :], named[1]
    lines = text.split("\n", _TITLE_LINES)
    rows = [k for k, line in enumerate(lines[:_TITLE_LINES]) if re.match(r"\s*[^\s#%!]", line)]
    for row, following in pairwise(rows):
        for delimiter in (";", "\t", ",", None):
            cells, below = _cells(lines[row], delimiter), _cells(lines[following], delimiter)
            if len(below) <= _LEAST_LABELS or not all(NUMBER.fullmatch(cell or "0") for cell in below):
                continue
            words, labels = cells[: 1 - len(below)], cells[1 - len(below) :]
            if len(labels) < len(below) - 1 or not all(map(NUMBER.fullmatch, labels)):
                continue
            if any(map(NUMBER.fullmatch, words)) or not _is_monotonic(np.array([to_float(each) for each in labels])):
                return None
            lines[row] = (delimiter or " ").join(
                ["nan", *(f'"{each}"' if delimiter == "," else each for each in labels)]
            )
            return "\n".join(lines), " ".join(words)
    return None


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip(' "') for cell in line.rstrip(" \t,;").split(delimiter)]


def read_matrix(path: Path, table: Table, layout: Layout) -> Dataset:
    values, key = table.values, layout.group
    if min(values.shape) <= _LEAST_LABELS:
        return _bare(path, table, layout, [])
    edges = values, values.T
    are_monotonic = [_is_monotonic(each[0, 1:]) for each in edges]
    stand_out = [monotonic and _stands_out(each[:, 1:]) for monotonic, each in zip(are_monotonic, edges, strict=True)]
    if layout.axes or (all(are_monotonic) and _has_labels(values, stand_out)):
        return labelled_matrix(path, table, layout, "")
    suspects = [
        name
        for name, each, stands_out in zip(("row", "column"), edges, stand_out, strict=True)
        if stands_out and (all(are_monotonic) or _is_even(each[0]))
    ]
    doubts = []
    if suspects and not layout.order:
        doubts.append(
            f"its first {' and '.join(suspects)} may hold coordinates, but were taken for values. If both the first "
            f"row and column are coordinates, set {key}.axes=[x,y]. If neither is, set {key}.order=yx."
        )
    return _bare(path, table, layout, doubts)


def _has_labels(values: Array, stand_out: list[bool]) -> bool:
    """A ramp such as x + y has monotonic edges too, but they go on from its corner and from its inside."""
    corner = values[0, 0]
    if np.isnan(corner):
        return True
    if _goes_on(values[0]) and _goes_on(values[:, 0]):
        return all(stand_out) and _is_even(values[0, 1:]) and _is_even(values[1:, 0])
    if _is_even(values[0]) or _is_even(values[:, 0]):
        return all(stand_out)
    is_usual = corner in (0, *values.shape, *(size - 1 for size in values.shape))
    return all(stand_out) or (is_usual and any(stand_out))


def _is_monotonic(labels: Array) -> bool:
    return bool((labels[1:] > labels[:-1]).all() or (labels[1:] < labels[:-1]).all())


def _goes_on(edge: Array) -> bool:
    """Whether the corner continues the rest of an edge, by a step no steeper than a square root's."""
    corner, first, second = edge[:3].tolist()
    return _is_monotonic(edge) and abs(first - corner) < 3 * abs(second - first)


def _is_even(labels: Array) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(labels)
        return bool(np.ptp(steps) < 0.05 * abs(steps.mean()))


def _stands_out(rows: Array) -> bool:
    """Whether the first row is unlike the next: far from their trend, or orderly where they are rough."""
    if np.isnan(rows[1]).any():
        return True
    with np.errstate(all="ignore"):
        first, second = np.abs(np.diff(np.nan_to_num(rows[:4]), 2, axis=0)).mean(axis=1)
        turns = np.count_nonzero(np.diff(rows[1])[1:] * np.diff(rows[1])[:-1] < 0)
        return bool(first > 4 * second + 1e-4 * np.ptp(rows[0]) or turns > max(1, rows.shape[1] / 4))


def _bare(path: Path, table: Table, layout: Layout, doubts: list[str]) -> Dataset:
    # Empty rows and columns were left out, so a matrix with gaps may have lost its edges.
    if table.empty.any():
        line = table.lines[np.argmax(table.empty.any(axis=1))]
        raise InputError(f"{path}, line {line}: the matrix has an empty cell. Write nan for a missing value.")
    blocks = np.diff(np.flatnonzero(np.r_[True, np.diff(table.lines) > 1, True]))
    if blocks.size > 1 and blocks.min() == blocks.max() >= _LEAST_LABELS:
        doubts = [*doubts, f"its {blocks.size} blocks of rows were joined into one matrix. Give one matrix to a file."]
    values = table.values.T if layout.order == "xy" else table.values
    return Dataset("a matrix", None, None, True, [Variable(_NAME, values)], doubts=doubts)


def labelled_matrix(path: Path, table: Table, layout: Layout, corner: str) -> Dataset:
    """`corner` is the text of the first cell, which may name the axes, that of the rows first: y\\x."""
    down, across, values = table.values[1:, 0], table.values[0, 1:], table.values[1:, 1:]
    if not (values.size and _is_monotonic(down) and _is_monotonic(across)):
        raise InputError(
            f"{path}, line {table.lines[0]}: this row and the first column should hold the matrix's coordinates, but "
            f"are not both in order. Sort them, or name the columns of a list of points in {layout.group}.columns."
        )
    labels = [split_unit(label) for label in re.split(r"\\|/(?=\s*[xyXY]\b)", corner)]
    is_x_first = layout.order == "xy" if layout.order else axis_of(labels[0][0]) == "x"
    x = Variable("first row", across, labels[-1][1] or labels[0][1])
    y = Variable("first column", down, labels[0][1] or labels[-1][1])
    if is_x_first:
        x, y, values = y, x, values.T
    dataset = Dataset("a matrix with labelled axes", x, y, True, [Variable(_NAME, values)])
    if is_x_first and not layout.order and "\\" not in corner:
        doubt = f"by its corner {corner[:40]!r}, x runs down the first column. Set {layout.group}.order=xy, or else yx."
        dataset = replace(dataset, doubts=[doubt])
    if not layout.axes and not x.unit and _counts(down) and _counts(across):
        note = f"its labels only count the rows and columns (if they are coordinates, set {layout.group}.axes=[x,y])"
        dataset = replace(dataset, x=None, y=None, notes=[note])
    return dataset


def _counts(labels: Array) -> bool:
    return labels[0] in (0, 1) and np.array_equal(labels, labels[0] + np.arange(labels.size))
