"""Finds the grid in a list of points, whose coordinates may be rounded, and puts axes in ascending order."""

from dataclasses import replace

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Variable
from mixopt.inputs.dataset import Dataset, at_points, with_values

# Coordinates may be one grid line if they are this close, as a share of their range.
_TOLERANCES = 5e-7, 1e-5, 1e-4, 1e-3
_LEAST_FILLED = 0.25


def regularized(dataset: Dataset) -> Dataset:
    """A grid with ascending axes and NaN at absent points if there is one, and otherwise distinct scattered points."""
    if not dataset.axes:
        return dataset
    x, y = dataset.axes
    across, up = (_ascending(axis, dataset.is_grid) for axis in dataset.axes)
    if dataset.is_grid:
        axes = [x.holding(x.values[across]), y.holding(y.values[up])]
        return with_values(replace(dataset, axes=axes), lambda values: values[up, across])
    kept = _distinct(dataset, x.values, y.values)
    grid = _grid(x.values[kept], y.values[kept])
    if not grid:
        return at_points(dataset, kept)
    columns, rows, cells = grid

    def spread_out(values: Array) -> Array:
        spread = np.full((rows.size, columns.size), np.nan)
        spread.flat[cells] = values[kept]
        return spread

    return with_values(replace(dataset, axes=[x.holding(columns), y.holding(rows)], is_grid=True), spread_out)


def _ascending(axis: Variable, must_be_monotonic: bool) -> slice:
    """The order in which a grid's axis rises. Coordinates that are not usable are refused."""
    values = axis.values
    sign = 1 if values[-1] >= values[0] else -1
    is_usable = np.abs(values) < 1e100
    is_usable[1:] &= (sign * np.diff(values) > 0) | (not must_be_monotonic)
    if not is_usable.all():
        index = is_usable.argmin()
        raise InputError(
            f"{axis.name}[{index}] is {values[index]}. Coordinates must be finite, and monotonic on a grid."
        )
    return slice(None, None, sign)


def _grid(x: Array, y: Array) -> tuple[Array, Array, Array] | None:
    """The lines each way, and each point's flat index, by the loosest tolerance that keeps the points apart."""
    grid = None
    for tolerance in _TOLERANCES:
        across, columns = grid_lines(x, tolerance)
        up, rows = grid_lines(y, tolerance)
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


def grid_lines(coordinates: Array, tolerance: float) -> tuple[Array, Array]:
    """The grid lines in ascending order, each the median of its points, and the line of each point."""
    order = np.argsort(coordinates)
    ordered = coordinates[order]
    is_new = np.append(True, np.diff(ordered) > tolerance * np.ptp(ordered))
    lines = np.empty_like(order)
    lines[order] = np.cumsum(is_new) - 1
    bounds = np.append(np.flatnonzero(is_new), coordinates.size)
    return ordered[(bounds[:-1] + bounds[1:] - 1) // 2], lines


def is_grid(points: Array) -> bool:
    """Whether the points are mostly distinct, and fill most of a grid with 4 or more lines each way."""
    known = np.isfinite(points)
    if known.all(axis=0).mean() < 0.8 or not known.any(axis=0).all():
        return False
    for rounding in (5e-7, 1e-4):
        i, j = (grid_lines(axis, rounding)[1] for axis in points[:, known.all(axis=0)])
        nx = i.max() + 1
        ny = j.max() + 1
        if min(nx, ny) >= 4 and 0.5 * nx * ny < points.shape[1] < np.unique(j * nx + i).size / 0.9:
            return True
    return False


def _is_lattice(columns: Array, rows: Array) -> bool:
    """Whether most points have a neighbour on the next line each way, as those of a staggered mesh have not."""
    filled = np.zeros((rows.max() + 1, columns.max() + 1), bool)
    filled[rows, columns] = True
    pairs = min((filled[1:] & filled[:-1]).sum(), (filled[:, 1:] & filled[:, :-1]).sum())
    return bool(filled.all() or pairs > 0.4 * rows.size)


def _distinct(dataset: Dataset, x: Array, y: Array) -> Array:
    """The index of one point in each place. Meshes repeat their shared nodes, but then with the same values."""
    columns, rows = (grid_lines(each, _TOLERANCES[0])[1] for each in (x, y))
    _, kept, places = np.unique(rows * x.size + columns, return_index=True, return_inverse=True)
    for variable in dataset.variables:
        values = np.nan_to_num(variable.values)
        others = values[kept][places]
        differs = np.abs(values - others) > 1e-3 * np.ptp(values) + 1e-6 * np.abs(values).max()
        if differs.any():
            at = differs.argmax()
            raise InputError(
                f"two points are both at ({x[at]:g}, {y[at]:g}), where {variable.name!r} is {others[at]:g} and "
                f"{values[at]:g}. Export one time, with each point once. If it is 3-D, choose a plane with `slice`."
            )
    return np.sort(kept)


def flipped(dataset: Dataset) -> Dataset:
    """The mirror image in y, within the same extent."""
    order = slice(None, None, -1 if dataset.is_grid else 1)
    vectors = [replace(each, v=each.v.holding(-each.v.values)) for each in dataset.vectors]
    axes = dataset.axes
    if axes:
        x, y = axes
        axes = [x, y.holding(y.values.min() + y.values.max() - y.values[order])]
    return with_values(replace(dataset, axes=axes, vectors=vectors), lambda values: values[order])
