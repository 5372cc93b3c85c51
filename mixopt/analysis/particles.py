"""The mix-norm without diffusion, from particles that carry the initial scalar.

The particles start on a lattice, and are deposited on a grid at each time. The lattice is made of
two interleaved halves. Their inner product in Ḣ⁻¹ estimates the squared norm free of the sampling
noise's own square, and their difference measures that noise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from mixopt.kernels.flow import Flow
from mixopt.kernels.schedule import Schedule, schedule_steps
from mixopt.kernels.threads import parallel
from mixopt.markers.particles import MAX_TURN, carry, halved
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.control import Control
from mixopt.scalars.scalar import Scalar
from mixopt.transport.deposit import deposit, interpolate, sharpen
from mixopt.transport.grids import make_grid

PILOT_SIDE = 256
_SIDES = 512, 1600
_POINT_STEPS = 3e9
_LEAST_ERROR = 3e-6  # of the Poisson solve


@dataclass(frozen=True)
class ParticleNorm:
    """Dimensionless norms at each time. `noise` and the relative `error` of sampling and grid describe the last."""

    values: Array
    noise: float
    error: float


@dataclass(frozen=True)
class ParticleResult:
    """`error` combines sampling, the scales below the grid, and the time step."""

    values: Array
    side: int
    noise: float
    error: float
    time_error: float


class Particles:
    """A lattice of `side`² particles."""

    def __init__(self, flow: Flow, scalar: Scalar, side: int) -> None:
        self._flow = flow
        self._grid = make_grid(flow.domain, max(side // 2, 8))
        lattice = flow.domain.fill(side * side // 2 * 2)
        self._half = lattice.shape[1] // 2
        self._points = np.hstack([lattice[:, ::2], lattice[:, 1::2]])
        values = scalar.values(self._points).reshape(2, -1)
        self._variance = float(values.var())
        self._masses = (values - values.mean()) * (flow.domain.area / self._half)

    def norms(self, schedule: Schedule, task: progress.Task | None = None) -> ParticleNorm:
        """The mix-norm at the schedule's stops."""
        grid, points, values = self._grid, self._points.copy(), []

        def half(index: int) -> tuple[Array, Array]:
            field = deposit(grid, points[:, index * self._half : (index + 1) * self._half], self._masses[index])
            field = sharpen(grid, field)
            return field, grid.potential(field)

        for start, stop in zip([0, *schedule.stops[:-1]], schedule.stops, strict=True):
            carry(self._flow, points, schedule.impulses[start:stop], task)
            (a, phi_a), (b, phi_b) = parallel(half, range(2))
            noise = max(grid.integral((a - b) * (phi_a - phi_b)) / 4, 0.0)
            # Deep in the noise the inner product could fall to nothing, so it has a floor.
            squared = max(grid.integral(a * phi_b), noise / 4, 1e-30)
            values.append(math.sqrt(squared))
        # The squared norm is the lattice's sum of θ₀·φ, whose error counts twice. The root halves it again.
        potentials = interpolate(grid, (phi_a + phi_b) / 2, points).reshape(2, -1)
        quadrature = _lattice_error((self._masses * potentials).T.ravel() / 2)
        # Variance that the grid misses lies at wavenumbers above π/h.
        missed = max(self._variance * self._flow.domain.area - grid.integral(a * b), 0.0)
        tail = missed * max(grid.height, float(grid.widths.mean())) ** 2 / math.pi**2
        error = math.hypot(2 * quadrature + noise / 4, tail / 4) / squared
        return ParticleNorm(np.array(values), math.sqrt(noise), error)

    def final(self, control: Control) -> float:
        return float(self.norms(schedule_steps(self._flow, control.merged(), MAX_TURN)).values[-1])


def _lattice_error(terms: Array) -> float:
    """The standard deviation of a sum over a lattice, from its terms in the lattice's order.

    The error is what finer waves alias onto frequency 0. They alias onto all other frequencies too,
    and the quieter ones hold nothing else. The power of such noise is exponentially distributed.
    """
    power = np.abs(scipy.fft.rfft(terms)) ** 2
    return math.sqrt(np.quantile(power, 0.25) / -math.log(0.75))


def particle_mixnorm(flow: Flow, scalar: Scalar, control: Control, times: Array, side: int | None) -> ParticleResult:
    """The mix-norm at `times`. Without a `side`, a pilot picks one that keeps the noise low in bounded time."""
    control = control.merged()
    schedule = schedule_steps(flow, control, MAX_TURN, times)
    pilot, whole = Particles(flow, scalar, PILOT_SIDE), schedule_steps(flow, control, MAX_TURN)
    with progress.task("Testing the time step", 3 * PILOT_SIDE**2 * len(whole.impulses)) as task:
        coarse, fine = (pilot.norms(steps, task) for steps in (whole, halved(whole)))
    time_error = abs(coarse.values[-1] / fine.values[-1] - 1)
    if side is None:
        wanted = PILOT_SIDE * fine.noise / (0.04 * fine.values[-1])
        side = 32 * round(max(_SIDES[0], min(wanted, _SIDES[1], math.sqrt(_POINT_STEPS / len(schedule.impulses)))) / 32)
    particles, work = Particles(flow, scalar, side), side**2 * len(schedule.impulses)
    with progress.task(f"Carrying {side}² particles", work) as task:
        norm = particles.norms(schedule, task)
    # Other steps give other noise. If the pilot's noise sets the error, ask the full lattice.
    if side > PILOT_SIDE and norm.error < time_error < 3 * fine.error:
        with progress.task(f"Testing the time step on {side}² particles", 2 * work) as task:
            finer = particles.norms(halved(replace(schedule, stops=schedule.stops[-1:])), task)
        time_error = abs(norm.values[-1] / finer.values[-1] - 1)
    error = math.hypot(norm.error, time_error, _LEAST_ERROR)
    return ParticleResult(norm.values, side, norm.noise, error, time_error)
