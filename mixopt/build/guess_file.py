"""Reads a guess from a table or a run."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mixopt.base import Array
from mixopt.config import Config
from mixopt.inputs.contents import Variable
from mixopt.inputs.control_table import read_control_table
from mixopt.inputs.reading import Reading, labelled, span
from mixopt.inputs.units import Units, is_stated, is_understood
from mixopt.records import Inputs
from mixopt.reports import mode_names, open_run
from mixopt.reports.controller import unit_label


def guess_from_run(path: Path, inputs: Inputs, names: Sequence[str]) -> tuple[Inputs, Reading]:
    """`names` are those of the basis's modes."""
    record = open_run(path).record
    control = record.step_control()
    own = mode_names(record)
    reading = Reading("guess", path, "a run", [f"{len(control.values)} steps of {len(own)} modes"])
    values = control.values
    if own != list(names[: len(own)]) and len(set(own) & set(names)) == len(own):
        values = _placed(values, [names.index(name) for name in own])
        reading.say("the modes are matched by name")
    return replace(inputs, guess_time=control.edges[:-1], guess_samples=values, guess_end=float(control.end)), reading


def guess_from_table(
    path: Path, inputs: Inputs, names: Sequence[str], config: Config, units: Units
) -> tuple[Inputs, Reading]:
    table = read_control_table(path, len(names), config.guess.columns, names, bool(config.duct.speed))
    reading = Reading("guess", path, table.format)
    times = None
    end = None
    if table.time:
        times = reading.converted(table.time, units, int(table.is_axial), int(not table.is_axial)).values
        reading.say(
            f"{'z' if table.is_axial else 'time'} from {labelled(table.time)}, {len(times)} rows from {span(times)}"
        )
        times = times / config.clock.speed if table.is_axial else times
        end = float(times[-1]) if table.marks_its_end else None
    else:
        reading.say(f"{table.amplitudes[0].values.size} rows that share the horizon")
    columns = []
    own_units = config.basis.units
    for mode, amplitude in zip(table.modes, table.amplitudes, strict=True):
        factor = _factor(amplitude, own_units[mode % len(own_units)] if own_units else None, units, reading)
        columns.append(factor * amplitude.values)
        change = f" times {factor:g}" if factor != 1 else ""
        reading.say(f"mode {mode + 1} from {labelled(amplitude)}{change}, {span(columns[-1])}")
    reading.add(table.notes, table.doubts)
    return replace(
        inputs, guess_time=times, guess_samples=_placed(np.column_stack(columns), table.modes), guess_end=end
    ), reading


def _factor(amplitude: Variable, own_unit: str | None, units: Units, reading: Reading) -> float:
    """A mode may be in any units, so only an amplitude that is a stream function's can be converted."""
    if own_unit is None:
        # controller.csv describes in words the units that have no name.
        if not (re.match("multiple of|length|.*/time", amplitude.unit) or is_understood(amplitude.unit)):
            reading.warn(
                f"{labelled(amplitude)} is not converted, as its unit is unknown. Mend it, or set basis.units."
            )
        return units.factor(amplitude.unit, 2, -1) or 1.0
    if is_stated(amplitude.unit) and amplitude.unit != unit_label(own_unit):
        reading.warn(f"{labelled(amplitude)} is not converted, though basis.units has {own_unit[:20]} for its mode.")
    return 1.0


def _placed(columns: Array, modes: list[int]) -> Array:
    values = np.zeros((len(columns), max(modes) + 1))
    values[:, modes] = columns
    return values
