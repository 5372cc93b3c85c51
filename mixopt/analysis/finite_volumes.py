"""The transport equation solved on a grid, and what can be measured on it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mixopt.kernels.flow import Flow
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.control import Control
from mixopt.model.records import Diffusion
from mixopt.model.setup import Setup
from mixopt.transport.grids import make_grid
from mixopt.transport.march import March
from mixopt.transport.model import GridModel
from mixopt.transport.operator import Operator
from mixopt.transport.steppers import RungeKutta

_CELLS, _CELL_STEPS = 384, 3e9
_VARIANCE_AGREEMENT = 0.05

Watcher = tuple[Array, Callable[[Array], None]]


@dataclass(frozen=True)
class GridSeries:
    """Dimensionless measures against time. The drifts are relative to the initial standard deviation."""

    mixnorm: Array
    variance: Array
    mass_drift: Array

    @property
    def l2_drift(self) -> Array:
        return np.sqrt(self.variance / self.variance[0]) - 1


class FiniteVolumes:
    def __init__(self, flow: Flow, setup: Setup, scheme: str, cells: int) -> None:
        self._model = GridModel(flow, setup, scheme, cells)
        self.grid = self._model.grid
        self._title = f"Finite volumes, {self.grid.shape[1]} × {self.grid.shape[0]}"

    def solve(self, control: Control, times: Array, watchers: Sequence[Watcher] = ()) -> GridSeries:
        """Measure at `times`, and show each watcher the field at its own times."""
        grid, stepper, rows = self.grid, self._model.stepper, []

        def measure(field: Array) -> None:
            mean = grid.mean(field)
            rows.append((grid.mixnorm(field), grid.mean((field - mean) ** 2), mean))

        events = sorted(((t, call) for when, call in [(times, measure), *watchers] for t in when), key=lambda e: e[0])
        march = March(
            stepper, control if stepper.takes_given_steps else control.merged(), np.array([t for t, _ in events])
        )
        with progress.task(self._title, march.steps) as task:
            for (_, call), field in zip(events, march.fields(self._model.initial, task=task), strict=True):
                call(field)
        mixnorm, variance, means = np.maximum(np.transpose(rows), [[1e-30], [1e-60], [-np.inf]])
        return GridSeries(mixnorm, variance, (means - means[0]) / math.sqrt(variance[0]))


def affordable_cells(flow: Flow, setup: Setup, control: Control, most: int = _CELLS, work: float = _CELL_STEPS) -> int:
    """`most`, unless fast flow or strong diffusion would need more than `work` cell-steps."""
    probe = Operator(make_grid(flow.domain, 64), flow, setup.diffusivity)
    advection = control.durations @ probe.advection_rate(control.values) / RungeKutta.COURANT
    diffusion = control.edges[-1] * probe.diffusion_rate / RungeKutta.DIFFUSION_NUMBER
    sizes = np.arange(32, most + 1, 16)
    steps = advection * sizes / 64 + diffusion * (sizes / 64) ** 2
    return int(sizes[steps * sizes**2 <= work].max(initial=32))


def grid_error(fine: GridSeries, coarse: GridSeries) -> float:
    """The relative gap to a run with half the cells, over the last tenth, since one time can agree by chance."""
    late = slice(-max(len(fine.mixnorm) // 10, 2), None)
    return float(np.abs(coarse.mixnorm[late] / fine.mixnorm[late] - 1).max())


def measure_diffusion(setup: Setup, times: Array, fine: GridSeries, coarse: GridSeries, peak_speed: float) -> Diffusion:
    """Variance counts as resolved where two grids agree on it. Mixed is 5 % of the first standard deviation."""
    scalar, agree = setup.scalar, np.abs(coarse.variance / fine.variance - 1) <= _VARIANCE_AGREEMENT
    variance = np.where(agree, fine.variance, np.nan)
    mean = scalar.middle + scalar.amplitude * scalar.mean
    is_concentration = scalar.middle - scalar.amplitude >= -1e-6 * scalar.amplitude
    log_excess = np.log(variance / variance[0] / 0.05**2)
    crossing = np.flatnonzero((log_excess[:-1] > 0) & (log_excess[1:] <= 0))
    pair = slice(crossing[0], crossing[0] + 2) if crossing.size else None
    return Diffusion(
        variance=scalar.amplitude**2 * variance,
        variation=scalar.amplitude * np.sqrt(variance) / mean if is_concentration else None,
        peclet=peak_speed * setup.domain.scale / setup.diffusivity,
        mixing_time=float(np.interp(0, -log_excess[pair], times[pair])) if pair else None,
    )
