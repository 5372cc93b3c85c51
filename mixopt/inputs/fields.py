"""Reads a file of fields in whichever format it is."""

from pathlib import Path

import numpy as np

from mixopt.base import InputError
from mixopt.base.text import require_file
from mixopt.inputs.binary import read_binary
from mixopt.inputs.dataset import Dataset, Layout
from mixopt.inputs.lattice import regularized
from mixopt.inputs.meshes import read_mesh, refuse_openfoam
from mixopt.inputs.textual import read_textual
from mixopt.inputs.velocities import with_velocities

MIN_POINTS = 4


def read_fields(path: Path, layout: Layout | None = None) -> Dataset:
    """A grid with ascending axes or scattered points, with velocities known as such.

    The format is told by the content. Each reader proves its layout, or refuses.
    """
    layout = layout or Layout()
    refuse_openfoam(path)
    require_file(path)
    with path.open("rb") as file:
        head = file.read(4096)
    dataset = read_binary(path, head, layout) or read_mesh(path, head, layout) or read_textual(path, layout)
    _check(path, dataset)
    dataset = with_velocities(regularized(path, dataset))
    rows, columns = dataset.variables[0].values.shape if dataset.is_grid else (MIN_POINTS, MIN_POINTS)
    if min(rows, columns) < MIN_POINTS:
        raise InputError(
            f"{path}: found a grid of {columns} × {rows} points. Give {MIN_POINTS} or more along each axis."
        )
    return dataset


def _check(path: Path, dataset: Dataset) -> None:
    variables = dataset.variables
    if not variables or not variables[0].values.size:
        raise InputError(f"{path}: holds no field, as {dataset.format}. Export it again with its values.")
    for variable in variables:
        if np.isinf(variable.values).any():
            raise InputError(
                f"{path}: {variable.name!r} is infinite in places. Write a finite number, or NaN outside the domain."
            )
    for axis in (dataset.x, dataset.y):
        if axis is None:
            continue
        unusable = ~(np.abs(axis.values) < 1e100)
        if dataset.is_grid and not unusable.any():
            steps = np.diff(axis.values)
            unusable = np.append(False, steps * np.sign(axis.values[-1] - axis.values[0]) <= 0)
        if unusable.any():
            index = np.argmax(unusable)
            wanted = "finite and strictly monotonic" if dataset.is_grid else "finite"
            raise InputError(f"{path}: {axis.name}[{index}] is {axis.values[index]}. Make the coordinates {wanted}.")
