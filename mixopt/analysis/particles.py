"""The mix-norm without diffusion, from particles that carry the initial scalar.

The particles lie on a lattice at one time, and are deposited on a grid at the later ones. The lattice is made of
two interleaved halves. Their inner product in Ḣ⁻ˢ estimates the squared norm free of the sampling
noise's own square, and their difference measures that noise.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy.fft

from mixopt.analysis.estimate import Estimate, leading_count
from mixopt.base import Array, for_each, parallel, progress, spans
from mixopt.controls import Control
from mixopt.flow import Flow
from mixopt.scalars import Scalar
from mixopt.transport import Grid, grid_type, make_grid
from mixopt.transport.cut_grid import CORNER_ERROR
from mixopt.transport.deposit import blur_loss, interpolate, scatter, sharp_density
from mixopt.transport.flow_map import FlowMap


@dataclass(frozen=True)
class ParticleTuning:
    """Tuned until the errors held on the cases of scripts/check-errors. Work is counted as in `FlowMap`."""

    first_side: int = 448
    # The lattice grows for each of these errors of the final norm, within the work beside it.
    aims: tuple[tuple[float, float], ...] = (0.012, 6e8), (0.2, 2e10)
    most_growth: float = 8.0
    earlier_error: float = 0.04  # an earlier time with a larger one is measured again on the larger lattice
    deposit_work: float = 2.0
    batch: int = 2**21  # particles that are held at once
    held_cells: float = 6e6  # of all the earlier times' grids, which wait for the last batch
    most_cells: int = 2048
    deviations: int = 3  # of the sampling, in its error
    pilot_work: float = 4e7
    time_safety: int = 2  # the paths' error, over the gap to exact paths in twice the steps
    least_error: float = 1e-5  # of the Poisson solve
    spectra: int = 3  # the sampling error costs as much as ten deposits, so it is found at so many times


_TUNING = ParticleTuning()
_TASK = 2**15
_grid = lru_cache(2)(make_grid)


@dataclass(frozen=True, kw_only=True)
class ParticleNorm(Estimate):
    """Dimensionless norms, with the last one's `side`² particles, its `noise`, and its error from the paths.

    `spread` is the scalar's norm in L².
    """

    side: int
    noise: float
    spread: float
    time_error: float = 0.0


@dataclass(frozen=True)
class Particles:
    """A lattice of about `side`² particles, which is carried in batches."""

    flow: Flow
    scalar: Scalar
    side: int
    order: float = 1.0

    def tabulated(self, paths: FlowMap) -> FlowMap:
        """Fewer particles pay for fewer nodes."""
        return paths.on_lattice(min(self.side / 2.5, 56 + 5 * math.sqrt(self.side), 224))

    def norms(self, paths: FlowMap, spectra: int = 1, start: int = 0) -> ParticleNorm:
        """The mix-norm at the stops of the `paths`. The sampling error is measured at so many of them.

        The lattice lies where the fluid is after `start` legs. In the middle of the paths, either half of them
        stretches it by only the root of what the whole does.
        """
        count = paths.stops.size
        batches = 2 * math.ceil(self.side**2 / _TUNING.batch / 2 - 0.5) + 1  # odd, so that each has both halves
        grids = self._grids(count, held=count if batches > 1 else 1)
        measured = np.unique(np.linspace(count - 1, 0, spectra).round().astype(int))
        nodes: dict[int, Array] = {}
        variance = 0.0
        terms = []
        deviations = []
        with progress.task(f"Carrying {self.side}² particles", batches * count) as task:
            for batch in range(batches):
                points, masses, squares = self._batch(paths, start, batch, batches)
                variance += squares / (2 * self.flow.domain.area)
                for index, (grid, stop) in enumerate(zip(grids, paths.stops.tolist(), strict=True)):
                    paths.carry(points, int(paths.stops[index - 1]) if index else start, stop)
                    if not batch:
                        nodes[index] = np.zeros((2, *grid.stencil_cells.shape))
                    _scatter_halves(grid, points, masses, nodes[index])
                    task.advance()
                    if batch == batches - 1:
                        *figures, potential = self._measured(grid, nodes.pop(index), variance)
                        terms.append(figures)
                        if index in measured:
                            # The square is the lattice's sum of θ₀·φ, whose error counts twice. The root halves it.
                            summed = masses * interpolate(grid, potential, points).reshape(2, -1) / 2
                            deviations.append(math.sqrt(batches) * _lattice_error(summed.T.ravel()))
        squares, noises, tails = np.transpose(terms)
        values = np.sqrt(squares)
        deviation = values * np.interp(np.arange(count), measured, deviations / values[measured]) if spectra else 0.0
        # The halves' noise may be opposed. It then lowers their product, and adds to what the grid loses.
        errors = np.hypot(_TUNING.deviations * deviation + noises / 4, tails / 2 + noises / 4) / squares
        return ParticleNorm(
            values,
            errors if variance else errors + np.inf,
            side=self.side,
            noise=math.sqrt(noises[-1]),
            spread=math.sqrt(variance * self.flow.domain.area),
        )

    def _grids(self, count: int, held: int) -> list[Grid]:
        """For each stop. So many are `held` at once."""
        domain = self.flow.domain
        last = min(max(self.side // 2, 8), grid_type(domain).quick_cells, _TUNING.most_cells)
        earlier = min(last, max(self.side // 4, 256), 32 * int(math.sqrt(_TUNING.held_cells / held) / 32))
        return [_grid(domain, cells, self.order, self.flow.profile) for cells in [earlier] * (count - 1) + [last]]

    def _batch(self, paths: FlowMap, start: int, batch: int, batches: int) -> tuple[Array, Array, float]:
        """Its points, the lattice's even ones first, their (2, n) masses, and the sum of those times the scalar.

        Each half stands for all the fluid.
        """
        domain = self.flow.domain
        count = self.side**2 // (2 * batches) * 2 * batches
        firsts = sorted([batch, batch + batches], key=lambda index: index % 2)
        points = np.hstack(list(parallel(lambda first: domain.fill(count, first, 2 * batches), firsts)))
        origins = points.copy()
        paths.carry(origins, start, 0)
        parts = parallel(lambda span: self.scalar.values(origins[:, span]), spans(origins.shape[1], _TASK))
        values = np.concatenate(list(parts)).reshape(2, -1)
        speeds = None
        if profile := self.flow.profile:
            speeds = np.array(list(parallel(profile, np.split(points, 2, axis=1))))
        values -= np.average(values, weights=speeds)
        masses = 2 * domain.area / count * (values if speeds is None else values * speeds)
        return points, masses, float(np.vdot(masses, values))

    def _measured(self, grid: Grid, nodes: Array, variance: float) -> tuple[float, float, float, Array]:
        """The squared norm, the noise's, how far the grid may put the first off, and the potential."""

        def half(masses: Array) -> tuple[Array, Array]:
            field = sharp_density(grid, masses)
            return field, grid.potential(field)

        (a, phi_a), (b, phi_b) = parallel(half, list(nodes))
        integral = grid.measure.integral
        noise = max(integral((a - b) * (phi_a - phi_b)) / 4, 0.0)
        squared = max(integral(a * phi_b), noise / 4, 1e-200)
        held = integral(a * b)
        # Variance that the grid misses lies at wavenumbers above about π/h. The lower the order, the more it counts.
        missed = abs(variance * self.flow.domain.area - held) * (grid.spacing / math.pi) ** (2 * self.order)
        missed *= self.flow.profile.samples.max() if self.flow.profile else 1.0
        # Each solve errs by a share of the squared norm one order lower, which these two bound.
        lower = abs(held) ** (1 / self.order) * squared ** (1 - 1 / self.order) if grid.solve_error else 0.0
        solving = 2 * self.order * grid.solve_error * lower + CORNER_ERROR * grid.corner_share(phi_b) * squared
        return squared, noise, missed + solving + blur_loss(grid, a, phi_b), (phi_a + phi_b) / 2


