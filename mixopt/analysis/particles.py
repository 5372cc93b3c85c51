"""The mix-norm without diffusion, from particles that carry the initial scalar.

The particles start on a lattice, and are deposited on a grid at each time. The lattice is made of
two interleaved halves. Their inner product in Ḣ⁻ˢ estimates the squared norm free of the sampling
noise's own square, and their difference measures that noise.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy.fft

from mixopt.analysis.estimate import Estimate
from mixopt.base import Array, parallel, progress
from mixopt.controls import Control
from mixopt.flow import Flow, Motion, carry, motion_of
from mixopt.scalars import Scalar
from mixopt.transport import grid_type, make_grid
from mixopt.transport.cut_grid import CORNER_ERROR
from mixopt.transport.deposit import blur_loss, deposit, interpolate
from mixopt.transport.measure import Measure

PILOT_SIDE = 256


@dataclass(frozen=True)
class ParticleTuning:
    """Tuned until the errors held on the cases of scripts/check-errors."""

    # The lattice is chosen for this noise and error, relative to the final norm, within these sides and this work.
    wanted_noise: float = 0.04
    wanted_error: float = 0.1
    least_side: int = 512
    most_side: int = 1600
    point_steps: float = 3e9
    deviations: int = 3  # of the sampling, in its error
    time_safety: int = 2  # the time step's error, over the gap to steps of half the length
    least_error: float = 1e-5  # of the Poisson solve
    spectra: int = 5  # the sampling error costs as much as ten deposits, so it is found at so many times


_TUNING = ParticleTuning()


@dataclass(frozen=True, kw_only=True)
class ParticleNorm(Estimate):
    """Dimensionless norms by `side`² particles, with the last one's `noise`, and its gap to shorter steps."""

    side: int
    noise: float
    time_error: float = 0.0


