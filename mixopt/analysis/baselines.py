"""What simple protocols achieve at the same effort, and what noise does to a protocol."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixopt.analysis.finite_volumes import FiniteVolumes, affordable_cells, grid_error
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
    """A quick measure: the dimensionless mix-norm at given times, and the last one's relative error."""

    measure: Callable[[Control, Array], tuple[Array, float]]
    resolution: str

    def final(self, control: Control) -> float:
        return float(self.measure(control, control.edges[-1:])[0][-1])


def quick_gauge(flow: Flow, setup: Setup, typical: Control, side: int = _SIDE) -> Gauge:
    """Particles, or finite volumes if the scalar diffuses."""
    if not setup.diffusivity:
        particles = Particles(flow, setup.scalar, side)

        def by_particles(control: Control, times: Array) -> tuple[Array, float]:
            norm = particles.norms(schedule_steps(flow, control.merged(), MAX_TURN, times))
            return norm.values, norm.error

        return Gauge(by_particles, f"{side}² particles")
    cells = affordable_cells(flow, setup, typical, _CELLS, _CELL_STEPS)
    grids = [FiniteVolumes(flow, setup, "upwind", n) for n in (cells, cells // 2)]

    def by_grid(control: Control, times: Array) -> tuple[Array, float]:
        with progress.listening(progress.Listener()):
            fine, coarse = (grid.solve(control, times) for grid in grids)
        return fine.mixnorm, grid_error(fine, coarse)

    return Gauge(by_grid, f"{cells}² cells")


def simple_protocols(setup: Setup, seed: int) -> dict[str, dict[str, Array]]:
    """Unscaled (intervals, modes) protocols, by family and label."""
    timeline, modes = setup.timeline, setup.modes
    times, rng = timeline.times[:-1], np.random.default_rng([seed, 1])
    spells = [n * modes for n in _BLINKS if modes > 1]
    draws = [random_protocol(times, timeline.horizon, modes, _RANDOM_PHASES, rng) for _ in range(_RANDOM_PROTOCOLS)]
    families = {
        "guess": {"scaled": setup.guess},
        "steady": {label: np.tile(row, (times.size, 1)) for label, row in steady_rows(modes).items()},
        "blinking": {f"{n} spells": blinking(times, timeline.horizon, modes, n) for n in spells},
        "random": {f"best of {len(draws)}, draw {n}": draw for n, draw in enumerate(draws, 1)},
    }
    return {
        name: {label: timeline.average(values) for label, values in family.items()}
        for name, family in families.items()
        if any(values.any() for values in family.values())
    }


def measure_baselines(gauge: Gauge, setup: Setup, fit: Callable[[Array], Array], times: Array, seed: int) -> Baselines:
    """The best of each family by final mix-norm. `fit` brings a protocol to the run's effort and limits."""
    families, labels, curves, errors = simple_protocols(setup, seed), [], [], []
    with progress.task("Baselines", sum(map(len, families.values())) + len(families)) as task:
        for family in families.values():
            controls = {label: setup.timeline.control(fit(values)) for label, values in family.items()}
            finals = {}
            for label, control in controls.items():
                finals[label] = gauge.final(control) if len(family) > 1 else 0.0
                task.advance()
            labels.append(min(finals, key=finals.__getitem__))
            curve, error = gauge.measure(controls[labels[-1]], times)
            curves.append(curve)
            errors.append(error)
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
