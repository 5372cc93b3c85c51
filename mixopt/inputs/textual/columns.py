"""The named columns of a list of points."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Layout, Variable
from mixopt.inputs.names import axis_of, split_unit
from mixopt.inputs.tables import Table

SKIP = "-"
_BRACKETS = re.compile(r"\[[^][]*\]|\([^()]*\)")


def column(label: str, values: Array, unit: str = "") -> Variable:
    """Outside brackets, a unit is taken only from a coordinate or a velocity: psi_m and c_in are whole names."""
    label = label.strip()
    name, stated = split_unit(label)
    if _BRACKETS.search(label):
        # Dantec states it twice: x (mm)[mm].
        name = name.removesuffix(f"[{stated}]").strip()
    elif not (axis_of(name) or "/" in stated or re.fullmatch(r"[uvw] \w+", label, re.I)):
        name, stated = label, ""
    return Variable(name, values, stated or unit)


def listed(columns: Sequence[Variable]) -> str:
    return ", ".join(repr(each.name[:40]) for each in columns[:12]) + (", ..." if len(columns) > 12 else "")


def renamed(path: Path, columns: list[Variable], layout: Layout) -> list[Variable]:
    """With the names that the user gave, if any. Those to be skipped are named `SKIP`."""
    if layout.columns is None:
        return columns
    if len(layout.columns) != len(columns):
        raise InputError(
            f"{path}: has {len(columns)} columns, and {layout.group}.columns names {len(layout.columns)}. "
            f"Give a name for each, or {SKIP} to skip it."
        )
    return [column(label, each.values, each.unit) for label, each in zip(layout.columns, columns, strict=True)]


def table_columns(path: Path, table: Table, layout: Layout, labels: Sequence[str] | None = None) -> list[Variable]:
    """Under the user's names, or else `labels`, or else the header's."""
    infinite = np.isinf(table.values)
    if infinite.any():
        row, place = np.argwhere(infinite)[0]
        raise InputError(
            f"{path}, line {table.lines[row]}: found {table.values[row, place]}. "
            "Write a finite number, or nan outside the domain."
        )
    labels = labels or table.labels or [""] * len(table.units)
    columns = [column(label or f"column {j + 1}", table.values[:, j], table.units[j]) for j, label in enumerate(labels)]
    if layout.columns and len(layout.columns) == len(table.kept):
        names = tuple(name for name, is_kept in zip(layout.columns, table.kept, strict=True) if is_kept)
        layout = Layout(layout.group, columns=names)
    return renamed(path, columns, layout)
