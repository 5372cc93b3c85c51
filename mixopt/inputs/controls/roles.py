"""Which column of a control is the time, and which are the amplitudes of the modes.

Whatever the format, each column gets the role that `guess.columns` would give it: t, u1, u2, ..., or none.
"""

import re
from collections.abc import Sequence
from itertools import count

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import SKIP, Contents, Variable, line_error, listed
from mixopt.inputs.names import axis_of
from mixopt.inputs.units import is_stated, is_unit_of

ADVICE = f"Name each column with guess.columns, as in [t,u1,u2], with {SKIP} for one to leave out."
BY_ORDER = "the modes follow the order of the columns"
AMPLITUDE = re.compile(r"u[-_ (\[]?(\d{1,9})[)\]]?", re.I)
# A unit may stand for the name, as in `Seconds`. Those of one letter are too often something else.
UNIT_AS_NAME = re.compile(r"(?=..)([mnuµμp]?s(ecs?)?|(milli|micro|nano)?seconds?|min(ute)?s?|h(r|ours?)?)", re.I)
TIME = re.compile(
    r"((elapsed|relative|rel|run|sim(ulation)?|test|total|flow|physical)[-_ .]*)?"
    r"(t|times?|time ?stamps?|elapsed|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間)"
    rf"([-_ .]*(elapsed|rel|relative))?|x_value|{UNIT_AS_NAME.pattern}",
    re.I,
)
AXIAL = re.compile(r"z([-_ ]?(start|from))?|(axial[-_ ])?(position|distance|length)", re.I)
_DURATION = re.compile(r"d_?t|δt|delta.*|.*(duration|dauer|delay|dwell|hold|interval|period|step|width).*", re.I)
_COUNTER = re.compile(
    r"[ijkn#]|n[or]\.?|id|idx|index|(element|sample|step|row|frame|point|scan|sequence)s?([ _].*)?", re.I
)

Roles = dict[Variable, str]


def given_roles(columns: list[Variable], names: Sequence[str]) -> Roles:
    """As `guess.columns` says."""
    if len(names) != len(columns):
        raise InputError(
            f"has the {len(columns)} columns {listed(columns)}, and guess.columns names {len(names)}. {ADVICE}"
        )
    return {column: name for column, name in zip(columns, names, strict=True) if name != SKIP}


def found_roles(contents: Contents, modes: int, has_header: bool) -> Roles:
    """By what the file states, by the columns' names, or else by their order. Adds to the notes and doubts."""
    time = _time_column(contents.arrays)
    others = [each for each in contents.arrays if each is not time and (each.role or not _is_counter(each))]
    if not others:
        raise InputError(f"found the columns [{listed(contents.arrays)}] but no u1. {ADVICE}")
    if any(each.role or AMPLITUDE.fullmatch(each.name) for each in others):
        roles = {each: each.role or each.name for each in others}
    else:
        if time is None and _starts_with_time(others, modes, has_header, contents.doubts):
            time = others.pop(0)
        roles = {each: f"u{number}" for number, each in enumerate(others, 1)}
        if has_header:
            contents.notes.append(BY_ORDER)
            if cause := _disorder(others):
                contents.doubts.append(f"{listed(others)} are taken for the modes in this order, {cause}. {ADVICE}")
    return roles | {time: "t"} if time else roles


def by_mode(roles: Roles, modes: int, may_have_gaps: bool) -> dict[int, Variable]:
    """The columns in the order of their modes, which count from 1. The time is at 0."""
    columns: dict[int, Variable] = {}
    for column, role in roles.items():
        amplitude = AMPLITUDE.fullmatch(role)
        number = int(amplitude[1]) if amplitude else 0
        if not number and role.lower() not in ("t", "time"):
            raise InputError(
                f"the column name {role[:60]!r} is unknown: the amplitudes count from u1. {ADVICE} "
                "If the line is a title, start it with #."
            )
        if columns.setdefault(number, column) is not column:
            raise InputError(f"the column {column.name[:60]!r} appears twice, as {role}. Rename or remove one.")
    last = max(columns, default=0)
    missing = next(number for number in count(1) if number not in columns)
    if not last or (missing < last and not may_have_gaps):
        raise InputError(f"has no u{missing}. Number the amplitudes with no gap, and write zeros for an unused mode.")
    if last > modes:
        raise InputError(
            f"found {last} amplitude columns, but the basis has {modes} modes. "
            f"Add modes, or leave columns out with a {SKIP} for each in guess.columns, as in [t,u1,{SKIP}]."
        )
    return dict(sorted(columns.items()))


def _time_column(columns: list[Variable]) -> Variable | None:
    """By the format, its name or its unit. A T in kelvins is a temperature."""
    times = []
    for each in columns:
        if each.role == "t":
            return each
        if each.role or AMPLITUDE.fullmatch(each.name):
            continue
        in_time = is_unit_of(each.unit, "time")
        if _DURATION.fullmatch(each.name) and (in_time or not _is_counter(each)):
            raise InputError(
                f"the column {each.name[:60]!r} seems to hold durations. Give the time at which each row starts "
                f"instead. {ADVICE}"
            )
        if in_time or (TIME.fullmatch(each.name) and not re.fullmatch(r"K|°?[CF]|deg ?[CF]", each.unit)):
            times.append(each)
    if len(times) > 1:
        raise InputError(f"each of {listed(times)} could be the time. {ADVICE}")
    return times[0] if times else None


def _is_counter(column: Variable) -> bool:
    return bool(_COUNTER.fullmatch(column.name)) and all(np.diff(column.values) == 1)


def _starts_with_time(columns: list[Variable], modes: int, has_header: bool, doubts: list[str]) -> bool:
    """For columns of which none is called a time."""
    first = columns[0]
    width = len(columns)
    if width > 2 and {"x", "y"} <= {axis_of(each.name) for each in columns}:
        raise InputError(f"the columns {listed(columns)} are a field's, and no control's. {ADVICE}")
    rises = width > 1 and first.values.size >= 3 and np.diff(first.values).min() > 0
    like_time = rises and first.values[0] == 0
    if (width == modes + 1 and (rises or not has_header)) or (width < modes and like_time):
        if has_header:
            doubts.append(f"{first.name[:60]!r} is taken for the time, because it rises. {ADVICE}")
        return True
    if (width == modes and not like_time) or (has_header and width < modes and not rises):
        if rises:
            doubts.append(f"{first.name[:60]!r} is taken for u1, but it rises like a time. {ADVICE}")
        return False
    raise InputError(
        f"found {width} columns with no header that names a time, for {modes} modes. The first could be t or u1. "
        f"{ADVICE}"
    )


def _disorder(amplitudes: list[Variable]) -> str | None:
    """A sign that the columns are not the first modes in order."""
    if len({each.unit for each in amplitudes if is_stated(each.unit)}) > 1:
        return "but their units differ"
    numbered = [found for each in amplitudes if (found := re.fullmatch(r"(\D*)(\d{1,9})\D*", each.name))]
    if len(numbered) == len(amplitudes) and len({found[1] for found in numbered}) == 1:
        offsets = {int(found[2]) - place for place, found in enumerate(numbered)}
        if offsets not in ({0}, {1}):
            return "whatever their numbers"
    return None


def require_rising(times: Array, lines: Array) -> None:
    for row in np.flatnonzero(np.diff(times) <= 0):
        raise line_error(
            int(lines[row + 1]),
            f"the time {times[row + 1]} is not after {times[row]}. Sort the rows by time and give each time once.",
        )
