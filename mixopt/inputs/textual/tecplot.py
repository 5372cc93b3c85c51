"""Tecplot ASCII, which TSI Insight and other PIV programs write too.

pyvista's TecplotReader does not serve: it loses variables that zones share, and alters names, so that m/s becomes m_s.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Layout, column, layered, line_error, renamed
from mixopt.inputs.names import axis_of
from mixopt.inputs.textual.piv import DANTEC, flip_note, marked
from mixopt.inputs.textual.tecplot_zones import Zone, read_zone

_START = re.compile(r"((?:\s*+#.*+)*+)\s*+(?:(?:TITLE|VARIABLES|FILETYPE)\s*=|ZONE\b|DATASETAUXDATA\b)", re.I)
# Lines that start with no number, and the line after one that ends in =.
_HEADER = re.compile(r"""((?:\n\s*+(?!nan\b|inf)(?:[^\W\d]|["'(\[]|,\s*[a-z])(?:.*=[ \t]*\n)*+.*+)++)""", re.I)
_QUOTED = r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+\'"""
_KEYWORDS = r"ZONE|GEOMETRY|TEXT|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA|(?:TITLE|VARIABLES|FILETYPE)(?=\s*=)"
_RECORD = re.compile(rf"{_QUOTED}|(?<![^\s,])({_KEYWORDS})(?![^\s,=])", re.I)
_NAME = re.compile(rf"{_QUOTED}|[^\s,=]+(?: ?(?:\[[^][]*\]|\([^()]*\)))?")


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
    if not labels and not any("BLOCK" in header.upper() for header, _, _ in texts):
        return None
    labels = labels or list(layout.columns or ())
    if not labels:
        raise InputError(f"is Tecplot with no VARIABLES. Name them in {layout.group}.columns.")
    if not texts:
        raise InputError("has no Tecplot zone. Export it again.")
    zones: list[Zone] = []
    for header, body, line in texts:
        zones.append(read_zone(header, body, line, len(labels), zones))
    # PIVlab gives the units in a comment: x [m] y [m] u [m/s].
    units = dict(re.findall(r"(\w+) ?\[([^][]*)\]", start[1]))
    # Each holds its variable's index, until the zones give it values.
    columns = renamed([column(label, np.array(k), units.get(label, "")) for k, label in enumerate(labels)], layout)
    format = DANTEC if re.search("DynamicStudio|FlowManager", text[:2000]) else "Tecplot ASCII"
    contents = Contents("TSI Insight vectors" if "CHC" in labels else format, [])
    contents.at_centres = any(int(each.values) in zone.centred for zone in zones for each in columns)
    axes = [int(each.values) for each in columns if axis_of(each.name) or each.name in (layout.axes or ())]
    frames = _frames(zones, [] if layout.slice else axes)
    for number, frame in enumerate(frames, 1):
        arrays = []
        for each in columns:
            parts = [zone.sampled(int(each.values), contents.at_centres) for zone in frame]
            arrays.append(replace(each, values=np.concatenate(parts)))
        contents.arrays += [layered(each, number) if len(frames) > 1 else each for each in marked(format, arrays)]
    if len(frames[0]) > 1:
        contents.notes.append(f"{len(frames[0])} zones joined")
    if contents.at_centres:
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
    frames = [[zone for zone in zones if zone.time == time] for time in dict.fromkeys(zone.time for zone in zones)]
    first = zones[0].values
    varying = [k for k in axes if (first[k] != first[k][0]).any()]
    if varying and all(np.array_equal(zone.values[k], first[k]) for zone in zones for k in varying[:2]):
        return frames if len(frames) > 1 else [[zone] for zone in zones]
    return frames
