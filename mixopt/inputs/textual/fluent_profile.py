"""Fluent profiles: ((name point count) (x ...) (y ...) (field ...)), once for each surface."""

import re
from pathlib import Path

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable
from mixopt.inputs.numbers import read_numbers
from mixopt.inputs.textual.columns import renamed
from mixopt.inputs.textual.points import points_dataset

_START = re.compile(r"\s*\(\s*\(\s*[^\s()]+\s+(?:(?:point|line|mesh|radial|axial)\s+)?(\d{1,9})(?:\s+(\d{1,9}))?\s*\)")
_FIELD = re.compile(r"\s*\(\s*([^\s()]++)([^()]*)\)")
_END = re.compile(r"\s*\)\s*")


def read_fluent_profile(path: Path, text: str, layout: Layout) -> Dataset | None:
    if not _START.match(text):
        return None
    profiles, place = [], 0
    while place < len(text):
        profile, place = _profile(path, text, place)
        profiles.append(profile)
    if any(list(profile) != list(profiles[0]) for profile in profiles):
        raise InputError(f"{path}: its profiles hold different fields. Write the profile of one surface.")
    columns = [Variable(name, np.concatenate([each[name].values for each in profiles])) for name in profiles[0]]
    return points_dataset(path, "a Fluent profile", renamed(path, columns, layout), layout)


def _profile(path: Path, text: str, place: int) -> tuple[dict[str, Variable], int]:
    """The fields of the profile that starts at `place`, and where it ends."""
    fields, line = {}, text.count("\n", 0, place) + 1
    if start := _START.match(text, place):
        count, place = int(start[1]) * int(start[2] or 1), start.end()
        line += start[0].count("\n")
        while found := _FIELD.match(text, place):
            values = read_numbers(path, found[2], line + text.count("\n", place, found.start(2)))
            if values.size != count or not count:
                raise InputError(
                    f"{path}: {found[1][:60]!r} has {values.size:,} values, and its profile {count:,} points. "
                    "Write the profile again."
                )
            fields[found[1]] = Variable(found[1], values)
            place, line = found.end(), line + found[0].count("\n")
        if end := _END.match(text, place):
            return fields, end.end()
    raise InputError(f"{path}, line {line}: the Fluent profile breaks off here. Write it again.")
