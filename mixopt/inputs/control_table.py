"""A control given as a table with one row per time: as text, as an instrument's file, or in a workbook."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.base.text import read_text
from mixopt.inputs.controls.cells import split_cells
from mixopt.inputs.controls.labview import read_labview
from mixopt.inputs.controls.mode_columns import read_by_name
from mixopt.inputs.controls.recording import Column, Recording, table_recording
from mixopt.inputs.controls.roles import SKIP, TIME_UNIT, Roles, found_roles, given_roles, is_numbered
from mixopt.inputs.controls.scopes import read_scope
from mixopt.inputs.controls.workbook import Sheet, is_workbook, read_sheets
from mixopt.inputs.dataset import Variable
from mixopt.inputs.tables import MAX_BYTES, table_from_text


@dataclass(frozen=True)
class ControlTable:
    """The `time` of each row, if there is one, and the `amplitudes` of the `modes`, which count from 0.

    It `marks_its_end` if it closes with a row of zeros under a header like that of controller.csv.
    `notes` and `doubts` are as in a `Dataset`.
    """

    format: str
    time: Variable | None
    amplitudes: list[Variable]
    modes: list[int]
    marks_its_end: bool
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def read_control_table(
    path: Path, modes: int, columns: tuple[str, ...] | None = None, mode_names: Sequence[str] = ()
) -> ControlTable:
    """`columns` is `guess.columns`: it names the file's columns t, u1, u2, ..., or - for one to leave out.

    Without it, columns that bear the `mode_names` are those modes.
    """
    if is_workbook(path):
        return _from_sheets(path, read_sheets(path), modes, columns, mode_names)
    return _from_text(path, read_text(path, MAX_BYTES), modes, columns, mode_names)


def _from_sheets(
    path: Path, sheets: list[Sheet], modes: int, columns: tuple[str, ...] | None, mode_names: Sequence[str]
) -> ControlTable:
    """Of several sheets that hold a control, those with times come first, and then the one that was open."""
    found, errors = [], []
    for sheet in sorted(sheets, key=lambda sheet: not sheet.is_active):
        try:
            found.append((sheet, _from_text(path, sheet.text, modes, columns, mode_names)))
        except InputError as error:
            errors.append(str(error).replace(str(path), f"{path}, sheet {sheet.name[:40]!r}", 1))
    if not found:
        raise InputError(errors[0])
    sheet, table = min(found, key=lambda pair: pair[1].time is None)
    doubts = table.doubts + sheet.doubts
    if others := [repr(other.name[:40]) for other in sheets if other is not sheet]:
        doubts.append(
            f"the sheet {sheet.name[:40]!r} is read, and not {', '.join(others[:8])}. "
            "To read another, hide the rest and save the workbook."
        )
    return replace(table, format=f"the sheet {sheet.name[:40]!r} of a workbook", doubts=doubts)


def _from_text(
    path: Path, text: str, modes: int, names: tuple[str, ...] | None, mode_names: Sequence[str]
) -> ControlTable:
    recording = read_labview(path, text) or read_scope(path, text)
    # A table of modes that are called CH1 and CH2 passes for an oscilloscope's.
    is_plain = recording is None or (recording.header_line == 1 and not recording.notes)
    if is_plain and mode_names and not names and (named := read_by_name(path, text, mode_names)):
        return _control_table(path, *named)
    if recording is None and names and SKIP in names:
        recording = _without_skipped(path, text, names)
        if recording:
            names = tuple(name for name in names if name != SKIP)
    recording = recording or table_recording(table_from_text(path, text))
    if not recording.columns:
        raise InputError(f"{path}: has only notes and row numbers. Add the amplitudes u1, u2, ...")
    roles = given_roles(path, recording, names, modes) if names else found_roles(path, recording, modes)
    return _control_table(path, recording, roles)


def _without_skipped(path: Path, text: str, names: tuple[str, ...]) -> Recording | None:
    """Columns to leave out are cut before the numbers are read, as they may hold dates or words."""
    lines, kept = text.split("\n"), [index for index, name in enumerate(names) if name != SKIP]
    last = text.rstrip().rpartition("\n")[2]
    for delimiter in ";\t|, ":
        if len(split_cells(last, delimiter)) != len(names):
            continue
        cut = []
        for line in lines:
            cells = split_cells(line, delimiter)
            is_row = len(cells) == len(names) and not line.startswith("#")
            cut.append("|".join(cells[index] for index in kept) if is_row else line)
        with suppress(InputError):  # the whole table gives the better message
            recording = table_recording(table_from_text(path, "\n".join(cut)))
            if len(recording.columns) == len(kept):
                return recording
    return None


def _control_table(path: Path, recording: Recording, roles: Roles) -> ControlTable:
    used = roles.amplitudes if roles.time is None else [roles.time, *roles.amplitudes]
    for index in used:
        _check_finite(path, recording.columns[index], recording.lines)
    variables = recording.variables
    notes, doubts = recording.notes + roles.notes, recording.doubts + roles.doubts
    if unused := [variable.name[:40] for index, variable in enumerate(variables) if index not in used]:
        notes.append(f"not used: {', '.join(unused[:8])}")
    time = None if roles.time is None else variables[roles.time]
    if time:
        _check_increasing(path, time.values, recording.lines)
        if not time.unit and TIME_UNIT.fullmatch(time.name):
            time = replace(time, unit=time.name)
        if early := int((time.values[1:] <= 0).sum()):
            doubts.append(
                f"its times start at {time.values[0]:g}, and the control at 0, so {early:,} rows are not used. "
                "Shift the times if they should be."
            )
    amplitudes = [variables[index] for index in roles.amplitudes]
    has_labels = not recording.is_timed and all(each.unit and not is_numbered(each.name) for each in amplitudes)
    ends_at_rest = time is not None and time.values[-1] > 0 and not any(each.values[-1] for each in amplitudes)
    marks_its_end = bool(ends_at_rest and (roles.modes or has_labels))
    modes = roles.modes or list(range(len(amplitudes)))
    return ControlTable(recording.format, time, amplitudes, modes, marks_its_end, notes, doubts)


def _check_finite(path: Path, column: Column, lines: Array) -> None:
    unusable = ~np.isfinite(column.variable.values)
    if unusable.any():
        row = np.argmax(unusable)
        name = column.variable.name[:60].removeprefix("column ")
        found = "empty" if column.empty[row] else column.variable.values[row]
        raise InputError(f"{path}, line {lines[row]}: column {name} is {found}. Write a finite number.")


def _check_increasing(path: Path, times: Array, lines: Array) -> None:
    backward = times[1:] <= times[:-1]
    if backward.any():
        row = np.argmax(backward)
        raise InputError(
            f"{path}, line {lines[row + 1]}: the time {times[row + 1]} is not after {times[row]} on line "
            f"{lines[row]}. Sort the rows by time and give each time once."
        )
