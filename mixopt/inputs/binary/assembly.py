"""Makes a dataset of the named arrays in a file, whatever its format."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.binary.choice import MIN_SIDE, bare_sites, chosen_sites, of_other_places
from mixopt.inputs.binary.coordinates import candidate_pairs, named_coordinates, role, with_points_split
from mixopt.inputs.binary.sites import Sites, placements
from mixopt.inputs.binary.stored import Stored, listed, require_few
from mixopt.inputs.binary.vectors import with_vectors
from mixopt.inputs.dataset import Dataset, Layout, Variable, require_size, with_values
from mixopt.inputs.names import natural


@dataclass(frozen=True)
class Format:
    """`layers_last` says where a stack's count usually is. `either_order` says that writers differ over (y, x)."""

    name: str
    layers_last: bool = False
    either_order: bool = True


def assemble(path: Path, stored: list[Stored], layout: Layout, form: Format) -> Dataset:
    arrays = with_points_split(path, _numeric(path, stored), layout)
    pairs, doubts = candidate_pairs(path, arrays, layout)
    coordinates = {each for pair in pairs for each in pair}
    others = coordinates.union(named_coordinates(arrays))
    fields = [each for each in arrays if each not in others and _may_be_field(each)]
    if pairs:
        _require_real(path, list(coordinates))
        sites = chosen_sites(path, pairs, fields, layout)
        elsewhere = of_other_places(arrays, sites, {each for each in coordinates if _holds_axis(each, sites)})
    else:
        sites, elsewhere = bare_sites(path, fields, layout, form.layers_last), set()
    choices = {each: placements(each, sites, form.layers_last) for each in fields if each.scope not in elsewhere}
    placed = _in_one_plane(path, [each for each in choices if choices[each]], sites, layout)
    _require_real(path, placed)
    require_few(path, sum(each.size for each in placed) // int(np.prod(sites.shape)))

    layers = {each: _layers(each, _ordered(path, each, choices[each], sites, layout)) for each in placed}
    scalars = [layer for each in placed for layer in layers[each]]
    dataset = Dataset(form.name, sites.x, sites.y, sites.is_grid, scalars, at_centres=sites.from_edges, doubts=doubts)
    if sites.from_edges:
        dataset.notes.append("the coordinates are the edges of cells, whose centres are used")
    _tell_of_order(dataset, [each for each in placed if len(choices[each]) > 1], sites, layout, form)
    _tell_of_others(dataset, [each for each in fields if each not in layers], placed, layout)
    dataset = with_vectors(dataset, layers)
    return dataset if sites.is_grid else _as_points(dataset)


def _numeric(path: Path, stored: list[Stored]) -> list[Stored]:
    require_few(path, len(stored))
    arrays = [each for each in stored if each.dtype.kind in "biufc" and each.size > 1]
    if not arrays:
        found = ", ".join(f"{each.name[:40]} {each.shape} of {each.dtype}" for each in stored[:5]) or "no array"
        raise InputError(f"{path}: found {found}. Store numbers of shape (ny, nx) or (count, ny, nx).")
    for is_coordinate in (True, False):
        require_size(path, sum(each.size for each in arrays if (role(each) in ("x", "y")) == is_coordinate))
    return sorted(arrays, key=lambda each: natural(each.name))


def _may_be_field(array: Stored) -> bool:
    is_scale = array.indices == (array.name,)
    return not (array.is_auxiliary or is_scale)


def _holds_axis(array: Stored, sites: Sites) -> bool:
    return any(axis and axis.name == array.name for axis in (sites.x, sites.y))


def _require_real(path: Path, arrays: list[Stored]) -> None:
    for array in arrays:
        if array.dtype.kind == "c":
            raise InputError(f"{path}: {array.name!r} is complex. Store real values.")


def _in_one_plane(path: Path, fields: list[Stored], sites: Sites, layout: Layout) -> list[Stored]:
    """Without the z of a slice. A z that stands alone is the field, as that of a surface plot is."""
    heights = [each for each in fields if role(each) == "z" and each.dtype.kind != "c"]
    if len(heights) == len(fields):
        return fields
    for height in heights:
        values = height.read().values
        width = max(np.ptp(axis.values) for axis in (sites.x, sites.y) if axis) if sites.x else 0
        if np.ptp(values) <= 1e-6 * width:
            fields = [each for each in fields if each is not height]
        elif len(sites.shape) == 1 and not layout.axes:
            raise InputError(
                f"{path}: {height.name!r} varies, so the points are not in a plane of x and y. "
                f"Export one plane, and name its two coordinates in {layout.group}.axes."
            )
    return fields


def _ordered(
    path: Path, field: Stored, choices: list[tuple[int, ...]], sites: Sites, layout: Layout
) -> tuple[int, ...]:
    """The likeliest choice that has the order which the user gave."""
    if not (layout.order and sites.is_grid):
        return choices[0]
    for rows, columns in choices:
        if (rows < columns) == (layout.order == "yx"):
            return rows, columns
    raise InputError(
        f"{path}: the shape or the dimensions of {listed([field])} show that its order is {layout.order[::-1]}. "
        f"Leave {layout.group}.order out."
    )


def _layers(field: Stored, axes: tuple[int, ...]) -> list[Variable]:
    whole = field.read()
    values = np.moveaxis(whole.values, axes, range(-len(axes), 0))
    if values.ndim == len(axes):
        return [replace(whole, values=values)]
    stack = values.reshape(-1, *values.shape[-len(axes) :])
    return [Variable(f"{field.name}[{number}]", layer, field.unit) for number, layer in enumerate(stack, 1)]


def _tell_of_order(dataset: Dataset, unproven: list[Stored], sites: Sites, layout: Layout, form: Format) -> None:
    if not unproven or not sites.is_grid or sites.order or layout.order or sites.shape[0] != sites.shape[1]:
        return
    if form.either_order:
        dataset.doubts.append(
            f"{unproven[0].name!r} is square, and nothing shows which index is x. It is read as (y, x). If it was "
            "written as (x, y), as by ndgrid or a column-major program, it is transposed: "
            f"set {layout.group}.order=xy. Otherwise set {layout.group}.order=yx."
        )
    else:
        dataset.notes.append("y taken as the first index")


def _tell_of_others(dataset: Dataset, left_out: list[Stored], placed: list[Stored], layout: Layout) -> None:
    planes = [each for each in left_out if sum(length >= MIN_SIDE for length in each.extents) > 1]
    if planes:
        dataset.doubts.append(
            f"left out {listed(planes)}, as not sampled at the same points as {placed[0].name!r}. "
            f"To use those instead, name their coordinates in {layout.group}.axes."
            if placed
            else f"left out {listed(planes)}."
        )
    if others := [each for each in left_out if each not in planes]:
        dataset.notes.append(f"ignored {listed(others)}")
    masks = [each for each in placed if each.leaf.lower() == "mask"]
    if masks and len(placed) > len(masks):
        dataset.doubts.append(
            f"{masks[0].name!r} is not applied, since programs differ over which value hides a point. "
            f"Write NaN at hidden points, and choose the fields with {layout.group}.field."
        )


def _as_points(dataset: Dataset) -> Dataset:
    assert dataset.x and dataset.y
    known = ~(np.isnan(dataset.x.values) | np.isnan(dataset.y.values))
    if not known.all():
        dataset.notes.append(f"left out {np.sum(~known):,} points without coordinates")

    def kept(variable: Variable) -> Variable:
        return replace(variable, values=variable.values[known])

    return with_values(replace(dataset, x=kept(dataset.x), y=kept(dataset.y)), kept)