class Particles:
    """A lattice of `side`² particles."""

    def __init__(self, flow: Flow, scalar: Scalar, side: int, order: float = 1.0) -> None:
        self._flow = flow
        self._side = side
        self._grid = make_grid(flow.domain, min(max(side // 2, 8), grid_type(flow.domain).quick_cells), order)
        lattice = flow.domain.fill(side * side // 2 * 2)
        self._half = lattice.shape[1] // 2
        self._points = np.hstack([lattice[:, ::2], lattice[:, 1::2]])
        values = scalar.values(self._points).reshape(2, -1)
        measure = Measure.of_particles(flow.domain, self._points.reshape(2, 2, -1))
        self._variance = measure.variance(values)
        self._masses = 2 * measure.masses * measure.centred(values)  # each half stands for all the fluid

    def norms(self, motion: Motion, task: progress.Task | None = None, spectra: int = 1) -> ParticleNorm:
        """The mix-norm at the motion's stops. The sampling error is measured at so many of them."""
        grid = self._grid
        points = self._points.copy()
        count = len(motion.stops)
        measured = np.unique(np.linspace(count - 1, 0, spectra).round().astype(int))
        squares, noises, tails = np.zeros((3, count))
        deviations = []

        def half(index: int) -> tuple[Array, Array]:
            field = deposit(
                grid, points[:, index * self._half : (index + 1) * self._half], self._masses[index], sharpened=True
            )
            return field, grid.potential(field)

        for index, (start, stop) in enumerate(pairwise([0, *motion.stops])):
            carry(self._flow, points, motion.impulses[start:stop], task)
            (a, phi_a), (b, phi_b) = parallel(half, range(2))
            noises[index] = max(grid.measure.integral((a - b) * (phi_a - phi_b)) / 4, 0.0)
            squares[index] = max(grid.measure.integral(a * phi_b), noises[index] / 4, 1e-200)
            tails[index] = self._grid_error(grid.measure.integral(a * b), squares[index]) + blur_loss(grid, a, phi_b)
            tails[index] += CORNER_ERROR * grid.corner_share(phi_b) * squares[index]
            if index in measured:
                # The squared norm is the lattice's sum of θ₀·φ, whose error counts twice. The root halves it again.
                potentials = interpolate(grid, (phi_a + phi_b) / 2, points).reshape(2, -1)
                deviations.append(_lattice_error((self._masses * potentials).T.ravel() / 2))
        values = np.sqrt(squares)
        deviation = values * np.interp(np.arange(count), measured, deviations / values[measured]) if spectra else 0.0
        # The halves' noise may be opposed. It then lowers their product, and adds to what the grid loses.
        errors = np.hypot(_TUNING.deviations * deviation + noises / 4, tails / 2 + noises / 4) / squares
        return ParticleNorm(
            values, errors if self._variance else errors + np.inf, side=self._side, noise=math.sqrt(noises[-1])
        )

    def _grid_error(self, held: float, squared: float) -> float:
        """How far the grid may put a `squared` norm off, if it has `held` so much of ∫θ²."""
        grid = self._grid
        order = grid.order
        # Variance that the grid misses lies at wavenumbers above about π/h. The lower the order, the more it counts.
        missed = abs(self._variance * self._flow.domain.area - held) * (grid.spacing / math.pi) ** (2 * order)
        # Each solve errs by a share of the squared norm one order lower, which these two bound.
        lower = abs(held) ** (1 / order) * squared ** (1 - 1 / order) if grid.solve_error else 0.0
        return missed + 2 * order * grid.solve_error * lower


def _lattice_error(terms: Array) -> float:
    """The standard deviation of a sum over a lattice, from its terms in the lattice's order.

    The error is what finer waves alias onto frequency 0. They alias onto all other frequencies too,
    and the quieter ones hold nothing else. The power of such noise is exponentially distributed.
    """
    power = np.abs(scipy.fft.rfft(terms)) ** 2
    return math.sqrt(np.quantile(power, 0.25) / -math.log(0.75))


def particle_mixnorm(
    flow: Flow, scalar: Scalar, control: Control, times: Array, side: int | None, order: float = 1.0
) -> ParticleNorm:
    """The mix-norm at `times`. Without a `side`, a pilot picks one that keeps the noise low in bounded time."""
    control = control.merged()
    motion = motion_of(flow, control, times)
    pilot = Particles(flow, scalar, PILOT_SIDE, order)
    whole = motion_of(flow, control)
    with progress.task("Testing the time step", 3 * PILOT_SIDE**2 * len(whole)) as task:
        coarse, fine = (pilot.norms(steps, task) for steps in (whole, whole.halved()))
    time_error = abs(coarse.best[-1] / fine.best[-1] - 1)
    if side is None:
        wanted = PILOT_SIDE * max(
            fine.noise / (_TUNING.wanted_noise * fine.best[-1]), fine.errors[-1] / _TUNING.wanted_error
        )
        affordable = min(_TUNING.most_side, math.sqrt(_TUNING.point_steps / len(motion)))
        side = 32 * round(max(_TUNING.least_side, min(wanted, affordable)) / 32)
    particles = Particles(flow, scalar, side, order)
    work = side**2 * len(motion)
    with progress.task(f"Carrying {side}² particles", work) as task:
        norm = particles.norms(motion, task, _TUNING.spectra)
    # Other steps give other noise. If the pilot's noise sets the error, ask the full lattice.
    if side > PILOT_SIDE and norm.errors[-1] / 2 < time_error < 2 * fine.errors[-1]:
        with progress.task(f"Testing the time step on {side}² particles", 2 * work) as task:
            finer = particles.norms(replace(motion, stops=motion.stops[-1:]).halved(), task, 0)
        time_error = abs(norm.best[-1] / finer.best[-1] - 1)
    errors = np.sqrt(
        norm.errors**2
        + (_TUNING.time_safety * time_error * motion.stops / motion.stops[-1]) ** 2
        + _TUNING.least_error**2
    )
    # The errors were found for the square, where they count twice.
    at_most = float(norm.best[-1] * math.sqrt(1 + 2 * errors[-1]))
    return replace(norm, errors=errors, bound=at_most if math.isfinite(at_most) else None, time_error=time_error)
