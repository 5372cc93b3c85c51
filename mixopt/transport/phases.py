"""The mix-norm of a two-phase scalar, from its interface alone.

The share of each pixel that lies left of the interface is found exactly, and a Poisson solve then
gives the norm and the potential φ. Moving the interface
changes the squared norm by 2·jump·∫ φ δX·n ds.
"""

import math

import numpy as np

from mixopt.base import Array, for_each, spans
from mixopt.base.jit import inline, kernel
from mixopt.domains import Domain, Wall, golden_lattice
from mixopt.scalars import Polyline
from mixopt.transport.coverage import as_polyline, coverage, fluid_shares, in_pixels, windings
from mixopt.transport.deposit import deposit, interpolate
from mixopt.transport.grids import CartesianGrid
from mixopt.transport.registry import make_grid

_TASK = 32768
_THIN_PIXELS = 256  # two of them fit across the thinnest solid


class PhaseNorm:
    """Ḣ⁻ˢ of the indicator of one phase, for s = `order`. `closed` says which of the interface's curves are closed."""

    def __init__(self, domain: Domain, cells: int, closed: list[bool], order: float = 1.0) -> None:
        self._domain = domain
        self._open = ~np.array(closed)
        self._grid = make_grid(domain, cells, order)
        self._pixels = pixels = CartesianGrid(domain, max(cells, _THIN_PIXELS * self._grid.has_thin_solids))
        rows, columns = self._shape = pixels.shape
        self._per_length = columns / domain.size[0], rows / domain.size[1]
        self._fluid = fluid_shares(domain, self._shape)
        # A hole's wall runs clockwise, so its coverage is −1 inside.
        self._holes = [
            (_point_in(wall), coverage(as_polyline(wall.outline), [], self._shape, domain.size))
            for wall in domain.holes
        ]

    def squared(self, interface: Polyline) -> tuple[float, Array]:
        """The squared norm, and the potential at the pixels."""
        first, last = interface.ends()
        starts = interface.points[:, first[self._open]]
        ends = interface.points[:, last[self._open]]
        paths = [as_polyline(points) for points in self._domain.closing_paths(starts, ends)]
        phase = coverage(interface, paths, self._shape, self._domain.size, self._domain.periodic)
        for point, hole in self._holes:  # the curves may wind round a hole, which holds neither phase
            phase += sum(windings(line, point) for line in (interface, *paths)) * hole
        phase -= self._fluid * (phase.sum() / self._fluid.sum())
        field = deposit(self._grid, self._pixels.centres, self._pixels.volumes[0, 0] * phase.ravel())
        squared, potential = self._grid.squared_norm(field)
        return squared, interpolate(self._grid, potential, self._pixels.centres).reshape(self._shape)

    def gradient(self, interface: Polyline, potential: Array, factor: float) -> Array:
        """`factor` times the (2, n) derivatives of the squared norm by the markers."""
        out = np.empty_like(interface.points)
        padded = self._pixels.padded(2 * factor * potential, 1)
        arrays = interface.points, interface.joined, self._per_length, self._domain.periodic, padded, out
        for_each(lambda span: _shape_gradient(span.start, span.stop, *arrays), spans(interface.joined.size, _TASK))
        return out


def _point_in(hole: Wall) -> Array:
    """A point deep in the solid, which no chord of the interface cuts off."""
    low = hole.outline.min(axis=1)
    high = hole.outline.max(axis=1)
    points = low[:, None] + (high - low)[:, None] * golden_lattice(4000)
    return points[:, np.argmax(hole.outside(points))]


@inline
def _in_padded(value: float, per_length: float, count: int, periodic: bool) -> float:
    """The index among the centres of `count` pixels and one more at each end."""
    position = in_pixels(value, per_length, count, periodic)
    if periodic:
        position -= count * math.floor(position / count)
    return position + 0.5


@inline
def _sample(padded: Array, per_length: tuple[float, float], periodic: tuple[bool, bool], x: float, y: float) -> float:
    x = _in_padded(x, per_length[0], padded.shape[1] - 2, periodic[0])
    y = _in_padded(y, per_length[1], padded.shape[0] - 2, periodic[1])
    i = int(y)
    j = int(x)
    lower = padded[i, j] + (x - j) * (padded[i, j + 1] - padded[i, j])
    upper = padded[i + 1, j] + (x - j) * (padded[i + 1, j + 1] - padded[i + 1, j])
    return lower + (y - i) * (upper - lower)


@kernel
def _shape_gradient(
    start: int,
    stop: int,
    points: Array,
    joined: Array,
    per_length: tuple[float, float],
    periodic: tuple[bool, bool],
    potential: Array,
    out: Array,
) -> None:
    """∫ φ·n ds times each marker's hat function, by two Gauss points on each chord."""
    near = 0.5 - 0.5 / math.sqrt(3)
    far = 0.5 + 0.5 / math.sqrt(3)
    carried_x = carried_y = 0.0
    for j in range(max(start - 1, 0), stop):
        dx = dy = first = second = 0.0
        if joined[j]:
            x = points[0, j]
            y = points[1, j]
            dx = points[0, j + 1] - x
            dy = points[1, j + 1] - y
            first = 0.5 * _sample(potential, per_length, periodic, x + near * dx, y + near * dy)
            second = 0.5 * _sample(potential, per_length, periodic, x + far * dx, y + far * dy)
        own = far * first + near * second
        passed_on = near * first + far * second
        if j >= start:
            out[0, j] = carried_x + own * dy
            out[1, j] = carried_y - own * dx
        carried_x = passed_on * dy
        carried_y = -passed_on * dx
