"""The incompressible flow, tangent to the walls, that is nearest to samples of a velocity.

It minimizes the mean of |∇⊥ψ − v|² over the samples, plus smoothing · ∫|∇³ψ|², with ψ constant on each wall.
Lengths are dimensionless. Samples that are held back choose the smoothing and the cells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mixopt.base import Array
from mixopt.bases.spline_space import SplineSpace, solve_tangent
from mixopt.bases.velocity_samples import ON_THE_WALL, VelocitySamples
from mixopt.domains import Domain


@dataclass(frozen=True)
class _Tuning:
    """Set by trial, and the trials were not recorded. tests/bases/test_velocities.py checks the fits they give."""

    leak_weight: float = 1e4  # relative to the other terms, at the scale of a cell
    folds: int = 5
    enough_held_back: int = 2000
    capped_share: float = 0.002
    cells: tuple[int, ...] = 32, 48, 64, 96, 128, 192
    cells_across_features: int = 5
    # Finer cells are taken while the error is above these shares of the speed, and falls by this factor.
    good_enough: float = 1e-4
    rough_enough: float = 5e-3
    worthwhile: float = 0.985
    moderate_strain: float = 90
    sharper: float = 1.2
    # The search is over log₁₀ of the smoothing.
    first_smoothing: float = 1e-8
    last_exponent: float = -3
    least_smoothing: float = 1e-5  # times the fourth power of a cell's side
    strides: tuple[float, ...] = 2.0, 1.0, 0.5


_TUNING = _Tuning()


@dataclass(frozen=True)
class VelocityFit:
    """The `misfit` is the root mean square of what was discarded, over that of the samples, and peaks at `worst`.

    `bulk_misfit` leaves out the samples on the walls, where a lid's speed jumps and no fit can follow it.
    """

    coefficients: Array
    smoothing: float
    misfit: float
    bulk_misfit: float
    worst: Array


def fit_flows(
    domain: Domain, flows: Sequence[VelocitySamples], cells: int | None = None, smoothing: float | None = None
) -> tuple[SplineSpace, list[VelocityFit]]:
    """One fit for each flow, all in one space. What is None is chosen by cross-validation."""
    pooled = [flow.pooled(domain) for flow in flows]
    if cells and smoothing:
        space = SplineSpace.over(domain, cells)
        smoothings = [smoothing] * len(flows)
    else:
        counts = [cells] if cells else _cell_counts(domain, pooled)
        space, smoothings = _cross_validated(domain, pooled, counts, smoothing)
    fits = []
    for flow, samples, weight in zip(flows, pooled, smoothings, strict=True):
        coefficients = _LeastSquares(space, [samples], np.ones(samples.count, bool)).solve(weight)[:, 0]
        residuals = space.velocities(coefficients, flow.points) - flow.velocities
        misfit = math.sqrt(flow.mean_square(residuals) / flow.mean_square(flow.velocities))
        in_bulk = residuals * (domain.outside(flow.points) < -ON_THE_WALL)
        bulk_misfit = math.sqrt(flow.mean_square(in_bulk) / flow.mean_square(flow.velocities))
        worst = flow.points[:, np.argmax(np.hypot(*residuals))]
        fits.append(VelocityFit(coefficients.reshape(space.shape), weight, misfit, bulk_misfit, worst))
    return space, fits


class _LeastSquares:
    """The normal equations of flows that share their points, from the samples that are `used`."""

    def __init__(self, space: SplineSpace, flows: Sequence[VelocitySamples], used: Array) -> None:
        design = sparse.vstack(space.velocity(flows[0].points), "csr")
        velocities = np.column_stack([flow.velocities.ravel() for flow in flows])
        weights = flows[0].weights
        rows = np.tile(used, 2)
        shares = np.tile(weights[used] / weights[used].sum(), 2)
        weighted = design[rows].multiply(shares[:, None]).T.tocsr()
        self._space = space
        self._matrix = weighted @ design[rows]
        self._loads = weighted @ velocities[rows]
        self._held_back = design[~rows], velocities[~rows], weights[~used]

    def solve(self, smoothing: float) -> Array:
        """(unknowns, flows) coefficients."""
        space = self._space
        stiffness = smoothing / space.spacing**4
        leak_weight = _TUNING.leak_weight * (1 / space.domain.area + stiffness) / space.spacing
        return solve_tangent(space, self._matrix + stiffness * space.roughness, self._loads, leak_weight)

    def errors(self, coefficients: Array) -> Array:
        """For each flow, the mean squared error at the samples that were held back.

        The worst few count no more than the next, so that neither a stray vector nor a singular corner decides.
        """
        design, velocities, weights = self._held_back
        squares = ((design @ coefficients - velocities) ** 2).reshape(2, weights.size, -1).sum(axis=0)
        caps = np.quantile(squares, 1 - _TUNING.capped_share, axis=0, weights=weights, method="inverted_cdf")
        return weights @ np.minimum(squares, caps) / weights.sum()


@dataclass(frozen=True)
class _Trial:
    """A flow's fit with the smoothing 10^`exponent`.

    Its `error` at samples that it has not seen is relative to their speed, and its peak `strain` to the top speed.
    """

    exponent: float
    error: float
    strain: float

    def improves_on(self, coarser: "_Trial") -> bool:
        """Where a wall's speed jumps, finer cells raise the strain without end, which shortens every time step."""
        is_sharpening = self.strain > max(_TUNING.moderate_strain, _TUNING.sharper * coarser.strain)
        enough = _TUNING.rough_enough if is_sharpening else _TUNING.good_enough
        return coarser.error > enough and self.error < _TUNING.worthwhile * coarser.error


