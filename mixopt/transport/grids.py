"""Grids: volumes, faces and a Poisson solve.

A grid is rows and columns of cells whose geometry depends on the row alone. Columns, then rows,
are right-handed. Fields are (rows, columns) arrays of cell means.
"""

import copy
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.fft
from scipy.linalg import lapack

from mixopt.base import Array, Map
from mixopt.bases.profile import Profile
from mixopt.domains import Domain
from mixopt.transport.measure import Measure

_MOST_DENSE = 180  # cells along a side, up to which products of matrices are quicker than fast transforms


class Grid(ABC):
    """`widths` holds each row's cell width, and `faces` the width of the faces below and above rows.

    Its mix-norm is that of Ḣ⁻ˢ, where s is `order`. In a duct, cells count by their flux, and the mix-norm is that of
    the scalar times the `profile`. At order 0 it stays the standard deviation's.
    """

    order: float
    shape: tuple[int, int]
    periodic: tuple[bool, bool]  # whether the rows and the columns wrap round
    height: float
    widths: Array
    faces: Array
    profile: Profile | None = None
    has_pole = False  # whether its first row begins at a point, and not at a wall
    has_thin_solids = False  # whether a stencil of neighbouring cells would reach across one
    # The most cells per side at which a Poisson solve is still quick.
    quick_cells = 10**5

    @abstractmethod
    def position(self, row: Array, column: Array) -> Array:
        """The points at fractional indices, which are whole at cell corners."""

    @abstractmethod
    def locate(self, points: Array) -> Array:
        """The (2, n) fractional row and column of points: the inverse of `position`."""

    _solve: Any  # a method that solves −Δφ = source, unless `_smooth` is overridden

    def _smooth(self, source: Array) -> Array:
        """(−Δ)⁻ˢ of a source of zero mean, up to a constant, with no flux through the walls. Here s is whole."""
        for done in range(round(self.order)):
            source = self._solve(Measure(self.volumes, self.shape).centred(source) if done else source)
        return source

    @cached_property
    def volumes(self) -> Array:
        """(rows, 1) cell areas."""
        return (self.widths * self.height)[:, None]

    def in_duct(self, profile: Profile | None) -> Self:
        """For a new grid: set its `profile`."""
        self.profile = profile
        return self

    @cached_property
    def speeds(self) -> Array | None:
        """The cell means of the `profile`."""
        return self.average(self.profile, most=2) if self.profile else None

    @cached_property
    def measure(self) -> Measure:
        return Measure(self.volumes if self.speeds is None else self.volumes * self.speeds, self.shape)

    @cached_property
    def value_cells(self) -> Array:
        """For each cell, the flat index of the one whose value it has: itself, unless it lies in a solid."""
        return np.arange(math.prod(self.shape)).reshape(self.shape)

    @property
    def is_whole(self) -> Array:
        """Which cells are clear of any wall that cuts the grid."""
        return np.ones(self.shape, bool)

    @property
    def stencil_cells(self) -> Array:
        """The nodes between which points interpolate, with the flat index of the cell that each stands for."""
        return self.value_cells

    def stencil_places(self, points: Array) -> Array:
        """As `locate`, but among the `stencil_cells`."""
        return self.locate(points)

    def padded(self, field: Array, ghosts: int | tuple[tuple[int, int], ...]) -> Array:
        """The field, continued by so many cells past each end, as `numpy.pad` counts them.

        Nothing flows through a pole, so it mirrors the field as a wall does.
        """
        rows, columns = ((ghosts, ghosts),) * 2 if isinstance(ghosts, int) else ghosts
        field = np.pad(field, (rows, (0, 0)), "wrap" if self.periodic[0] else "symmetric")
        return np.pad(field, ((0, 0), columns), "wrap" if self.periodic[1] else "symmetric")

    def second_differences(self, field: Array) -> Array:
        """The sum of those along the rows and along the columns."""
        padded = self.padded(field, 1)
        return padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:] - 4 * field

    @property
    def spacing(self) -> float:
        """The longer side of a typical cell."""
        return max(self.height, float(np.average(self.widths, weights=self.widths)))

    def nodes(self, rows: Array, columns: Array) -> Array:
        return self.position(*np.meshgrid(rows, columns, indexing="ij"))

    @cached_property
    def centres(self) -> Array:
        """(2, cells) points."""
        return self.nodes(*(np.arange(count) + 0.5 for count in self.shape)).reshape(2, -1)

    @property
    def corners(self) -> Array:
        """(2, rows + 1, columns + 1) points."""
        return self.nodes(np.arange(self.shape[0] + 1), np.arange(self.shape[1] + 1))

    def average(self, function: Map, most: int = 16) -> Array:
        """Cell means of a function of points, sampled finely enough for a sharp layer on a coarse grid."""
        rows, columns = self.shape
        count = int(np.clip(1024 / math.sqrt(rows * columns), 2, most))
        nodes, weights = np.polynomial.legendre.leggauss(count)
        total = np.zeros(self.shape)
        for a, row_weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            stretch = ((1 - a) * self.faces[:-1] + a * self.faces[1:]) / self.widths
            points = self.nodes(np.arange(rows) + a, (np.arange(columns)[:, None] + (nodes + 1) / 2).ravel())
            values = function(points.reshape(2, -1)).reshape(rows, columns, count)
            total += row_weight * stretch[:, None] * (values * weights / 2).sum(axis=2)
        return total

    def density(self, masses: Array, correct: Map) -> Array:
        """The field of these masses at the `stencil_cells`. `correct` is a linear filter for a smooth array."""
        field = correct(masses / self.volumes)
        return field if self.speeds is None else field / self.speeds

    def shared(self, field: Array) -> Array:
        """Its means over the cells that share a deposit. Interpolating that is the deposit's transpose."""
        return field

    @property
    def solve_error(self) -> float:
        """About how far ∫ field·φ may be off at order 1, over ∫ field², beyond what finer waves add."""
        return 0.0

    def corner_share(self, field: Array) -> float:
        """The share of ∫|∇field|² in the cells at a corner that juts into the fluid, where it is singular."""
        return 0.0

    def potential(self, field: Array) -> Array:
        """φ of zero mean with (−Δ)ˢφ = field − its mean, so that ‖field‖² in Ḣ⁻ˢ is ∫ field·φ."""
        source = self.measure.centred(field)
        if self.order and self.speeds is not None:
            source *= self.speeds
        return self.measure.centred(self._smooth(source))

    def squared_norm(self, field: Array) -> tuple[float, Array]:
        """‖field‖² in Ḣ⁻ˢ, and the potential φ. A change of the field changes the first by 2 ∫ φ·δθ."""
        potential = self.potential(field)
        return abs(self.measure.integral(field * potential)), potential

    def of_order(self, order: float) -> Self:
        """The same grid with another mix-norm. It shares the factors of any Poisson solve."""
        other = copy.copy(self)
        other.order = order
        for name in ("_multipliers", "_dense"):
            vars(other).pop(name, None)
        return other

    def mixnorm(self, field: Array) -> float:
        return math.sqrt(self.squared_norm(field)[0])


