"""The numbers of one zone in a Tecplot ASCII file."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import require_size
from mixopt.inputs.numbers import read_numbers

_SETTING = re.compile(r'\b(\w++)\s*=\s*("(?:[^"\\]|\\.)*+"|\([^()]*\)|[^\s,]+)')
_REPEAT = re.compile(r"(?<![^\s,])(\d{1,12})\*([^\s,*]{1,40})")
_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}


@dataclass(frozen=True)
class Zone:
    """`values` has a flat array for each variable: one value for each cell if it is in `centred`, else for each node.

    An ordered zone has a `shape` (K, J, I). A zone of elements has their `corners`, unless they are polygons.
    """

    values: list[Array]
    centred: set[int]
    shape: tuple[int, ...] | None
    corners: Array | None
    time: str
    is_packing_guessed: bool

    def at_centres(self, path: Path, variable: int) -> Array:
        values = self.values[variable]
        if variable in self.centred:
            return values
        if self.shape:
            values = values.reshape(self.shape)
            for axis in np.flatnonzero(np.array(self.shape) > 1):
                values = np.delete(values, 0, axis) / 2 + np.delete(values, -1, axis) / 2
            return values.ravel()
        if self.corners is None:
            raise InputError(f"{path}: has values at the centres of polygons. Export them at the nodes.")
        # A triangle among quadrilaterals repeats a corner.
        corners = np.sort(self.corners, axis=1)
        is_new = np.diff(corners, axis=1, prepend=-1) > 0
        return np.where(is_new, values[corners], 0).sum(axis=1) / is_new.sum(axis=1)


@dataclass(frozen=True)
class ZoneText:
    """A zone's header, and its numbers, which start on `line`."""

    path: Path
    header: str
    body: str
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: this Tecplot zone {cause}. Export the file again.")


