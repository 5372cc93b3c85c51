"""Fluent profiles: ((name point count) (x ...) (y ...) (field ...)), once for each surface."""

import re
from collections import defaultdict

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Layout, Variable, renamed
from mixopt.inputs.numbers import read_numbers

_START = r"\(\s*\(\s*[^\s()]+\s+(?:(?:point|line|mesh|radial|axial)\s+)?(\d+)(?:\s+(\d+))?\s*\)"


def read_fluent_profile(text: str, layout: Layout) -> Contents | None:
    if not re.match(rf"\s*{_START}", text):
        return None
    count = 0
    parts = defaultdict(list)
    for found in re.finditer(rf"{_START}|\(\s*([^\s()]++)([^()]*)\)", text):
        rows, columns, name, numbers = found.groups()
        if rows:
            count += int(rows) * int(columns or 1)
        else:
            parts[name].append(read_numbers(numbers, text.count("\n", 0, found.start(4)) + 1))
    fields = [Variable(name, np.concatenate(values), dimensions=("row",)) for name, values in parts.items()]
    if text.count("(") != text.count(")") or {each.values.size for each in fields} != {count}:
        raise InputError(f"breaks off, or lacks a value of each field at its {count:,} points. Export it again.")
    return Contents("a Fluent profile", renamed(fields, layout))
