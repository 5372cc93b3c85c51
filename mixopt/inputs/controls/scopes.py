"""The text files of oscilloscopes: settings above or beside the samples, which may have no times of their own."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.controls.cells import cell_at, is_number, number_in, split_cells
from mixopt.inputs.controls.recording import Column, Recording
from mixopt.inputs.controls.roles import TIME_UNIT, is_time_name
from mixopt.inputs.dataset import Variable
from mixopt.inputs.names import split_unit
from mixopt.inputs.tables import table_from_text

_HEAD = 200  # lines
_CHANNEL = re.compile(r"(x\()?(ch(an(nel)?)?[ _]?(\d\d?|[a-h])|c\d|math ?\d?|ref ?\d)\)?(?P<unit>m?[VA])?", re.I)
_UNIT = re.compile(r"[(\[].*[)\]]|[kmuµμ]?(v|volts?|a|amp(ere)?s?|w|watts?)|value|-?", re.I)
_SETTING = re.compile(r"record length|sample (interval|rate)|(horizontal|vertical) (scale|units?)|xinc|lecroy.*")
_STEPPING = re.compile(r"(t0|tinc) *= *(.*)", re.I)
_STARTS, _STEPS = ("start", "t0"), ("increment", "tinc")
_VOLTS = {"mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6, "kV": 1e3}
# Tektronix and Siglent write each channel as a block: a setting's name, value and unit, a time, a sample, a gap.
_BLOCK, _BLOCK_TIME, _BLOCK_SAMPLE = 6, 3, 4


@dataclass(frozen=True)
class _Layout:
    """The samples begin at the line of index `first`. `labels` and `units` belong to the cells at `columns`.

    With a `step`, the time is `start` plus that many times the first column if it `is_counted`, or else the row.
    """

    first: int
    columns: list[int]
    labels: list[str]
    units: list[str]
    start: float = 0.0
    step: float | None = None
    is_counted: bool = False
    is_beside: bool = False


def read_scope(path: Path, text: str) -> Recording | None:
    """None unless the text is an oscilloscope's."""
    head = text.split("\n", _HEAD)[:_HEAD]
    for delimiter in ";\t|,":
        rows = [split_cells(line, delimiter) for line in head]
        if layout := _settings_beside(rows) or _settings_above(path, rows):
            return _recording(path, text.split("\n"), delimiter, layout)
    return None


def _key(row: list[str]) -> str:
    return row[0].lower().rstrip(": ")


def _settings_beside(rows: list[list[str]]) -> _Layout | None:
    starts = [index for index, row in enumerate(rows[:4]) if _are_numbers(row[_BLOCK_TIME : _BLOCK_SAMPLE + 1], 2)]
    if _key(rows[0]) != "record length" or not starts or is_number(rows[starts[0]][0]):
        return None
    first = starts[0]
    if is_number(rows[first][2]):
        return None  # a setting with a value for each of several channels
    if first:  # the names and the units head the samples
        columns = [index for index, cell in enumerate(rows[first]) if index >= _BLOCK_TIME and cell]
        units = [cell_at(rows[first - 1], column) for column in columns]
        return _Layout(first, columns, ["Time", *(cell_at(rows[0], c) for c in columns[1:])], units, is_beside=True)
    blocks = [index for index in range(0, len(rows[0]), _BLOCK) if rows[0][index].lower() == "record length"]
    settings = [{cell_at(row, block).lower(): cell_at(row, block + 1) for row in rows} for block in blocks]
    if len({cell_at(row, block + _BLOCK_TIME) for block in blocks for row in rows[:2]}) > 2:
        return None  # the channels have different times
    labels = ["Time", *(each.get("source", "") for each in settings)]
    units = [settings[0].get("horizontal units", "s"), *(each.get("vertical units", "") for each in settings)]
    return _Layout(0, [_BLOCK_TIME, *(block + _BLOCK_SAMPLE for block in blocks)], labels, units, is_beside=True)


def _are_numbers(cells: list[str], least: int) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) >= least and all(map(is_number, filled))


def _settings_above(path: Path, rows: list[list[str]]) -> _Layout | None:
    first = next((index for index, row in enumerate(rows) if is_number(row[0])), None)
    above = [(index + 1, _trimmed(row)) for index, row in enumerate(rows[: first or 0]) if any(row)]
    if first is None or not above:
        return None
    settings = {_key(row): row[1:] for _, row in above}
    line, last = above[-1]
    if _key(last) == "data" and "xinc" in settings:
        return _under_data(path, line, settings, first, len(_trimmed(rows[first])))
    labels = last
    units: list[str] = []
    stepped = [index for index, (_, row) in enumerate(above[:-1]) if "increment" in map(str.lower, row)]
    if stepped:  # Rigol's row of units ends with the start and the increment
        labels, (line, units) = above[stepped[-1]][1], above[stepped[-1] + 1]
    elif _is_units(last):
        units = [cell.strip("()[] ") for cell in last]
        labels = ["Time", *settings["source"]] if "source" in settings else above[-2][1] if len(above) > 1 else []
        if not (labels and _starts_with_time(labels)):
            labels = ["Time"] + [""] * (len(units) - 1)
    is_scope = (
        any(_CHANNEL.fullmatch(split_unit(label)[0].partition(" in ")[0]) for label in labels)
        or any(_SETTING.fullmatch(key) for key in settings)
        or _key(labels) == "x-axis"
    )
    if not is_scope:
        return None
    layout = _stepped(path, line, first, labels, units)
    if layout.step is None and not (_starts_with_time(labels) and len(labels) > 1):
        return None
    if layout.step is None and _key(labels) == "x" and not (units and TIME_UNIT.fullmatch(units[0])):
        return None  # it may count the samples
    return layout if units else _with_stated_units(layout, settings)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _starts_with_time(labels: list[str]) -> bool:
    return is_time_name(split_unit(labels[0])[0]) or _key(labels) in ("x", "x-axis", "in s")


