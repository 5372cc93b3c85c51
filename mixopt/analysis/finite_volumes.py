"""The transport equation solved on a grid, with the grid's own evidence of what it could not hold."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixopt.base import Array, progress
from mixopt.controls import Control
from mixopt.transport import Grid, GridTransport, Setup, SteppedSolution, make_grid, usable_cells
from mixopt.transport.cut_grid import CORNER_ERROR
from mixopt.transport.moments import cell_moments

# The most cells per side and cell-steps: beside the particles, and for each attempt at the headline.
_SECOND_OPINION = ((256, 3e8),)
_ATTEMPTS = (176, 3e8), (256, 1e9), (384, 3e9)
_PROBES = 200
MODE_BYTES = 1.5e8  # for the modes on one grid
FLOOR = 1e-12  # of the first standard deviation: below this, a field is rounding
MIXED = 0.05  # of the same
# The scheme damps waves of about four cells, and leaves those of six nearly alone.
_DAMPED_WAVE = 5

Watcher = tuple[Array, Callable[[Array], None]]


def cutoff(grid: Grid) -> float:
    """What a grid loses has wavenumbers above this."""
    return math.tau / (_DAMPED_WAVE * grid.spacing)


@dataclass(frozen=True)
class VarianceTrace:
    """The grid's variance at many times, and the variance that it has `lost` by then and the true scalar may have.

    `at_corners` is the fall in its logarithm that the cells at jutting corners have made.
    """

    times: Array
    variance: Array
    lost: Array
    at_corners: Array


@dataclass(frozen=True)
class GridSeries:
    """Dimensionless measures at `times`. The drifts are relative to the initial standard deviation.

    `first_variance` includes what lies within the cells. `first_mixnorm` is in Ḣ⁻¹, whatever the grid's order.
    `corner_shares` are those of the squared mix-norm.
    """

    times: Array
    mixnorm: Array
    variance: Array
    mass_drift: Array
    corner_shares: Array
    mean: float
    first_variance: float
    first_mixnorm: float
    grid: Grid
    trace: VarianceTrace

    def lost_by(self, times: Array) -> Array:
        return np.interp(times, self.trace.times, self.trace.lost)

    def corner_error(self, times: Array) -> Array:
        """The relative error of the variance, because a corner's place is known only to within its cell."""
        return CORNER_ERROR * np.interp(times, self.trace.times, self.trace.at_corners)

    @property
    def first_error(self) -> float:
        """The relative error that long waves keep from the start, where a jump was smeared over its cell."""
        within_cells = self.first_variance - self.trace.variance[0]
        return float(
            within_cells * math.sqrt(self.grid.measure.total) * self.grid.spacing / (4 * self.first_mixnorm + 1e-300)
        )

    @property
    def on_floor(self) -> Array:
        return self.variance <= FLOOR**2 * self.first_variance


class _Probe(NamedTuple):
    """The variance before a step, the rate at which that step's advection changes it, and the field's corner share."""

    variance: float
    damping: float
    corner_share: float = 0.0


