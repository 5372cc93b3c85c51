"""Chooses the errors of the actuators that an evaluation tries."""

import numpy as np

from mixopt.analysis.estimators import FOR_ROBUSTNESS, make_estimator
from mixopt.analysis.robustness import NOISE_STREAM, pulses, spread, with_gains, with_jitter, with_noise
from mixopt.base import progress
from mixopt.config import Config
from mixopt.records import RunRecord, Spread
from mixopt.workflows.problem import Problem

_DRAWS = 16
_NOISE_PERCENTS = 1, 5
# The errors that are tried unless the config has its own. The jitter is a share of the period.
_GAIN = 0.05
_JITTER = 0.01
_FURTHER = 1.25  # of a goal's horizon, since a fault delays the mixing beyond it


def tries_faults(config: Config) -> bool:
    return bool(config.evaluate.robustness or config.robust.gain or config.robust.jitter)


def robustness_of(
    problem: Problem, record: RunRecord, level: float
) -> tuple[dict[str, float], list[Spread], list[str]]:
    """Gain and jitter are tried if either is in the config, and noise only with evaluate.robustness. With warnings."""
    config = problem.config
    setup = problem.setup
    control = record.timeline.control(record.control)
    if not tries_faults(config):
        return {}, [], []
    draws = config.evaluate.robustness or _DRAWS
    percents = _NOISE_PERCENTS if config.evaluate.robustness else ()
    gain = config.robust.gain or _GAIN
    jitter = config.robust.jitter or _JITTER * setup.period.horizon
    intervals = setup.period.control(np.arange(setup.period.intervals)[:, None]).repeated(setup.repeats).edges
    estimator = make_estimator(setup, control, level, FOR_ROBUSTNESS, config.evaluate.cells)
    shape = config.control.shape
    merged = control.merged()
    # A curve has no switches of its own, so the edges of its intervals jitter.
    is_curve = shape == "smooth" or (shape == "steps" and merged.edges.size > intervals.size)
    switches = intervals if is_curve else merged.edges
    rows = np.arange(len(control.values))
    if shape == "smooth":
        rows = np.searchsorted(intervals, control.edges[:-1] + control.durations / 2) - 1
    phases = pulses(control) if shape == "switching" else rows[:, None]
    rng = np.random.default_rng([config.seed, NOISE_STREAM])
    faults = [
        ("gain", gain, with_gains(control, gain, draws, config.seed)),
        ("jitter", jitter, with_jitter(merged, switches, jitter, draws, config.seed)),
        *((f"noise_{each}pct", each / 100, with_noise(control, phases, each / 100, draws, rng)) for each in percents),
    ]
    end = setup.timeline.horizon * (_FURTHER if record.minimized else 1)
    faultless = estimator.rough(setup.flow.within_reach(control.until(end)))
    noise: dict[str, float] = {}
    spreads = []
    warnings = []
    with progress.task("Robustness", draws * len(faults)) as task:
        for name, size, controls in faults:
            figures = []
            stopped = 0
            for faulty in controls:
                figures.append(estimator.rough(setup.flow.within_reach(faulty.until(end))))
                stopped += setup.flow.within_reach(faulty) is not faulty
                task.advance()
            if stopped:
                warnings.append(f"In {stopped} of {draws} draws of {name}, parts would touch. They were stopped there.")
            spreads.append(spread(name, size, figures, faultless, end))
            if name.startswith("noise"):
                finals = [each.mixnorm for each in figures]
                noise |= {
                    f"{name}_{each}": float(getattr(np, each)(finals)) for each in ("min", "median", "max", "std")
                }
    return noise, spreads, warnings
