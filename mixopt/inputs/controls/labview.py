"""LabVIEW's measurement files (.lvm): a header, then segments that may each have a header of their own.

The library lvm_read turns a damaged number into NaN, and knows neither special blocks nor a renamed first column.
"""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Contents, Variable, line_error
from mixopt.inputs.controls.roles import require_rising
from mixopt.inputs.names import split_unit
from mixopt.inputs.numbers import NUMBER, number_on
from mixopt.inputs.table_rows import cell_at, trim

_END = "***End_of_Header***"
_TIME = "X_Value"

_Tags = defaultdict[str, list[str]]  # The lines of the headers, by their first cell. The names are under `_TIME`.
_Rows = dict[int, list[str]]  # The cells of each line of samples.


def read_labview(text: str) -> Contents | None:
    """None unless the text is LabVIEW's."""
    if not re.match(r'\s*"?LabVIEW Measurement"?[\t,; ]*\n', text) or _END not in text:
        return None
    segments = _segments(text)
    doubts = []
    pieces: dict[tuple[str, int], list[Array]] = defaultdict(list)
    units = {}
    for tags, rows in segments:
        names = tags[_TIME]
        shift = None
        stride = 2 if "Multi" in tags["X_Columns"] or _TIME in names[1:] else 1
        for column in range(1, len(names) - (names[-1] == "Comment"), stride):
            if any(NUMBER.fullmatch(cell_at(cells, column)) for cells in rows.values()):
                key = names[column], names[:column].count(names[column])
                samples = _samples(tags, rows, column, column - 1 if stride == 2 else 0)
                if shift is None:
                    # A segment whose time starts again follows one step after the last.
                    earlier = pieces[key][-1][0] if pieces[key] else []
                    restarts = len(earlier) > 1 and samples[0, 0] <= earlier[-1]
                    shift = 2 * earlier[-1] - earlier[-2] - samples[0, 0] if restarts else 0
                if shift:
                    doubts = ["the time starts again in a later segment, so the segments are laid end to end."]
                    samples[0] += shift
                pieces[key].append(samples)
                units[key] = cell_at(tags["Y_Unit_Label"], column)
    if not pieces:
        raise InputError("has LabVIEW's headers but no samples. Check the path, or record it again.")
    channels = list(map(np.hstack, pieces.values()))
    all_times, _, lines = np.hstack(channels)
    times, firsts = np.unique(all_times, return_index=True)
    name, unit = split_unit(tags[_TIME][0] or _TIME)
    columns = [Variable(name, times, unit or cell_at(tags["X_Unit_Label"], 1) or "s", role="t")]
    for key, (own_times, values, own_lines) in zip(pieces, channels, strict=True):
        require_rising(own_times, own_lines)
        held = np.maximum(own_times.searchsorted(times, side="right") - 1, 0)
        columns.append(Variable(key[0], values[held], units[key]))
    if all_times.size != times.size * len(channels):
        doubts.append("its channels have different times, so each is held until its next sample.")
    notes = [f"{len(segments)} segments"] if len(segments) > 1 else []
    return Contents("a LabVIEW file", columns, lines[firsts].astype(int), notes=notes, doubts=doubts)


def _segments(text: str) -> list[tuple[_Tags, _Rows]]:
    """A segment keeps the tags that it does not set anew."""
    separator = [*re.findall(r"(?m)^Separator([\t,;])", text), "\t"][0]
    text = re.sub(r"(?s)\*\*\*Start_Special.*?End_Special\*\*\*", lambda block: "\n" * block[0].count("\n"), text)
    rows = (trim([cell.strip() for cell in row.split(separator)]) for row in f"{text}\n{_END}".split("\n"))
    segments: list[tuple[_Tags, _Rows]] = []
    tags: _Tags = defaultdict(list)
    in_header = True
    for (line, cells), (_, following) in pairwise(row for row in enumerate(rows, 1) if row[1]):
        tag = cells[0]
        # Under any other first name, the names are told by the samples that follow them.
        is_renamed = not (in_header or any(map(NUMBER.fullmatch, cells[:2])) or re.match(r"[^\W\d]|\*", following[0]))
        if tag == _END:
            in_header = False
        elif tag == _TIME or is_renamed:
            tags[_TIME] = [re.sub(r"\\([2-7][0-9A-F])", lambda code: chr(int(code[1], 16)), name) for name in cells]
            segments.append((tags.copy(), {}))
            in_header = False
        elif in_header or re.match(r"(?i)(?!nan|inf)[a-z]\w\w", tag):
            tags[tag] = cells
            in_header = True
        elif segments:
            segments[-1][1][line] = cells
        else:
            raise line_error(line, f"found samples before a line of names, such as {_TIME}. Add that line.")
    if in_header and segments:
        raise line_error(line, "the file ends in a header, or below words among its samples. Mend it.")
    return segments


def _samples(tags: _Tags, rows: _Rows, column: int, time_column: int) -> Array:
    """A channel's times, values and lines, as three rows. Without a column of times, the header gives them."""
    if (dimension := cell_at(tags["X_Dimension"], column)) not in ("", "Time"):
        raise InputError(f"its channels are a function of {dimension[:40]}. A control is one of time.")
    has_times = "No" not in tags["X_Columns"] and any(cell_at(cells, time_column) for cells in rows.values())
    samples = np.transpose(
        [
            (number_on(line, cells[time_column]) if has_times else index, number_on(line, cells[column]), line)
            for index, (line, cells) in enumerate(rows.items())
            if cell_at(cells, column)
        ]
    )
    if not has_times:
        start, step = (number_on(min(rows), cell_at(tags[name], column) or "0") for name in ("X0", "Delta_X"))
        samples[0] = start + step * samples[0]
    return samples
