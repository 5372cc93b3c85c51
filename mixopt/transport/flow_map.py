"""Carries many points at the cost of a few, by tables of the flow's map over short legs.

The map of a leg is as smooth as the modes, however much the whole horizon stretches. So it is traced at the nodes of a
lattice, and a point's move is their bicubic interpolant. Where that would be inaccurate, as beside a solid or in a
belt's corner, points take the Runge–Kutta steps themselves.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mixopt.base import Array, for_each, spans
from mixopt.base.jit import inline, integers, kernel, row, scratch
from mixopt.controls import Control
from mixopt.flow import Flow, Motion, carry, motion_of, shears
from mixopt.kernels.elementary import cell_of
from mixopt.kernels.vectors import store
from mixopt.transport.singles import WIDTH, Four, Singles, as_singles, bicubic, load


@dataclass(frozen=True)
class MapTuning:
    """Found by trial, for the least time at an error that the particles' noise hides."""

    strain: float = 1.3  # of a leg: its duration times the root mean square of |∇v|
    # A leg's steps begin at this limit. They are halved until that moves the probes by less than their tolerance.
    step_limit: float = 1.2
    most_halvings: int = 3
    probes: int = 512
    step_tolerance: float = 2e-6
    table_tolerance: float = 1e-5
    most_nodes: float = 2.5e7  # of all the legs, which bounds the memory
    least_cells: int = 48
    step_work: float = 2.0  # of a point's Runge–Kutta step for two cellular modes, over an interpolation's


_TUNING = MapTuning()
_GHOSTS = 2
_CUBIC_ERROR = 3 / 128  # in the middle of a cell, over the fourth difference
_TASK = 2**17
_CHUNK = 128
# Of a chunk of points: their places in a cell, and their moves.
_S, _T, _DX, _DY = range(0, 4 * _CHUNK, _CHUNK)
_BUFFER = 2 * _CHUNK  # doubles


@dataclass(frozen=True)
class Leg:
    """Some `steps` of a motion. `error` is the root mean square of what they misplace a point by."""

    motion: Motion
    steps: slice
    error: float = 0.0

    def rows(self, backward: bool) -> Array:
        return self.motion.backward(self.steps) if backward else self.motion.impulses[self.steps]

    @property
    def halved(self) -> "Leg":
        return Leg(self.motion.halved, slice(2 * self.steps.start, 2 * self.steps.stop))


@dataclass(frozen=True)
class _Table:
    """The nodes' (2, nodes) `moves`, which are NaN where they are `rough`: a share of the fluid."""

    moves: Array
    rough: float
    error: float


@dataclass(frozen=True)
class FlowMap:
    """`stops[i]` of the `legs` lead to the i-th time. The lattice has about `cells`² cells, and 0 stands for none."""

    flow: Flow
    legs: list[Leg]
    stops: Array
    cells: int = 0
    _tables: dict[tuple[int, bool], _Table] = field(default_factory=dict)  # by leg, and whether it is backward

    @classmethod
    def of(cls, flow: Flow, control: Control, times: Array) -> "FlowMap":
        motion = motion_of(flow, control.merged(), times, _TUNING.step_limit)
        rates = shears(flow, motion.control.values)[motion.intervals]
        strains = np.append(0, np.cumsum(motion.durations * rates))
        cuts = np.union1d(0, motion.stops)
        for first, last in pairwise(cuts):
            count = math.ceil((strains[last] - strains[first]) / _TUNING.strain)
            shares = np.linspace(strains[first], strains[last], count + 1)[1:-1]
            cuts = np.union1d(cuts, np.searchsorted(strains, shares))
        probes = flow.domain.fill(_TUNING.probes)
        legs = [_suited(flow, Leg(motion, slice(*bounds)), probes) for bounds in pairwise(cuts.tolist())]
        return cls(flow, legs, np.searchsorted(cuts, motion.stops))

    def on_lattice(self, cells: float) -> "FlowMap":
        cells = min(cells, math.sqrt(_TUNING.most_nodes / (len(self.legs) + 1)))
        return FlowMap(self.flow, self.legs, self.stops, int(cells) if cells >= _TUNING.least_cells else 0)

    @property
    def finer(self) -> "FlowMap":
        """In twice the steps, and with no tables."""
        return FlowMap(self.flow, [leg.halved for leg in self.legs], self.stops)

    @property
    def error(self) -> float:
        """What all the legs misplace a point by, apart from any stretching of that. It counts the tables in use."""
        return math.hypot(*(leg.error for leg in self.legs), *(table.error for table in self._tables.values()))

    @property
    def work(self) -> float:
        """For a point through all the legs, in interpolations. It judges by the tables in use."""
        rough = np.mean([table.rough for table in self._tables.values()]) if self._tables else 1.0
        steps = sum(leg.steps.stop - leg.steps.start for leg in self.legs)
        return float(len(self.legs) + rough * steps * _TUNING.step_work * self.flow.step_cost)

    def carry(self, points: Array, start: int, stop: int) -> None:
        """Move the C-ordered (2, n) `points`, in place, from after `start` legs to after `stop`, which may be fewer."""
        backward = stop < start
        is_rough = np.ones(points.shape[1], bool)
        for index in range(start - 1, stop - 1, -1) if backward else range(start, stop):
            if self.cells:
                self._interpolate(points, self._table(index, backward).moves, is_rough)
            if (rough := np.flatnonzero(is_rough)).size:
                traced = points.take(rough, axis=1)
                carry(self.flow, traced, self.legs[index].rows(backward))
                points[:, rough] = traced

    def _interpolate(self, points: Array, moves: Array, is_rough: Array) -> None:
        domain = self.flow.domain
        arrays = points, moves, domain.cells(self.cells), domain.size, domain.periodic, is_rough
        for_each(lambda span: _move(span.start, span.stop, *arrays), spans(is_rough.size, _TASK))

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """Which of the lattice's nodes lie in the fluid, and those as points."""
        domain = self.flow.domain
        sides = zip(domain.size, domain.cells(self.cells), strict=True)
        axes = [side * (np.arange(-_GHOSTS, count + _GHOSTS + 1) / count - 0.5) for side, count in sides]
        nodes = np.stack(np.meshgrid(*axes))
        is_wet = domain.outside(nodes) < 1e-12
        return is_wet, np.ascontiguousarray(nodes[:, is_wet])

    def _table(self, index: int, backward: bool) -> _Table:
        if (index, backward) not in self._tables:
            is_wet, nodes = self._nodes
            ends = nodes.copy()
            carry(self.flow, ends, self.legs[index].rows(backward))
            moves = np.full((2, *is_wet.shape), np.nan, np.float32)
            moves[:, is_wet] = ends - nodes
            self._tables[index, backward] = _checked(moves, is_wet, self.flow.domain.periodic)
        return self._tables[index, backward]


