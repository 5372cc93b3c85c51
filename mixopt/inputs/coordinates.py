"""Finds the arrays that may be x and y: by the user's keys, then by what the file states, then by their names."""

import re

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Contents, Layout, Variable, listed, named
from mixopt.inputs.names import POLAR, STREAM
from mixopt.inputs.sites import is_constant_along, is_monotonic
from mixopt.inputs.units import PIXELS, is_stated

Axes = tuple[list[Variable], list[Variable]]
_FLAT = 1e-5


def rank(axis: Variable) -> tuple[bool, ...]:
    """How sure it is that this is the coordinate."""
    return bool(axis.role), is_calibrated(axis), len(axis.leaf) == 1, axis.name.lower().startswith("points")


def is_calibrated(axis: Variable) -> bool:
    return is_stated(axis.unit) and not PIXELS.match(axis.unit)


def along(arrays: list[Variable], letter: str) -> list[Variable]:
    """The coordinates along this axis, the surest first."""
    return sorted((each for each in arrays if each.axis == letter), key=rank, reverse=True)


def is_named_alike(one: Variable, other: Variable) -> bool:
    """But for the axis: c_2 is no coordinate beside x, while Points:2 is one beside Points:0."""
    first, second = (re.sub(r"[xyz012]", "", each.leaf.lower()) for each in (one, other))
    return first == second


def candidate_axes(contents: Contents, layout: Layout) -> Axes | None:
    """The arrays that may be x, and those that may be y. A coordinate across their plane is taken from `contents`."""
    arrays = contents.arrays
    key = f"{layout.group}.axes"
    if layout.axes:
        xs, ys = (named(arrays, name, key) for name in layout.axes)
        if xs == ys:
            raise InputError(f"{key} names {listed(xs)} twice. Name two different arrays.")
        third = {"x", "y", "z"} - {xs[0].axis, ys[0].axis}
        fields = [each for each in arrays if each.axis not in third or not is_named_alike(each, xs[0])]
        if set(fields) - {*xs, *ys}:
            contents.arrays = fields
        return xs, ys
    xs, ys, zs = (along(arrays, letter) for letter in "xyz")
    if xs and ys:
        zs = [z for z in zs if z.role or z.leaf.lower() == "z" or is_named_alike(z, xs[0])]
        is_spatial = zs and xs[0].values.shape == zs[0].values.shape and len(arrays) > 3
        return _in_plane(contents, [xs, ys, zs], layout) if is_spatial else (xs, ys)
    # Alone, a plane of values is a field, as a mass fraction Y or a ξ is.
    lone = [each for each in xs or ys if each.values.ndim == 1 or each.role or each.leaf in "xy"]
    zs = [z for z in zs if lone and z.values.ndim == lone[0].values.ndim]
    axes = (lone, zs) if zs else _of_dimensions(arrays, layout)
    if axes:
        taken = f"{axes[0][0].name!r} is taken as x and {axes[1][0].name!r} as y"
        if zs and (zs[0].role or contents.is_table):
            contents.notes.append(taken)
        else:
            contents.doubts.append(f"{taken}, rising upward. If that is wrong, set {key} or {layout.group}.flip.")
    elif contents.is_table:
        raise InputError(
            f"found no x and y among the columns {listed(arrays)}. Set {key} to the two that hold them, "
            f"or name all in {layout.group}.columns. If this is a matrix under a title, set {layout.group}.order=yx."
        )
    elif lone:
        raise InputError(f"found only the coordinates {listed(lone)}. Store one x and one y, or name both in {key}.")
    else:
        _report_unnamed(contents, key)
    return axes


def _in_plane(contents: Contents, axes: list[list[Variable]], layout: Layout) -> Axes:
    """Of three coordinates of one shape, the two along which the points spread."""
    x, y, z = firsts = [each[0] for each in axes]
    extent = max(_extent(axis.values) for axis in firsts)
    for what, is_across in (
        ("a slice across", lambda values: _extent(values) <= _noise(values, extent)),
        ("one cell thick in", _is_one_cell_thick),
    ):
        for index in 2, 1, 0:
            if is_across(firsts[index].values):
                contents.notes.append(f"{what} {firsts[index].name[:40]!r}")
                contents.arrays = [each for each in contents.arrays if each not in axes[index]]
                del axes[index]
                return axes[0], axes[1]
    advice = f"Choose a plane with {layout.group}.slice, as in {{z: {np.nanmedian(z.values):.4g}}}."
    if any(each.values.ndim > 1 for each in contents.arrays if each.axis is None):
        return axes[0], axes[1]  # z counts the layers of a grid, or is a field on it
    if not contents.is_table or z.role or z.name.lower() != "z":
        raise InputError(f"is 3-D: its points vary in all of {listed([x, y, z])}, and are not in a plane. {advice}")
    contents.doubts.append(f"{z.name!r} varies, so it was taken for a field. {advice} Or set {layout.group}.axes.")
    return axes[0], axes[1]


def _extent(values: Array) -> float:
    return np.nanmax(values) - np.nanmin(values)


def _noise(values: Array, extent: float) -> float:
    """Coordinates are often single precision, whose noise grows with the distance from the origin."""
    return np.clip(2.5e-7 * np.nanmax(np.abs(values)), _FLAT * extent, 1e-3 * extent)


def _is_one_cell_thick(depths: Array) -> bool:
    """foamToVTK splits a polyhedron about a new point at its centre. A second layer of cells would add more points."""
    halves = 2 * (depths - depths.min()) / np.ptp(depths)
    levels = np.rint(halves)
    return np.allclose(halves, levels, atol=0.02) and np.sum(levels == 1) < np.sum(levels == 0)


def _of_dimensions(arrays: list[Variable], layout: Layout) -> Axes | None:
    """The coordinate variables of the largest field's last two dimensions in space."""
    scales = {each.name: each for each in arrays if each.dimensions == (each.name,) and each.axis != "t"}
    for field in sorted(arrays, key=lambda each: -each.values.size):
        found = [scales[name] for name in field.dimensions if name in scales][-2:]
        if len(found) < 2 or field.role:
            continue
        if all(POLAR.fullmatch(each.leaf) for each in found):
            raise InputError(
                f"{listed(found)} seem to be polar coordinates. Store x and y for each point as well, "
                f"or name them in {layout.group}.axes if they are Cartesian."
            )
        y, x = found[::-1] if layout.order == "xy" else found
        is_swapped = y.axis == "x" or x.axis in ("y", "z")
        return ([y], [x]) if is_swapped else ([x], [y])
    return None


def _report_unnamed(contents: Contents, key: str) -> None:
    """Arrays that look like coordinates, under names that do not say which, are never dropped in silence."""
    planes = [each.values for each in contents.arrays if each.values.ndim > 1]
    lengths = {length + edge for plane in planes for length in plane.shape if length > 3 for edge in (0, 1)}

    def is_suspect(array: Variable) -> bool:
        values = array.values
        if values.ndim == 1:
            return values.size in lengths and array.axis != "t" and is_monotonic(values)
        is_mesh = any(is_constant_along(mesh, 0) and is_monotonic(mesh[0]) for mesh in (values, values.T))
        return is_mesh and len(planes) > 2 and not STREAM.search(array.name) and "mode" not in array.name.lower()

    if suspects := list(filter(is_suspect, contents.arrays)):
        doubt = f"{listed(suspects)} may be coordinates, whose names do not say which. Name x and y in {key}."
        if len(suspects) > 1:
            raise InputError(doubt)
        contents.doubts.append(doubt)
