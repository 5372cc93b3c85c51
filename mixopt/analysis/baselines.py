"""What simple protocols achieve at the same effort."""

import math
from collections.abc import Callable

import numpy as np

from mixopt.analysis.estimators import Estimator
from mixopt.analysis.mixedness import crossing
from mixopt.base import Array
from mixopt.controls import Control
from mixopt.controls.protocols import blinking_family, gearing_rows, random_family, steady_rows
from mixopt.records import Baselines
from mixopt.transport import Setup, Transport

_RANDOM_PROTOCOLS = 6
_MARGIN = 1.2
_SAMPLES = 8  # in each horizon, for the time to mixed
Rank = tuple[float, float]  # when a protocol is mixed, if that is what counts, and then how much it leaves


def simple_protocols(setup: Setup, signs: Array, seed: int) -> dict[str, dict[str, Array]]:
    """Unscaled amplitudes for each step of one period, by family and label. `signs` say which way each mode goes."""
    period = setup.period
    rng = np.random.default_rng([seed, 1])
    draws = random_family(period, setup.modes, _RANDOM_PROTOCOLS, rng)
    steady = steady_rows(setup.basis.names)
    gearings = gearing_rows(setup.basis.names) if setup.flow.machine else {}
    families = {
        "guess": {"scaled": setup.guess[: period.steps]},
        "steady": {label: np.tile(signs * row, (period.steps, 1)) for label, row in steady.items()},
        "gearing": {label: np.tile(signs * row, (period.steps, 1)) for label, row in gearings.items()},
        "blinking": blinking_family(period, signs),
        "random": {f"best of {_RANDOM_PROTOCOLS}, draw {n}": draw for n, draw in enumerate(draws, 1)},
    }
    return {name: family for name, family in families.items() if any(values.any() for values in family.values())}


def measure_baselines(
    estimator: Estimator, families: dict[str, dict[str, Control]], times: Array, rank: Callable[[Control], Rank]
) -> tuple[Baselines, list[Control]]:
    """The best of each family, and their controls."""
    labels = []
    controls = []
    measured = []
    for family in families.values():
        ranks = {label: rank(each) for label, each in family.items()}
        labels.append(min(ranks, key=ranks.__getitem__))
        controls.append(family[labels[-1]])
        # One that goes on after the horizon need not go far beyond the time at which it is mixed.
        end = _MARGIN * max(ranks[labels[-1]][0], times[-1])
        measured.append(estimator.measure(controls[-1].until(min(end, controls[-1].end)), times))
    mixnorms, mixedness = zip(*measured, strict=True)
    baselines = Baselines(
        baseline_mixnorm=np.array([each.values for each in mixnorms]),
        baseline_names=list(families),
        baseline_labels=labels,
        baseline_errors=[float(each.resolved_errors[-1]) for each in mixnorms],
        baseline_resolution=estimator.resolution,
        baseline_mixedness=list(mixedness),
    )
    return baselines, controls


def rank_by_mixing(quick: Transport, control: Control, level: float, minimized: str | None) -> Rank:
    """By the final mix-norm, or by the measure of a goal if there is one."""
    horizon = quick.setup.timeline.horizon
    grid = quick.grid
    samples = _SAMPLES if minimized == "time" else 1
    times = np.linspace(0, control.end, round(samples * control.end / horizon) + 1)
    fields = quick.initial, *quick.solution(control.merged(), times[1:]).fields(quick.initial)
    by_variance = minimized and quick.setup.diffusivity
    sizes = np.sqrt([grid.measure.variance(each) if by_variance else grid.squared_norm(each)[0] for each in fields])
    time = crossing(times, sizes, (1 - level) * sizes[0]) if minimized == "time" else None
    return time or math.inf, sizes[samples]
