"""A control given as a table with one row per time: as text, as an instrument's file, or in a workbook."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from mixopt.base import InputError, blaming
from mixopt.base.text import read_text, require_file
from mixopt.inputs.contents import SKIP, Contents, Variable, line_error, listed
from mixopt.inputs.controls import roles, workbook
from mixopt.inputs.controls.labview import read_labview
from mixopt.inputs.controls.mode_columns import STAND_IN, with_stand_ins
from mixopt.inputs.controls.scopes import read_scope
from mixopt.inputs.names import split_unit
from mixopt.inputs.tables import MAX_BYTES, Table, table_from_text
from mixopt.inputs.units import is_stated, is_unit_of

_MODE = re.compile(rf"^({roles.AMPLITUDE.pattern}|{STAND_IN}\d+)$", re.I)


@dataclass(frozen=True)
class ControlTable:
    """The `time` of each row, if there is one, and the `amplitudes` of the `modes`, which count from 0.

    It `marks_its_end` if it closes with a row of zeros under a header like that of controller.csv.
    If it `is_axial`, the time is a place along a duct. `notes` and `doubts` are as in a `Dataset`.
    """

    format: str
    time: Variable | None
    amplitudes: list[Variable]
    modes: list[int]
    marks_its_end: bool
    is_axial: bool
    notes: list[str]
    doubts: list[str]


def read_control_table(
    path: Path, modes: int, columns: Sequence[str] | None = None, mode_names: Sequence[str] = (), in_duct: bool = False
) -> ControlTable:
    """`columns` is `guess.columns`: it names the file's columns t, u1, u2, ..., or - for one to leave out.

    Without it, columns that bear the `mode_names` are those modes. `in_duct`, z may take the place of t.
    """
    require_file(path, MAX_BYTES)
    content = path.read_bytes()
    text = None if content.startswith(workbook.SIGNATURES) else read_text(path, MAX_BYTES)
    read = partial(_from_text, modes=modes, names=columns or (), mode_names=mode_names, in_duct=in_duct)
    with blaming(str(path)):
        if text is None:
            return _from_workbook(content, read)
        return read(text)


def _from_workbook(content: bytes, read: Callable[[str], ControlTable]) -> ControlTable:
    """Of several sheets that hold a control, those with times come first, and then the one that was open."""
    sheets, doubts = workbook.read_sheets(content)
    found = {}
    errors = []
    for name, text in sheets.items():
        try:
            with blaming(f"sheet {name!r}"):
                found[name] = read(text)
        except InputError as error:
            errors.append(str(error))
    if not found:
        cause = errors[0] if errors else "has no visible sheet with rows of numbers."
        raise InputError(" Also, ".join([cause, *doubts]))
    name = min(found, key=lambda name: found[name].time is None)
    if others := [repr(other) for other in sheets if other != name]:
        doubts.append(
            f"the sheet {name!r} is read, and not {', '.join(others)}. "
            "To read another, hide the rest and save the workbook."
        )
    return replace(found[name], format=f"the sheet {name!r} of a workbook", doubts=found[name].doubts + doubts)


def _from_text(text: str, modes: int, names: Sequence[str], mode_names: Sequence[str], in_duct: bool) -> ControlTable:
    contents = read_labview(text) or read_scope(text)
    plain, stand_ins = with_stand_ins(text, () if names else mode_names)
    table = None
    # A table of modes that are called CH1 and CH2 passes for an oscilloscope's.
    if contents is None or (stand_ins and contents.lines[0] == 2 and not contents.notes):
        table = _table(plain, modes, names)
        contents = _contents(table, stand_ins)
        if len(names) == len(table.kept):
            names = [name for name in names if name != SKIP]
    is_by_name = any(_MODE.match(each.role) for each in contents.arrays)
    has_header = not table or bool(table.labels)
    is_axial = in_duct and ("z" in names if names else _mark_axial(contents))
    names = ["t" if is_axial and name == "z" else name for name in names]
    assigned = roles.given_roles(contents.arrays, names) if names else roles.found_roles(contents, modes, has_header)
    if is_by_name and (unknown := [each for each, role in assigned.items() if role != "t" and not each.role]):
        raise InputError(
            f"some columns have the names of modes, but not {listed(unknown)}. The modes are "
            f"{', '.join(map(repr, mode_names[:12]))}. Mend the header or basis.names. Or: {roles.ADVICE}"
        )
    columns = roles.by_mode(assigned, modes, may_have_gaps=is_by_name)
    if unused := [each.name for each in contents.arrays if each not in assigned]:
        contents.notes.append(f"not used: {', '.join(unused[:8])}")
    for column in columns.values():
        for line in contents.lines[~np.isfinite(column.values)]:
            raise line_error(line, f"{column.name[:60]!r} is empty or not finite. Write a number.")
    if time := columns.pop(0, None):
        time = _checked_time(time, contents, "length" if is_axial else "time")
    amplitudes = list(columns.values())
    if is_by_name:
        contents.notes.append("the modes are matched by name")
    if table and table.words and not names:
        if not time and re.search(r"(?im)time|date|zeit|^t$", "\n".join(table.words)):
            raise InputError(f"its times are dates or words. Give them as numbers, such as seconds. Or: {roles.ADVICE}")
        if len(amplitudes) < modes and roles.BY_ORDER in contents.notes:
            contents.doubts.append(f"not used, for holding words or dates: {', '.join(table.words)}. {roles.ADVICE}")
    has_labels = table and all(each.unit and not _MODE.match(each.name) for each in amplitudes)
    ends_at_rest = time and time.values[-1] > 0 and not any(each.values[-1] for each in amplitudes)
    return ControlTable(
        format=contents.format,
        time=time,
        amplitudes=amplitudes,
        modes=[number - 1 for number in columns],
        marks_its_end=bool(ends_at_rest and (is_by_name or has_labels)),
        is_axial=is_axial,
        notes=contents.notes,
        doubts=contents.doubts,
    )


def _table(text: str, modes: int, names: Sequence[str]) -> Table:
    """On and off are amplitudes under the name of a mode, or where the columns of numbers leave modes to fill."""
    table = table_from_text(text, names, _MODE.pattern)
    if table.words and len(table.units) <= modes and not any(map(_MODE.match, table.labels or ())):
        return table_from_text(text, names, switches="")
    return table


def _contents(table: Table, stand_ins: dict[str, tuple[str, str, str]]) -> Contents:
    for label in filter(_MODE.match, table.words):
        raise InputError(f"the column {stand_ins.get(label, [label])[0]!r} holds words. Write numbers, or on and off.")
    contents = Contents("a table", [], table.lines, doubts=table.notes)
    for index, unit in enumerate(table.units):
        label = table.labels[index] if table.labels else ""
        name, own, role = stand_ins.get(label) or ((label, unit, "") if unit else (*split_unit(label), ""))
        contents.arrays.append(Variable(name or f"column {index + 1}", table.values[:, index], own or unit, role=role))
    return contents


def _mark_axial(contents: Contents) -> bool:
    """Give the role of the time to a column of places along a duct, if there is one. A time is then left out."""
    for index, column in enumerate(contents.arrays):
        if not column.role and roles.AXIAL.fullmatch(column.name):
            contents.arrays[index] = replace(column, role="t")
            contents.arrays[:] = [each for each in contents.arrays if each.role or not roles.TIME.fullmatch(each.name)]
            return True
    return False


def _checked_time(time: Variable, contents: Contents, dimension: str) -> Variable:
    if is_stated(time.unit) and not is_unit_of(time.unit, dimension):
        contents.doubts.append(f"{time.name[:60]!r} is in {time.unit[:20]}, which is no known unit of {dimension}.")
    roles.require_rising(time.values, contents.lines)
    if early := (time.values[1:] <= 0).sum():
        contents.doubts.append(
            f"its times start at {time.values[0]:g}, and the control at 0, so {early:,} rows are not used. "
            "Shift the times if they should be."
        )
    return replace(time, unit=time.name) if not time.unit and roles.UNIT_AS_NAME.fullmatch(time.name) else time
