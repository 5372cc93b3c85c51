"""Reads a guess from a table or a run, and notices when it was made for another horizon."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mixopt.base import Array
from mixopt.build.guess import STEP_SLACK
from mixopt.config import Config
from mixopt.controls import Control
from mixopt.inputs.contents import Variable
from mixopt.inputs.control_table import read_control_table
from mixopt.inputs.reading import Reading, labelled, span
from mixopt.inputs.units import Units, is_stated, is_understood
from mixopt.reports import mode_names, open_run
from mixopt.reports.controller import unit_label


@dataclass(frozen=True)
class GuessFile:
    """(rows, modes) `values` that begin at `times`. `end` is that of the protocol, if the file marks it."""

    times: Array | None
    values: Array
    end: float | None
    reading: Reading


def read_guess(path: Path, config: Config, names: Sequence[str], units: Units) -> GuessFile:
    """`names` are those of the basis's modes."""
    is_run = path.is_dir() or path.name == "run.h5"
    guess = _from_run(path, names) if is_run else _from_table(path, config, names, units)
    if guess.times is not None:
        guess.reading.warnings += _horizon_warnings(guess.times, guess.values, guess.end, config)
    return guess


def _from_run(path: Path, names: Sequence[str]) -> GuessFile:
    record = open_run(path).record
    control = record.step_control()
    own = mode_names(record)
    reading = Reading("guess", path, "a run", [f"{len(control.values)} steps of {len(own)} modes"])
    values = control.values
    if own != list(names[: len(own)]) and len(set(own) & set(names)) == len(own):
        values = _placed(values, [names.index(name) for name in own])
        reading.say("the modes are matched by name")
    return GuessFile(control.edges[:-1], values, float(control.edges[-1]), reading)


def _from_table(path: Path, config: Config, names: Sequence[str], units: Units) -> GuessFile:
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
    return GuessFile(times, _placed(np.column_stack(columns), table.modes), end, reading)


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


def _horizon_warnings(times: Array, values: Array, end: float | None, config: Config) -> list[str]:
    horizon = config.time.horizon
    repeats = config.control.repeats
    slack = STEP_SLACK * horizon / config.time.steps
    even_end = _even_end(times)
    if end is None and len(times) == config.time.steps and abs(times[-1] - horizon) > slack:
        end = even_end  # a row for each step, as in control.csv
    if end is None:
        # Times that fit neither the horizon nor the period may be in other units.
        if len(times) < 2 or any(
            each - 1.5 * np.diff(times).max() <= times[-1] <= 1.001 * each for each in (horizon, horizon / repeats)
        ):
            return []
        advice = f" If each row lasts equally long, it fits {_setting(config, even_end)}." if even_end else ""
        return [_mismatch(times[-1], config) + advice]
    is_whole = _repeats_itself(Control(np.append(times, end), values), repeats)
    if abs(end - horizon) <= slack or (abs(end * repeats - horizon) <= slack and not is_whole):
        return []
    advice = _setting(config, end)
    if not is_whole:
        advice = f"{_setting(config, end * repeats)} if it is one period, or else {advice} control.repeats=1"
    return [f"{_mismatch(end, config)} To play it as it is, set {advice}."]


def _setting(config: Config, horizon: float) -> str:
    return f"{'duct.length' if config.duct.speed else 'time.horizon'}={config.clock.speed * horizon:.15g}"


def _mismatch(end: float, config: Config) -> str:
    horizon = config.time.horizon
    outcome = "cut off" if end > horizon else "held at its last row"
    if config.duct.speed:
        clock = config.clock
        return f"The guess ends at {clock.at(end)} and the duct at {clock.span(horizon)}, so it is {outcome}."
    return f"The guess's times end at {end:g} and the horizon is {horizon:g}, so it is {outcome}."


def _even_end(times: Array) -> float | None:
    """Where the last row ends, if the rows are evenly spaced from 0."""
    if len(times) < 2 or not np.allclose(times, np.linspace(0, times[-1], len(times)), rtol=1e-12, atol=0):
        return None
    return float(times[-1]) / (len(times) - 1) * len(times)


def _repeats_itself(control: Control, repeats: int) -> bool:
    period = control.edges[-1] / repeats
    lasting = control.durations > 0
    middles = (control.edges[:-1] + control.durations / 2)[lasting]
    return repeats == 1 or np.array_equal(control.at((middles + period) % control.edges[-1]), control.values[lasting])