def read_zone(text: ZoneText, count: int, earlier: list[Zone]) -> Zone:
    """`count` is the number of variables. A zone may share some, and its elements, with the `earlier` ones."""
    settings = {key.upper(): value.upper() for key, value in _SETTING.findall(text.header)}
    numbers = _numbers(text)
    centred = _centred(settings.get("VARLOCATION", ""), count)
    shared = _shared(text, settings, count, earlier)
    passive = _variables(settings.get("PASSIVEVARLIST", ""), count)
    own = [k for k in range(count) if k not in shared and k not in passive]
    shape, nodes, cells = _sizes(text, settings, numbers.size // max(1, len(own)))
    sizes = [cells if k in centred else nodes for k in range(count)]
    require_size(text.path, sum(sizes) + sum(each.size for zone in earlier for each in zone.values))
    needed = sum(sizes[k] for k in own)
    if numbers.size < needed or (shape and numbers.size > needed):
        raise text.error(f"has {numbers.size:,} numbers, and its header promises {needed:,}")
    packing = settings.get("DATAPACKING") or settings.get("F", "")
    is_block, is_guessed = "BLOCK" in packing or bool(centred), False
    if not packing and not centred and own:
        is_block, is_guessed = _guess_packing(text, numbers[:needed], len(own), shape)
    if is_block:
        parts = np.split(numbers[:needed], np.cumsum([sizes[k] for k in own])[:-1])
    else:
        parts = list(numbers[:needed].reshape(nodes, len(own)).T)
    found = shared | dict(zip(own, parts, strict=False))
    values = [found[k] if k in found else np.full(sizes[k], np.nan) for k in range(count)]
    if [each.size for each in values] != sizes:
        raise text.error("shares a variable with a zone of another size")
    corners = None if shape else _corners(text, settings, numbers[needed:], nodes, cells, earlier)
    return Zone(values, centred, shape, corners, settings.get("SOLUTIONTIME", ""), is_guessed)


def _numbers(text: ZoneText) -> Array:
    """3*0.5 stands for three times 0.5."""
    if "*" not in text.body:
        return read_numbers(text.path, text.body, text.line)
    words = text.body.replace(",", " ").split()
    counts = [int(found[1]) if (found := _REPEAT.fullmatch(word)) else 1 for word in words]
    require_size(text.path, sum(counts))
    numbers = read_numbers(text.path, _REPEAT.sub(r"\2", text.body), text.line)
    if numbers.size != len(counts):
        raise text.error("has repeat counts among numbers that touch")
    return np.repeat(numbers, counts)


def _whole(text: ZoneText, settings: dict[str, str], keys: tuple[str, ...], default: int | None = None) -> int:
    value = next((settings[key] for key in keys if key in settings), str(default))
    if not re.fullmatch(r"0*[1-9][0-9]{0,11}", value[:40]):
        raise text.error(f"has no whole number above 0 for {keys[0]}")
    return int(value[:40])


def _sizes(text: ZoneText, settings: dict[str, str], rows: int) -> tuple[tuple[int, ...] | None, int, int]:
    """The shape of an ordered zone, and the numbers of nodes and of cells."""
    kinds = settings.get("ZONETYPE", ""), settings.get("F", "")
    if any(kind.startswith("FE") for kind in kinds) or "ET" in settings:
        return None, _whole(text, settings, ("NODES", "N", "I")), _whole(text, settings, ("ELEMENTS", "E", "J"))
    shape = _whole(text, settings, ("K",), 1), _whole(text, settings, ("J",), 1), _whole(text, settings, ("I",), rows)
    return shape, math.prod(shape), math.prod(max(1, size - 1) for size in shape)


def _variables(listing: str, count: int) -> set[int]:
    """The indices from 0 of a list such as [1,3-5]."""
    spans = re.findall(r"(\d{1,9})(?:\s*-\s*(\d{1,9}))?", listing)
    return {k for first, last in spans for k in range(max(0, int(first) - 1), min(count, int(last or first)))}


def _centred(locations: str, count: int) -> set[int]:
    if "=" not in locations:
        return {k for k, word in enumerate(re.findall(r"\w+", locations)[:count]) if word == "CELLCENTERED"}
    return _variables(",".join(re.findall(r"(\[[^][]*\]|\d+)\s*=\s*CELLCENTERED", locations)), count)


def _earlier(text: ZoneText, number: str, earlier: list[Zone]) -> Zone:
    """The zone of this number, or else the last."""
    index = int(number) - 1 if re.fullmatch(r"[0-9]{1,9}", number) else len(earlier) - 1
    if not 0 <= index < len(earlier):
        raise text.error("shares data with a zone that does not come before it")
    return earlier[index]


def _shared(text: ZoneText, settings: dict[str, str], count: int, earlier: list[Zone]) -> dict[int, Array]:
    lists = re.findall(r"\[([^][]*)\](?:\s*=\s*(\d+))?", settings.get("VARSHARELIST", ""))
    lists.append((settings.get("D", ""), ""))
    return {k: _earlier(text, zone, earlier).values[k] for listing, zone in lists for k in _variables(listing, count)}


def _guess_packing(text: ZoneText, numbers: Array, count: int, shape: tuple[int, ...] | None) -> tuple[bool, bool]:
    """Whether it is BLOCK, and whether that is a guess. Tecplot's default differs from one version to the next."""
    if shape and min(shape[1:]) > 1:
        as_block = _has_axes(numbers.reshape(count, *shape))
        as_points = _has_axes(np.moveaxis(numbers.reshape(*shape, count), -1, 0))
        if as_block != as_points:
            return as_block, False
    is_block = len(text.body.lstrip().partition("\n")[0].replace(",", " ").split()) != count
    return is_block, is_block


def _has_axes(variables: Array) -> bool:
    """Whether one of these (K, J, I) arrays varies with I alone, and another with J alone."""
    same_along_j = (variables == variables[:, :, :1]).all(axis=(1, 2, 3))
    same_along_i = (variables == variables[..., :1]).all(axis=(1, 2, 3))
    return bool((same_along_j & ~same_along_i).any() and (same_along_i & ~same_along_j).any())


def _corners(
    text: ZoneText, settings: dict[str, str], numbers: Array, nodes: int, cells: int, earlier: list[Zone]
) -> Array | None:
    kind = (settings.get("ET") or settings.get("ZONETYPE", "")).removeprefix("FE")
    if kind.startswith("POLY"):
        return None
    if "CONNECTIVITYSHAREZONE" in settings or "FECONNECT" in settings.get("D", ""):
        corners = _earlier(text, settings.get("CONNECTIVITYSHAREZONE", ""), earlier).corners
        numbers = np.empty(0) if corners is None else corners.ravel() + 1
    each = _CORNERS.get(kind, max(1, numbers.size // cells))
    numbers = numbers[: cells * each] if "FACENEIGHBORCONNECTIONS" in settings else numbers
    if numbers.size != cells * each or not ((numbers >= 1) & (numbers <= nodes) & (numbers == numbers.round())).all():
        raise text.error(f"does not end with the corners of {cells:,} elements among {nodes:,} nodes")
    return numbers.astype(np.int64).reshape(cells, each) - 1
