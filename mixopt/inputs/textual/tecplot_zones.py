"""The numbers of one zone in a Tecplot ASCII file."""

import math
import re
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import line_error, require_size
from mixopt.inputs.numbers import read_numbers

_SETTING = re.compile(r'\b(\w++)\s*=\s*("(?:[^"\\]|\\.)*+"|\([^()]*\)|[^\s,]+)')
_REPEAT = re.compile(r"(?<![^\s,])(\d+)\*")
_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}


@dataclass(frozen=True)
class Zone:
    """`values` has a flat array for each variable: one value for each cell if it is in `centred`, else for each node.

    An ordered zone has a `shape` (K, J, I). A zone of elements has their `corners`, unless they are polygons.
    """

    values: list[Array]
    centred: set[int]
    shape: tuple[int, ...]
    corners: Array | None
    time: str
    is_packing_guessed: bool

    def sampled(self, variable: int, at_centres: bool) -> Array:
        values = self.values[variable]
        if variable in self.centred or not at_centres:
            return values
        if self.shape:
            values = values.reshape(self.shape).squeeze()
            for axis in range(values.ndim):
                values = np.delete(values, 0, axis) / 2 + np.delete(values, -1, axis) / 2
            return values.ravel()
        if self.corners is None:
            raise InputError("has values at the centres of polygons. Export them at the nodes.")
        # A triangle among quadrilaterals repeats a corner.
        corners = np.sort(self.corners)
        return values[corners].mean(axis=1, where=np.diff(corners, prepend=-1) > 0)


def read_zone(header: str, body: str, line: int, count: int, earlier: list[Zone]) -> Zone:
    """`count` is the number of variables. A zone may share some, and its elements, with the `earlier` ones."""
    settings = {key.upper(): value.upper() for key, value in _SETTING.findall(header)}
    try:
        return _zone(settings, body, _numbers(body, line), count, earlier)
    except InputError:
        raise
    except (ValueError, LookupError) as error:
        raise line_error(line, f"this Tecplot zone does not fit its header ({error}). Export it again.") from None


def _zone(settings: dict[str, str], body: str, numbers: Array, count: int, earlier: list[Zone]) -> Zone:
    def setting(*keys: str, default: str = "") -> str:
        return next((settings[key] for key in keys if key in settings), default)

    centred = _centred(setting("VARLOCATION"), count)
    # Zones count from 1, and the last is meant if none is named.
    shares = [*re.findall(r"\[([^][]*)\](?:\s*=\s*(\d+))?", setting("VARSHARELIST")), (setting("D"), "")]
    found = {k: earlier[int(zone or 0) - 1].values[k] for listing, zone in shares for k in _variables(listing, count)}
    own = sorted(set(range(count)) - set(found) - _variables(setting("PASSIVEVARLIST"), count))
    shape: tuple[int, ...] = ()
    if setting("ET") or "FE" in setting("ZONETYPE") + setting("F"):
        nodes = int(setting("NODES", "N", "I"))
        cells = int(setting("ELEMENTS", "E", "J"))
    else:
        shape = (
            int(settings.get("K", 1)),
            int(settings.get("J", 1)),
            int(settings.get("I", numbers.size // len(own or [0]))),
        )
        nodes = math.prod(shape)
        cells = math.prod(max(1, size - 1) for size in shape)
    sizes = [cells if k in centred else nodes for k in range(count)]
    require_size(sum(sizes))
    needed = sum(sizes[k] for k in own)
    if min(nodes, cells, *shape) < 1 or numbers.size < needed or (shape and numbers.size > needed):
        raise ValueError(f"it has {numbers.size:,} numbers, and promises {needed:,}")
    numbers, corners = numbers[:needed], numbers[needed:] - 1
    packing = (
        "BLOCK" if centred or not own else setting("DATAPACKING", "F") or _evident_packing(numbers, len(own), shape)
    )
    is_guessed = not packing and len(body.lstrip().partition("\n")[0].replace(",", " ").split()) != len(own)
    if is_guessed or "BLOCK" in packing:
        found.update(zip(own, np.split(numbers, np.cumsum([sizes[k] for k in own])), strict=False))
    else:
        found.update(zip(own, numbers.reshape(nodes, -1).T, strict=True))
    values = [found.get(k, np.full(size, np.nan)).reshape(size) for k, size in enumerate(sizes)]
    kind = setting("ET", "ZONETYPE").removeprefix("FE")
    if shape or kind.startswith("POLY"):
        corners = None
    elif "CONNECTIVITYSHAREZONE" in settings or "FECONNECT" in setting("D"):
        corners = _elements(np.ravel(earlier[int(settings.get("CONNECTIVITYSHAREZONE", 0)) - 1].corners), nodes, cells)
    else:
        if "FACENEIGHBORCONNECTIONS" in settings:
            corners = corners[: cells * _CORNERS[kind]]
        corners = _elements(corners, nodes, cells)
    return Zone(values, centred, shape, corners, setting("SOLUTIONTIME"), is_guessed)


def _numbers(body: str, line: int) -> Array:
    """3*0.5 stands for three times 0.5."""
    if "*" not in body:
        return read_numbers(body, line)
    counts = [int(found[1]) if (found := _REPEAT.match(word)) else 1 for word in body.replace(",", " ").split()]
    require_size(sum(counts))
    return np.repeat(read_numbers(_REPEAT.sub("", body), line), counts)


def _elements(corners: Array, nodes: int, cells: int) -> Array:
    if not corners.size or not np.isin(corners, np.arange(nodes)).all():
        raise ValueError("its elements' corners are not among its nodes")
    return corners.astype(int).reshape(cells, -1)


def _variables(listing: str, count: int) -> set[int]:
    """The indices from 0 of a list such as [1,3-5]."""
    spans = re.findall(r"(\d+)(?:\s*-\s*(\d+))?", listing)
    return {k for first, last in spans for k in range(count) if int(first) <= k + 1 <= int(last or first)}


def _centred(locations: str, count: int) -> set[int]:
    if "=" not in locations:
        return {k for k, word in enumerate(re.findall(r"\w+", locations)[:count]) if word == "CELLCENTERED"}
    return _variables(",".join(re.findall(r"(\[[^][]*\]|\d+)\s*=\s*CELLCENTERED", locations)), count)


def _evident_packing(numbers: Array, count: int, shape: tuple[int, ...]) -> str:
    """The packing that alone gives a grid, if one does. Tecplot's default differs from one version to the next."""
    if not shape or 1 in shape[1:]:
        return ""
    as_block = _has_axes(numbers.reshape(count, *shape))
    as_points = _has_axes(numbers.reshape(-1, count).T.reshape(count, *shape))
    return "" if as_block == as_points else "BLOCK" if as_block else "POINT"


def _has_axes(variables: Array) -> bool:
    """Whether one of these (K, J, I) arrays varies with I alone, and another with J alone."""
    same_along_j = (variables == variables[:, :, :1]).all(axis=(1, 2, 3))
    same_along_i = (variables == variables[..., :1]).all(axis=(1, 2, 3))
    return (same_along_j > same_along_i).any() and (same_along_i > same_along_j).any()
