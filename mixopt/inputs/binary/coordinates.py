"""Finds which of a file's arrays may hold x and y."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.binary.stored import Stored, listed, require_few, split_name
from mixopt.inputs.dataset import Layout
from mixopt.inputs.names import axis_of, split_unit

Pair = tuple[Stored, Stored]

_SUFFIXED = re.compile(r"([xy])_?(?:[efimnpquv]|[12]d|mesh|arr|array|range|lin|points|faces?|mid|data|rho|psi)")
_GEOGRAPHIC = re.compile(r"(?:nav_|x)?(lon|lat)(?:g|_rho|_psi|_[uv])?")
_TIME = re.compile(r"ts?|times?|steps?|frames?|modes?", re.I)
_POINTS = re.compile(r"points?|pts|coord(?:inate)?s?|nodes|vertices|pos|positions?|xyz?|geometry", re.I)
_POLAR = re.compile(r"r|rad|radius|rho|theta|phi|angle|azimuth", re.I)
_STREAM = re.compile(r"psi|stream|mode", re.I)
# Coordinates closer than this fraction of their range are one grid line, rounded in different ways.
_ROUNDING = 5e-7


def axis_named(name: str) -> str | None:
    name = split_unit(split_name(name)[1])[0].lower()
    if found := _SUFFIXED.fullmatch(name):
        return found[1]
    if found := _GEOGRAPHIC.fullmatch(name):
        return axis_of(found[1])
    return "t" if _TIME.fullmatch(name) else axis_of(name)


def role(array: Stored) -> str | None:
    """The axis x, y, z or t that an array is declared or named as."""
    return array.axis or axis_named(array.name)


def named_coordinates(arrays: list[Stored]) -> list[Stored]:
    """Those that are an x or a y. A plane without a partner is a field, as a mass fraction Y or a ξ is."""
    found = [each for each in arrays if role(each) in ("x", "y")]
    kinds = {(role(each), *sorted(each.extents)) for each in found}
    has_plain = {role(each) for each in found if len(each.extents) == 1}

    def is_coordinate(array: Stored) -> bool:
        if len(array.extents) == 1 or array.axis or all((axis, *sorted(array.extents)) in kinds for axis in "xy"):
            return True
        return array.leaf.lower() in ("x", "y") and role(array) not in has_plain

    return [each for each in found if is_coordinate(each)]


def is_monotonic(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def is_constant_along(mesh: Array, axis: int) -> bool:
    return bool((np.ptp(mesh, axis=axis) <= _ROUNDING * np.ptp(mesh)).all())


def with_points_split(path: Path, arrays: list[Stored], layout: Layout) -> list[Stored]:
    """Turns an array of points into one for each coordinate, and a lone table into its columns."""
    if len(arrays) == 1 and len(arrays[0].extents) == 2 and not any(arrays[0].indices):
        return _table(path, arrays[0], layout)
    split = []
    for array in arrays:
        if _POINTS.fullmatch(array.leaf) and len(array.extents) == 2 and min(array.extents) <= 3:
            split += _columns(array, [f"{array.name}/{axis}" for axis in "xyz"[: min(array.extents)]])
        else:
            split.append(array)
    return split


def _columns(table: Stored, names: list[str]) -> list[Stored]:
    """The columns, which run along the longer side, but for those named `-`."""

    def column(index: int) -> Array:
        return table.read().values.take(index, axis=int(np.argmin(table.extents)))

    shape, dimensions = (max(table.extents),), (table.indices[int(np.argmax(table.extents))],)
    return [
        replace(table, name=name, shape=shape, dimensions=dimensions, load=partial(column, index))
        for index, name in enumerate(names)
        if name != "-"
    ]


def _table(path: Path, array: Stored, layout: Layout) -> list[Stored]:
    width, length = sorted(array.extents)
    if layout.columns:
        if len(layout.columns) != width:
            raise InputError(f"{path}: {listed([array])} has {width} columns. Name each in {layout.group}.columns.")
        return _columns(array, list(layout.columns))
    if layout.order or length < 16 or width > 12 or array.dtype.kind == "c":
        return [array]
    if width == 3:
        return _columns(array, ["x", "y", array.name])
    x, y = (column.read().values for column in _columns(array, ["x", "y"]))
    is_lattice = np.unique(x).size * np.unique(y).size < 2 * length and np.unique(x + 1j * y).size == length
    if width > 3 and (length > 25 * width or (is_lattice and np.ptp(x) > 0 and np.ptp(y) > 0)):
        raise InputError(
            f"{path}: {listed([array])} looks like a table of points. Name its columns, as in "
            f"{layout.group}.columns=[x,y,u,v], or set {layout.group}.order if it is a field on a grid."
        )
    return [array]


def candidate_pairs(path: Path, arrays: list[Stored], layout: Layout) -> tuple[list[Pair], list[str]]:
    """The pairs of arrays that may be x and y, and doubts about them."""
    if layout.axes:
        first, second = (_named(path, arrays, name, layout) for name in layout.axes)
        return _paired(path, first, second), []
    named = named_coordinates(arrays)
    x, y = ([each for each in named if role(each) == axis] for axis in "xy")
    z = [each for each in arrays if role(each) == "z"]
    if x and y:
        return _paired(path, x, y), []
    if pair := _of_dimensions(path, arrays, layout):
        taken = f"{pair[0].name!r} is taken as x and {pair[1].name!r} as y, rising upward."
        return [pair], [f"{taken} If that is wrong, set {layout.group}.axes or {layout.group}.flip."]
    if (x or y) and (z := [each for each in z if len(each.extents) == len((x or y)[0].extents)]):
        taken = f"{(x or y)[0].name!r} is taken as x and {z[0].name!r} as y."
        return _paired(path, x or y, z), [f"{taken} If that is wrong, set {layout.group}.axes."]
    if x or y:
        raise InputError(
            f"{path}: found only the coordinates {listed(x or y)}. Store one x and one y, or neither, "
            f"or name the two in {layout.group}.axes."
        )
    return [], _unnamed(path, arrays, layout)


def _named(path: Path, arrays: list[Stored], name: str, layout: Layout) -> list[Stored]:
    found = (
        [each for each in arrays if each.name == name.lstrip("/")]
        or [each for each in arrays if each.leaf == name]
        or [each for each in arrays if each.leaf.lower() == name.lower()]
    )
    if not found:
        raise InputError(f"{path}: has no array {name!r}. Set {layout.group}.axes to two of: {listed(arrays)}.")
    return found


def _paired(path: Path, xs: list[Stored], ys: list[Stored]) -> list[Pair]:
    """Those that share a group and a frame, if any do."""
    by_scope: dict[tuple[str, str], list[Stored]] = {}
    for y in ys:
        by_scope.setdefault(y.scope, []).append(y)
    together = sum(len(by_scope.get(x.scope, ())) for x in xs)
    require_few(path, together or len(xs) * len(ys))
    return [(x, y) for x in xs for y in (by_scope.get(x.scope, []) if together else ys)]


def _of_dimensions(path: Path, arrays: list[Stored], layout: Layout) -> Pair | None:
    """The coordinate variables of the largest field's last two dimensions in space."""
    scales = {each.name: each for each in arrays if each.indices == (each.name,) and role(each) != "t"}
    for field in sorted(arrays, key=lambda each: -each.size):
        found = [scales[name] for name in field.indices if name in scales][-2:]
        if len(found) < 2 or field.is_auxiliary:
            continue
        if all(_POLAR.fullmatch(each.leaf) for each in found):
            raise InputError(
                f"{path}: {listed(found)} seem to be polar coordinates. Store x and y for each point as well, "
                f"or name them in {layout.group}.axes if they are Cartesian."
            )
        y, x = found[::-1] if layout.order == "xy" else found
        is_swapped = role(y) == "x" or role(x) == "z" or (role(x) == "y" and role(y) != "z")
        return (y, x) if is_swapped else (x, y)
    return None


