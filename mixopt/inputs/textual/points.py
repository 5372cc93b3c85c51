"""Gives each column of a list of points its role: a coordinate, a number, a mask or a field."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable
from mixopt.inputs.textual.columns import SKIP, listed
from mixopt.inputs.textual.masks import with_masks
from mixopt.inputs.textual.plane import find_plane, with_plane_velocities

_NUMBERING = re.compile(
    r"(node|cell|point|element|vertex|row|zone|block)?[-_ ]?(number|num|no\.?|nr|ids?|index|idx)?|#|i?[ijk]|i[xyz]"
    r"|[xyzijk][-_ ]?(index|idx)|vtk(original\w+|ghost\w+|block\w+|compositeindex|processid)|structured coordinates.*",
    re.I,
)
_INSTANT = re.compile(r"t|time|time ?step|step|frame|iter(ation)?", re.I)
_DERIVED = re.compile(r"points[_:]magnitude", re.I)


def points_dataset(
    path: Path, format: str, columns: list[Variable], layout: Layout, lines: Array | None = None
) -> Dataset:
    """`columns` bear the user's names already, and `lines` are those of the points in the file."""
    plane = find_plane(path, [each for each in columns if each.name != SKIP], layout)
    unplaced = np.isnan(plane.x.values) | np.isnan(plane.y.values)
    if lines is not None and unplaced.any():
        raise InputError(f"{path}, line {lines[np.argmax(unplaced)]}: x or y is empty or NaN. Give both coordinates.")
    fields = [each for each in plane.others if not _is_bookkeeping(each)] or plane.others
    notes = list(plane.notes)
    if len(fields) < len(plane.others):
        notes.append(f"left out {listed([each for each in plane.others if _is_bookkeeping(each)])}")
    _check_fields(path, fields, layout)
    dataset = Dataset(format, plane.x, plane.y, False, fields, notes=notes, doubts=plane.doubts)
    return with_masks(path, with_plane_velocities(dataset), layout.group)


def _is_bookkeeping(each: Variable) -> bool:
    if _NUMBERING.fullmatch(each.name):
        return bool((each.values == np.round(each.values)).all())
    if _INSTANT.fullmatch(each.name) and each.name != "T":
        return bool((each.values == each.values[0]).all())
    return bool(_DERIVED.fullmatch(each.name))


def _check_fields(path: Path, fields: list[Variable], layout: Layout) -> None:
    advice = f"in {layout.group}.columns"
    for name, count in Counter(each.name for each in fields).items():
        if count > 1:
            raise InputError(f"{path}: {count} columns are named {name[:60]!r}. Give each its own name {advice}.")
    if fields and all(np.isnan(each.values).all() for each in fields):
        raise InputError(f"{path}: has no values in {listed(fields)}. Export it again with its values.")