class _Validation:
    """Tries smoothings on flows that share their points, and so their factorizations."""

    def __init__(self, space: SplineSpace, flows: Sequence[VelocitySamples]) -> None:
        count = flows[0].count
        folds = np.random.default_rng(0).permutation(count) % _TUNING.folds
        tried = min(math.ceil(_TUNING.enough_held_back * _TUNING.folds / count), _TUNING.folds)
        self._problems = [_LeastSquares(space, flows, folds != fold) for fold in range(tried)]
        self._mean_squares = np.array([flow.mean_square(flow.velocities) for flow in flows])
        self._top_speeds = np.array([np.hypot(*flow.velocities).max() for flow in flows])
        probes = np.hstack([space.domain.fill(space.unknowns), *(rule.points for rule in space.wall_rules)])
        self._stretch = space.design(probes, 1, 1)
        self._shear = (space.design(probes, dx=2) - space.design(probes, dy=2)) / 2
        self._least = math.floor(math.log10(_TUNING.least_smoothing * space.spacing**4))
        self._trials: dict[float, list[_Trial]] = {}

    def trial(self, flow: int, exponent: float) -> _Trial:
        if exponent not in self._trials:
            fits = [problem.solve(10**exponent) for problem in self._problems]
            squares = np.mean([problem.errors(fit) for problem, fit in zip(self._problems, fits, strict=True)], axis=0)
            errors = np.sqrt(squares / self._mean_squares)
            strains = np.hypot(self._stretch @ fits[0], self._shear @ fits[0]).max(axis=0) / self._top_speeds
            self._trials[exponent] = [_Trial(exponent, *pair) for pair in zip(errors, strains, strict=True)]
        return self._trials[exponent][flow]

    def best_trial(self, flow: int, exponent: float, strides: Sequence[float]) -> _Trial:
        """Downhill from `exponent`, by each stride in turn."""
        best = self.trial(flow, exponent)
        for step in (sign * stride for stride in strides for sign in (1, -1)):
            # Less smoothing must earn its place, since it also frees the flow where there are no samples.
            margin = 0.9995 if step < 0 else 1.0
            while self._least <= best.exponent + step <= _TUNING.last_exponent:
                trial = self.trial(flow, best.exponent + step)
                if not trial.error < margin * best.error:
                    break
                best = trial
        return best


def _cross_validated(
    domain: Domain, flows: Sequence[VelocitySamples], counts: Sequence[int], smoothing: float | None
) -> tuple[SplineSpace, list[float]]:
    """The space with the fewest of these cells that the next does not improve on, and each flow's smoothing in it."""
    space = SplineSpace.over(domain, counts[0])
    strides = () if smoothing else _TUNING.strides
    trials = _best_trials(space, flows, [math.log10(smoothing or _TUNING.first_smoothing)] * len(flows), strides)
    for cells in counts[1:]:
        if all(trial.error <= _TUNING.good_enough for trial in trials):
            break
        finer_space = SplineSpace.over(domain, cells)
        finer = _best_trials(finer_space, flows, [trial.exponent for trial in trials], strides[1:])
        if not any(new.improves_on(old) for new, old in zip(finer, trials, strict=True)):
            break
        space = finer_space
        trials = finer
    return space, [smoothing or 10**trial.exponent for trial in trials]


def _best_trials(
    space: SplineSpace, flows: Sequence[VelocitySamples], starts: Sequence[float], strides: Sequence[float]
) -> list[_Trial]:
    groups: dict[bytes, list[int]] = {}
    for index, flow in enumerate(flows):
        groups.setdefault(flow.points.tobytes(), []).append(index)
    trials = {}
    for members in groups.values():
        validation = _Validation(space, [flows[index] for index in members])
        for place, index in enumerate(members):
            trials[index] = validation.best_trial(place, starts[index], strides)
    return [trials[index] for index in sorted(trials)]


def _cell_counts(domain: Domain, flows: Sequence[VelocitySamples]) -> list[int]:
    """The numbers of cells to try: enough for the walls, and few enough for the samples and for speed."""
    least = min(
        _TUNING.cells_across_features * math.sqrt(domain.box_area) / _smallest_feature(domain), _TUNING.cells[-1]
    )
    most = min(2.5 * math.sqrt(max(flow.count for flow in flows)), 128) * math.sqrt(domain.box_area / domain.area)
    enough = [cells for cells in _TUNING.cells if cells >= least]
    return enough[:1] + [cells for cells in enough[1:] if cells <= most]


def _smallest_feature(domain: Domain) -> float:
    """The least of the holes' extents, the gaps between walls, and the domain's mean width."""
    if not domain.walls:
        return min(domain.size)
    sizes = [2 * domain.area / domain.perimeter]
    for index, hole in enumerate(domain.holes, 1):
        points = hole.rule(2e-3).points
        sizes.append(np.ptp(hole.outline, axis=1).max())
        sizes += [-wall.outside(points).max() for wall in domain.walls[:index]]
    return float(min(sizes))
