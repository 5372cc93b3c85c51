"""The incompressible flow, tangent to the walls, that is nearest to samples of a velocity.

It minimizes the mean of |∇⊥ψ − v|² over the samples, plus smoothing · ∫|∇³ψ|², with ψ constant on each wall.
Lengths are dimensionless. Samples that are held back choose the smoothing and the cells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mixopt.bases.spline_space import SplineSpace, TangentSolver
from mixopt.bases.velocity_samples import VelocitySamples
from mixopt.domains.domain import Domain
from mixopt.model.arrays import Array

_LEAK_WEIGHT = 1e4  # relative to the other terms, at the scale of a cell
_FOLDS, _ENOUGH_HELD_BACK = 5, 2000
_CELLS = 32, 48, 64, 96, 128, 192
_CELLS_ACROSS_FEATURES = 5
# Finer cells are taken while the error is above this share of the speed, and its square falls by this factor.
_GOOD_ENOUGH, _WORTHWHILE = 3e-4, 0.97
# The search is over log₁₀ of the smoothing. Its least is this many times the fourth power of a cell's side.
_FIRST_EXPONENT, _LAST_EXPONENT, _LEAST_SMOOTHING = -8.0, -3.0, 1e-5


@dataclass(frozen=True)
class VelocityFit:
    """The `misfit` is the root mean square of what was discarded, over that of the samples, and peaks at `worst`."""

    coefficients: Array
    smoothing: float
    misfit: float
    worst: Array


def fit_flows(
    domain: Domain, flows: Sequence[VelocitySamples], cells: int | None = None, smoothing: float | None = None
) -> tuple[SplineSpace, list[VelocityFit]]:
    """One fit for each flow, all in one space. What is None is chosen by cross-validation."""
    pooled = [flow.pooled(domain) for flow in flows]
    if cells and smoothing:
        space, smoothings = SplineSpace.over(domain, cells), [smoothing] * len(flows)
    else:
        space, smoothings = _cross_validated(domain, pooled, [cells] if cells else _ladder(domain, pooled), smoothing)
    fits = []
    for flow, samples, weight in zip(flows, pooled, smoothings, strict=True):
        coefficients = _LeastSquares(space, [samples], np.ones(samples.count, bool)).solve(weight)[:, 0]
        residuals = velocities_at(space, coefficients, flow.points) - flow.velocities
        misfit = math.sqrt(flow.mean_square(residuals) / flow.mean_square(flow.velocities))
        worst = flow.points[:, np.argmax(np.hypot(*residuals))]
        fits.append(VelocityFit(coefficients.reshape(space.shape), weight, misfit, worst))
    return space, fits


def velocities_at(space: SplineSpace, coefficients: Array, points: Array) -> Array:
    """∇⊥ψ at (2, n) points, in batches that bound the memory."""
    batches = np.array_split(points, 1 + points.shape[1] // 50_000, axis=1)
    return np.hstack([np.stack([part @ coefficients.ravel() for part in space.velocity(each)]) for each in batches])


class _LeastSquares:
    """The normal equations of flows that share their points, from the samples that are `used`."""

    def __init__(self, space: SplineSpace, flows: Sequence[VelocitySamples], used: Array) -> None:
        design = sparse.vstack(space.velocity(flows[0].points), "csr")
        velocities = np.column_stack([flow.velocities.ravel() for flow in flows])
        weights, used = np.tile(flows[0].weights, 2), np.tile(used, 2)
        weighted = design[used].multiply(2 * weights[used, None] / weights[used].sum()).T.tocsr()
        self._space = space
        self._matrix, self._loads = weighted @ design[used], weighted @ velocities[used]
        self._held_back = design[~used], velocities[~used], weights[~used]

    def solve(self, smoothing: float) -> Array:
        """(unknowns, flows) coefficients."""
        space = self._space
        stiffness = smoothing / space.spacing**4
        leak_weight = _LEAK_WEIGHT * (1 / space.domain.area + stiffness) / space.spacing
        return TangentSolver(space, self._matrix + stiffness * space.roughness, leak_weight).solve(self._loads)

    def errors(self, smoothing: float) -> Array:
        """For each flow, the squared error at each sample that was held back, times its weight, summed."""
        design, velocities, weights = self._held_back
        return weights @ (design @ self.solve(smoothing) - velocities) ** 2


class _Validation:
    """Scores each smoothing for flows that share their points, and so their factorizations."""

    def __init__(self, space: SplineSpace, flows: Sequence[VelocitySamples]) -> None:
        count = flows[0].count
        folds = np.random.default_rng(0).permutation(count) % _FOLDS
        tried = min(math.ceil(_ENOUGH_HELD_BACK * _FOLDS / count), _FOLDS)
        self._problems = [_LeastSquares(space, flows, folds != fold) for fold in range(tried)]
        self._sizes = np.array([flow.mean_square(flow.velocities) for flow in flows]) * tried / _FOLDS
        self._least = math.floor(math.log10(_LEAST_SMOOTHING * space.spacing**4))
        self._scores: dict[float, Array] = {}

    def score(self, flow: int, exponent: float) -> float:
        """The mean squared error at samples that the fit has not seen, over the mean squared speed."""
        if exponent not in self._scores:
            self._scores[exponent] = sum(problem.errors(10**exponent) for problem in self._problems) / self._sizes
        return float(self._scores[exponent][flow])

    def best_exponent(self, flow: int, exponent: float, strides: Sequence[float]) -> float:
        """Downhill from `exponent`, by each stride in turn."""
        for stride in strides:
            for step in (stride, -stride):
                while self._least <= exponent + step <= _LAST_EXPONENT and self._is_better(flow, exponent, step):
                    exponent += step
        return exponent

    def _is_better(self, flow: int, exponent: float, step: float) -> bool:
        """Less smoothing must earn its place, since it also frees the flow where there are no samples."""
        margin = 0.999 if step < 0 else 1.0
        return self.score(flow, exponent + step) < margin * self.score(flow, exponent)


def _cross_validated(
    domain: Domain, flows: Sequence[VelocitySamples], ladder: Sequence[int], smoothing: float | None
) -> tuple[SplineSpace, list[float]]:
    """The coarsest space of the ladder that finer ones do not improve on, and each flow's smoothing in it."""
    groups: dict[bytes, list[int]] = {}
    for index, flow in enumerate(flows):
        groups.setdefault(flow.points.tobytes(), []).append(index)
    best = SplineSpace.over(domain, ladder[0])
    exponents = np.full(len(flows), math.log10(smoothing) if smoothing else _FIRST_EXPONENT)
    scores = np.full(len(flows), np.inf)
    for cells in ladder:
        space, new_exponents, new_scores = SplineSpace.over(domain, cells), exponents.copy(), scores.copy()
        strides = [] if smoothing else [2.0, 1.0, 0.5] if cells == ladder[0] else [1.0, 0.5]
        for members in groups.values():
            validation = _Validation(space, [flows[index] for index in members])
            for place, index in enumerate(members):
                new_exponents[index] = validation.best_exponent(place, exponents[index], strides)
                new_scores[index] = validation.score(place, new_exponents[index])
        if not np.any((scores > _GOOD_ENOUGH**2) & (new_scores < _WORTHWHILE * scores)):
            break
        best, exponents, scores = space, new_exponents, new_scores
        if scores.max() <= _GOOD_ENOUGH**2:
            break
    return best, [smoothing or 10 ** float(exponent) for exponent in exponents]


def _ladder(domain: Domain, flows: Sequence[VelocitySamples]) -> list[int]:
    """The numbers of cells to try: enough for the walls, and no more than the samples can tell apart."""
    box = domain.size[0] * domain.size[1]
    least = min(_CELLS_ACROSS_FEATURES * math.sqrt(box) / _smallest_feature(domain), _CELLS[-1])
    most = min(1.4 * math.sqrt(max(flow.count for flow in flows)), 128) * math.sqrt(box / domain.area)
    enough = [cells for cells in _CELLS if cells >= least]
    return enough[:1] + [cells for cells in enough[1:] if cells <= most]


def _smallest_feature(domain: Domain) -> float:
    """The least of the holes' extents, the gaps between walls, and the domain's mean width."""
    perimeter = sum(np.hypot(*np.diff(wall.outline)).sum() for wall in domain.walls)
    sizes = [2 * domain.area / perimeter]
    for index, hole in enumerate(domain.walls[1:], 1):
        points = hole.rule(2e-3).points
        sizes.append(np.ptp(hole.outline, axis=1).max())
        sizes += [-wall.outside(points).max() for wall in domain.walls[:index]]
    return float(min(sizes))
