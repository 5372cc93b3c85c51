"""An outline given as a table with one corner in each row."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.dataset import Variable
from mixopt.inputs.names import axis_of
from mixopt.inputs.tables import read_table

MAX_CORNERS = 2000


def read_outline(path: Path) -> tuple[Variable, Variable]:
    """Its x and y. Without a header, the table must have just those two columns."""
    table = read_table(path)
    labels: Sequence[str]
    units: Sequence[str]
    if table.names is None:
        axes, labels, units = ["x", "y"] if table.values.shape[1] == 2 else [], ("x", "y"), ("", "")
    else:
        axes, labels, units = [axis_of(name) or "" for name in table.names], table.names, table.units
    if axes.count("x") != 1 or axes.count("y") != 1:
        raise InputError(
            f"{path}: found {table.values.shape[1]} columns, and no single x and y. Name them in a header."
        )
    columns = [axes.index("x"), axes.index("y")]
    unusable = ~(np.abs(table.values[:, columns]) < 1e30).all(axis=1)
    if unusable.any():
        raise InputError(
            f"{path}, line {table.lines[np.argmax(unusable)]}: x or y is missing. Give one outline, unbroken."
        )
    if len(table.values) > MAX_CORNERS:
        raise InputError(f"{path}: has {len(table.values):,} corners, and the most is {MAX_CORNERS:,}. Simplify it.")
    x, y = (Variable(labels[column], table.values[:, column], units[column]) for column in columns)
    return x, y