class FiniteVolumes:
    """The variance is followed step by step where the standard deviation passes `MIXED` and `bar` of its start."""

    def __init__(self, setup: Setup, scheme: str, cells: int, bar: float = MIXED, is_coarse: bool = False) -> None:
        self._bars = MIXED, bar
        self._transport = GridTransport(setup, cells, scheme, MODE_BYTES, step_parts=1 if is_coarse else 2)
        self.grid = self._transport.grid
        # That scheme damps nothing, and its steps are the control's own intervals.
        self.is_centred = scheme == "centred"
        self._measure = self.grid.measure
        self._diffusivity = setup.diffusivity / setup.domain.scale**2
        means, squares = cell_moments(self.grid, setup.scalar.values)
        self.mean = self._measure.mean(means)
        self._initial = means - self.mean  # rounding then shrinks with the field
        self.first_variance = max(
            self._measure.mean(squares) - self.mean**2, self._measure.mean(self._initial**2), 1e-200
        )
        self._first_mixnorm = self.grid.of_order(1).mixnorm(self._initial)

    def solve(self, control: Control, times: Array, watchers: Sequence[Watcher] = ()) -> GridSeries:
        """Measure at `times`, and show each watcher the field at its own times. The trace goes to the control's end."""
        grid = self.grid
        rows = []

        def measure(field: Array) -> None:
            squared, potential = grid.squared_norm(field)
            rows.append(
                (squared, self._measure.variance(field), self._measure.mean(field), grid.corner_share(potential))
            )

        events: list[tuple[float, Callable[[Array], None], float]] = [(time, measure, 0.0) for time in times]
        events += [(time, watch, self.mean) for when, watch in watchers for time in when]
        if control.end > (1 + 1e-9) * times[-1]:
            events.append((control.end, lambda field: None, 0.0))
        events.sort(key=lambda event: event[0])
        control = control if self.is_centred else control.merged()
        march = self._transport.solution(control, np.array([event[0] for event in events]))
        probes: dict[int, _Probe] = {}
        for (_, call, offset), field in zip(events, self._fields(march, probes), strict=True):
            call(field + offset)
        squares, variance, means, corner_shares = np.transpose(rows)
        return GridSeries(
            times=times,
            mixnorm=np.sqrt(squares),
            variance=variance,
            mass_drift=means / math.sqrt(self.first_variance),
            corner_shares=corner_shares,
            mean=self.mean,
            first_variance=self.first_variance,
            first_mixnorm=self._first_mixnorm,
            grid=grid,
            trace=self._trace(march, probes),
        )

    def _fields(self, march: SteppedSolution, probes: dict[int, _Probe]) -> Iterator[Array]:
        """The field at each of the march's stops. `probes` gains some steps, and all those around the mixing time."""
        stride = 1 + march.steps // _PROBES
        bars = [bar**2 * self.first_variance for bar in self._bars]
        field = march.state(self._initial)
        step = 0
        probes[0] = self._probe(march, field, 0)
        with progress.task(f"Solving on a grid of {self.grid.shape[1]} × {self.grid.shape[0]}", march.steps) as task:
            for stop in march.stops.tolist():
                while step < stop and probes[step].variance > FLOOR**2 * self.first_variance:
                    # The first probes are closer, since a sharp scalar changes fastest then.
                    end = min(step + min(stride, step + 1), stop)
                    later = field
                    for each in range(step, end):
                        later = march.step(later, each)
                        task.advance()
                    probes[end] = self._probe(march, later, end)
                    if self._diffusivity and any(probes[step].variance > bar >= probes[end].variance for bar in bars):
                        for each in range(step, end - 1):
                            field = march.step(field, each)
                            probes[each + 1] = self._probe(march, field, each + 1)
                    field = later
                    step = end
                yield march.field(field)

    def _probe(self, march: SteppedSolution, field: Array, step: int) -> _Probe:
        variance = self._measure.variance(march.field(field))
        step = min(step, march.steps - 1)
        if not self._diffusivity:
            return _Probe(variance, 0.0)
        carried = self._measure.variance(march.field(march.carried(field, step)))
        damping = abs(variance - carried) / (march.clock[step + 1] - march.clock[step])
        return _Probe(variance, damping, self.grid.corner_share(march.field(field)))

    def _trace(self, march: SteppedSolution, probes: dict[int, _Probe]) -> VarianceTrace:
        """Damped variance would have lived on as fine waves, which diffuse at least as fast as the cutoff's."""
        steps = sorted(probes)
        times = march.clock[steps]
        variance, damping, shares = np.transpose([probes[step] for step in steps])
        falls = np.abs(np.diff(np.log(variance + 1e-300)))
        at_corners = np.append(0, np.cumsum(falls * np.maximum(shares[1:], shares[:-1])))
        if not self._diffusivity:
            return VarianceTrace(times, variance, np.abs(self.first_variance - variance), at_corners)
        fading = 2 * self._diffusivity * cutoff(self.grid) ** 2
        lost = [self.first_variance - variance[0]]
        for duration, earlier, later in zip(np.diff(times), damping[:-1], damping[1:], strict=True):
            decay = fading * duration
            # After a long wait, only the latest damping is left.
            rate = later + (earlier - later) / (2 + decay**2)
            lost.append(lost[-1] * math.exp(-decay) - rate * math.expm1(-decay) / fading)
        return VarianceTrace(times, variance, np.array(lost), at_corners)


def affordable_cells(setup: Setup, control: Control, most: int, work: float) -> int:
    """`most`, unless fast flow or strong diffusion would need more than `work` cell-steps."""
    sizes = np.arange(32, most + 1, 16)
    steps = GridTransport(setup, 64).scheme.work(control.merged(), sizes / 64)
    return usable_cells(setup.domain, int(sizes[steps * sizes**2 <= work].max(initial=32)), halved=True)


def default_cells(setup: Setup, control: Control) -> list[int]:
    """The grids that an evaluation tries in turn, until one is fine enough."""
    limits = _ATTEMPTS if setup.diffusivity else _SECOND_OPINION
    return sorted({affordable_cells(setup, control, *each) for each in limits})


def unstirred_time(setup: Setup) -> float:
    """About when diffusion alone has mixed the scalar, by the decay rate of the slowest wave in it."""
    grid = make_grid(setup.domain, 48, profile=setup.flow.profile)
    slow = grid.potential(grid.potential(grid.average(setup.scalar.values)))
    inverse_eigenvalue = grid.squared_norm(slow)[0] / (grid.measure.integral(slow**2) + 1e-300)
    return -math.log(MIXED) * inverse_eigenvalue * setup.domain.scale**2 / setup.diffusivity