class CartesianGrid(Grid):
    """Its waves are cosines between walls, and sines and cosines along a period."""

    _screening = 0.0

    def __init__(self, domain: Domain, cells: int, order: float = 1.0) -> None:
        self.order = order
        self.periodic = domain.periodic[::-1]
        columns, rows = domain.cells(cells)
        self.shape = (rows, columns)
        self._size = domain.size
        self.height = domain.size[1] / rows
        self.faces = np.full(rows + 1, domain.size[0] / columns)
        self.widths = self.faces[1:]

    def position(self, row: Array, column: Array) -> Array:
        return np.stack([(column / self.shape[1] - 0.5) * self._size[0], (row / self.shape[0] - 0.5) * self._size[1]])

    def locate(self, points: Array) -> Array:
        where = np.stack([points[1] / self.height + self.shape[0] / 2, points[0] / self.widths[0] + self.shape[1] / 2])
        for axis in self._axes(periodic=True):
            where[axis] -= self.shape[axis] * np.floor(where[axis] / self.shape[axis])
        return where

    def screened(self, wavenumber: float) -> Self:
        """The same grid with −Δ + wavenumber² in the place of −Δ, so that longer waves count no more than that one."""
        other = self.of_order(self.order)
        other._screening = wavenumber**2
        return other

    def _axes(self, periodic: bool) -> list[int]:
        return [axis for axis in range(2) if self.periodic[axis] == periodic]

    def _wavenumbers(self, axis: int) -> Array:
        count = self.shape[axis]
        side = self._size[1 - axis]
        if not self.periodic[axis]:
            return math.pi * np.arange(count) / side
        is_halved = axis == self._axes(periodic=True)[-1]
        return math.tau * (scipy.fft.rfftfreq if is_halved else scipy.fft.fftfreq)(count, side / count)

    @cached_property
    def _multipliers(self) -> Array:
        return self._inverse_powers(self._wavenumbers(0), self._wavenumbers(1))

    def _inverse_powers(self, up: Array, across: Array) -> Array:
        eigenvalues = up[:, None] ** 2 + across**2 + self._screening
        eigenvalues[0, 0] = np.inf
        return (1 / eigenvalues) ** self.order

    @cached_property
    def _dense(self) -> tuple[Array, Array, Array]:
        """Orthonormal waves along y and x, one in each row, and their `_multipliers`. Hartley's serve a period."""
        waves = []
        wavenumbers = []
        for count, side, repeats in zip(self.shape, self._size[::-1], self.periodic, strict=True):
            spectrum = (scipy.fft.fft if repeats else scipy.fft.dct)(np.eye(count), axis=0, norm="ortho")
            waves.append(spectrum.real + spectrum.imag)
            halves = 2 * scipy.fft.fftfreq(count, 1 / count) if repeats else np.arange(count)
            wavenumbers.append(math.pi * halves / side)
        return waves[0], waves[1], self._inverse_powers(*wavenumbers)

    def _smooth(self, source: Array) -> Array:
        if max(self.shape) <= _MOST_DENSE:
            up, across, multipliers = self._dense
            return up.T @ (multipliers * (up @ source @ across.T)) @ across
        walled = self._axes(periodic=False)
        periodic = self._axes(periodic=True)
        spectrum = scipy.fft.dctn(source, axes=walled)
        if periodic:
            spectrum = scipy.fft.rfftn(spectrum, axes=periodic) * self._multipliers
            spectrum = scipy.fft.irfftn(spectrum, [self.shape[axis] for axis in periodic], periodic, overwrite_x=True)
        else:
            spectrum = spectrum * self._multipliers
        return scipy.fft.idctn(spectrum, axes=walled, overwrite_x=True)


