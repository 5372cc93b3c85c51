"""Takes a plane from 3-D data that lie in layers. A mesh of cells is cut by its reader."""

from dataclasses import replace

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Contents, Layout, Variable
from mixopt.inputs.coordinates import along
from mixopt.inputs.lattice import grid_lines

_TOLERANCE = 1e-5


def take_slice(contents: Contents, layout: Layout, letter: str, position: float) -> None:
    """Interpolate between the two nearest layers, and take away the coordinate across them."""
    key = f"{layout.group}.slice"
    found = along(contents.arrays, letter)
    if not found:
        raise InputError(f"has no coordinate {letter} that varies. Leave {key} out.")
    across = found[0]
    arrays = [each for each in contents.arrays if each.leaf.lower() != across.leaf.lower()]
    levels, layer_of = grid_lines(across.values.ravel(), _TOLERANCE)
    slack = _TOLERANCE * max(np.abs(each.values).max() for each in contents.arrays if each.axis in ("x", "y", "z"))
    if not levels[0] - slack <= position <= levels[-1] + slack:
        raise InputError(f"its {letter} runs from {levels[0]:g} to {levels[-1]:g}. Set {key} within that.")
    contents.notes.append(f"the plane {letter} = {position:g}")
    weights = np.array([np.interp(position, levels, unit) for unit in np.eye(levels.size)])[layer_of]
    if levels[-1] - levels[0] <= slack:
        contents.arrays = arrays
    elif levels.size == layer_of.size and any(each.values.ndim > 2 for each in arrays):
        contents.arrays = [_between_planes(each, across, weights, contents, layout) for each in arrays]
    else:
        points = [each for each in arrays if each.values.shape == across.values.shape]
        contents.arrays = _between_layers(points, layer_of, weights)
        contents.lines = None


def _between_planes(array: Variable, across: Variable, weights: Array, contents: Contents, layout: Layout) -> Variable:
    """Of a grid, on which `across` is a vector. Its index is known by its name, or else by its length."""
    shape = array.values.shape
    axes = [axis for axis, name in enumerate(array.dimensions) if name and name in (*across.dimensions, across.axis)]
    if not all(array.dimensions) and len(shape) > 2:
        order = "xyz" if layout.order == "xy" else "yxz" if contents.layers_last else "zyx"
        usual = len(shape) - 3 + order.index(str(across.axis))
        axes = [axis for axis in (*axes, usual, *range(len(shape))) if shape[axis] == weights.size]
        if len(set(axes)) > 1 and not layout.order:
            contents.doubts.append(f"{array.name!r} is read as {order}. If it is xyz, set {layout.group}.order=xy.")
    if not axes:
        return array
    used = np.flatnonzero(weights)
    values = np.tensordot(weights[used], array.values.take(used, axes[0]), (0, axes[0]))
    return replace(array, values=values, dimensions=array.dimensions[: axes[0]] + array.dimensions[axes[0] + 1 :])


def _between_layers(arrays: list[Variable], layer_of: Array, weights: Array) -> list[Variable]:
    """Of points, each of which has its layer's weight."""
    used = np.flatnonzero(weights)
    coordinates = [each.values.ravel()[used] for each in arrays if each.axis in ("x", "y", "z")]
    places = np.unique([grid_lines(each, _TOLERANCE)[1] for each in coordinates], axis=1, return_inverse=True)[
        1
    ].ravel()
    if np.unique(layer_of[used]).size > 1 and (np.bincount(places) != 2).any():
        raise InputError("its points do not lie in layers, one above the other. Export a slice, or a mesh with cells.")
    return [
        replace(each, values=np.bincount(places, (weights * each.values.ravel())[used]), dimensions=("point",))
        for each in arrays
    ]