def _is_units(row: list[str]) -> bool:
    return bool(TIME_UNIT.fullmatch(row[0].strip("()[] "))) and all(_UNIT.fullmatch(cell) for cell in row[1:])


def _stepped(path: Path, line: int, first: int, labels: list[str], units: list[str]) -> _Layout:
    """Rigol gives the start and the step among the names: as `t0 = 0`, or as `Start` with the value below."""
    columns, timing = [], {}
    for column, label in enumerate(labels):
        if found := _STEPPING.fullmatch(label):
            timing[found[1].lower()] = number_in(path, line, found[2], found[1])
        elif label.lower() in _STARTS + _STEPS:
            timing[label.lower()] = number_in(path, line, cell_at(units, column), label)
        else:
            columns.append(column)
    layout = _Layout(first, columns, [labels[c] for c in columns], [cell_at(units, c) for c in columns])
    step = next((timing[key] for key in _STEPS if key in timing), None)
    is_counted = _key(labels) == "x" and not TIME_UNIT.fullmatch(cell_at(units, 0))
    if step is None or (_starts_with_time(labels) and not is_counted):
        return layout
    start = next((timing[key] for key in _STARTS if key in timing), 0.0)
    return replace(layout, start=start, step=step, is_counted=is_counted)


def _with_stated_units(layout: _Layout, settings: dict[str, list[str]]) -> _Layout:
    if layout.step is not None:
        return layout
    stated = [cell_at(settings.get("horizontal units", []), 0)]
    stated += [unit for unit in settings.get("vertical units", []) if unit and _UNIT.fullmatch(unit)]
    return replace(layout, units=[cell_at(stated, index) for index in range(len(layout.columns))])


def _under_data(path: Path, line: int, settings: dict[str, list[str]], first: int, width: int) -> _Layout:
    """Keysight's Infiniium has a value of each setting for each channel, and may leave the times out."""
    units = settings.get("yunits") or [""] * len(settings["xinc"])
    time_unit = cell_at(settings.get("xunits", []), 0)
    if width > len(units):
        return _Layout(first, list(range(len(units) + 1)), ["Time"] + [""] * len(units), [time_unit, *units])
    start, step = (number_in(path, line, cell_at(settings.get(key, []), 0), key) for key in ("xorg", "xinc"))
    return _Layout(first, list(range(len(units))), [""] * len(units), units, start, step)


def _recording(path: Path, lines: list[str], delimiter: str, layout: _Layout) -> Recording:
    body = lines[layout.first :]
    if layout.is_beside:
        rows = (split_cells(line, delimiter) for line in body)
        body = [";".join(cell_at(row, column) for column in layout.columns) for row in rows]
        delimiter = ";"
    # Plain names keep each column in its place, and blank lines keep the numbers of the others.
    header = delimiter.join(f"u{index + 1}" for index in range(len(layout.columns)))
    if layout.first:
        body = [""] * (layout.first - 1) + [header] + body
    table = table_from_text(path, "\n".join(body))
    if table.values.shape[1] != len(layout.columns):
        raise InputError(f"{path}, line {table.lines[0]}: the samples do not match the channels. Export it again.")
    # Keysight pads a record with times at which there are no samples.
    channels = table.empty[:, 1:] if layout.step is None or layout.is_counted else table.empty
    filled = np.flatnonzero(~channels.all(axis=1))
    if not filled.size:
        raise InputError(f"{path}: has no samples. Switch a channel on, and export it again.")
    kept = slice(filled[0], filled[-1] + 1)
    columns, notes = [], []
    uncounted = int(layout.step is not None and not layout.is_counted)  # the first column is then a channel
    for index, (label, unit) in enumerate(zip(layout.labels, layout.units, strict=True)):
        variable = _variable(label or f"channel {index + uncounted}", unit, table.values[kept, index])
        if variable.unit in _VOLTS:
            notes.append(f"{variable.name[:40]!r} converted from {variable.unit} to V")
            variable = Variable(variable.name, _VOLTS[variable.unit] * variable.values, "V")
        columns.append(Column(variable, table.empty[kept, index]))
    if layout.step is not None:
        counts = columns.pop(0).variable.values if layout.is_counted else np.arange(len(table.lines), dtype=float)[kept]
        with np.errstate(all="ignore"):  # times that are not finite are refused later
            times = layout.start + layout.step * counts
        columns.insert(0, Column(Variable("sample number", times, "s"), np.isnan(counts)))
        notes.append(f"samples {layout.step:g} s apart, from {layout.start:g} s")
    return Recording("an oscilloscope's file", columns, table.lines[kept], max(layout.first, 1), True, notes)


def _variable(label: str, unit: str, values: Array) -> Variable:
    channel = _CHANNEL.fullmatch(label)
    if channel and channel["unit"]:
        name, own = label[: channel.start("unit")], channel["unit"]
    else:
        name, own = ("Time", "s") if label == "in s" else (label, "") if channel else split_unit(label)
    if " in " in name:
        name, _, own = name.partition(" in ")
    unit = own or unit
    spellings = {"s": "s", "second": "s", "volt": "V", "volts": "V", "value": ""}
    return Variable(name, values, spellings.get(unit.lower(), unit))
