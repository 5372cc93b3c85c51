"""Finds the grid in a list of points, whose coordinates may be rounded, and puts axes in ascending order."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Dataset, Variable, with_values

# Coordinates may be one grid line if they are this close, as a share of their range.
_TOLERANCES = 5e-7, 1e-5, 1e-4, 1e-3
_LEAST_FILLED = 0.25


def regularized(path: Path, dataset: Dataset) -> Dataset:
    """A grid with ascending axes and NaN at absent points if there is one, and otherwise distinct scattered points."""
    if dataset.x is None or dataset.y is None:
        return dataset
    x, y = dataset.x, dataset.y
    if dataset.is_grid:
        across, up = _ascending(x.values), _ascending(y.values)
        dataset = replace(dataset, x=replace(x, values=x.values[across]), y=replace(y, values=y.values[up]))
        return with_values(dataset, lambda variable: replace(variable, values=variable.values[up, across]))
    (across_lines, columns), (_, rows) = _lines(x.values, _TOLERANCES[0]), _lines(y.values, _TOLERANCES[0])
    kept = _distinct(path, dataset, rows * across_lines.size + columns)
    if grid := _grid(x.values[kept], y.values[kept]):
        across_lines, up_lines, cells = grid
        dataset = replace(dataset, x=replace(x, values=across_lines), y=replace(y, values=up_lines), is_grid=True)
        return with_values(dataset, partial(_spread_out, (up_lines.size, across_lines.size), cells, kept))
    dataset = replace(dataset, x=replace(x, values=x.values[kept]), y=replace(y, values=y.values[kept]))
    return with_values(dataset, lambda variable: replace(variable, values=variable.values[kept]))


def _grid(x: Array, y: Array) -> tuple[Array, Array, Array] | None:
    """The lines each way, and each point's flat index, by the loosest tolerance that keeps the points apart."""
    grid = None
    for tolerance in _TOLERANCES:
        (across, columns), (up, rows) = _lines(x, tolerance), _lines(y, tolerance)
        if x.size <= _LEAST_FILLED * across.size * up.size:
            continue
        cells = rows * across.size + columns
        if np.bincount(cells).max() > 1:
            break
        if _is_lattice(columns, rows):
            grid = across, up, cells
        if x.size == across.size * up.size:
            break
    return grid


def _ascending(axis: Array) -> slice:
    return slice(None, None, 1 if axis[-1] >= axis[0] else -1)


def _lines(coordinates: Array, tolerance: float) -> tuple[Array, Array]:
    """The grid lines in ascending order, each the median of its points, and the line of each point."""
    order = np.argsort(coordinates)
    halves = coordinates[order] / 2  # their differences cannot overflow
    is_new = np.append(True, np.diff(halves) > tolerance * np.ptp(halves))
    lines = np.empty(coordinates.size, np.int64)
    lines[order] = np.cumsum(is_new) - 1
    bounds = np.append(np.flatnonzero(is_new), coordinates.size)
    return coordinates[order[(bounds[:-1] + bounds[1:] - 1) // 2]], lines


def _is_lattice(columns: Array, rows: Array) -> bool:
    """Whether most points have a neighbour on the next line each way, as those of a staggered mesh have not."""
    filled = np.zeros((rows.max() + 1, columns.max() + 1), bool)
    filled[rows, columns] = True
    pairs = min((filled[1:] & filled[:-1]).sum(), (filled[:, 1:] & filled[:, :-1]).sum())
    return bool(filled.all() or pairs > 0.4 * rows.size)


def _distinct(path: Path, dataset: Dataset, cells: Array) -> Array:
    """The index of one point in each place. Meshes repeat their shared nodes, but then with the same values."""
    _, kept, places = np.unique(cells, return_index=True, return_inverse=True)
    assert dataset.x and dataset.y
    if kept.size == cells.size:
        return np.arange(cells.size)
    for variable in dataset.variables:
        values = np.nan_to_num(variable.values)
        differs = np.abs(values - values[kept][places]) > 1e-3 * np.ptp(values)
        if differs.any():
            second = int(np.argmax(differs))
            first = kept[places[second]]
            raise InputError(
                f"{path}: points {first + 1} and {second + 1} are both at ({dataset.x.values[second]:g}, "
                f"{dataset.y.values[second]:g}), where {variable.name!r} is {values[first]:g} and {values[second]:g}. "
                "Export one time and one plane, with each point once."
            )
    return np.sort(kept)


def _spread_out(shape: tuple[int, int], cells: Array, kept: Array, variable: Variable) -> Variable:
    values = np.full(shape, np.nan)
    values.flat[cells] = variable.values[kept]
    return replace(variable, values=values)


def flipped(dataset: Dataset) -> Dataset:
    """The mirror image in y, within the same extent."""
    vectors = [replace(each, v=replace(each.v, values=-each.v.values)) for each in dataset.vectors]
    dataset, y = replace(dataset, vectors=vectors), dataset.y
    order = slice(None, None, -1 if dataset.is_grid else 1)
    if y is not None:
        dataset = replace(dataset, y=replace(y, values=(y.values.min() + y.values.max() - y.values)[order]))
    return with_values(dataset, lambda variable: replace(variable, values=variable.values[order]))
