"""Chooses the errors of the actuators that an evaluation tries."""

import numpy as np

from mixopt.analysis.gauges import quick_gauge
from mixopt.analysis.robustness import Trials, noise_result, noise_stream, pulses, with_gains, with_jitter, with_noise
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.control import Control
from mixopt.model.evaluation import NOISE_PERCENTS, NoiseResult, Spread
from mixopt.model.records import RunRecord
from mixopt.workflows.problem import Problem

_SIDE, _DRAWS = 640, 16
_GAIN, _JITTER = 0.05, 0.01  # unless the config has its own. The second is a share of the period
_FURTHER = 1.25  # of a goal's horizon, since a fault delays the mixing beyond it


def robustness_of(problem: Problem, record: RunRecord, level: float) -> tuple[list[NoiseResult], list[Spread]]:
    """Gain and jitter are tried if either is in the config, and noise too only with evaluate.robustness."""
    config, setup, control = problem.config, problem.setup, record.timeline.control(record.control)
    if not (config.evaluate.robustness or config.robust.gain or config.robust.jitter):
        return [], []
    draws, percents = config.evaluate.robustness or _DRAWS, NOISE_PERCENTS if config.evaluate.robustness else ()
    gain, jitter = config.robust.gain or _GAIN, config.robust.jitter or _JITTER * setup.period.horizon
    intervals = setup.period.control(np.arange(setup.period.intervals)[:, None]).repeated(setup.repeats).edges
    gauge = quick_gauge(problem.flow, setup, control, level, config.evaluate.cells, _SIDE)
    with progress.task("Robustness", draws * (2 + len(percents))) as task:
        trials = Trials(gauge, control, setup.timeline.horizon * (_FURTHER if record.minimized else 1), task)
        late = with_jitter(control.merged(), _switches(control, record.shape, intervals), jitter, draws, config.seed)
        spreads = [
            trials.spread("gain", gain, trials.glances(with_gains(control, gain, draws, config.seed))),
            trials.spread("jitter", jitter, trials.glances(late)),
        ]
        noise, rng, spells = [], noise_stream(config.seed), _spells(control, record.shape, intervals)
        for percent in percents:
            glances = trials.glances(with_noise(control, spells, percent / 100, draws, rng))
            noise.append(noise_result(percent, glances))
            spreads.append(trials.spread(f"noise_{percent}pct", percent / 100, glances))
    return noise, spreads


def _switches(control: Control, shape: str, intervals: Array) -> Array:
    """The times that jitter. A curve has no switches of its own, and takes the edges of the `intervals`."""
    edges = control.merged().edges
    is_curve = shape == "smooth" or (shape == "steps" and edges.size > intervals.size)
    return intervals if is_curve else edges


def _spells(control: Control, shape: str, intervals: Array) -> Array:
    if shape == "switching":
        return pulses(control)
    rows = np.arange(len(control.values))
    if shape == "smooth":
        rows = np.searchsorted(intervals, control.edges[:-1] + control.durations / 2) - 1
    return np.broadcast_to(rows[:, None], control.values.shape)
