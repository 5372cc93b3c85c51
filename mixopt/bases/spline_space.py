"""The splines of `SplineMode` as a linear space, in which modes are found by least squares.

Points and derivatives are dimensionless. A spline is a vector of coefficients, row after row. Its values are those
of the physical stream function, so its `velocity` here is the physical one times the domain's `scale`.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import psutil
from scipy import sparse
from scipy.linalg import solveh_banded
from threadpoolctl import threadpool_limits

from mixopt.base import Array, InputError
from mixopt.base.machine import memory_limit
from mixopt.domains import Domain, WallRule, gauss_rule, square_rule

Matrix: TypeAlias = sparse.csr_array

# Column k is the k-th of a cell's four B-splines, as a polynomial in the position within the cell.
_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_WHOLE_ORDER = 4
_CUT_ORDER = 12
_WALL_POINTS_PER_CELL = 6


@dataclass(frozen=True)
class _CellRule:
    """The same (2, k) `places` within each of some (2, n) `cells`, given by column and row, and (n, k) weights."""

    cells: Array
    places: Array
    weights: Array


@dataclass(frozen=True)
class SplineSpace:
    """Uniform bicubic B-splines on `cells` (columns, rows) over the domain's bounding box."""

    domain: Domain
    cells: tuple[int, int]

    @classmethod
    def over(cls, domain: Domain, count: int) -> "SplineSpace":
        """With about `count`² near-square cells."""
        return cls(domain, domain.cells(count))

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of coefficients."""
        return self.cells[1] + 3, self.cells[0] + 3

    @property
    def _distinct(self) -> Array:
        """The same, without the last three along a periodic axis, which repeat the first."""
        return self.shape - 3 * np.flip(self.domain.periodic)

    @cached_property
    def unfolding(self) -> Matrix:
        """The matrix from the distinct coefficients to all. Those are ordered so that neighbours form a narrow band."""
        rows, columns = self._distinct
        x_repeats, y_repeats = self.domain.periodic
        down = _ranks(rows, y_repeats)[:, None]
        across = _ranks(columns, x_repeats)
        by_column = (1 + y_repeats) * columns > (1 + x_repeats) * rows
        places = across * rows + down if by_column else down * columns + across
        starts = np.arange(self.unknowns + 1)
        return Matrix((np.ones(self.unknowns), places.ravel(), starts), shape=(self.unknowns, rows * columns))

    @property
    def unknowns(self) -> int:
        return math.prod(self.shape)

    @property
    def sides(self) -> Array:
        """Those of a cell."""
        return np.divide(self.domain.size, self.cells)

    @property
    def spacing(self) -> float:
        return float(self.sides.max())

    def design(self, points: Array, dx: int = 0, dy: int = 0) -> Matrix:
        """The matrix from coefficients to the derivative of order dx in x and dy in y at (2, n) points."""
        positions = points / self.sides[:, None] + np.array(self.cells)[:, None] / 2
        cells = np.clip(np.floor(positions), 0, np.array(self.cells)[:, None] - 1).astype(np.intp)
        weights = self.local(positions - cells, dx, dy)
        starts = np.arange(0, weights.size + 1, 16)
        return Matrix((weights.ravel(), self._indices(cells).ravel(), starts), shape=(len(weights), self.unknowns))

    def velocity(self, points: Array) -> tuple[Matrix, Matrix]:
        """The matrices that give −∂ψ/∂y and ∂ψ/∂x."""
        return -self.design(points, dy=1), self.design(points, dx=1)

    def velocities(self, splines: Array, points: Array) -> Array:
        """The (2, n, ...) velocities of (unknowns, ...) splines at (2, n) points, in batches that bound the memory."""
        batches = np.array_split(points, 1 + points.shape[1] // 50_000, axis=1)
        return np.hstack([np.stack([part @ splines for part in self.velocity(each)]) for each in batches])

    def local(self, places: Array, dx: int = 0, dy: int = 0) -> Array:
        """(k, 16) derivatives of a cell's B-splines at (2, k) places, which run from 0 to 1 across it."""
        along_x, along_y = (
            np.vander(place, 4 - order, increasing=True) @ np.polynomial.polynomial.polyder(_CUBICS, order, 1 / side)
            for place, order, side in zip(places, (dx, dy), self.sides, strict=True)
        )
        return (along_y[:, :, None] * along_x[:, None, :]).reshape(-1, 16)

    def _indices(self, cells: Array) -> Array:
        """(n, 16): the coefficients that each cell depends on."""
        columns = self.shape[1]
        offsets = np.add.outer(columns * np.arange(4), np.arange(4)).ravel()
        return np.add.outer(cells[1] * columns + cells[0], offsets)

    def _points(self, cells: Array, places: Array) -> Array:
        positions = cells[:, :, None] + places[:, None] - np.array(self.cells)[:, None, None] / 2
        return positions * self.sides[:, None, None]

    @cached_property
    def _fluid_rules(self) -> list[_CellRule]:
        """The rules for an integral over the fluid, in the cells that are whole and in those that a wall cuts."""
        cells = np.indices(self.cells).reshape(2, -1)
        if self.domain.fills_box:
            return [self._gauss_rule(cells, _WHOLE_ORDER)]
        distances = self.domain.outside(self._points(cells, np.full((2, 1), 0.5))[..., 0])
        reach = math.hypot(*self.sides) / 2
        cut = self._gauss_rule(cells[:, np.abs(distances) < reach], _CUT_ORDER)
        beyond = self.domain.outside(self._points(cut.cells, cut.places).reshape(2, -1)).reshape(cut.weights.shape)
        # Each point counts by the wet share of the patch that it stands for.
        wet = np.clip(0.5 - beyond / self._patch_depths(beyond), 0, 1)
        whole = self._gauss_rule(cells[:, distances <= -reach], _WHOLE_ORDER)
        return [whole, replace(cut, weights=cut.weights * wet)]

    def _patch_depths(self, beyond: Array) -> Array:
        """How much the distance to the wall changes over the patch of each Gauss point in the cut cells."""
        nodes, widths = gauss_rule(_CUT_ORDER)
        down, across = (np.gradient(beyond.reshape(-1, _CUT_ORDER, _CUT_ORDER), nodes, axis=axis) for axis in (1, 2))
        return np.hypot(down * widths[:, None], across * widths).reshape(beyond.shape) + 1e-9 * self.spacing

    def _gauss_rule(self, cells: Array, order: int) -> _CellRule:
        places, weights = square_rule(order)
        return _CellRule(cells, places, np.broadcast_to(weights * self.sides.prod(), (cells.shape[1], weights.size)))

    def integral_of_square(self, derivatives: dict[tuple[int, int], float]) -> Matrix:
        """The matrix of ∫ f² over the fluid, where f sums the derivatives (dx, dy) times their factors."""
        total = Matrix((self.unknowns, self.unknowns))
        for rule in self._fluid_rules:
            values = np.sum([factor * self.local(rule.places, *orders) for orders, factor in derivatives.items()], 0)
            blocks = rule.weights @ (values[:, :, None] * values[:, None, :]).reshape(-1, 256)
            indices = self._indices(rule.cells).astype(np.int32)
            rows = np.repeat(indices, 16, axis=1)
            columns = np.tile(indices, 16)
            total += Matrix((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=total.shape)
        return total

    @cached_property
    def gradient_energy(self) -> Matrix:
        """The matrix of ∫ |∇f|² over the fluid."""
        return self.integral_of_square({(1, 0): 1}) + self.integral_of_square({(0, 1): 1})

    @cached_property
    def integrals(self) -> Array:
        """Of each B-spline over the fluid."""
        return self.integral_of_square({(0, 0): 1}).sum(axis=1)

    @cached_property
    def roughness(self) -> Matrix:
        """The matrix of the sum of the coefficients' squared third differences, mixed ones included.

        That sum is about spacing⁴ ∫ |∇³ψ|² over the box.
        """
        rows, columns = self.shape
        total = Matrix((self.unknowns, self.unknowns))
        for order in range(4):
            down = _squared_differences(rows, order, self._distinct[0])
            across = _squared_differences(columns, 3 - order, self._distinct[1])
            total += math.comb(3, order) * sparse.kron(down, across, "csr")
        return total

    @cached_property
    def wall_rules(self) -> list[WallRule]:
        return [wall.rule(self.sides.min() / _WALL_POINTS_PER_CELL) for wall in self.domain.walls]

    @cached_property
    def wall_rule(self) -> WallRule:
        return WallRule.joined(self.wall_rules)


def _ranks(distinct: int, repeats: bool) -> Array:
    """The place of each coefficient along an axis. A ring is pressed flat, so that its two halves take turns."""
    if not repeats:
        return np.arange(distinct)
    index = np.arange(distinct + 3) % distinct
    return np.minimum(2 * index, 2 * (distinct - index) - 1)


def _squared_differences(count: int, order: int, distinct: int) -> Matrix:
    differences = sparse.eye_array(count, format="csr")
    for _ in range(order):
        differences = differences[1:] - differences[:-1]
    return differences[:distinct].T @ differences[:distinct]


def solve_spline(space: SplineSpace, matrix: Matrix, loads: Array) -> Array:
    """The a that minimizes aᵀ·matrix·a − 2 aᵀ·load, and repeats along a periodic axis."""
    unfolding = space.unfolding
    return unfolding @ _solve_banded(unfolding.T @ matrix @ unfolding, unfolding.T @ loads)


def solve_tangent(space: SplineSpace, matrix: Matrix, loads: Array, weight: float) -> Array:
    """The a that minimizes aᵀ·matrix·a − 2 aᵀ·load + weight·Σ∮(ψ − c)², for each of (unknowns, n) loads.

    c is 0 on the first wall, and an unknown on each other. Along a periodic axis the velocity repeats. The matrix may
    couple coefficients up to three rows and columns apart.
    """
    if space.wall_rules:
        leak, fluxes, misses = _wall_terms(space, weight)
    else:
        leak, fluxes, misses = _torus_terms(space, matrix.diagonal().max())
    forces = matrix @ fluxes
    coupling = forces + leak.T @ misses
    solutions = solve_spline(space, matrix + leak.T @ leak, np.hstack([coupling, loads]))
    responses, without_fluxes = np.hsplit(solutions, [fluxes.shape[1]])
    flux_flows = fluxes - responses
    flux_matrix = fluxes.T @ forces + misses.T @ misses - coupling.T @ responses
    return without_fluxes + flux_flows @ np.linalg.solve(flux_matrix, flux_flows.T @ loads)


def _wall_terms(space: SplineSpace, weight: float) -> tuple[Matrix, Array, Array]:
    """The weighted values on the walls, a spline for each unknown c, and by how much each misses its values there.

    Each c is the amplitude of a spline that is 1 on its wall, so that the large weight need not cancel itself.
    """
    rules = space.wall_rules
    roots = np.sqrt(weight * space.wall_rule.weights)[:, None]
    on_walls = space.design(space.wall_rule.points)
    walls = np.repeat(np.arange(len(rules)), [rule.weights.size for rule in rules])
    on_own_wall = 1.0 * (walls[:, None] == np.arange(1, len(rules)))
    plateaus = 1.0 * (on_walls.T @ on_own_wall > 0)
    return Matrix(on_walls.multiply(roots)), plateaus, roots * (on_walls @ plateaus - on_own_wall)


def _torus_terms(space: SplineSpace, weight: float) -> tuple[Matrix, Array, Array]:
    """The same without walls: the first coefficient is held at 0, and the unknowns are the two uniform flows."""
    first = Matrix(([math.sqrt(weight)], ([0], [0])), shape=(1, space.unknowns))
    ramps = np.indices(space.shape, dtype=float).reshape(2, -1).T
    return first, ramps, np.zeros((1, 2))


def _solve_banded(matrix: Matrix, loads: Array) -> Array:
    lower = sparse.tril(matrix, format="coo")
    depths = lower.row - lower.col
    shape = int(depths.max()) + 1, matrix.shape[0]
    needed = 1.5 * 8 * math.prod(shape)
    if needed > min(memory_limit(), psutil.virtual_memory().total):
        raise InputError(f"the solve would need about {needed / 1e9:.1f} GB of memory. Use fewer basis.cells.")
    # Rounding may leave a matrix with very unequal weights just short of positive.
    for shift in (0.0, 1e-14, 1e-12):
        band = np.zeros(shape, order="F")
        band[depths, lower.col] = lower.data
        band[0] *= 1 + shift
        # Its blocks are too small to share among threads, and idle ones spin.
        with suppress(np.linalg.LinAlgError), threadpool_limits(1, "blas"):
            return solveh_banded(band, loads, overwrite_ab=True, lower=True, check_finite=False)
    raise InputError("the data do not determine a flow. Use fewer basis.cells.")
