"""What simple protocols achieve at the same effort."""

import math

import numpy as np

from mixopt.analysis.estimators import Estimator
from mixopt.analysis.mixedness import crossing, played_until
from mixopt.base import Array
from mixopt.controls import Control
from mixopt.controls.protocols import blinking_family, gearing_rows, random_family, steady_rows
from mixopt.records import Baselines
from mixopt.transport import Setup, Transport

_RANDOM_PROTOCOLS = 6
_MARGIN = 1.2
_SAMPLES = 8  # in each horizon, for the time to mixed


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
    estimator: Estimator, quick: Transport, families: dict[str, dict[str, Control]], times: Array, minimized: str | None
) -> Baselines:
    """The best of each family on the `quick` model: by final mix-norm, or by the measure of a goal if there is one."""
    labels = []
    measured = []
    for controls in families.values():
        ranks = {label: _rank(quick, each, times[-1], estimator.level, minimized) for label, each in controls.items()}
        labels.append(min(ranks, key=ranks.__getitem__))
        control = controls[labels[-1]]
        # One that goes on after the horizon need not go far beyond the time at which it is mixed.
        end = _MARGIN * max(ranks[labels[-1]][0], times[-1])
        measured.append(estimator.measure(played_until(control, min(end, control.edges[-1])), times))
    mixnorms, mixedness = zip(*measured, strict=True)
    return Baselines(
        baseline_mixnorm=np.array([each.values for each in mixnorms]),
        baseline_names=list(families),
        baseline_labels=labels,
        baseline_errors=[float(each.resolved_errors[-1]) for each in mixnorms],
        baseline_resolution=estimator.resolution,
        baseline_mixedness=list(mixedness),
    )


def _rank(
    quick: Transport, control: Control, horizon: float, level: float, minimized: str | None
) -> tuple[float, float]:
    """When it is mixed, if that is what counts, and then how much is left at the horizon."""
    grid = quick.grid
    samples = _SAMPLES if minimized == "time" else 1
    times = np.linspace(0, control.edges[-1], round(samples * control.edges[-1] / horizon) + 1)
    fields = quick.initial, *quick.solution(control.merged(), times[1:]).fields(quick.initial)
    by_variance = minimized and quick.setup.diffusivity
    sizes = np.sqrt([grid.measure.variance(each) if by_variance else grid.squared_norm(each)[0] for each in fields])
    time = crossing(times, sizes, (1 - level) * sizes[0]) if minimized == "time" else None
    return time or math.inf, sizes[samples]
