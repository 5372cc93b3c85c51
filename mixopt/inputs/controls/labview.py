"""LabVIEW's measurement files (.lvm): a header, then segments that may each have a header of their own."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.controls.cells import cell_at, is_number, number_in
from mixopt.inputs.controls.recording import Column, Recording
from mixopt.inputs.dataset import Variable, require_size

_SIGNATURE = re.compile(r'\s*"?LabVIEW Measurement"?[\t,; ]*\n')
_END, _TIME = "***End_of_Header***", "X_Value"
_SEPARATOR = re.compile(r"^Separator([\t,;])", re.M)
_ESCAPE = re.compile(r"\\([2-7][0-9A-F])")

_Row = tuple[int, list[str]]  # A line's number and its cells.


@dataclass
class _Segment:
    """Each of the `tags` has a cell for each column of the `rows`."""

    tags: dict[str, _Row]
    rows: list[_Row] = field(default_factory=list)

    def tag(self, name: str, column: int) -> str:
        return cell_at(self.tags[name][1], column) if name in self.tags else ""


@dataclass(frozen=True)
class _Samples:
    times: Array
    values: Array
    lines: Array


def read_labview(path: Path, text: str) -> Recording | None:
    """None unless the text is LabVIEW's."""
    if not _SIGNATURE.match(text) or _END not in text:
        return None
    separator = _SEPARATOR.search(text, 0, text.index(_END))
    header, segments = _segments(path, text, separator[1] if separator else "\t")
    pieces: dict[tuple[str, int], list[_Samples]] = {}
    units: dict[tuple[str, int], str] = {}
    doubts = []
    for segment in segments:
        names = [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), name) for name in segment.tags[_TIME][1]]
        shift = None
        for column in _channel_columns(names):
            key = names[column], names[:column].count(names[column])
            samples = _samples(path, segment, column, has_times=header.get("X_Columns") != "No")
            if not samples.times.size:
                continue
            earlier = pieces.setdefault(key, [])
            if shift is None:
                shift = _shift(earlier, samples)
            if shift:
                doubts = ["the time starts again in a later segment, so the segments are laid end to end."]
            earlier.append(_Samples(samples.times + shift, samples.values, samples.lines))
            units[key] = segment.tag("Y_Unit_Label", column)
    if not pieces:
        raise InputError(f"{path}: has LabVIEW's headers but no samples. Check the path, or record it again.")
    channels = [_joined(each) for each in pieces.values()]
    notes = [f"{len(segments)} segments"] if len(segments) > 1 else []
    if any(not np.array_equal(channel.times, channels[0].times) for channel in channels):
        channels = _on_common_times(path, channels)
        doubts.append("its channels have different times, so each is held until its next sample.")
    variables = [Variable(_TIME, channels[0].times, segments[0].tag("X_Unit_Label", 1) or "s")]
    variables += [Variable(key[0], each.values, units[key]) for key, each in zip(pieces, channels, strict=True)]
    columns = [Column(variable, np.zeros(len(variable.values), dtype=bool)) for variable in variables]
    return Recording("a LabVIEW file", columns, channels[0].lines, segments[0].tags[_TIME][0], True, notes, doubts)


def _segments(path: Path, text: str, separator: str) -> tuple[dict[str, str], list[_Segment]]:
    """The file's header, and the segments that have rows. A segment keeps the tags that it does not set anew."""
    header: dict[str, str] = {}
    segments = [_Segment({})]
    in_file_header, in_segment_header, in_special = True, False, False
    for line, row in enumerate(text.split("\n"), 1):
        cells = [cell.strip() for cell in row.split(separator)]
        tag = cells[0]
        if in_special or tag == "***Start_Special***":
            in_special = tag != "***End_Special***"
        elif tag == _END:
            in_file_header = in_segment_header = False
        elif in_file_header:
            header[tag] = cell_at(cells, 1)
        elif not any(cells):
            continue
        elif in_segment_header or (tag[:1].isalpha() and not is_number(tag)):
            if segments[-1].rows:
                segments.append(_Segment(dict(segments[-1].tags)))
            segments[-1].tags[tag] = line, cells
            in_segment_header = tag != _TIME
        elif _TIME in segments[-1].tags:
            segments[-1].rows.append((line, cells))
        else:
            raise InputError(f"{path}, line {line}: found samples before a line of names that starts with {_TIME}.")
    if in_segment_header and any(segment.rows for segment in segments):
        line, cells = max(segments[-1].tags.values())
        raise InputError(f"{path}, line {line}: {cells[0][:60]!r} is no number, and no header that ends. Mend it.")
    return header, [segment for segment in segments if segment.rows]


def _channel_columns(names: list[str]) -> list[int]:
    last = max(index for index, name in enumerate(names) if name)
    end = last if names[last] == "Comment" else last + 1
    return [column for column in range(end) if names[column] != _TIME]


def _samples(path: Path, segment: _Segment, column: int, has_times: bool) -> _Samples:
    """A channel's times are in the nearest X column to its left. Without any, the header gives them."""
    line, names = segment.tags[_TIME]
    if (dimension := segment.tag("X_Dimension", column)) not in ("", "Time"):
        raise InputError(f"{path}: {names[column][:60]!r} is a function of {dimension[:40]}. A control is one of time.")
    rows = [(index, row) for index, row in enumerate(segment.rows) if cell_at(row[1], column)]
    values = np.array([number_in(path, at, cells[column], repr(names[column][:60])) for _, (at, cells) in rows])
    if has_times:
        x = max(index for index in range(column) if names[index] == _TIME)
        has_times = any(cells[x] for _, (_, cells) in rows)
    if has_times:
        times = np.array([number_in(path, at, cells[x], _TIME) for _, (at, cells) in rows])
    elif rows:
        start = number_in(path, line, segment.tag("X0", column) or "0", "X0")
        step = number_in(path, line, segment.tag("Delta_X", column), "Delta_X")
        times = np.array([start + step * index for index, _ in rows])
    else:
        times = values
    if not np.isfinite(times).all():
        raise InputError(f"{path}, line {line}: the times of {names[column][:60]!r} are not all finite. Mend them.")
    return _Samples(times, values, np.array([at for _, (at, _) in rows]))


def _shift(earlier: list[_Samples], samples: _Samples) -> float:
    """What puts a segment one step after the last, if its time starts again."""
    if not earlier or samples.times[0] > earlier[-1].times[-1] or len(earlier[-1].times) < 2:
        return 0.0
    before, last = map(float, earlier[-1].times[-2:])
    return 2 * last - before - float(samples.times[0])


def _joined(pieces: list[_Samples]) -> _Samples:
    times = np.concatenate([piece.times for piece in pieces])
    values = np.concatenate([piece.values for piece in pieces])
    return _Samples(times, values, np.concatenate([piece.lines for piece in pieces]))


def _on_common_times(path: Path, channels: list[_Samples]) -> list[_Samples]:
    for channel in channels:
        if (backward := channel.times[1:] <= channel.times[:-1]).any():
            raise InputError(f"{path}, line {channel.lines[backward.argmax() + 1]}: the time does not rise. Mend it.")
    everything = _joined(channels)
    times, firsts = np.unique(everything.times, return_index=True)
    require_size(path, len(times) * len(channels))
    held = [np.maximum(np.searchsorted(channel.times, times, side="right") - 1, 0) for channel in channels]
    lines = everything.lines[firsts]
    return [_Samples(times, channel.values[rows], lines) for channel, rows in zip(channels, held, strict=True)]
