"""The text files of oscilloscopes: settings above or beside the samples, which may have no times of their own.

No library reads those of more than one maker.
"""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Variable
from mixopt.inputs.controls.roles import TIME
from mixopt.inputs.names import split_unit
from mixopt.inputs.numbers import NUMBER, number_on
from mixopt.inputs.table_rows import SAMPLE, cell_at, split, trim
from mixopt.inputs.tables import table_from_text
from mixopt.inputs.units import is_unit_of, size_in

_CHANNEL = re.compile(
    r"(?i)(?P<name>(x\()?(ch(an(nel)?)?[ _]?(\d\d?|[a-h])|c\d|math ?\d?|ref ?\d)\)?)(?P<unit>m?[VA])?"
)
_SETTING = re.compile(r"record length|sample (interval|rate)|(horizontal|vertical) (scale|units?)|xinc|lecroy.*|x-axis")
_TIMING = re.compile(r"(?i)(?:(?P<start>t0|start)|tinc|increment)(?: *= *(?P<value>.*))?")


def read_scope(text: str) -> Contents | None:
    """None unless the text is an oscilloscope's."""
    lines = text.split("\n")
    for delimiter in ";\t|,":
        head = [split(line, delimiter) for line in lines[:SAMPLE]]
        if contents := _settings_beside(head, lines, delimiter) or _settings_above(head, lines, delimiter):
            return contents
    return None


def _key(row: list[str]) -> str:
    return cell_at(row, 0).lower().rstrip(": ")


def _settings_beside(head: list[list[str]], lines: list[str], delimiter: str) -> Contents | None:
    """Tektronix and Siglent write blocks of six columns: a setting's name, value and unit, a time, a sample, a gap."""
    starts = [
        all(NUMBER.fullmatch(cell_at(row, j)) for j in (3, 4)) and not NUMBER.fullmatch(row[2]) for row in head[:4]
    ]
    if _key(head[0]) != "record length" or not any(starts):
        return None
    if first := starts.index(True):  # the names and the units head the samples
        columns = list(range(3, len(trim(head[first]))))
        labels = head[0][4 : columns[-1] + 1]
        units = head[first - 1][3:]
    else:
        blocks = [index for index, cell in enumerate(head[0]) if cell == head[0][0]]
        if len({cell_at(row, block + 3) for block in blocks for row in head[:2]}) > 2:
            raise InputError("its channels have different times. Export them with one time base.")
        settings = [{_key(row[block:]): cell_at(row, block + 1) for row in head} for block in blocks]
        columns = [3, *(block + 4 for block in blocks)]
        labels = [each.get("source", "") for each in settings]
        units = [settings[0].get("horizontal units", "s"), *(each.get("vertical units", "") for each in settings)]
    rows = (split(line, delimiter) for line in lines)
    lines = [";".join(cell_at(row, column) for column in columns) for row in rows]
    return _samples(lines, ";", first, ["Time", *labels], units)


def _settings_above(head: list[list[str]], lines: list[str], delimiter: str) -> Contents | None:
    first = next((index for index, row in enumerate(head) if NUMBER.fullmatch(row[0])), 0)
    above = [trim(row) for row in head[:first] if any(row)]
    settings = defaultdict(list, {_key(row): row[1:] for row in above})
    *_, previous, last = [list[str]()] * 2 + above
    has_channel = any(_CHANNEL.fullmatch(_name_and_unit(cell)[0]) for cell in previous + last)
    if not (has_channel or any(map(_SETTING.fullmatch, settings))):
        return None
    labels = previous
    units = [cell.strip("()[] ") for cell in last]
    if _key(last) == "data" and settings["xinc"]:
        # Keysight's Infiniium has a value of each setting for each channel, and may leave the times out.
        units = settings["yunits"]
        labels = [""] * len(units or settings["xinc"])
        if len(trim(head[first])) > len(labels):
            labels.insert(0, "Time")
            units.insert(0, cell_at(settings["xunits"], 0))
        else:
            labels += [f"t0={cell_at(settings['xorg'], 0)}", f"tinc={settings['xinc'][0]}"]
    elif is_unit_of(units[0], "time") and not any(map(_CHANNEL.match, last)):
        if "source" in settings or not _has_time(labels, units):
            labels = ["Time", *(settings["source"] or [""] * len(units[1:]))]
    elif "increment" not in map(str.lower, previous):  # or else the units end with Rigol's start and increment
        labels = last
        stated = [unit for unit in settings["vertical units"] if unit and ":" not in unit]
        units = [cell_at(settings["horizontal units"], 0), *stated]
    return _samples(lines, delimiter, first, labels, units)


def _has_time(labels: list[str], units: list[str]) -> bool:
    """Without a unit of time, X counts the samples."""
    name = _name_and_unit(_key(labels))[0]
    return bool(TIME.fullmatch(name)) or name == "x-axis" or (name == "x" and is_unit_of(units[0], "time"))


def _samples(lines: list[str], delimiter: str, first: int, labels: list[str], units: list[str]) -> Contents | None:
    """From the line of index `first` on. None if nothing gives their times.

    Rigol gives the start and the step after the names: as `t0 = 0`, or as `Start` with the value among the units.
    """
    timing = {"start": 0.0}
    while labels and (found := _TIMING.fullmatch(labels[-1])):
        labels.pop()
        timing["start" if found["start"] else "step"] = number_on(first, found["value"] or cell_at(units, len(labels)))
    has_time = len(labels) > 1 and _has_time(labels, units)
    if not (has_time or "step" in timing):
        return None
    first_channel = int(has_time or _key(labels) == "x")
    # Plain names keep each column in its place, and blank lines keep the numbers of the others.
    names = [f"u{index}" for index in range(len(labels))]
    header = "\n" * (first - 1) + delimiter.join(names) + "\n" if first else ""
    table = table_from_text(header + "\n".join(lines[first:]), names)
    # Keysight pads a record with times at which there are no samples.
    filled = np.flatnonzero(~table.empty[:, first_channel:].all(axis=1))
    if not filled.size:
        raise InputError("has no samples. Switch a channel on, and export it again.")
    rows = np.arange(filled[0], filled[-1] + 1)
    columns = []
    notes = []
    for index, values in enumerate(table.values[rows].T):
        name, unit = _name_and_unit(cell_at(labels, index) or f"channel {index + 1 - first_channel}")
        unit = unit or cell_at(units, index)
        if volts := size_in(unit.replace("v", "V"), "V"):
            if volts != 1:
                notes.append(f"{name[:40]!r} converted from {unit} to V")
            columns.append(Variable(name, volts * values, "V"))
        else:
            columns.append(Variable(name, values, {"s": "s", "second": "s", "value": ""}.get(unit.lower(), unit)))
    if not has_time:
        counts = columns.pop(0).values if first_channel else rows
        columns.insert(0, Variable("sample number", timing["start"] + timing["step"] * counts, "s"))
        notes.append("samples {step:g} s apart, from {start:g} s".format(**timing))
    columns[0] = replace(columns[0], role="t")
    return Contents("an oscilloscope's file", columns, table.lines[rows], notes=notes, doubts=table.notes)


def _name_and_unit(label: str) -> tuple[str, str]:
    """Also of CH1V, `C1 in V` and `in s`."""
    if found := _CHANNEL.fullmatch(label) or re.fullmatch(r"(?P<name>.*?) ?\bin (?P<unit>.*)", label):
        return found["name"] or "Time", found["unit"] or ""
    return split_unit(label)
