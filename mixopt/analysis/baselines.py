"""What simple protocols achieve at the same effort."""

import math

import numpy as np

from mixopt.analysis.estimators import Estimator, RoughFigures
from mixopt.analysis.mixedness import played_until
from mixopt.base import Array, progress
from mixopt.controls import Control
from mixopt.controls.protocols import blinking_family, random_family, steady_rows
from mixopt.records import Baselines
from mixopt.transport import Setup

_RANDOM_PROTOCOLS = 6
_MARGIN = 1.2


def simple_protocols(setup: Setup, signs: Array, seed: int) -> dict[str, dict[str, Array]]:
    """Unscaled amplitudes for each step of one period, by family and label. `signs` say which way each mode goes."""
    period = setup.period
    rng = np.random.default_rng([seed, 1])
    draws = random_family(period, setup.modes, _RANDOM_PROTOCOLS, rng)
    steady = steady_rows(setup.basis.names)
    families = {
        "guess": {"scaled": setup.guess[: period.steps]},
        "steady": {label: np.tile(signs * row, (period.steps, 1)) for label, row in steady.items()},
        "blinking": blinking_family(period, signs),
        "random": {f"best of {_RANDOM_PROTOCOLS}, draw {n}": draw for n, draw in enumerate(draws, 1)},
    }
    return {name: family for name, family in families.items() if any(values.any() for values in family.values())}


def measure_baselines(
    estimator: Estimator, families: dict[str, dict[str, Control]], times: Array, minimized: str | None
) -> Baselines:
    """The best of each family: by final mix-norm, or by the measure of a goal for which this is `minimized`."""
    labels = []
    measured = []
    with progress.task("Baselines", sum(map(len, families.values())) + len(families)) as task:
        for controls in families.values():
            ranks = {}
            soonest = math.inf
            for label, control in controls.items():
                if len(controls) > 1:
                    figures = estimator.rough(_no_longer(control, soonest, times[-1]))
                    ranks[label] = _rank(figures, minimized)
                    soonest = min(soonest, figures.time or math.inf)
                task.advance()
            labels.append(min(ranks, key=ranks.__getitem__, default=next(iter(controls))))
            measured.append(estimator.measure(_no_longer(controls[labels[-1]], soonest, times[-1]), times))
            task.advance()
    mixnorms, mixedness = zip(*measured, strict=True)
    return Baselines(
        baseline_mixnorm=np.array([each.values for each in mixnorms]),
        baseline_names=list(families),
        baseline_labels=labels,
        baseline_errors=[float(each.resolved_errors[-1]) for each in mixnorms],
        baseline_resolution=estimator.resolution,
        baseline_mixedness=list(mixedness),
    )


def _no_longer(control: Control, time: float, horizon: float) -> Control:
    """One that goes on after the horizon need not go far beyond the time at which its family's best is mixed."""
    end = _MARGIN * max(time, horizon)
    return played_until(control, end) if end < control.edges[-1] else control


def _rank(figures: RoughFigures, minimized: str | None) -> tuple[float, ...]:
    if minimized == "time" and figures.time is not None:
        return figures.time, figures.left
    return (figures.left if minimized else figures.mixnorm,)
