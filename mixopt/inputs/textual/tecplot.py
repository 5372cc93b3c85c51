"""Tecplot ASCII, which TSI Insight and other PIV programs write too."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable, Vector, with_values
from mixopt.inputs.textual.columns import SKIP, column, renamed
from mixopt.inputs.textual.masks import DANTEC
from mixopt.inputs.textual.points import points_dataset
from mixopt.inputs.textual.tecplot_zones import Zone, ZoneText, read_zone

_START = re.compile(r"(?:\s*+#.*+)*+\s*+(?:(?:TITLE|VARIABLES|FILETYPE)\s*=|ZONE\b|DATASETAUXDATA\b)", re.I)
_COMMENT = re.compile(r"\n[ \t]*#.*")
# Lines that start with no number, and the line after one that ends in =.
_HEADER = re.compile(r"""(?:\n\s*+(?!nan\b|inf)(?:[^\W\d]|["'(\[]|,\s*[a-z])(?:.*=[ \t]*\n)*+.*+)++""", re.I)
_QUOTED = r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+\'"""
_KEYWORDS = r"ZONE|GEOMETRY|TEXT|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA|(?:TITLE|VARIABLES|FILETYPE)(?=\s*=)"
_RECORD = re.compile(rf"{_QUOTED}|(?<![^\s,])({_KEYWORDS})(?![^\s,=])", re.I)
_NAME = re.compile(rf"{_QUOTED}|[^\s,=]+(?: ?(?:\[[^][]*\]|\([^()]*\)))?")
_MOST_ZONES = 2000


def read_tecplot(path: Path, text: str, layout: Layout) -> Dataset | None:
    if not _START.match(text):
        return None
    labels: list[str] = []
    texts = []
    for keyword, record in _records(path, text):
        if keyword == "VARIABLES":
            labels = labels or [name.strip("\"'") for name in _NAME.findall(record.header)]
        if keyword == "ZONE" or (record.body.strip() and keyword != "GEOMETRY"):
            texts.append(record if keyword == "ZONE" else replace(record, header=""))
    if not labels and not any("BLOCK" in each.header.upper() for each in texts):
        return None
    labels = labels or list(layout.columns or ())
    if not labels:
        raise InputError(f"{path}: is Tecplot with no VARIABLES. Name them in {layout.group}.columns.")
    if not 0 < len(texts) <= _MOST_ZONES:
        raise InputError(f"{path}: has {len(texts):,} Tecplot zones. Export from 1 to {_MOST_ZONES:,}.")
    zones: list[Zone] = []
    for each in texts:
        zones.append(read_zone(each, len(labels), zones))
    names = renamed(path, [column(label, np.empty(0)) for label in labels], layout)
    dataset = _layered(path, _instants(path, _format(text, labels), names, zones, layout))
    if any(zone.is_packing_guessed for zone in zones):
        doubt = "a zone does not state its packing, and was taken for BLOCK. Add DATAPACKING=BLOCK or POINT to it."
        return replace(dataset, doubts=[*dataset.doubts, doubt])
    return dataset


def _format(text: str, labels: list[str]) -> str:
    if "CHC" in labels:
        return "TSI Insight vectors"
    return DANTEC if re.search("DynamicStudio|FlowManager", text[:2000]) else "Tecplot ASCII"


def _records(path: Path, text: str) -> Iterator[tuple[str, ZoneText]]:
    """Each record's keyword, the rest of its header, and the numbers that follow it."""
    text = re.sub(r"\n[ \t]+(?=\n)", "\n", _COMMENT.sub("\n", "\n" + text))
    headers = list(_HEADER.finditer(text))
    line, place = 0, 0
    for header, end in zip(headers, [each.start() for each in headers[1:]] + [len(text)], strict=False):
        line, place = line + text.count("\n", place, header.end()), header.end()
        marks = [mark for mark in _RECORD.finditer(header[0]) if mark[1]]
        if not marks or header[0][: marks[0].start()].strip():
            first = line - header[0].lstrip().count("\n")
            raise InputError(
                f"{path}, line {first}: {header[0].strip()[:60]!r} is neither numbers nor a Tecplot record. "
                "If it is a note, start it with #."
            )
        for mark, stop in zip(marks, [each.start() for each in marks[1:]] + [None], strict=True):
            body = "" if stop else text[place:end]
            yield mark[1].upper(), ZoneText(path, header[0][mark.end() : stop], body, line)


def _instants(path: Path, format: str, names: list[Variable], zones: list[Zone], layout: Layout) -> list[Dataset]:
    """A dataset for each time. Zones of one time are parts of one mesh, unless they all have the same points."""
    used = [k for k, name in enumerate(names) if name.name != SKIP]
    at_centres = any(k in zone.centred for zone in zones for k in used)

    def joined(parts: list[Zone]) -> Dataset:
        columns = []
        for k in used:
            values = [zone.at_centres(path, k) if at_centres else zone.values[k] for zone in parts]
            columns.append(replace(names[k], values=np.concatenate(values)))
        dataset = points_dataset(path, format, columns, layout)
        notes = [f"{len(parts)} zones joined"] if len(parts) > 1 else []
        if at_centres:
            notes.append("at the centres of cells, with any values at nodes averaged")
        return replace(dataset, at_centres=at_centres, notes=notes + dataset.notes)

    times = dict.fromkeys(zone.time for zone in zones)
    if len(times) > 1:
        return [joined([zone for zone in zones if zone.time == time]) for time in times]
    whole = joined(zones)
    assert whole.x and whole.y
    if len(zones) > 1 and whole.x.values.size % len(zones) == 0:
        points = np.stack([whole.x.values, whole.y.values]).reshape(2, len(zones), -1)
        if (points == points[:, :1]).all():
            return [joined([zone]) for zone in zones]
    return [whole]


def _layered(path: Path, instants: list[Dataset]) -> Dataset:
    """The fields of several times, as c[1], c[2], ..."""
    first = instants[0]
    if len(instants) == 1:
        return first
    scalars: list[Variable] = []
    vectors: list[Vector] = []
    for number, instant in enumerate(instants, 1):
        for axis, wanted in ((instant.x, first.x), (instant.y, first.y)):
            if not (axis and wanted and np.array_equal(axis.values, wanted.values)):
                raise InputError(f"{path}: its zones are of several times, with different points. Export one time.")
        layer = _numbered(instant, number)
        scalars += layer.scalars
        vectors += [replace(each, name=f"{each.u.name}, {each.v.name}") for each in layer.vectors]
    return replace(first, scalars=scalars, vectors=vectors)


def _numbered(instant: Dataset, number: int) -> Dataset:
    return with_values(instant, lambda each: replace(each, name=f"{each.name}[{number}]"))
