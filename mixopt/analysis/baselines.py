"""What simple protocols achieve at the same effort, and what noise does to a protocol."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixopt.analysis.finite_volumes import affordable_cells
from mixopt.analysis.grid_errors import solve_twice, two_grids
from mixopt.analysis.particles import Particles
from mixopt.kernels.flow import Flow
from mixopt.kernels.schedule import schedule_steps
from mixopt.markers.particles import MAX_TURN
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.control import Control, blinking, random_protocol, steady_rows
from mixopt.model.records import NOISE_PERCENTS, Baselines, NoiseResult
from mixopt.model.setup import Setup

_SIDE, _CELLS, _CELL_STEPS = 256, 128, 1e8
_BLINKS, _RANDOM_PHASES, _RANDOM_PROTOCOLS = (1, 2, 4), 10, 6


@dataclass(frozen=True)
class Gauge:
    """A quick measure of the dimensionless mix-norm.

    `curve` gives it at some times, with relative errors, and NaN for both on the floor. `final` gives
    the last value even there, to rank controls by.
    """

    curve: Callable[[Control, Array], tuple[Array, Array]]
    final: Callable[[Control], float]
    resolution: str


def quick_gauge(flow: Flow, setup: Setup, typical: Control, side: int = _SIDE) -> Gauge:
    """Particles, or finite volumes if the scalar diffuses."""
    if setup.diffusivity:
        return _grid_gauge(flow, setup, affordable_cells(flow, setup, typical, _CELLS, _CELL_STEPS))
    particles = Particles(flow, setup.scalar, side, setup.order)

    def curve(control: Control, times: Array) -> tuple[Array, Array]:
        norm = particles.norms(schedule_steps(flow, control.merged(), MAX_TURN, times))
        return np.where(norm.errors < 1, norm.values, np.nan), np.where(norm.errors < 1, norm.errors, np.nan)

    return Gauge(curve, particles.final, f"{side}² particles")


def _grid_gauge(flow: Flow, setup: Setup, cells: int) -> Gauge:
    grids = two_grids(flow, setup, "upwind", cells)

    def curve(control: Control, times: Array) -> tuple[Array, Array]:
        with progress.listening(progress.Listener()):
            pair = solve_twice(grids, control, times)
        return np.where(pair.fine.on_floor, np.nan, pair.fine.mixnorm), pair.mixnorm_errors()

    def final(control: Control) -> float:
        with progress.listening(progress.Listener()):
            return float(grids[0].solve(control, control.edges[-1:]).mixnorm[-1])

    return Gauge(curve, final, f"{cells}² cells")


def simple_protocols(setup: Setup, signs: Array, seed: int) -> dict[str, dict[str, Array]]:
    """Unscaled amplitudes for each step of one period, by family and label. `signs` say which way each mode goes."""
    period, modes = setup.period, setup.modes
    times, rng = period.times[:-1], np.random.default_rng([seed, 1])
    spells = [n * modes for n in _BLINKS if modes > 1]
    draws = [random_protocol(times, period.horizon, modes, _RANDOM_PHASES, rng) for _ in range(_RANDOM_PROTOCOLS)]
    families = {
        "guess": {"scaled": setup.guess[: period.steps]},
        "steady": {label: np.tile(signs * row, (times.size, 1)) for label, row in steady_rows(modes).items()},
        "blinking": {f"{n} spells": signs * blinking(times, period.horizon, modes, n) for n in spells},
        "random": {f"best of {len(draws)}, draw {n}": draw for n, draw in enumerate(draws, 1)},
    }
    return {name: family for name, family in families.items() if any(values.any() for values in family.values())}


def measure_baselines(gauge: Gauge, setup: Setup, families: dict[str, dict[str, Control]], times: Array) -> Baselines:
    """The best of each family by final mix-norm."""
    labels, curves, errors = [], [], []
    with progress.task("Baselines", sum(map(len, families.values())) + len(families)) as task:
        for controls in families.values():
            finals = {}
            for label, control in controls.items():
                finals[label] = gauge.final(control) if len(controls) > 1 else 0.0
                task.advance()
            labels.append(min(finals, key=finals.__getitem__))
            curve, curve_errors = gauge.curve(controls[labels[-1]], times)
            curves.append(curve)
            errors.append(float(curve_errors[-1]))
            task.advance()
    return Baselines(setup.mixnorm_unit * np.array(curves), list(families), labels, errors, gauge.resolution)


def measure_robustness(gauge: Gauge, setup: Setup, control: Control, samples: int, seed: int) -> list[NoiseResult]:
    """The final mix-norm when every amplitude in every interval is off by an independent normal fraction."""
    rng = np.random.default_rng([seed, 2])
    results = []
    with progress.task("Robustness", samples * len(NOISE_PERCENTS)) as task:
        for percent in NOISE_PERCENTS:
            finals = []
            for noise in rng.standard_normal((samples, *control.values.shape)):
                noisy = Control(control.edges, control.values * (1 + percent / 100 * noise))
                finals.append(setup.mixnorm_unit * gauge.final(noisy))
                task.advance()
            results.append(
                NoiseResult(percent, min(finals), float(np.median(finals)), max(finals), float(np.std(finals)))
            )
    return results
