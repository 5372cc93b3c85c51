"""Tecplot ASCII, which TSI Insight and other PIV programs write too.

pyvista's TecplotReader does not serve: it loses variables that zones share, and alters names, so that m/s becomes m_s.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Contents, Layout, column, layered, line_error, renamed, require_size
from mixopt.inputs.names import axis_of
from mixopt.inputs.numbers import read_numbers
from mixopt.inputs.textual.labels import DANTEC, flip_note, marked

_START = re.compile(r"((?:\s*+#.*+)*+)\s*+(?:(?:TITLE|VARIABLES|FILETYPE)\s*=|ZONE\b|DATASETAUXDATA\b)", re.I)
# Lines that start with no number, and the line after one that ends in =.
_HEADER = re.compile(r"""((?:\n\s*+(?!nan\b|inf)(?:[^\W\d]|["'(\[]|,\s*[a-z])(?:.*=[ \t]*\n)*+.*+)++)""", re.I)
_QUOTED = r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+\'"""
_KEYWORDS = r"ZONE|GEOMETRY|TEXT|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA|(?:TITLE|VARIABLES|FILETYPE)(?=\s*=)"
_RECORD = re.compile(rf"{_QUOTED}|(?<![^\s,])({_KEYWORDS})(?![^\s,=])", re.I)
_NAME = re.compile(rf"{_QUOTED}|[^\s,=]+(?: ?(?:\[[^][]*\]|\([^()]*\)))?")
_SETTING = re.compile(r'\b(\w++)\s*=\s*("(?:[^"\\]|\\.)*+"|\([^()]*\)|[^\s,]+)')
_REPEAT = re.compile(r"(?<![^\s,])(\d+)\*([^\s,]+)")
_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}


@dataclass(frozen=True)
class Zone:
    """`values` has a flat array for each variable: one value for each cell if it is in `centred`, else for each node.

    `corners` has the nodes of each cell, unless the cells are polygons.
    """

    values: list[Array]
    centred: set[int]
    corners: Array | None
    time: str
    is_packing_guessed: bool

    def sampled(self, variable: int, at_centres: bool) -> Array:
        values = self.values[variable]
        if variable in self.centred or not at_centres:
            return values
        if self.corners is None:
            raise InputError("has values at the centres of polygons. Export them at the nodes.")
        # A triangle among quadrilaterals repeats a corner.
        corners = np.sort(self.corners).astype(int)
        return values[corners].mean(axis=1, where=np.diff(corners, prepend=-1) > 0)


def read_tecplot(text: str, layout: Layout) -> Contents | None:
    start = _START.match(text)
    if not start:
        return None
    labels: list[str] = []
    texts = []
    for keyword, header, body, line in _records(text):
        if keyword == "VARIABLES":
            labels = labels or [name.strip("\"'") for name in _NAME.findall(header)]
        if keyword == "ZONE" or (body.strip() and keyword != "GEOMETRY"):
            texts.append((header if keyword == "ZONE" else "", body, line))
    if not labels and not re.search(r"=\s*(FE)?BLOCK", text, re.I):
        return None
    labels = labels or list(layout.columns or ())
    if not labels:
        raise InputError(f"is Tecplot with no VARIABLES. Name them in {layout.group}.columns.")
    if not texts:
        raise InputError("has no Tecplot zone. Export it again.")
    zones: list[Zone] = []
    for header, body, line in texts:
        numbers = read_numbers(_written_out(body), line)
        try:
            zones.append(_zone(header, body, numbers, len(labels), zones))
        except (ValueError, LookupError, ZeroDivisionError) as error:
            raise line_error(line, f"this Tecplot zone does not fit its header ({error}). Export it again.") from None
    # PIVlab gives the units in a comment: x [m] y [m] u [m/s].
    units = dict(re.findall(r"(\w+) ?\[([^][]*)\]", start[1]))
    # Each holds its variable's index, until the zones give it values.
    columns = [column(label, np.array(k), units.get(label, "")) for k, label in enumerate(labels)]
    used = {int(each.values): each for each in renamed(columns, layout)}
    format = DANTEC if re.search("DynamicStudio|FlowManager", text[:2000]) else "Tecplot ASCII"
    at_centres = any(zone.centred & set(used) for zone in zones)
    contents = Contents("TSI Insight vectors" if "CHC" in labels else format, [], at_centres=at_centres)
    axes = [
        k for k, each in used.items() if axis_of(each.name) or each.name.lower() in map(str.lower, layout.axes or ())
    ]
    frames = _frames(zones, [] if layout.slice else axes)
    for number, frame in enumerate(frames, 1):
        arrays = [
            replace(each, values=np.concatenate([zone.sampled(k, at_centres) for zone in frame]))
            for k, each in used.items()
        ]
        contents.arrays += [layered(each, number) if len(frames) > 1 else each for each in marked(format, arrays)]
    if len(zones) > len(frames):
        contents.notes.append(f"{len(zones)} zones joined")
    if at_centres:
        contents.notes.append("at the centres of cells, with any values at nodes averaged")
    if "PIVlab" in start[1]:
        contents.notes.append(flip_note(layout))
    if any(zone.is_packing_guessed for zone in zones):
        contents.doubts.append("a zone was taken for BLOCK. Add DATAPACKING=BLOCK or POINT to its header.")
    return contents


def _records(text: str) -> Iterator[tuple[str, str, str, int]]:
    """Each record's keyword, the rest of its header, the numbers that follow it, and the line where they start."""
    _, *parts = _HEADER.split(re.sub(r"\n[ \t]*(#.*|(?=\n))", "\n", "\n" + text))
    line = 0
    for header, body in zip(parts[::2], parts[1::2], strict=True):
        line += header.count("\n")
        marks = [mark for mark in _RECORD.finditer(header) if mark[1]]
        if not marks or header[: marks[0].start()].strip():
            raise line_error(
                line - header.lstrip().count("\n"),
                f"{header.strip()[:60]!r} is neither numbers nor a Tecplot record. If it is a note, start it with #.",
            )
        for mark, stop in zip(marks, [each.start() for each in marks[1:]] + [None], strict=True):
            yield mark[1].upper(), header[mark.end() : stop], "" if stop else body, line
        line += body.count("\n")


def _frames(zones: list[Zone], axes: list[int]) -> list[list[Zone]]:
    """The zones of each time. Those of one time are parts of one mesh, unless they all have the same points."""
    times = dict.fromkeys(zone.time for zone in zones)
    first = zones[0].values
    plane = [k for k in axes if np.ptp(first[k])][:2]
    if len(times) == 1 and plane and all(np.array_equal(zone.values[k], first[k]) for zone in zones for k in plane):
        return [[zone] for zone in zones]
    return [[zone for zone in zones if zone.time == time] for time in times]


def _written_out(body: str) -> str:
    """3*0.5 stands for three times 0.5."""
    if "*" not in body:
        return body
    require_size(sum(int(times) for times, _ in _REPEAT.findall(body)))
    return _REPEAT.sub(lambda found: f"{found[2]} " * int(found[1]), body)


def _zone(header: str, body: str, numbers: Array, count: int, earlier: list[Zone]) -> Zone:
    """`count` is the number of variables. A zone may share some, and its elements, with the `earlier` ones."""
    settings = {key.upper(): value.upper() for key, value in _SETTING.findall(header)}

    def setting(*keys: str) -> str:
        return next(filter(None, map(settings.get, keys)), "")

    def source(number: str) -> Zone:
        return earlier[int(number) - 1 if number else -1]

    centred = _centred(setting("VARLOCATION"), count)
    shares = [*re.findall(r"\[([^][]*)\](?:\s*=\s*(\d+))?", setting("VARSHARELIST")), (setting("D"), "")]
    found = {k: source(number).values[k] for listing, number in shares for k in _variables(listing, count)}
    own = sorted(set(range(count)) - set(found) - _variables(setting("PASSIVEVARLIST"), count))
    if setting("ET") or "FE" in setting("ZONETYPE") + setting("F"):
        shape: tuple[int, ...] = ()
        nodes = int(setting("NODES", "N", "I"))
        cells = int(setting("ELEMENTS", "E", "J"))
    else:
        shape = int(setting("K") or 1), int(setting("J") or 1), int(setting("I") or numbers.size // len(own))
        nodes = math.prod(shape)
        cells = math.prod(max(1, size - 1) for size in shape)
    sizes = [cells if k in centred else nodes for k in range(count)]
    needed = sum(sizes[k] for k in own)
    if min(sizes) < 1 or numbers.size < needed or (shape and numbers.size > needed):
        raise ValueError(f"it has {numbers.size:,} numbers, and promises {needed:,}")
    numbers, rest = np.split(numbers, [needed])
    packing = "BLOCK" if centred or not own else setting("DATAPACKING", "F") or _packing(numbers, len(own), shape)
    is_guessed = not packing and len(body.lstrip().partition("\n")[0].replace(",", " ").split()) != len(own)
    is_block = is_guessed or "BLOCK" in packing
    parts = np.split(numbers, np.cumsum([sizes[k] for k in own])) if is_block else numbers.reshape(nodes, -1).T
    found.update(zip(own, parts, strict=False))
    values = [found.get(k, np.full(size, np.nan)).reshape(size) for k, size in enumerate(sizes)]
    kind = setting("ET", "ZONETYPE").removeprefix("FE")
    corners = None
    if shape:
        indices = np.arange(nodes).reshape(shape)
        corners = np.lib.stride_tricks.sliding_window_view(indices, np.minimum(shape, 2)).reshape(cells, -1)
    elif "CONNECTIVITYSHAREZONE" in settings or "FECONNECT" in setting("D"):
        corners = source(setting("CONNECTIVITYSHAREZONE")).corners
    elif "POLY" not in kind:
        if "FACENEIGHBORCONNECTIONS" in settings:
            rest = rest[: cells * _CORNERS[kind]]
        corners = rest.reshape(cells, _CORNERS.get(kind, -1)) - 1
    if corners is not None and not 0 <= corners.min() <= corners.max() < nodes:
        raise ValueError("the corners of its elements are not among its nodes")
    return Zone(values, centred, corners, setting("SOLUTIONTIME"), is_guessed)


def _variables(listing: str, count: int) -> set[int]:
    """The indices from 0 of a list such as [1,3-5]."""
    spans = re.findall(r"(\d+)(?:\s*-\s*(\d+))?", listing)
    return {k for first, last in spans for k in range(count) if int(first) <= k + 1 <= int(last or first)}


def _centred(locations: str, count: int) -> set[int]:
    if "=" not in locations:
        return {k for k, word in enumerate(re.findall(r"\w+", locations)[:count]) if word == "CELLCENTERED"}
    return _variables(",".join(re.findall(r"(\[[^][]*\]|\d+)\s*=\s*CELLCENTERED", locations)), count)


def _packing(numbers: Array, count: int, shape: tuple[int, ...]) -> str:
    """The packing, if any, in which one variable changes with I alone and another with J alone.

    Tecplot's default differs from one version to the next.
    """
    for packing, flat in (("BLOCK", numbers), ("POINT", numbers.reshape(-1, count).T)) if shape else ():
        along_j, along_i = (np.ptp(flat.reshape(count, *shape), axis).any(axis=(1, 2)) for axis in (2, 3))
        if any(along_i > along_j) and any(along_j > along_i):
            return packing
    return ""
