"""Samples the guess at every time step."""

import math

import numpy as np

from mixopt.config.schema import Config
from mixopt.config.validate import blaming
from mixopt.config.values import LARGEST
from mixopt.model.arrays import Array
from mixopt.model.control import Control, Timeline, blinking, random_protocol
from mixopt.model.errors import InputError
from mixopt.model.formula import parse_formula
from mixopt.model.records import Inputs


def build_guess(config: Config, timeline: Timeline, modes: int, units: tuple[float, float], inputs: Inputs) -> Array:
    """(steps, modes) amplitudes. `units` are those of time and amplitude."""
    guess, horizon = config.guess, timeline.horizon
    times = timeline.times[:-1] + (guess.sampling == "middle") * horizon / timeline.steps / 2
    if guess.kind == "formula":
        return _typed(guess.formulas, times, horizon, modes)
    if guess.kind == "file":
        with blaming("guess.path"):
            return _tabulated(inputs, times, horizon, modes, guess.interpolation)
    if guess.values and len(guess.values) != modes:
        raise InputError(f"guess.values: has {len(guess.values)} values for {modes} modes. Give one for each mode.")
    sizes = np.array(guess.values or [units[1]] * modes)
    if guess.kind == "oscillatory":
        angle = math.tau * times / (guess.period or 4 * units[0])
        return (
            sizes
            * np.column_stack([np.cos(angle), np.sin(angle), -np.cos(angle), -np.sin(angle)])[:, np.arange(modes) % 4]
        )
    if guess.kind == "blinking":
        return sizes * blinking(times, horizon, modes, guess.phases)
    if guess.kind == "random":
        return sizes * random_protocol(times, horizon, modes, guess.phases, np.random.default_rng(config.seed))
    return np.tile(sizes, (times.size, 1))


def _typed(formulas: tuple[str, ...] | None, times: Array, horizon: float, modes: int) -> Array:
    if len(formulas or ()) != modes:
        raise InputError(
            f"guess.formulas: has {len(formulas or ())} formulas for {modes} modes. Give one in t for each mode."
        )
    columns = []
    for index, text in enumerate(formulas or ()):
        with blaming(f"guess.formulas[{index}]"):
            columns.append(parse_formula(text, ("t", "T"))(t=times, T=horizon))
            if not (finite := np.abs(columns[-1]) <= LARGEST).all():
                raise InputError(f"is not finite at t = {times[np.argmin(finite)]:g}.")
    return np.column_stack(columns)


def _tabulated(inputs: Inputs, times: Array, horizon: float, modes: int, interpolation: str) -> Array:
    """Modes that the table lacks start at rest. Without times, its rows share the horizon equally."""
    values, starts = inputs.guess_samples, inputs.guess_time
    if values is None:
        raise InputError("the run holds no copy of this file.")
    if values.shape[1] > modes:
        raise InputError(f"it has {values.shape[1]} modes, and the basis only {modes}. Raise basis.count.")
    if not np.abs(values).max() <= LARGEST:
        raise InputError(f"it holds amplitudes above {LARGEST:g}.")
    if starts is None:
        starts = np.linspace(0, horizon, len(values), endpoint=interpolation == "linear")
    gap = np.diff(starts).max() if len(starts) > 1 else horizon
    if starts[0] > min(gap, horizon) * 0.51 or starts[-1] < 0:
        raise InputError(f"its times run from {starts[0]:g} to {starts[-1]:g}, and must begin at 0.")
    if interpolation == "linear":
        sampled = np.column_stack([np.interp(times, starts, column) for column in values.T])
    else:
        sampled = Control(np.append(starts, max(horizon, starts[-1])), values).at(times)
    return np.pad(sampled, ((0, 0), (0, modes - values.shape[1])))


def guess_warnings(inputs: Inputs, config: Config) -> list[str]:
    """A table whose times fit neither the horizon nor the period may be in other units."""
    times, horizon = inputs.guess_time, config.time.horizon
    if times is None or len(times) < 2:
        return []
    if any(
        end - 1.5 * np.diff(times).max() <= times[-1] <= 1.001 * end
        for end in (horizon, horizon / config.control.repeats)
    ):
        return []
    outcome = "cut off" if times[-1] > horizon else "held at its last row"
    return [f"The guess's times end at {times[-1]:g} and the horizon is {horizon:g}, so it is {outcome}."]
