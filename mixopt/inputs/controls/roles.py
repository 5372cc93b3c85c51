"""Which column of a recording is the time, and which are the amplitudes of the modes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.controls.recording import Recording
from mixopt.inputs.dataset import Variable
from mixopt.inputs.names import axis_of

SKIP = "-"
TIME_UNIT = re.compile(r"[mnuµμp]?s(ecs?)?|(milli|micro|nano)?seconds?|min(ute)?s?|h(r|ours?)?", re.I)
_TIME = re.compile(
    r"((elapsed|relative|rel|run|sim(ulation)?|test|total|flow|physical)[-_ .]*)?"
    r"(t|times?|time ?stamps?|elapsed|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間)"
    r"([-_ .]*(elapsed|rel|relative))?|x_value",
    re.I,
)
_DURATION = re.compile(r"d_?t|δt|delta.*|.*(duration|dauer|delay|dwell|hold|interval|period|step|width).*", re.I)
_COUNTER = re.compile(r"[ijkn#]|n[or]\.?|id|idx|index|(sample|step|row|frame|point|scan|sequence)s?([ _].*)?", re.I)
_AMPLITUDE = re.compile(r"u[-_ (\[]?(\d{1,9})[)\]]?", re.I)
_NUMBERED = re.compile(r"(\D*)(\d{1,9})\D*")
_ADVICE = f"Name each column with guess.columns, as in [t,u1,u2], with {SKIP} for one to leave out."


@dataclass(frozen=True)
class Roles:
    """Indices of a recording's columns. `modes` has the mode of each amplitude, if they were matched by name."""

    time: int | None
    amplitudes: list[int]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    modes: list[int] | None = None


def is_time_name(name: str) -> bool:
    """A unit may stand for the name, as in `Seconds`. Those of one letter are too often something else."""
    return bool(_TIME.fullmatch(name) or (len(name) > 1 and TIME_UNIT.fullmatch(name)))


def is_numbered(name: str) -> bool:
    """Whether it is one of u1, u2, ..."""
    return bool(_AMPLITUDE.fullmatch(name))


def named_roles(path: Path, recording: Recording, modes: dict[int, int | None], names: Sequence[str]) -> Roles:
    """`modes` has the mode of each column that bears one of the `names`, or None if an earlier column has taken it."""
    variables, where = recording.variables, f"{path}, line {recording.header_line}"
    if twice := [variables[column] for column, mode in modes.items() if mode is None]:
        raise InputError(f"{where}: the column {_listed(twice[:1])} appears twice. Rename or remove one.")
    others = [each for index, each in enumerate(variables) if index not in modes]
    found = _time_column(where, others)
    if unknown := [each for index, each in enumerate(others) if index != found and not _is_counter(each)]:
        known = ", ".join(repr(name[:40]) for name in names[:12]) + (", ..." if len(names) > 12 else "")
        raise InputError(
            f"{where}: some columns have the names of modes, but not {_listed(unknown)}. The modes are {known}. "
            f"Mend the header or basis.names. Or: {_ADVICE}"
        )
    time = None if found is None else [index for index in range(len(variables)) if index not in modes][found]
    ordered = sorted((mode, column) for column, mode in modes.items() if mode is not None)
    notes = ["the modes are matched by name"]
    if len(ordered) < len(names):
        notes.append(f"{len(names) - len(ordered)} of the {len(names)} modes have no column, and start at rest")
    return Roles(time, [column for _, column in ordered], notes, modes=[mode for mode, _ in ordered])


def given_roles(path: Path, recording: Recording, names: tuple[str, ...], modes: int) -> Roles:
    """As `guess.columns` says."""
    if len(names) != len(recording.columns):
        raise InputError(
            f"{path}: has the {len(recording.columns)} columns {_listed(recording.variables)}, and guess.columns "
            f"names {len(names)}. {_ADVICE}"
        )
    where = f"{path}, in guess.columns"
    times = [index for index, name in enumerate(names) if name.lower() in ("t", "time")]
    if len(times) > 1:
        raise InputError(f"{where}: the column t appears twice. {_ADVICE}")
    others = {index: name for index, name in enumerate(names) if name != SKIP and index not in times}
    amplitudes = _by_number(where, others)
    _require_modes(where, len(amplitudes), modes)
    return Roles(times[0] if times else None, amplitudes)


def found_roles(path: Path, recording: Recording, modes: int) -> Roles:
    variables = recording.variables
    where = f"{path}, line {recording.header_line or recording.lines[0]}"
    if recording.header_line is None:
        return _by_position(where, variables, list(range(len(variables))), modes, named=False)
    time = 0 if recording.is_timed else _time_column(where, variables)
    others = [index for index, variable in enumerate(variables) if index != time and not _is_counter(variable)]
    if any(_AMPLITUDE.fullmatch(variables[index].name) for index in others):
        amplitudes = _by_number(where, {index: variables[index].name for index in others})
        _require_modes(where, len(amplitudes), modes)
        return Roles(time, amplitudes)
    if not others:
        raise InputError(f"{where}: found the columns {_listed(variables)} but no u1. {_ADVICE}")
    if {"x", "y"} <= {axis_of(variables[index].name) for index in others} and time is None and len(others) > 2:
        raise InputError(f"{where}: the columns {_listed(variables)} are a field's, and no control's. {_ADVICE}")
    roles = _by_position(where, variables, others, modes, named=True) if time is None else Roles(time, others)
    _require_modes(where, len(roles.amplitudes), modes)
    doubts = roles.doubts + _order_doubts([variables[index] for index in roles.amplitudes])
    return Roles(roles.time, roles.amplitudes, ["the modes follow the order of the columns"], doubts)


