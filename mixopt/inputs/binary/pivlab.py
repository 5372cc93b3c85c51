"""PIVlab's exports and sessions: frames of velocities, with a type for each vector."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.binary.assembly import Format, assemble
from mixopt.inputs.binary.stored import Stored
from mixopt.inputs.binary.workspace import Cells, Value
from mixopt.inputs.dataset import Dataset, Layout

# The rows of a session's list of results, which has a column for each frame.
_SESSION_ROWS = "x", "y", "u", "v", "typevector", "", "u_filtered", "v_filtered", "typevector_filtered"
_VALIDATED, _RAW = ("_filtered", "_filt"), ("_original", "")
_MASKED, _REJECTED = 0, 2


@dataclass(frozen=True)
class _Calibration:
    length_unit: str = ""
    speed_unit: str = ""
    length: float = 1.0
    speed: float = 1.0


def is_pivlab(variables: dict[str, Value]) -> bool:
    if isinstance(variables.get("resultslist"), Cells):
        return True
    has_types = any(f"typevector{stage}" in variables for stage in _VALIDATED + _RAW)
    return "x" in variables and (has_types or "u_original" in variables)


def read_pivlab(path: Path, variables: dict[str, Value], layout: Layout) -> Dataset:
    results = variables.get("resultslist")
    if isinstance(results, Cells):
        frames = {name: results.items[row :: results.rows] for row, name in enumerate(_SESSION_ROWS[: results.rows])}
        calibration = _of_session(variables)
    else:
        frames = {name: each.items if isinstance(each, Cells) else [each] for name, each in variables.items()}
        units = variables.get("units")
        calibration = _Calibration(*re.findall(r"\[(.*?)\]", units if isinstance(units, str) else "")[:2])
    count = max(len(frames.get(name + stage, ())) for name in "xu" for stage in _VALIDATED + _RAW)
    arrays, stages = [], set()
    for index in range(count):
        frame = {name: each[min(index, len(each) - 1)] for name, each in frames.items() if len(each) in (1, count)}
        filled = {name: each for name, each in frame.items() if isinstance(each, Stored) and len(each.extents) > 1}
        stage = next((each for each in _VALIDATED + _RAW if {f"u{each}", f"v{each}"} <= filled.keys()), None)
        if stage is not None:
            stages.add("validated" if stage in _VALIDATED else "unvalidated")
            coordinates = {name: each for name in "xy" if isinstance(each := frame.get(name), Stored)}
            arrays += _frame(filled | coordinates, stage, f"[{index + 1}]" if count > 1 else "", calibration)
    if not arrays:
        raise InputError(f"{path}: is from PIVlab, but holds no analysed frame. Analyse the images, and export again.")
    dataset = assemble(path, arrays, layout, Format("PIVlab's MATLAB file", layers_last=True))
    dataset.notes.append(f"the {' and '.join(sorted(stages))} vectors, without those that PIVlab masked")
    if dataset.y is None or dataset.y.values[-1] > dataset.y.values[0]:
        dataset.doubts.append(
            f"PIVlab's y runs down the image, and is read as it stands. {layout.group}.flip=true turns it upright."
        )
    return dataset


def _of_session(variables: dict[str, Value]) -> _Calibration:
    """A session's results are in pixels, in the directions of the image whichever way its axes were set."""

    def factor(*names: str) -> float:
        for name in names:
            value = variables.get(name)
            if isinstance(value, Stored) and value.size == 1 and value.dtype.kind in "iuf":
                return abs(float(value.read().values))
        return 1.0

    length, speed = factor("calxy"), factor("calu", "caluv")
    if length == speed == 1:
        return _Calibration("px", "px/frame")
    return _Calibration("m", "m/frame" if length == speed else "m/s", length, speed)


def _frame(arrays: dict[str, Stored], stage: str, suffix: str, calibration: _Calibration) -> list[Stored]:
    types = next((arrays[name] for each in (stage, *_RAW) if (name := f"typevector{each}") in arrays), None)
    # Validation replaces the vectors that it rejects.
    hidden = [_MASKED] if stage in _VALIDATED else [_MASKED, _REJECTED]

    def scaled(array: Stored, name: str, factor: float, unit: str, mask: Stored | None = None) -> Stored:
        def load() -> Array:
            values = factor * array.read().values
            if mask and mask.dtype.kind in "biuf" and mask.extents == array.extents[: len(mask.extents)]:
                values[np.isin(mask.read().values, hidden)] = np.nan
            return values

        return replace(array, name=name + suffix, load=load, unit=unit)

    coordinates = [
        scaled(arrays[name], name, calibration.length, calibration.length_unit) for name in "xy" if name in arrays
    ]
    return coordinates + [
        scaled(arrays[name + stage], name, calibration.speed, calibration.speed_unit, types) for name in "uv"
    ]