def _scatter_halves(grid: Grid, points: Array, masses: Array, nodes: Array) -> None:
    halves = np.split(points, 2, axis=1)
    for_each(lambda half: scatter(grid, halves[half], masses[half], nodes[half]), range(2))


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
    """The mix-norm at `times`. Without a `side`, the later times get more particles until their errors are small."""
    particles = Particles(flow, scalar, side or _TUNING.first_side, order)
    paths = particles.tabulated(FlowMap.of(flow, control, times))
    stops = paths.stops
    norm = particles.norms(paths, _TUNING.spectra)
    for aim, work in () if side else _TUNING.aims:
        while True:
            first = leading_count(~(norm.errors[:-1] > max(_TUNING.earlier_error, aim)))
            affordable = math.sqrt(work / (paths.work + _TUNING.deposit_work * (stops.size - first)))
            wanted = min(norm.side * min(norm.errors[-1] / aim, _TUNING.most_growth), affordable)
            if not wanted > 1.4 * norm.side:
                break
            particles = replace(particles, side=16 * scipy.fft.next_fast_len(int(wanted / 16), real=True))
            paths = replace(particles.tabulated(paths), stops=stops[first:])
            later = particles.norms(paths, _TUNING.spectra, start=min(int(stops[first]), len(paths.legs) // 2))
            best, errors = np.hstack([[norm.best[:first], norm.errors[:first]], [later.best, later.errors]])
            norm = replace(later, best=best, errors=errors)
    time_error = _time_error(particles, paths, norm)
    _grid.cache_clear()
    from_paths = _TUNING.time_safety * time_error * stops / stops[-1]
    errors = np.sqrt(norm.errors**2 + from_paths**2 + _TUNING.least_error**2)
    # The errors were found for the square, where they count twice.
    at_most = float(norm.best[-1] * math.sqrt(1 + 2 * errors[-1]))
    return replace(norm, errors=errors, bound=at_most if math.isfinite(at_most) else None, time_error=time_error)


def _time_error(particles: Particles, paths: FlowMap, norm: ParticleNorm) -> float:
    """A small lattice takes the paths, and finer ones.

    Under chaos their gap is only its noise. Then the paths' own error counts, beside the size of the filaments.
    """
    paths = replace(paths, stops=paths.stops[-1:])
    pilot = replace(particles, side=int(np.clip(math.sqrt(_TUNING.pilot_work / paths.finer.work), 64, 192)))
    coarse = pilot.norms(paths)
    gap = abs(coarse.best[-1] / pilot.norms(paths.finer, 0).best[-1] - 1)
    if gap > 2 * coarse.errors[-1]:
        return gap
    return min(gap, paths.error * (norm.spread / norm.best[-1]) ** (1 / particles.order))
