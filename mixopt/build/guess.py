"""Samples the guess at every time step."""

import math

import numpy as np

from mixopt.base import Array, InputError, blaming
from mixopt.base.formula import parse_formula
from mixopt.config import Config
from mixopt.config.values import LARGEST
from mixopt.controls import Timeline
from mixopt.controls.protocols import blinking, random_protocol
from mixopt.records import Inputs

STEP_SLACK = 1e-6  # of a step: a switch that is no later than this is on time


def build_guess(config: Config, timeline: Timeline, modes: int, units: tuple[float, float], inputs: Inputs) -> Array:
    """(steps, modes) amplitudes. `units` are those of time and amplitude."""
    guess = config.guess
    horizon = timeline.horizon
    times = timeline.times[:-1] + (guess.sampling == "middle") * horizon / timeline.steps / 2
    if guess.kind == "formula":
        return _typed(guess.formulas or (), times, horizon, modes)
    if guess.kind == "file":
        with blaming("guess.path"):
            return _tabulated(inputs, times, timeline, modes, guess.interpolation)
    if guess.values and len(guess.values) != modes:
        raise InputError(f"guess.values: has {len(guess.values)} values for {modes} modes. Give one for each mode.")
    sizes = np.array(guess.values or [units[1]] * modes)
    if guess.kind == "oscillatory":
        angle = math.tau * times / (guess.period or 4 * units[0])
        waves = np.column_stack([np.cos(angle), np.sin(angle), -np.cos(angle), -np.sin(angle)])
        return sizes * waves[:, np.arange(modes) % 4]
    if guess.kind == "blinking":
        return sizes * blinking(times, horizon, modes, guess.phases)
    if guess.kind == "random":
        return sizes * random_protocol(times, horizon, modes, guess.phases, np.random.default_rng(config.seed))
    return np.tile(sizes, (times.size, 1))


def _typed(formulas: tuple[str, ...], times: Array, horizon: float, modes: int) -> Array:
    if len(formulas) != modes:
        raise InputError(
            f"guess.formulas: has {len(formulas)} formulas for {modes} modes. Give one in t for each mode."
        )
    columns = []
    for index, text in enumerate(formulas):
        with blaming(f"guess.formulas[{index}]"):
            columns.append(parse_formula(text, ("t", "T"))(t=times, T=horizon))
            finite = np.abs(columns[-1]) <= LARGEST
            if not finite.all():
                raise InputError(f"is not finite at t = {times[np.argmin(finite)]:g}.")
    return np.column_stack(columns)


def _tabulated(inputs: Inputs, times: Array, timeline: Timeline, modes: int, interpolation: str) -> Array:
    """Modes that the table lacks start at rest. Without times, its rows share the horizon equally."""
    values = inputs.guess_samples
    starts = inputs.guess_time
    horizon = timeline.horizon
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
    sampled = sampled_table(starts, values, times, horizon / timeline.steps, interpolation)
    return np.pad(sampled, ((0, 0), (0, modes - values.shape[1])))


def sampled_table(starts: Array, values: Array, times: Array, step: float, interpolation: str) -> Array:
    if interpolation == "linear":
        return np.column_stack([np.interp(times, starts, column) for column in values.T])
    rows = np.searchsorted(starts, times + STEP_SLACK * step, side="right") - 1
    return values[np.maximum(rows, 0)]