def _unnamed(path: Path, arrays: list[Stored], layout: Layout) -> list[str]:
    """Arrays that look like coordinates, under names that do not say which, are never dropped in silence."""
    fields = [each for each in arrays if len(each.extents) > 1]
    lengths = {length + extra for each in fields for length in each.extents if length > 3 for extra in (0, 1)}
    vectors = [each for each in arrays if len(each.extents) == 1 and each.size in lengths]
    suspects = [each for each in vectors if role(each) != "t" and _is_axis(each)]
    if len(fields) > 2:
        meshes = [each for each in fields if len(each.extents) == 2 and not _STREAM.search(each.name)]
        suspects += [each for each in meshes if _is_axis(each)]
    if len(suspects) > 1:
        raise InputError(
            f"{path}: {listed(suspects)} look like coordinates, but their names do not say which is x and which is y. "
            f"Name them, x first, in {layout.group}.axes, or remove them."
        )
    return [
        f"{each.name!r} looks like a coordinate, but has no partner and is not used as one. "
        f"To use it, store both and name them in {layout.group}.axes."
        for each in suspects
    ]


def _is_axis(array: Stored) -> bool:
    if array.dtype.kind == "c":
        return False
    values = array.read().values
    if values.ndim == 1:
        return is_monotonic(values)
    return any(is_constant_along(mesh, 0) and is_monotonic(mesh[0]) for mesh in (values, values.T))