class PolarGrid(Grid):
    """Rows are rings from the centre outward, and columns run clockwise."""

    periodic = False, True
    has_pole = True

    def __init__(self, domain: Domain, cells: int, order: float = 1.0) -> None:
        self.order = order
        self.shape = (cells, cells)
        self.height = 0.5 / cells
        self.faces = np.arange(cells + 1) * self.height * math.tau / cells
        self.widths = (self.faces[:-1] + self.faces[1:]) / 2

    def position(self, row: Array, column: Array) -> Array:
        angle = -math.tau * (column % self.shape[1]) / self.shape[1]
        return row * self.height * np.stack([np.cos(angle), np.sin(angle)])

    def locate(self, points: Array) -> Array:
        turns = np.arctan2(points[1], -points[0]) * (-1 / math.tau) + 0.5
        return np.stack([np.sqrt(points[0] ** 2 + points[1] ** 2) / self.height, (1 - turns) * self.shape[1]])

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """One tridiagonal system in radius for each angular wavenumber, chained and factorized."""
        radial = np.append(self.faces[1:-1] / self.height, 0.0)
        wavenumbers = np.arange(self.shape[1] // 2 + 1)[:, None] * math.tau / self.shape[1]
        diagonal = radial + np.roll(radial, 1) + wavenumbers**2 * self.height / self.widths
        diagonal[0, -1] += 1.0  # fixes the free constant
        return lapack.dpttrf(diagonal.ravel(), -np.tile(radial, len(diagonal))[:-1])[:2]

    def _solve(self, source: Array) -> Array:
        spectrum = scipy.fft.rfft(source * self.volumes, axis=1).T
        parts = lapack.dpttrs(*self._factors, np.stack([spectrum.real.ravel(), spectrum.imag.ravel()]).T)[0]
        return scipy.fft.irfft((parts[:, 0] + 1j * parts[:, 1]).reshape(spectrum.shape).T, self.shape[1], axis=1)
