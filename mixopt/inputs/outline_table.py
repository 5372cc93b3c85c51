"""An outline given as a table with one corner in each row."""

from pathlib import Path

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Variable, column
from mixopt.inputs.names import axis_of
from mixopt.inputs.tables import read_table

MAX_CORNERS = 2000


def read_outline(path: Path) -> tuple[Variable, Variable]:
    """Its x and y. Without a header, the table must have just those two columns of numbers."""
    table = read_table(path)
    names = table.labels or ("xy" if len(table.units) == 2 else "")
    columns = list(map(column, map(str.lower, names), table.values.T, table.units))
    axes = [axis_of(each.name) for each in columns]
    if axes.count("x") != 1 or axes.count("y") != 1:
        raise InputError(
            f"{path}: found {len(table.units)} columns of numbers, and no single x and y. Name them in a header."
        )
    x, y = (columns[axes.index(axis)] for axis in "xy")
    unusable = table.lines[~(np.hypot(x.values, y.values) < 1e30)]
    if unusable.size:
        raise InputError(f"{path}, line {unusable[0]}: x or y is missing. Give one outline, unbroken.")
    if len(table.values) > MAX_CORNERS:
        raise InputError(f"{path}: has {len(table.values):,} corners, and the most is {MAX_CORNERS:,}. Simplify it.")
    if table.notes:
        raise InputError(f"{path}: {table.notes[0]} Remove it, and give one outline.")
    return x, y
