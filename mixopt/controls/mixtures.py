"""Steady stirring, by the modes' own names."""

from collections.abc import Sequence

import numpy as np

from mixopt.base.arrays import Array
from mixopt.controls.control import steady_rows


def named_steady_rows(names: Sequence[str]) -> dict[str, Array]:
    """`steady_rows`, whose labels count the modes, unless these have names of their own."""
    rows = steady_rows(len(names))
    if all(name == f"mode {number}" for number, name in enumerate(names, 1)):
        return rows
    named = {_label(row, names): row for row in rows.values()}
    return named if len(named) == len(rows) else rows


def _label(row: Array, names: Sequence[str]) -> str:
    used = np.flatnonzero(row)
    label = " and ".join(names[mode] for mode in used.tolist())
    return label if used.size == 1 else f"{label} as {':'.join(f'{size:g}' for size in row[used])}"
