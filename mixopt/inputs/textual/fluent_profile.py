"""Fluent profiles: ((name point count) (x ...) (y ...) (field ...)), once for each surface."""

import re
from collections import defaultdict

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Layout, Variable, renamed
from mixopt.inputs.numbers import read_numbers

_START = r"\(\s*\(\s*[^\s()]+\s+(?:(?:point|line|mesh|radial|axial)\s+)?\d+(?:\s+\d+)?\s*\)"


def read_fluent_profile(text: str, layout: Layout) -> Contents | None:
    if not re.match(rf"\s*{_START}", text):
        return None
    parts = defaultdict(list)
    for found in re.finditer(rf"{_START}|\(\s*([^\s()]++)([^()]*)\)", text):
        if found[1]:
            parts[found[1]].append(read_numbers(found[2], text.count("\n", 0, found.start(2)) + 1))
    fields = [Variable(name, np.concatenate(values), dimensions=("row",)) for name, values in parts.items()]
    if text.count("(") != text.count(")") or len({each.values.size for each in fields}) != 1:
        raise InputError("breaks off, or its fields differ in length. Export it again.")
    return Contents("a Fluent profile", renamed(fields, layout))