def _time_column(where: str, variables: list[Variable]) -> int | None:
    """By its name, or else by its unit. A T in kelvins is a temperature."""
    named, by_unit = [], []
    for index, variable in enumerate(variables):
        in_time = bool(TIME_UNIT.fullmatch(variable.unit))
        if is_time_name(variable.name) and not re.fullmatch(r"K|°?[CF]|deg ?[CF]", variable.unit):
            named.append(index)
        elif _DURATION.fullmatch(variable.name) and (in_time or not _is_counter(variable)):
            raise InputError(
                f"{where}: the column {variable.name[:60]!r} seems to hold durations. Give the time at which each "
                f"row starts instead. {_ADVICE}"
            )
        elif in_time and not _AMPLITUDE.fullmatch(variable.name):
            by_unit.append(index)
    if len(times := named + by_unit) > 1:
        raise InputError(f"{where}: each of {_listed([variables[i] for i in times])} could be the time. {_ADVICE}")
    return times[0] if times else None


def _is_counter(variable: Variable) -> bool:
    return bool(_COUNTER.fullmatch(variable.name)) and bool((variable.values[1:] == variable.values[:-1] + 1).all())


def _by_number(where: str, names: dict[int, str]) -> list[int]:
    """The columns u1, ..., uk."""
    columns: dict[int, int] = {}
    for column, name in names.items():
        if not (amplitude := _AMPLITUDE.fullmatch(name)):
            raise InputError(
                f"{where}: the column name {name[:60]!r} is unknown. {_ADVICE} If the line is a title, start it with #."
            )
        if columns.setdefault(int(amplitude[1]), column) != column:
            raise InputError(f"{where}: the column u{int(amplitude[1])} appears twice. Rename or remove one.")
    wanted = range(1, max(1, len(columns)) + 1)
    if missing := [mode for mode in wanted if mode not in columns]:
        raise InputError(
            f"{where}: found the amplitudes [{', '.join(names.values())[:200]}] but no u{missing[0]}. "
            "Number them from u1 with no gap, and write zeros for an unused mode."
        )
    return [columns[mode] for mode in wanted]


def _by_position(where: str, variables: list[Variable], columns: list[int], modes: int, named: bool) -> Roles:
    """For columns of which none is called a time."""
    first, width = variables[columns[0]], len(columns)
    rises = width > 1 and _rises(first.values)
    like_time = rises and first.values[0] == 0
    if (width == modes + 1 and (rises or not named)) or (width < modes and like_time):
        doubts = [f"{first.name[:60]!r} is taken for the time, because it rises. {_ADVICE}"] if named else []
        return Roles(columns[0], columns[1:], doubts=doubts)
    if (width == modes and not like_time) or (named and width < modes and not rises):
        doubts = [f"{first.name[:60]!r} is taken for u1, but it rises like a time. {_ADVICE}"] if rises else []
        return Roles(None, columns, doubts=doubts)
    cause = "the first, which rises, could be t or u1" if rises and width <= modes else "they do not match"
    header = "no name for the time" if named else "no header"
    raise InputError(f"{where}: found {width} columns with {header} for {modes} modes, and {cause}. {_ADVICE}")


def _rises(values: Array) -> bool:
    return len(values) >= 3 and bool(np.all(values[1:] > values[:-1]))


def _require_modes(where: str, amplitudes: int, modes: int) -> None:
    if amplitudes > modes:
        raise InputError(
            f"{where}: found {amplitudes} amplitude columns, but the basis has {modes} modes. "
            f"Add modes, or leave columns out with a {SKIP} for each in guess.columns, as in [t,u1,{SKIP}]."
        )


def _order_doubts(amplitudes: list[Variable]) -> list[str]:
    """Signs that the columns are not the first modes in order."""
    taken = f"{_listed(amplitudes)} are taken for the modes in this order"
    if len({amplitude.unit for amplitude in amplitudes} - {""}) > 1:
        return [f"{taken}, but their units differ. {_ADVICE}"]
    numbered = [found for amplitude in amplitudes if (found := _NUMBERED.fullmatch(amplitude.name))]
    if len(numbered) == len(amplitudes) and len({found[1] for found in numbered}) == 1:
        numbers = [int(found[2]) for found in numbered]
        if numbers not in (list(range(len(numbers))), list(range(1, len(numbers) + 1))):
            return [f"{taken}, whatever their numbers. {_ADVICE}"]
    return []


def _listed(variables: list[Variable]) -> str:
    return ", ".join(repr(variable.name[:40]) for variable in variables[:12]) + (", ..." if len(variables) > 12 else "")
