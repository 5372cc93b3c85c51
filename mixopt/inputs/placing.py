"""Chooses the coordinates on which a file's fields lie, and turns each field's indices to run over them."""

from dataclasses import replace
from itertools import product

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Layout, Variable, layered, listed
from mixopt.inputs.coordinates import Axes, along, is_calibrated, rank
from mixopt.inputs.names import STACKED_VELOCITY, TIME
from mixopt.inputs.sites import Sites, named_axes, readings
from mixopt.inputs.units import PIXELS

MIN_SIDE = 4


def chosen_sites(axes: Axes, arrays: list[Variable], layout: Layout) -> Sites:
    """Those that suit the most fields. Rivals that are as good must be the same places."""
    xs, ys = axes
    pairs = list(product(xs, ys))
    pairs = [(x, y) for x, y in pairs if x.scope == y.scope] or pairs
    # One of each kind will do.
    paired = {each for x, y in pairs if x.values.ndim == y.values.ndim for each in (x, y)}
    fields = {(each.values.shape, each.dimensions): each for each in arrays if each not in paired}

    def merit(sites: Sites) -> tuple[object, ...]:
        fitting = [each for each in fields.values() if sites.placements(each)]
        # Vectors beside their meshgrids are the same grid, but only the meshgrids show the order.
        is_ordered = bool(sites.order) or all(sites.dimensions)
        sureness = np.sum(list(map(rank, sites.axes)), axis=0).tolist()
        return bool(fitting), len(sites.shape), not sites.from_edges, len(fitting), sureness, is_ordered, sites.is_grid

    options = [(merit(sites), sites) for pair in pairs for sites in readings(*pair)]
    highest, best = max(options, key=lambda option: option[0], default=((False,), None))
    key = f"{layout.group}.axes"
    if not (best and highest[0]):
        shapes = ", ".join(f"{each.name[:40]!r} has shape {each.values.shape}" for each in arrays[:8])
        raise InputError(f"no field lies on the coordinates {listed(pairs[0])}: {shapes}. Name x and y in {key}.")
    for score, rival in options:
        if score == highest and not rival.same_places(best):
            raise InputError(
                f"both {listed(best.axes)} and {listed(rival.axes)} could be x and y. Name them in {key}. "
                "If u and v are staggered, first average them to the same points."
            )
    return best


def bare_sites(contents: Contents, layout: Layout) -> Sites:
    """The grid of the first field, in a file without coordinates."""
    planes = [each for each in contents.arrays if each.values.ndim > 1 and not each.role]
    if not planes:
        raise InputError(
            f"found {listed(contents.arrays) or 'no numbers'}. Store numbers of shape (ny, nx) or (count, ny, nx), "
            f"or name the points' coordinates in {layout.group}.axes."
        )
    field = max(planes, key=lambda each: sorted(each.values.shape)[-2] >= MIN_SIDE)
    lengths = field.values.shape
    ends = [lengths[-2:], lengths[:2]][:: -1 if contents.layers_last else 1]
    shape = max(ends, key=lambda each: min(each) >= MIN_SIDE)
    if stated := named_axes(field):
        shape = tuple(lengths[axis] for axis in (sorted(stated) if layout.order else stated))
    return Sites([], shape[::-1] if layout.order == "xy" else shape, True)


def fields_on(sites: Sites, contents: Contents, layout: Layout) -> list[Variable]:
    """The fields and masks in the sites' shape, with further indices as layers. What is left out is reported."""
    # The usual order needs no more than a hint, while the other needs meshes to prove it.
    is_settled = sites.order or layout.order or contents.order == "yx"
    sites = replace(sites, order=sites.order or contents.order)
    placed: list[Variable] = []
    left_out = []
    for field in _without_coordinates(contents.arrays, sites):
        choices = sites.placements(field, contents.layers_last, layout.order)
        if not choices:
            if sites.placements(field):
                raise InputError(
                    f"the shape of {field.name!r} shows that its order is {str(layout.order)[::-1]}. "
                    f"Leave {layout.group}.order out."
                )
            left_out.append(field)
            continue
        if np.iscomplexobj(field.values):
            raise InputError(f"{field.name!r} is complex. Store real values.")
        if len(choices) > 1 and sites.is_grid and sites.shape[0] == sites.shape[1] and not (is_settled or placed):
            contents.doubts.append(
                f"{field.name!r} is square, and nothing proves which index is x. It is read in the order "
                f"{sites.order or 'yx'}. If x is the first, as with ndgrid or a column-major program, "
                f"set {layout.group}.order=xy. Otherwise set {layout.group}.order=yx."
            )
        placed += _layers(field, choices[0])
    if any(sum(length >= MIN_SIDE for length in each.values.shape) > 1 for each in left_out):
        contents.doubts.append(
            f"left out {listed(left_out)}, as not sampled at the same points as the rest. "
            f"To use those instead, name their coordinates in {layout.group}.axes."
        )
    elif left_out:
        contents.notes.append(f"ignored {listed(left_out)}")
    return placed


def _without_coordinates(arrays: list[Variable], sites: Sites) -> list[Variable]:
    """Nor their copies, the fields of other groups' coordinates, or what a calibrated file repeats in pixels."""
    used = {axis.name for axis in sites.axes}
    xs, ys = ({each.scope: each for each in along(arrays, letter)} for letter in "xy")
    scopes = (xs.keys() & ys.keys()) - {axis.scope for axis in sites.axes}
    elsewhere = {each for each in scopes if not any(map(sites.same_places, readings(xs[each], ys[each])))}
    spare = {(each.axis, each.values.ndim) for each in arrays if each.name not in used}

    def is_field(array: Variable) -> bool:
        ndim = array.values.ndim
        if array.axis in ("x", "y"):
            is_mesh = ndim > 1 and {("x", ndim), ("y", ndim)} <= spare
            for axis in sites.axes:
                is_namesake = ndim == 1 and axis.leaf.lower() == array.leaf.lower()
                if is_mesh or is_namesake or np.array_equal(axis.values, array.values):
                    return False
        is_scale = array.dimensions == (array.name,)
        return array.role in ("", "mask") and not (is_scale or array.name in used or array.scope in elsewhere)

    fields = list(filter(is_field, arrays))
    if any(map(is_calibrated, sites.axes)):
        return [each for each in fields if not PIXELS.match(each.unit)] or fields
    return fields


def _layers(field: Variable, axes: tuple[int, ...]) -> list[Variable]:
    values = np.moveaxis(field.values, axes, range(-len(axes), 0))
    counts = values.shape[: -len(axes)]
    if not counts:
        return [field.holding(values)]
    # Beside another index, only named dimensions show which one counts the components.
    last = np.delete(field.dimensions, axes)[-1]
    is_known = not TIME.fullmatch(last) and (len(counts) == 1 or any(field.dimensions))
    is_stacked = STACKED_VELOCITY.fullmatch(field.leaf) and counts[-1] <= 3 and is_known
    layers = []
    for number, layer in enumerate(values.reshape(-1, *values.shape[-len(axes) :])):
        vector = field.vector and (f"{field.vector[0]}[{number + 1}]", field.vector[1])
        if is_stacked:
            frame, axis = divmod(number, counts[-1])
            vector = field.name + f"[{frame + 1}]" * (len(counts) > 1), axis
        layers.append(replace(layered(field, number + 1), values=layer, vector=vector))
    return layers