def _suited(flow: Flow, leg: Leg, probes: Array) -> Leg:
    """With steps that suit the bulk of the fluid, and not the corner where the strain peaks."""

    def ends(each: Leg) -> Array:
        points = probes.copy()
        carry(flow, points, each.rows(backward=False))
        return points

    coarse = ends(leg)
    for _ in range(_TUNING.most_halvings):
        fine = ends(leg.halved)
        gap = float(np.linalg.norm(fine - coarse)) / math.sqrt(_TUNING.probes)
        if gap < _TUNING.step_tolerance:
            return replace(leg, error=gap)
        leg = leg.halved
        coarse = fine
    return replace(leg, error=gap / 2)


def _checked(moves: Array, is_wet: Array, periodic: tuple[bool, bool]) -> _Table:
    """Fourth differences tell where a cubic is inaccurate. Beyond a straight wall, the last cubic goes on."""
    errors = np.zeros(is_wet.shape, np.float32)
    for lines, total, repeats in zip((moves.swapaxes(1, 2), moves), (errors.T, errors), periodic, strict=True):
        total[2:-2] += _CUBIC_ERROR * np.fmax(np.abs(np.diff(lines, 4, axis=1)).sum(axis=0), 0)
        for end in () if repeats else (lines, lines[:, ::-1]):
            end[:, 1] = 4 * (end[:, 2] + end[:, 4]) - 6 * end[:, 3] - end[:, 5]
    moves[:, errors > _TUNING.table_tolerance] = np.nan
    kept = np.where(np.isnan(moves[0]), np.nan, errors)
    patches = np.diff(np.diff(0 * kept, 3, axis=0), 3, axis=1)[1:-1, 1:-1]  # NaN for each cell that is rough
    rough = 1 - min(np.isfinite(patches).sum() / is_wet[_GHOSTS + 1 : -_GHOSTS, _GHOSTS + 1 : -_GHOSTS].sum(), 1)
    return _Table(moves.reshape(2, -1), float(rough), math.sqrt(np.nansum(kept**2) / is_wet.sum()))


@inline
def _lagrange(t: Singles) -> Four:
    inner = t * (t - 1.0)
    outer = (t + 1.0) * (t - 2.0)
    return inner * (2.0 - t) * (1 / 6), outer * (t - 1.0) * 0.5, outer * t * -0.5, inner * (t + 1.0) * (1 / 6)


@inline
def _located(value: float, cells: int, side: float, repeats: bool) -> tuple[np.int32, float]:
    share = value * (1 / side) + 0.5
    return cell_of((share - repeats * np.floor(share)) * cells, cells)


@kernel
def _move(
    start: int,
    stop: int,
    points: Array,
    moves: Array,
    cells: tuple[int, int],
    size: tuple[float, float],
    periodic: tuple[bool, bool],
    is_rough: Array,
) -> None:
    """Add the interpolated `moves` to points[:, start:stop]. One whose move is NaN stays, and `is_rough`."""
    b = as_singles(scratch(_BUFFER))
    corners = integers(scratch(_CHUNK), 0)
    stride = cells[0] + 2 * _GHOSTS + 1
    x = row(points, 0)
    y = row(points, 1)
    for j in range(_CHUNK):
        corners[j] = 0
    for first in range(start, stop, _CHUNK):
        count = min(_CHUNK, stop - first)
        for j in range(count):
            column, b[_S + j] = _located(x[first + j], cells[0], size[0], periodic[0])
            line, b[_T + j] = _located(y[first + j], cells[1], size[1], periodic[1])
            corners[j] = (line + _GHOSTS - 1) * stride + column + _GHOSTS - 1
        for j in range(0, count, WIDTH):
            across = _lagrange(load(b, _S + j))
            up = _lagrange(load(b, _T + j))
            store(b, _DX + j, bicubic(row(moves, 0), stride, corners, j, across, up))
            store(b, _DY + j, bicubic(row(moves, 1), stride, corners, j, across, up))
        for j in range(count):
            is_known = b[_DX + j] == b[_DX + j]
            x[first + j] += b[_DX + j] if is_known else 0.0
            y[first + j] += b[_DY + j] if is_known else 0.0
            is_rough[np.uint64(first + j)] = not is_known
