"""Notices where a guess switches between two time steps, so that sampling it moves the switch."""

import numpy as np

from mixopt.base import Array
from mixopt.base.formula import parse_formula
from mixopt.build.guess import STEP_SLACK
from mixopt.config import Config, GuessConfig
from mixopt.controls import Timeline
from mixopt.records import Inputs
from mixopt.transport import Setup

_FINE_SAMPLES = 2_000_000
_JUMP = 0.01


def switch_warnings(config: Config, setup: Setup, inputs: Inputs) -> list[str]:
    timeline = setup.period
    step = timeline.horizon / timeline.steps
    switches, slack = _switches(config.guess, timeline, setup.modes, inputs)
    switches = switches[(switches > 0) & (switches < timeline.horizon)] / step
    sampled_at = 0.5 if config.guess.sampling == "middle" else 0.0
    moved_to = np.ceil(switches - sampled_at - slack)
    shifts = np.abs(moved_to - switches)
    moved = np.sum(shifts > slack)
    if not moved:
        return []
    worst = np.argmax(shifts)
    clock = config.clock
    advice = "Choose time.steps or control.tick so that each switch falls on a step, or make the steps shorter."
    if config.duct.element:
        advice = "Each step is one duct.element, on which the control is constant."
    return [
        f"The guess switches between time steps {moved} times: its switch at "
        f"{clock.at(step * switches[worst], 6)} is played at {clock.span(step * moved_to[worst], 6)}. {advice}"
    ]


def _switches(guess: GuessConfig, timeline: Timeline, modes: int, inputs: Inputs) -> tuple[Array, float]:
    """The times of the guess's jumps, and to what share of a step they are known."""
    horizon = timeline.horizon
    samples = inputs.guess_samples
    if guess.kind == "random" or (guess.kind == "blinking" and modes > 1):
        return np.arange(guess.phases) * horizon / guess.phases, STEP_SLACK
    if guess.kind == "file" and guess.interpolation == "hold" and samples is not None:
        times = np.arange(len(samples)) * horizon / len(samples) if inputs.guess_time is None else inputs.guess_time
        return times[1:][np.diff(samples, axis=0).any(axis=1)], STEP_SLACK
    if guess.kind == "formula":
        parts = int(np.clip(_FINE_SAMPLES / (timeline.steps * modes), 4, 256))
        times = np.linspace(0, horizon, parts * timeline.steps + 1)
        jumps = [_jumps(parse_formula(text, ("t", "T"))(t=times, T=horizon)) for text in guess.formulas or ()]
        return times[np.unique(np.concatenate(jumps))], 1.01 / parts
    return np.empty(0), STEP_SLACK


def _jumps(values: Array) -> Array:
    """The indices of values that differ from the one before far more than a smooth curve's would."""
    changes = np.abs(np.diff(np.nan_to_num(values, posinf=0, neginf=0)))
    padded = np.pad(changes, 2, "reflect")
    is_large = changes > _JUMP * np.abs(values[np.isfinite(values)]).max()
    return 1 + np.flatnonzero(is_large & (changes > 5 * np.maximum(padded[:-4], padded[4:])))
