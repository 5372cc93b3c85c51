"""Quick measurements of many controls: by particles, or on grids if the scalar diffuses."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixopt.analysis.estimate import Estimate
from mixopt.analysis.finite_volumes import FLOOR, affordable_cells
from mixopt.analysis.grid_errors import TwoGrids
from mixopt.analysis.mixedness import crossing, mixedness_on_curve, mixedness_on_grids, time_on_one_grid
from mixopt.analysis.particles import Particles
from mixopt.base import Array, progress
from mixopt.controls import Control
from mixopt.records import Mixedness
from mixopt.transport import Setup
from mixopt.transport.flow_map import FlowMap

# Times at which particles are deposited after the horizon, in each horizon's time: for rough figures, and otherwise.
_ROUGH_SAMPLES = 8
_SAMPLES = 20
_NEAR_HORIZON = 0.0, 0.5, 0.75, 0.875, 1.0


@dataclass(frozen=True)
class Resolution:
    """Particles per side, or else the most cells per side that take no more than `cell_steps` of work."""

    particles: int
    cells: int
    cell_steps: float


# Each was chosen to take a small share of its command's time.
FOR_BASELINES = Resolution(particles=224, cells=128, cell_steps=1e8)
FOR_ROBUSTNESS = Resolution(particles=640, cells=128, cell_steps=1e8)
FOR_GOALS = Resolution(particles=448, cells=192, cell_steps=3e8)


@dataclass(frozen=True)
class RoughFigures:
    """Physical figures at the horizon, without errors, and even on the floor. `left` is as in `Mixedness`.

    `time` is when it is mixed: infinite if it is not by the control's end, and None if that was not measured.
    """

    mixnorm: float
    ratio: float
    variance: float | None
    left: float
    time: float | None


class _GridEstimator:
    """Its many solutions show no progress of their own."""

    def __init__(self, setup: Setup, level: float, cells: int) -> None:
        self._setup = setup
        self.level = level
        self._grids = TwoGrids(setup, "upwind", cells, 1 - level)
        self.resolution = f"{cells}² cells"

    @progress.listening(progress.Listener())
    def rough(self, control: Control) -> RoughFigures:
        series = self._grids.fine.solve(control, np.array([0.0, self._setup.timeline.horizon]))
        first, last = series.mixnorm.tolist()
        variance = float(series.variance[-1])
        time = time_on_one_grid(series, 1 - self.level)
        return RoughFigures(
            mixnorm=self._setup.mixnorm_unit * last,
            ratio=last / (first or 1.0),
            variance=self._setup.variance_unit * variance,
            left=math.sqrt(variance / series.first_variance),
            time=math.inf if time is None else time,
        )

    @progress.listening(progress.Listener())
    def measure(self, control: Control, times: Array) -> tuple[Estimate, Mixedness]:
        """The physical mix-norm at `times`, with any error as the grids are coarse, and how well that is mixed."""
        pair = self._grids.solve(control, times)
        mixnorm = replace(pair.mixnorm().scaled(self._setup.mixnorm_unit), most_error=math.inf)
        return mixnorm, mixedness_on_grids(pair, self.level, self._setup.variance_unit)

    @progress.listening(progress.Listener())
    def most_left(self, control: Control) -> float:
        """`left`, raised by its likely error."""
        pair = self._grids.solve(control, np.linspace(0, control.end, _SAMPLES + 1))
        fine = pair.fine
        # The coarser grid has half the cells, and the finer has at most a third of the gap left.
        gap = abs(pair.coarse.variance - fine.variance) / 3
        unseen = fine.lost_by(fine.times) + fine.variance * fine.corner_error(fine.times)
        return max(math.sqrt((fine.variance + gap + unseen / 2)[-1] / fine.first_variance), FLOOR)


class _ParticleEstimator:
    def __init__(self, setup: Setup, level: float, side: int) -> None:
        self.level = level
        self._horizon = setup.timeline.horizon
        self._unit = setup.mixnorm_unit
        self._particles = Particles(setup.flow, setup.scalar, side, setup.order)
        self.resolution = f"{side}² particles"

    @progress.listening(progress.Listener())
    def _norms(self, control: Control, times: Array, spectra: int) -> Estimate:
        return self._particles.norms(
            self._particles.tabulated(FlowMap.of(self._particles.flow, control, times)), spectra
        )

    def _later(self, control: Control, density: int) -> Array:
        """Times after the horizon, up to the control's end."""
        count = math.ceil(density * (control.end / self._horizon - 1) - 1e-6)
        return np.linspace(self._horizon, control.end, count + 1)[1:]

    def rough(self, control: Control) -> RoughFigures:
        """Each time costs a deposit, so the time to mixed is measured only for a control that goes on."""
        later = self._later(control, _ROUGH_SAMPLES)
        early = self._horizon * np.array(_NEAR_HORIZON if later.size else (0.0, 1.0))
        times = np.append(early, later)
        norms = self._norms(control, times, 0).best
        final = float(norms[early.size - 1])
        ratio = final / float(norms[0])
        time = None
        if later.size:
            time = crossing(times, norms / norms[0], 1 - self.level) or math.inf
        return RoughFigures(mixnorm=self._unit * final, ratio=ratio, variance=None, left=ratio, time=time)

    def measure(self, control: Control, times: Array) -> tuple[Estimate, Mixedness]:
        all_times = np.append(times, self._later(control, _SAMPLES))
        norm = self._norms(control, all_times, 5 if all_times.size > times.size else 1)
        return norm[: times.size].scaled(self._unit), mixedness_on_curve(all_times, norm, self.level, self._horizon)

    def most_left(self, control: Control) -> float:
        norm = self._norms(control, control.edges[[0, -1]], 1)
        return float(norm.best[-1] * (1 + min(norm.errors[-1], 1.0) / 2) / norm.best[0])


# Either takes a control that goes on after the horizon, to show when it would be mixed.
Estimator = _GridEstimator | _ParticleEstimator


def make_estimator(
    setup: Setup, typical: Control, level: float, resolution: Resolution, most_cells: int | None = None
) -> Estimator:
    """`level` is the fall that counts as mixed."""
    if not setup.diffusivity:
        return _ParticleEstimator(setup, level, resolution.particles)
    cells = min(most_cells or resolution.cells, resolution.cells)
    return _GridEstimator(setup, level, affordable_cells(setup, typical, cells, resolution.cell_steps))
