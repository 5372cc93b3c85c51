"""The places that a pair of coordinate arrays describes, and how a field's indices run over them."""

from dataclasses import dataclass, replace

import numpy as np

from mixopt.base import Array
from mixopt.inputs.binary.coordinates import axis_named, is_constant_along, is_monotonic
from mixopt.inputs.binary.stored import Stored
from mixopt.inputs.dataset import Variable


@dataclass(frozen=True)
class Sites:
    """A field has the `shape` here: (ny, nx) on a grid, and otherwise that of `x` and `y`.

    `indices` names its dimensions, where the file does. `order` is "yx" or "xy" if the coordinates' shapes show it.
    """

    x: Variable | None
    y: Variable | None
    shape: tuple[int, ...]
    is_grid: bool
    indices: tuple[str, ...] = ()
    order: str | None = None
    from_edges: bool = False

    def same_places(self, other: "Sites") -> bool:
        if not (self.x and self.y and other.x and other.y) or self.shape != other.shape:
            return False
        return all(
            np.allclose(
                mine.values, its.values, rtol=1e-6, atol=1e-6 * np.ptp(np.nan_to_num(mine.values)), equal_nan=True
            )
            for mine, its in ((self.x, other.x), (self.y, other.y))
        )


def readings(x: Stored, y: Stored) -> list[Sites]:
    """Each way to take these coordinates: as a grid, a mesh or a list, of the samples or of their cells' edges."""
    across, up = x.read(), y.read()
    if len(x.extents) == len(y.extents) == 1:
        grid = Sites(across, up, (y.size, x.size), True, y.indices + x.indices, _open_order(x, y))
        if is_monotonic(across.values) and is_monotonic(up.values):
            return [grid, _cells(grid)]
        is_list = x.size == y.size and x.indices == y.indices
        return [grid, Sites(across, up, x.extents, False, x.indices)] if is_list else [grid]
    if x.extents == y.extents[::-1] and x.indices == y.indices[::-1] != y.indices:
        up = replace(up, values=up.values.T)
    if across.values.shape != up.values.shape:
        return []
    mesh = _meshed(across, up, x.indices)
    return [mesh, _cells(mesh)] if mesh else []


def _open_order(x: Stored, y: Stored) -> str | None:
    """A column and a row are a meshgrid that is left to be broadcast."""
    if x.shape == (x.size, 1) and y.shape == (1, y.size):
        return "xy"
    return "yx" if x.shape == (1, x.size) and y.shape == (y.size, 1) else None


def _meshed(x: Variable, y: Variable, indices: tuple[str, ...]) -> Sites | None:
    for axis in reversed(range(x.values.ndim)):
        if x.values.ndim > 2 and is_constant_along(x.values, axis) and is_constant_along(y.values, axis):
            x, y = (replace(each, values=each.values.take(0, axis)) for each in (x, y))
            indices = indices[:axis] + indices[axis + 1 :]
    if x.values.ndim != 2:
        return None
    for order, across, up, names in (
        ("yx", x.values, y.values, indices),
        ("xy", x.values.T, y.values.T, indices[::-1]),
    ):
        if is_constant_along(across, 0) and is_constant_along(up, 1):
            return Sites(replace(x, values=across[0]), replace(y, values=up[:, 0]), across.shape, True, names, order)
    return Sites(x, y, x.values.shape, False, indices)


def _cells(edges: Sites) -> Sites:
    assert edges.x and edges.y
    x, y = (replace(each, values=_midpoints(each.values)) for each in (edges.x, edges.y))
    return replace(edges, x=x, y=y, shape=tuple(n - 1 for n in edges.shape), indices=(), from_edges=True)


def _midpoints(edges: Array) -> Array:
    middle = (edges[1:] + edges[:-1]) / 2
    return middle if edges.ndim == 1 else (middle[:, 1:] + middle[:, :-1]) / 2


def named_axes(field: Stored) -> tuple[int, int] | None:
    """The field's indices of y and x, if the names of its dimensions tell."""
    roles = [axis_named(name) for name in field.indices]
    if roles.count("x") == roles.count("y") == 1:
        return roles.index("y"), roles.index("x")
    return None


def placements(field: Stored, sites: Sites, layers_last: bool) -> list[tuple[int, ...]]:
    """Each choice of the field's axes that would run over the sites, the likeliest first."""
    count, rank = len(field.extents), len(sites.shape)
    if count < rank:
        return []
    choices: list[tuple[int, ...]]
    if sites.indices and all(sites.indices) and all(field.indices) and len(set(sites.indices)) == rank:
        if not set(sites.indices) <= set(field.indices):
            return []
        choices = [tuple(map(field.indices.index, sites.indices))]
    elif sites.is_grid and (named := named_axes(field)):
        choices = [named]
    else:
        last, first = tuple(range(count - rank, count)), tuple(range(rank))
        choices = [first, last] if layers_last else [last, first]
        if sites.is_grid:
            steps = (-1, 1) if sites.order == "xy" else (1, -1)
            choices = [choice[::step] for choice in choices for step in steps]
    return [each for each in dict.fromkeys(choices) if tuple(field.extents[axis] for axis in each) == sites.shape]
