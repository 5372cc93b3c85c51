"""Chooses the coordinates on which a file's fields lie."""

from dataclasses import dataclass
from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.binary.coordinates import Pair, role
from mixopt.inputs.binary.sites import Sites, named_axes, placements, readings
from mixopt.inputs.binary.stored import Stored, listed
from mixopt.inputs.dataset import Layout, require_size

MIN_SIDE = 4


@dataclass(frozen=True)
class _Option:
    pair: Pair
    sites: Sites
    merit: tuple[int, ...]


def chosen_sites(path: Path, pairs: list[Pair], fields: list[Stored], layout: Layout) -> Sites:
    """Those that suit the most fields. Rivals that are as good must be the same places."""
    require_size(path, sum(x.size + y.size for x, y in pairs) // 2)
    kinds = list({(each.extents, each.indices): each for each in fields}.values())
    options = [_Option(pair, sites, _merit(pair, sites, kinds)) for pair in pairs for sites in readings(*pair)]
    if not options:
        raise InputError(
            f"{path}: the coordinates {listed(pairs[0])} do not describe a plane. Store one x and one y, "
            f"as vectors or arrays of one shape, or name others in {layout.group}.axes."
        )
    best = max(options, key=lambda option: option.merit)
    if not best.merit[0]:
        found = f"{fields[0].name!r} has shape {fields[0].shape}" if fields else "there is no field"
        raise InputError(
            f"{path}: {found}, and the coordinates are {listed(best.pair)}. "
            f"Sample each field at these points, or name its coordinates in {layout.group}.axes."
        )
    for rival in options:
        if rival.merit == best.merit and not rival.sites.same_places(best.sites):
            raise InputError(
                f"{path}: both {listed(best.pair)} and {listed(rival.pair)} could be the coordinates. "
                f"Name x and y in {layout.group}.axes."
            )
    return best.sites


def _merit(pair: Pair, sites: Sites, kinds: list[Stored]) -> tuple[int, ...]:
    fitting = [each for each in kinds if placements(each, sites, layers_last=False)]
    is_plane = any(len(each.extents) > 1 for each in fitting) and len(sites.shape) > 1
    plain_names = sum(each.leaf.lower() in ("x", "y") for each in pair)
    declared = sum(each.axis is not None for each in pair)
    # Vectors beside their meshgrids are the same grid, but only the meshgrids show the order.
    is_ordered = sites.order is not None or all(sites.indices)
    return bool(fitting), is_plane, not sites.from_edges, len(fitting), plain_names, declared, is_ordered, sites.is_grid


def bare_sites(path: Path, fields: list[Stored], layout: Layout, layers_last: bool) -> Sites:
    """The grid of the first field, in a file without coordinates."""
    planes = [each for each in fields if len(each.extents) > 1]
    if not planes:
        raise InputError(
            f"{path}: found {listed(fields) or 'no field'}. Store numbers of shape (ny, nx) or (count, ny, nx), "
            f"or name the points' coordinates in {layout.group}.axes."
        )
    field = next((each for each in planes if sorted(each.extents)[-2] >= MIN_SIDE), planes[0])
    if named := named_axes(field):
        return Sites(None, None, tuple(field.extents[axis] for axis in named), True)
    ends = [field.extents[:2], field.extents[-2:]] if layers_last else [field.extents[-2:], field.extents[:2]]
    shape = next((each for each in ends if min(each) >= MIN_SIDE), ends[0])
    return Sites(None, None, shape[::-1] if layout.order == "xy" else shape, True)


def of_other_places(arrays: list[Stored], sites: Sites, used: set[Stored]) -> set[tuple[str, str]]:
    """The groups and frames that have an x and a y of their own, which are not these."""
    x, y = ({each.scope: each for each in arrays if role(each) == axis} for axis in "xy")
    scopes = (x.keys() & y.keys()) - {each.scope for each in used}
    return {scope for scope in scopes if not any(map(sites.same_places, readings(x[scope], y[scope])))}
