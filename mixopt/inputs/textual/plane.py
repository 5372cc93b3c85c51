"""Finds the plane that a list of points lies in, and the components of its velocities in that plane."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable, Vector
from mixopt.inputs.names import axis_of, split_unit
from mixopt.inputs.textual.columns import listed
from mixopt.inputs.velocities import with_velocities

_PIXELS = re.compile(r"px|pix", re.I)
_SPELLINGS = "uvw", "xyz", "ijk", "012"
_FLAT = 1e-5


@dataclass(frozen=True)
class Plane:
    x: Variable
    y: Variable
    others: list[Variable]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def find_plane(path: Path, columns: list[Variable], layout: Layout) -> Plane:
    if layout.axes:
        x, y = (_named(path, columns, name, layout) for name in layout.axes)
        if x is y:
            raise InputError(f"{path}: {layout.group}.axes names {x.name!r} twice. Name two different columns.")
        others = [each for each in _without(columns, [x, y]) if not _is_third_axis(each, x)]
        return Plane(x, y, others or _without(columns, [x, y]))
    if any(axis_of(each.name) and each.unit and not _PIXELS.match(each.unit) for each in columns):
        calibrated = [each for each in columns if not _PIXELS.match(each.unit)]
        if not all(axis_of(each.name) for each in calibrated):
            columns = calibrated
    axes = _coordinates(path, columns, layout)
    others = _without(columns, axes)
    if len(axes) == 2:
        return Plane(axes[0], axes[1], others)
    if not others:
        return Plane(axes[0], axes[1], axes[2:])
    extent = max(_extent(axis) for axis in axes)
    for is_flat in (lambda axis: _extent(axis) <= _FLAT * extent, lambda axis: np.unique(axis.values).size == 2):
        for across in filter(is_flat, reversed(axes)):
            x, y = (axis for axis in axes if axis is not across)
            return Plane(x, y, others, [f"a slice across {across.name[:40]!r}"])
    x, y, z = axes
    advice = f"Export a slice along two axes, or set {layout.group}.axes to the two that span it."
    if z.name.lower() == "z":
        return Plane(x, y, [z, *others], doubts=[f"{z.name!r} varies, so it was taken for a field. {advice}"])
    raise InputError(f"{path}: its points vary in all of {listed(axes)}. {advice}")


def has_plane(columns: list[Variable]) -> bool:
    return len({axis_of(each.name) for each in columns} - {None}) > 1


def _extent(axis: Variable) -> float:
    known = axis.values[np.abs(axis.values) < 1e100]
    return float(np.ptp(known)) if known.size else 0.0


def _named(path: Path, columns: list[Variable], label: str, layout: Layout) -> Variable:
    name, unit = split_unit(label)
    for matches in (
        lambda each: each.name == label,
        lambda each: each.name.lower() == label.lower(),
        lambda each: (each.name.lower(), each.unit) == (name.lower(), unit),
    ):
        for each in filter(matches, columns):
            return each
    raise InputError(f"{path}: has no column {label!r}. Set {layout.group}.axes to two of: {listed(columns)}.")


def _is_third_axis(each: Variable, x: Variable) -> bool:
    """Whether it is named as x is, but for the axis: c_2 is no coordinate beside x, nor z beside Points:0."""
    return bool(axis_of(each.name)) and _pattern(each) == _pattern(x)


def _pattern(axis: Variable) -> str:
    return re.sub(r"[xyz012]", "?", axis.name.lower())


def _without(columns: list[Variable], axes: list[Variable]) -> list[Variable]:
    """All but the axes, and their copies under the same name or with the same values."""

    def is_copy(each: Variable, axis: Variable) -> bool:
        is_same_axis = axis_of(each.name) and axis_of(each.name) == axis_of(axis.name)
        is_same = each.name.lower() == axis.name.lower() or np.array_equal(each.values, axis.values)
        return each is axis or bool(is_same_axis and is_same)

    return [each for each in columns if not any(is_copy(each, axis) for axis in axes)]


def _coordinates(path: Path, columns: list[Variable], layout: Layout) -> list[Variable]:
    """Two or three columns, in the order x, y, z."""
    key = layout.group
    if not has_plane(columns):
        raise InputError(
            f"{path}: found no x and y among the columns {listed(columns)}. Set {key}.axes to the two that hold them, "
            f"or name all in {key}.columns. If this is a matrix under a title, set {key}.order=yx."
        )

    def rank(each: Variable) -> tuple[bool, bool, bool]:
        return len(each.name) == 1, each.name.lower().startswith("points"), bool(each.unit)

    axes: list[Variable] = []
    for letter in "xyz":
        found = [each for each in columns if axis_of(each.name) == letter]
        if len(axes) == 2:
            found = [each for each in found if _is_third_axis(each, axes[0]) or each.name.lower() == "z"]
        if not found:
            continue
        best = max(found, key=rank)
        rivals = [each for each in found if rank(each) == rank(best)]
        if not all(np.array_equal(each.values, best.values, equal_nan=True) for each in rivals):
            raise InputError(
                f"{path}: each of {listed(rivals)} could be {letter}. Choose with {key}.axes or {key}.columns."
            )
        axes.append(best)
    return axes


def with_plane_velocities(dataset: Dataset) -> Dataset:
    """Pairs the components that lie along the dataset's own axes: u and w in a slice across y."""
    assert dataset.x and dataset.y
    letters = [axis_of(axis.name) for axis in (dataset.x, dataset.y)]
    first, second = ("xyz".index(letter or default) for letter, default in zip(letters, "xy", strict=True))
    if (first, second) == (0, 1) or first == second:
        return with_velocities(dataset)
    unpaired = {each.name.lower(): each for each in dataset.scalars}
    vectors = []
    for name in list(unpaired):
        for names in _families(name, first):
            if names[first] in unpaired and names[second] in unpaired and _are_velocities(dataset, names[:2]):
                u, v = unpaired[names[first]], unpaired[names[second]]
                vectors.append(Vector(f"{u.name}, {v.name}", u, v))
                for each in names:
                    unpaired.pop(each, None)
    return replace(dataset, scalars=list(unpaired.values()), vectors=vectors)


def _families(name: str, axis: int) -> list[list[str]]:
    """Each way in which the name could be that of a component along `axis`, as the names of all three."""
    return [
        [name[:place] + each + name[place + 1 :] for each in letters]
        for letters in _SPELLINGS
        for place, letter in enumerate(name[:80])
        if letter == letters[axis]
    ]


def _are_velocities(dataset: Dataset, names: list[str]) -> bool:
    trial = replace(dataset, scalars=[Variable(name, np.empty(0)) for name in names])
    return bool(with_velocities(trial).vectors)
