"""The columns in which PIV programs and ParaView mark the points that have no valid value."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Dataset, Variable, with_values

OPENPIV, DANTEC = "OpenPIV text", "Dantec text"
_SUBSTITUTED = 16
_INVALID: dict[str, Callable[[Array], Array]] = {
    "vtkvalidpointmask": lambda mark: mark == 0,
    "chc": lambda mark: mark <= 0,
    "isvalid": lambda mark: mark == 0,
    "vectortype": lambda mark: mark == 0,
    "typevector": lambda mark: mark == 0,
}
# These names are too common to mean the same in every file.
_INVALID_IN: dict[str, dict[str, Callable[[Array], Array]]] = {
    OPENPIV: {"flags": lambda mark: mark != 0, "mask": lambda mark: mark != 0},
    DANTEC: {"status": lambda mark: (mark != 0) & (mark != _SUBSTITUTED)},
}
_UNKNOWN_MARK = re.compile(r"flags?|mask(ed)?|status|(in)?valid")


def with_masks(path: Path, dataset: Dataset, group: str) -> Dataset:
    """Without the columns of marks, and with NaN wherever they say."""
    rules = _INVALID | _INVALID_IN.get(dataset.format, {})
    marks = [each for each in dataset.scalars if _key(each) in rules]
    dataset = replace(dataset, scalars=[each for each in dataset.scalars if _key(each) not in rules])
    for mark in marks:
        invalid = rules[_key(mark)](mark.values)
        if invalid.all():
            raise InputError(
                f"{path}: {mark.name!r} marks every point as invalid. To ignore it, skip it with - in {group}.columns."
            )
        dataset = masked(dataset, invalid, f"by {mark.name!r}")
    doubts = [
        f"{each.name!r} was not used as a mask, since its meaning is unknown. If it is 0 at invalid points, "
        f"name it isValid in {group}.columns."
        for each in dataset.scalars
        if _UNKNOWN_MARK.fullmatch(_key(each)) and len(dataset.variables) > 1
    ]
    return replace(dataset, doubts=dataset.doubts + doubts)


def masked(dataset: Dataset, invalid: Array, reason: str) -> Dataset:
    if not invalid.any():
        return dataset
    dataset = with_values(dataset, lambda each: replace(each, values=np.where(invalid, np.nan, each.values)))
    return replace(dataset, notes=[*dataset.notes, f"{invalid.sum():,} points masked {reason}"])


def _key(mark: Variable) -> str:
    return re.sub(r"[ _]", "", mark.name.lower())
