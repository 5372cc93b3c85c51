"""The places that a pair of coordinate arrays describes, and how a field's indices run over them."""

from dataclasses import dataclass, replace

import numpy as np

from mixopt.base import Array
from mixopt.inputs.contents import Variable
from mixopt.inputs.names import axis_of, split_path

# Coordinates closer than this fraction of their range are one grid line, rounded in different ways.
_ROUNDING = 5e-7


@dataclass(frozen=True)
class Sites:
    """A field has the `shape` here: (ny, nx) on a grid, and otherwise that of the `axes`, which are x and y or none.

    `dimensions` names those, where the file does. `order` is "yx" or "xy" if meshes of coordinates show it.
    """

    axes: list[Variable]
    shape: tuple[int, ...]
    is_grid: bool
    dimensions: tuple[str, ...] = ()
    order: str | None = None
    from_edges: bool = False

    def same_places(self, other: "Sites") -> bool:
        return (self.shape, self.is_grid) == (other.shape, other.is_grid) and all(
            np.allclose(mine.values, its.values, 1e-6, 1e-6 * np.ptp(np.nan_to_num(mine.values)), equal_nan=True)
            for mine, its in zip(self.axes, other.axes, strict=True)
        )

    def placements(self, field: Variable, layers_last: bool = False, order: str | None = None) -> list[tuple[int, ...]]:
        """Each choice of the field's axes that would run over the sites, the likeliest first.

        An `order` is the user's, and overrules the names of dimensions.
        """
        shape = field.values.shape
        rank = len(self.shape)
        names = field.dimensions
        if len(shape) < rank:
            return []
        are_named = all(self.dimensions) and len(set(self.dimensions)) == rank
        if are_named and set(self.dimensions) <= set(names):
            choices = [tuple(map(names.index, self.dimensions))]
        elif are_named and all(names):
            return []
        elif self.is_grid and (stated := named_axes(field)):
            choices = [stated]
        else:
            choices = [tuple(range(len(shape) - rank, len(shape))), tuple(range(rank))][:: -1 if layers_last else 1]
            if self.is_grid:
                steps = (-1, 1) if self.order == "xy" else (1, -1)
                choices = [choice[::step] for choice in choices for step in steps]
        if order and self.is_grid:
            choices = [tuple(sorted(choice, reverse=order == "xy")) for choice in choices]
        return [each for each in dict.fromkeys(choices) if tuple(shape[axis] for axis in each) == self.shape]


def is_monotonic(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def is_constant_along(mesh: Array, axis: int) -> bool:
    return bool((np.ptp(mesh, axis=axis) <= _ROUNDING * np.ptp(mesh)).all())


def named_axes(field: Variable) -> tuple[int, ...] | None:
    """The field's indices of y and x, if the names of its dimensions tell."""
    letters = [axis_of(split_path(name)[1]) for name in field.dimensions]
    return tuple(map(letters.index, "yx")) if letters.count("x") == letters.count("y") == 1 else None


def readings(x: Variable, y: Variable) -> list[Sites]:
    """Each way to take these coordinates: as a grid, a mesh or a list, of the samples or of their cells' edges."""
    if x.values.ndim == y.values.ndim == 1:
        grid = Sites([x, y], (y.values.size, x.values.size), True, y.dimensions + x.dimensions)
        if is_monotonic(x.values) and is_monotonic(y.values):
            return [grid, _cells(grid)]
        is_list = x.values.size == y.values.size and x.dimensions == y.dimensions
        return [grid, Sites([x, y], x.values.shape, False, x.dimensions)] if is_list else [grid]
    if x.dimensions == y.dimensions[::-1] != y.dimensions:
        y = y.holding(y.values.T)
    if x.values.shape != y.values.shape:
        return []
    mesh = _meshed(x, y)
    return [mesh, _cells(mesh)]


def _meshed(x: Variable, y: Variable) -> Sites:
    names = x.dimensions
    for axis in reversed(range(x.values.ndim)):
        if x.values.ndim > 2 and is_constant_along(x.values, axis) and is_constant_along(y.values, axis):
            x, y = (each.holding(each.values.take(0, axis)) for each in (x, y))
            names = names[:axis] + names[axis + 1 :]
    for order, across, up, dimensions in ("yx", x.values, y.values, names), ("xy", x.values.T, y.values.T, names[::-1]):
        if across.ndim == 2 and is_constant_along(across, 0) and is_constant_along(up, 1):
            return Sites([x.holding(across[0]), y.holding(up[:, 0])], across.shape, True, dimensions, order)
    return Sites([x, y], x.values.shape, False, names)


def _cells(edges: Sites) -> Sites:
    axes = [each.holding(_midpoints(each.values)) for each in edges.axes]
    return replace(edges, axes=axes, shape=tuple(n - 1 for n in edges.shape), dimensions=(), from_edges=True)


def _midpoints(edges: Array) -> Array:
    middle = (edges[1:] + edges[:-1]) / 2
    return middle if edges.ndim == 1 else (middle[:, 1:] + middle[:, :-1]) / 2
