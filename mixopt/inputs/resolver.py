"""Gives a file's arrays their roles, in one way for every format.

The user's keys come first, then what the file states, then the table of names. What is still open is refused, or
draws a doubt, with the key that settles it.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from mixopt.base import InputError
from mixopt.inputs import names
from mixopt.inputs.contents import Contents, Layout, Variable, line_error, listed, renamed
from mixopt.inputs.coordinates import candidate_axes
from mixopt.inputs.dataset import Dataset, at_points
from mixopt.inputs.lattice import is_grid, regularized
from mixopt.inputs.placing import MIN_SIDE, bare_sites, chosen_sites, fields_on
from mixopt.inputs.slicing import take_slice
from mixopt.inputs.velocities import pair_components


def resolve(contents: Contents, layout: Layout) -> Dataset:
    """A grid with ascending axes, or scattered points. `contents` is used up."""
    contents.order = _open_order(contents.arrays) or contents.order
    contents.arrays = _split_tables([_squeezed(each) for each in contents.arrays if each.values.size > 1], layout)
    for letter, position in (layout.slice or {}).items():
        take_slice(contents, layout, letter, position)
    axes = candidate_axes(contents, layout)
    sites = chosen_sites(axes, contents.arrays, layout) if axes else bare_sites(contents, layout)
    fields = fields_on(sites, contents, layout)
    if axes and layout.axes:  # each frame may have its own copy of them
        fields = [each for each in fields if all(each.name != axis.name for axis in axes[0] + axes[1])]
    if not sites.is_grid:
        fields = _without_bookkeeping(fields, contents)
    fields = _masked(fields, contents, layout)
    _require_usable(fields, layout)
    if contents.y_runs_down and not layout.flip:
        contents.doubts.append(
            f"its y runs down the image, and is read as it stands. {layout.group}.flip=true turns it upright."
        )
    at_centres = contents.at_centres or sites.from_edges
    dataset = Dataset(
        contents.format, sites.axes, sites.is_grid, fields, [], at_centres, contents.notes, contents.doubts
    )
    pair_components(dataset, layout)
    dataset = regularized(dataset if sites.is_grid else _as_points(dataset, contents))
    if dataset.is_grid and min(dataset.shape) < MIN_SIDE:
        raise InputError(
            f"found a grid of {dataset.shape[1]} × {dataset.shape[0]} points. Give {MIN_SIDE} or more along each axis."
        )
    return dataset


def _open_order(arrays: list[Variable]) -> str | None:
    """A column of x beside a row of y may be a meshgrid that is left to be broadcast, and so may the opposite."""
    shapes = {(each.axis, *(length > 1 for length in each.values.shape)) for each in arrays}
    return next((order for order in ("xy", "yx") if {(order[0], True, False), (order[1], False, True)} <= shapes), None)


def _squeezed(array: Variable) -> Variable:
    """In floats, without its indices of length 1, and with a name for each other one, if only an empty one."""
    values = array.values
    given = array.dimensions if len(array.dimensions) == values.ndim else ("",) * values.ndim
    dimensions = tuple(name for name, length in zip(given, values.shape, strict=True) if length > 1)
    return replace(array, values=values.squeeze().astype(np.promote_types(values.dtype, float)), dimensions=dimensions)


def _split_tables(arrays: list[Variable], layout: Layout) -> list[Variable]:
    """Turns an array of points into one for each coordinate, and a lone table into its columns."""
    split = []
    for array in arrays:
        values = array.values
        if values.ndim != 2:
            split.append(array)
            continue
        width, length = sorted(values.shape)
        parts = values if len(values) == width else values.T
        is_lone = len(arrays) == 1 and not any(array.dimensions)
        may_be_table = is_lone and not layout.order and length >= 16 and width <= 12
        if is_lone and layout.columns:
            split += renamed([Variable("", part) for part in parts], layout)
        elif may_be_table and width == 3:
            split += [
                Variable(name, part, dimensions=("",)) for name, part in zip(("x", "y", array.name), parts, strict=True)
            ]
        elif may_be_table and width > 3 and (length > 25 * width or is_grid(parts[:2])):
            raise InputError(
                f"{array.name!r} looks like a table of points. Name its columns, as in "
                f"{layout.group}.columns=[x,y,u,v], or set {layout.group}.order if it is a field on a grid."
            )
        elif names.POINTS.fullmatch(array.leaf) and width <= 3:
            along = (array.dimensions[values.shape.index(length)],)
            split += [
                Variable(f"{array.name}/{axis}", part, array.unit, along)
                for axis, part in zip("xyz", parts, strict=False)
            ]
        else:
            split.append(array)
    return split


def _without_bookkeeping(fields: list[Variable], contents: Contents) -> list[Variable]:
    def is_bookkeeping(column: Variable) -> bool:
        values = column.values
        if names.NUMBERING.fullmatch(column.leaf):
            return (values == np.round(values)).all()
        return bool(
            names.DERIVED.fullmatch(column.leaf) or (names.INSTANT.fullmatch(column.leaf) and not np.ptp(values))
        )

    left_out = list(filter(is_bookkeeping, fields))
    if not 0 < len(left_out) < len(fields):
        return fields
    contents.notes.append(f"left out {listed(left_out)}")
    return [each for each in fields if each not in left_out]


def _masked(fields: list[Variable], contents: Contents, layout: Layout) -> list[Variable]:
    """Without the masks, and with NaN wherever one of the same frame says so."""
    masks = {each: each.values != 0 for each in fields if each.role or names.INVALID.fullmatch(each.leaf)}
    masks |= {each: each.values <= 0 for each in fields if not each.role and names.VALID.fullmatch(each.leaf)}
    fields = [each for each in fields if each not in masks]
    for mask, is_hidden in masks.items():
        if is_hidden.all():
            raise InputError(
                f"{mask.name!r} marks every point as invalid. Remove it, or skip it in {layout.group}.columns."
            )
        if is_hidden.any():
            contents.notes.append(f"{is_hidden.sum():,} points masked by {mask.name!r}")
            fields = [
                each.holding(np.where(is_hidden, np.nan, each.values)) if _covers(mask, each) else each
                for each in fields
            ]
    unknown = [each for each in fields if names.UNKNOWN_MASK.fullmatch(each.leaf)]
    if 0 < len(unknown) < len(fields):
        contents.doubts.append(
            f"{listed(unknown)} is not applied, since programs differ over which value hides a point. Name it isValid "
            f"if it is 0 at invalid points, or else isInvalid, in the file or in {layout.group}.columns."
        )
    return fields


def _covers(mask: Variable, field: Variable) -> bool:
    group, frame = mask.scope
    return field.name.startswith(group) and frame in ("", field.scope[1])


def _require_usable(fields: list[Variable], layout: Layout) -> None:
    if all(np.isnan(each.values).all() for each in fields):
        raise InputError(f"has no values in {listed(fields) or 'any field'}. Export it again with its values.")
    counts = Counter(each.name for each in fields)
    for each in fields:
        if counts[each.name] > 1:
            raise InputError(
                f"{counts[each.name]} columns are named {each.name[:60]!r}. Rename them in {layout.group}.columns."
            )
        if np.isinf(each.values).any():
            raise InputError(f"{each.name!r} is infinite in places. Write a finite number, or NaN outside the domain.")


def _as_points(dataset: Dataset, contents: Contents) -> Dataset:
    """Flat, and without the points that have no coordinates. In a table those are a mistake."""
    x, y = dataset.axes
    known = ~np.isnan(x.values + y.values)
    if not known.all():
        if contents.lines is not None:
            raise line_error(contents.lines[known.argmin()], "x or y is empty or NaN. Give both coordinates.")
        dataset.notes.append(f"left out {np.sum(~known):,} points without coordinates")
    return at_points(dataset, known)
