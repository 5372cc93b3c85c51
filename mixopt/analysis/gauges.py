"""Quick measures of many controls: particles, or finite volumes if the scalar diffuses."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mixopt.analysis.finite_volumes import affordable_cells
from mixopt.analysis.grid_errors import crossing, own_mixing_time, solve_twice, two_grids
from mixopt.analysis.mixedness import mixedness_on_curve, mixedness_on_grids
from mixopt.analysis.particles import ParticleNorm, Particles
from mixopt.base import progress
from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.flow.flow import Flow
from mixopt.flow.motion import motion_of
from mixopt.records.evaluation import Mixedness
from mixopt.transport.setup import Setup

_SIDE = 256
_CELLS = 128
_CELL_STEPS = 1e8
# In each horizon's time, after the first.
_GLANCES = 8
_SAMPLES = 20
_NEAR_HORIZON = 0.0, 0.5, 0.75, 0.875, 1.0


@dataclass(frozen=True)
class Glance:
    """Physical figures at the horizon, without errors, and even on the floor. `left` is as in `Mixedness`.

    `time` is when it is mixed: infinite if it is not by the control's end, and None if that was not measured.
    """

    mixnorm: float
    ratio: float
    variance: float | None
    left: float
    time: float | None


@dataclass(frozen=True)
class Measurement:
    """The physical mix-norm at some times, NaN on the floor, and its relative error at the last of them."""

    mixnorm: Array
    error: float
    mixedness: Mixedness


class Gauge(ABC):
    """A control may go on after the horizon, to show when it would be mixed."""

    resolution: str

    @abstractmethod
    def glance(self, control: Control) -> Glance: ...

    @abstractmethod
    def measure(self, control: Control, times: Array) -> Measurement:
        """`times` run from 0 to the horizon."""


def quick_gauge(
    flow: Flow, setup: Setup, typical: Control, level: float, cells: int | None, side: int = _SIDE
) -> Gauge:
    """`level` is the fall that counts as mixed. The grid is never finer than the `cells` that the user chose."""
    if setup.diffusivity:
        most = min(cells or _CELLS, _CELLS)
        return _GridGauge(flow, setup, level, affordable_cells(flow, setup, typical, most, _CELL_STEPS))
    return _ParticleGauge(flow, setup, level, side)


class _GridGauge(Gauge):
    def __init__(self, flow: Flow, setup: Setup, level: float, cells: int) -> None:
        self._setup = setup
        self._level = level
        self._grids = two_grids(flow, setup, "upwind", cells, 1 - level)
        self.resolution = f"{cells}² cells"

    def glance(self, control: Control) -> Glance:
        with progress.listening(progress.Listener()):
            series = self._grids[0].solve(control, np.array([0.0, self._setup.timeline.horizon]))
        (first, last) = series.mixnorm.tolist()
        variance = float(series.variance[-1])
        time = own_mixing_time(series, 1 - self._level)
        return Glance(
            mixnorm=self._setup.mixnorm_unit * last,
            ratio=last / (first or 1.0),
            variance=self._setup.scalar.amplitude**2 * variance,
            left=math.sqrt(variance / series.first_variance),
            time=math.inf if time is None else time,
        )

    def measure(self, control: Control, times: Array) -> Measurement:
        with progress.listening(progress.Listener()):
            pair = solve_twice(self._grids, control, times)
        return Measurement(
            np.where(pair.fine.on_floor, np.nan, self._setup.mixnorm_unit * pair.fine.mixnorm),
            float(pair.mixnorm_errors()[-1]),
            mixedness_on_grids(pair, self._level, self._setup.scalar.amplitude),
        )


class _ParticleGauge(Gauge):
    def __init__(self, flow: Flow, setup: Setup, level: float, side: int) -> None:
        self._flow = flow
        self._level = level
        self._horizon = setup.timeline.horizon
        self._unit = setup.mixnorm_unit
        self._particles = Particles(flow, setup.scalar, side, setup.order)
        self.resolution = f"{side}² particles"

    def _norms(self, control: Control, times: Array, spectra: int) -> ParticleNorm:
        return self._particles.norms(motion_of(self._flow, control.merged(), times), spectra=spectra)

    def _later(self, control: Control, density: int) -> Array:
        """Times after the horizon, up to the control's end."""
        count = math.ceil(density * (control.edges[-1] / self._horizon - 1) - 1e-6)
        return np.linspace(self._horizon, control.edges[-1], count + 1)[1:]

    def glance(self, control: Control) -> Glance:
        """Each time costs a deposit, so the time to mixed is measured only for a control that goes on."""
        later = self._later(control, _GLANCES)
        early = self._horizon * np.array(_NEAR_HORIZON if later.size else (0.0, 1.0))
        times = np.append(early, later)
        norms = self._norms(control, times, 0).values
        final = float(norms[early.size - 1])
        time = None
        if later.size:
            time = crossing(times, norms / norms[0], 1 - self._level) or math.inf
        ratio = final / float(norms[0])
        return Glance(self._unit * final, ratio, None, ratio, time)

    def measure(self, control: Control, times: Array) -> Measurement:
        later = self._later(control, _SAMPLES)
        all_times = np.append(times, later)
        norm = self._norms(control, all_times, 5 if later.size else 1)
        values, errors = (np.where(norm.errors < 1, each, np.nan) for each in (norm.values, norm.errors))
        return Measurement(
            self._unit * values[: times.size],
            float(errors[times.size - 1]),
            mixedness_on_curve(all_times, values, errors, self._level, self._horizon),
        )
