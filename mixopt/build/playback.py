"""Fits the horizon to a table that marks its own end, or says how the two differ."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mixopt.base import Array
from mixopt.build.guess import STEP_SLACK, sampled_table
from mixopt.config import Config, from_tree, to_tree
from mixopt.controls import Control
from mixopt.records import Inputs

_MOST_STEPS = 10**5


def played_to_its_end(config: Config, inputs: Inputs) -> Config:
    """With the horizon of the guess's table, and time steps on which its switches fall."""
    times = inputs.guess_time
    if config.guess.to_its_end is False or times is None or not (end := _own_horizon(inputs, config)):
        return config
    shares = (Fraction(time / end).limit_denominator(10 * _MOST_STEPS) for time in times)
    steps = math.lcm(config.control.repeats, *(share.denominator for share in shares))
    steps = steps * math.ceil(config.time.steps / steps) if steps <= _MOST_STEPS else config.time.steps
    duct = replace(config.duct, length=config.duct.length and config.clock.speed * end)
    return from_tree(to_tree(replace(config.until(end, steps), duct=duct)))


def _own_horizon(inputs: Inputs, config: Config) -> float | None:
    """Where the table ends, if that is known. One that is only a period ends after its repeats."""
    times = inputs.guess_time
    assert times is not None and inputs.guess_samples is not None
    end = inputs.guess_end
    # As in control.csv
    is_stepwise = len(times) == config.time.steps or (config.tick and np.allclose(np.diff(times), config.tick))
    if end is None and is_stepwise and not math.isclose(times[-1], config.time.horizon):
        end = _even_end(times)
    if not end:
        return None
    repeats = config.control.repeats
    is_whole = _repeats_itself(Control(np.append(times, end), inputs.guess_samples), repeats)
    return end if is_whole or math.isclose(end, config.time.horizon) else end * repeats


def guess_warnings(inputs: Inputs, config: Config) -> list[str]:
    """Of a table that is cut off or held, and of one of which only the first period is played."""
    starts = inputs.guess_time
    values = inputs.guess_samples
    repeats = config.control.repeats
    if starts is None or values is None:
        return []
    warnings = _horizon_warnings(starts, _own_horizon(inputs, config), config)
    if repeats > 1 and not _is_periodic(starts, values, config):
        warnings.append(
            f"The guess does not repeat every {config.time.horizon / repeats:g}, so only its first period is played, "
            f"{repeats} times. Set control.repeats=1 to play all of it."
        )
    return warnings


def _is_periodic(starts: Array, values: Array, config: Config) -> bool:
    horizon = config.time.horizon
    steps = config.time.steps
    repeats = config.control.repeats
    step = horizon / steps
    interpolation = config.guess.interpolation
    overhang = (starts[-1] - horizon / repeats) / step
    tolerance = 1e-6 * np.abs(values).max()
    if overhang < -STEP_SLACK or len(starts) == 1:
        return True
    if overhang <= STEP_SLACK:  # the last row may close the period: at rest, as it began, or as it was
        closes = any(np.abs(values[-1] - row).max() <= tolerance for row in (0, values[0], values[-2]))
        return closes or interpolation == "linear"
    times = step * (np.arange(steps) + (config.guess.sampling == "middle") / 2)
    periods = sampled_table(starts, values, times, step, interpolation).reshape(repeats, -1)
    return bool(np.abs(periods - periods[0]).max() <= tolerance)


def _horizon_warnings(times: Array, end: float | None, config: Config) -> list[str]:
    horizon = config.time.horizon
    clock = config.clock
    if end:
        fits = math.isclose(end, horizon, rel_tol=STEP_SLACK / config.time.steps)
    else:  # times that fit neither the horizon nor the period may be in other units
        ends = horizon, horizon / config.control.repeats
        fits = len(times) < 2 or any(each - 1.5 * np.diff(times).max() <= times[-1] <= 1.001 * each for each in ends)
    if fits:
        return []
    last = end or times[-1]
    key = "time.horizon"
    warning = f"The guess's times end at {last:g} and the horizon is {horizon:g}"
    if config.duct.speed:
        key = "duct.length"
        warning = f"The guess ends at {clock.at(last)} and the duct at {clock.span(horizon)}"
    warning += ", so it is cut off." if last > horizon else ", so it is held at its last row."
    advice = "To play it as it is, set" if end else "If each row lasts equally long, it fits"
    if fitting := end or _even_end(times):
        warning += f" {advice} {key}={clock.speed * fitting:.15g}."
    return [warning]


def _even_end(times: Array) -> float | None:
    """Where the last row ends, if the rows are evenly spaced from 0."""
    if len(times) < 2 or not np.allclose(times, np.linspace(0, times[-1], len(times)), rtol=1e-12, atol=0):
        return None
    return float(times[-1]) / (len(times) - 1) * len(times)


def _repeats_itself(control: Control, repeats: int) -> bool:
    period = control.end / repeats
    lasting = control.durations > 0
    middles = (control.edges[:-1] + control.durations / 2)[lasting]
    return repeats == 1 or np.array_equal(control.at((middles + period) % control.end), control.values[lasting])
