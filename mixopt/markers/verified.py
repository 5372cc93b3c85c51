"""The length of the interface from true material points.

The initial curve is bisected, and each new point is carried from t = 0, so nothing is interpolated
and the polyline is a lower bound for the stepped flow. Whole loops can hide between close
neighbours, so each chord must also agree with the tangents at its ends, at every sampled time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mixopt.kernels.flow import Flow
from mixopt.kernels.jit import kernel
from mixopt.kernels.schedule import Schedule, schedule_steps
from mixopt.kernels.threads import for_each, spans
from mixopt.markers import tracer
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.control import Control
from mixopt.model.interface import Interface

MAX_TURN = 0.15
_ROOTS = 4096
_BULGE_SAFETY = 2
_BATCH = 8192
_FIGURE_POINTS = 200_000
_FIGURE_SPACING = 1.5e-3
# The longest chord; the arc that a chord may miss, and its mismatch with ∫|a|, per unit length.
_FOR_LENGTH = (0.05, 6e-4, 0.02)
_FOR_FIGURES = (0.04, 4e-3, 0.2)
_COARSE, _ROUNDING = 1, 2  # why a chord fails
_SMALLEST_CHORD = 2e-3  # tolerances stop shrinking here, or sharp folds would be refined without end
Tracer = Callable[[Array], Array]


@dataclass(frozen=True)
class VerifiedLength:
    """At each time: the polyline, ∫|a|, whether the two vouch for each other, and how short the polyline may be."""

    polyline: Array
    tangent: Array
    resolved: Array
    shortfall: Array
    points: int
    hit_limit: bool


@dataclass(frozen=True)
class _Batch:
    """Material points in order: their curve, parameter and (n, times, 4) states.

    `open[j]` says that the chord from j to j + 1 is still to be judged.
    """

    curve: Array
    s: Array
    states: Array
    open: Array

    def __getitem__(self, index: slice) -> "_Batch":
        chords = self.open[index].copy()
        chords[-1] = False
        return _Batch(self.curve[index], self.s[index], self.states[index], chords)

    def __add__(self, other: "_Batch") -> "_Batch":
        return _Batch(*(np.concatenate([vars(self)[name], vars(other)[name]]) for name in vars(self)))


def verified_length(flow: Flow, interface: Interface, schedule: Schedule, limit: int) -> VerifiedLength:
    """Refine depth first, so memory does not grow with the length. At most about `limit` points are carried.

    When they run short, the latest times are given up, so that the earlier ones stay resolved.
    """
    trace, times = partial(tracer.trace, flow, schedule), schedule.stops
    stack = [_roots(trace, interface, min(_ROOTS, limit // 2))]
    polyline, tangent, doubt, demand, cut = np.zeros((5, times.size))
    points, kept_times, allowance, settled = stack[0].s.size, times.size, 0.7 * limit, 0.0
    with progress.task("Verifying the length", interface.length) as task:
        while stack:
            batch = stack.pop()
            while stack and batch.s.size < _BATCH // 4:
                batch = batch + stack.pop()
            chords, arcs, bulges, verdicts = _judge(batch, _FOR_LENGTH)
            coarse = verdicts == _COARSE
            first_failure = np.where(coarse.any(axis=1), coarse.argmax(axis=1), times.size)
            split = (first_failure < kept_times) & _divisible(batch)
            demand += np.bincount(first_failure[split], minlength=times.size)
            if points + split.sum() > allowance:
                affordable = int(
                    np.searchsorted(np.cumsum(demand), (limit - allowance) / 2 * max(settled / interface.length, 0.01))
                )
                kept_times, allowance = min(max(kept_times - 1, 0), affordable), (allowance + limit) / 2
                split &= first_failure < kept_times
            done = batch.open & ~split
            # Rounding can shuffle neighbours into a zigzag. The tangents cap what that could invent.
            polyline += done @ np.minimum(chords, 1.25 * arcs)
            tangent += done @ arcs
            cut += done @ bulges
            doubtful = done & verdicts.any(axis=1)
            doubt += (np.maximum(chords[doubtful], arcs[doubtful]) * (verdicts[doubtful] > 0)).sum(axis=0)
            settled += np.diff(batch.s) @ done[:-1]
            points += int(split.sum())
            task.update(settled, f"{points:,} points")
            if split.any():
                batch = _bisect(batch, split, trace, interface, keep_all=False)
                middle = batch.s.size // 2
                stack += [batch[middle:], batch[: middle + 1]] if batch.s.size > _BATCH else [batch]
    resolved = (doubt <= 1e-3 * polyline) & (np.abs(tangent - polyline) <= 0.01 * polyline)
    shortfall = np.maximum(_BULGE_SAFETY * cut, np.abs(tangent - polyline)) + doubt
    return VerifiedLength(polyline, tangent, resolved, shortfall, points, kept_times < times.size)


def interface_snapshots(flow: Flow, interface: Interface, control: Control, times: Array, limit: int) -> list[Array]:
    """(2, n) polylines thinned to what a figure can show. NaN breaks them where a chord would be false."""
    trace = partial(tracer.trace, flow, schedule_steps(flow, control.merged(), 2 * MAX_TURN, times))
    batch = _roots(trace, interface, 1024)
    with progress.task("Drawing the interface") as task:
        while True:
            chords, _, _, verdicts = _judge(batch, _FOR_FIGURES)
            split = (verdicts == _COARSE).any(axis=1) & _divisible(batch)
            if not split.any() or batch.s.size + split.sum() > min(limit, _FIGURE_POINTS):
                break
            batch = _bisect(batch, split, trace, interface, keep_all=True)
            task.update(0, f"{batch.s.size:,} points")
    broken = ((verdicts > 0) & (chords > _SMALLEST_CHORD)) | ~batch.open[:, None]
    return [_thin(batch.states[:, i, :2].T, chords[:, i], broken[:, i]) for i in range(times.size)]


def _thin(points: Array, chords: Array, broken: Array) -> Array:
    pixel = np.floor(np.cumsum(chords) / _FIGURE_SPACING)
    keep = broken | np.roll(broken, 1) | (np.diff(pixel, prepend=-1) > 0)
    return np.insert(points[:, keep], np.flatnonzero(broken[keep]) + 1, np.nan, axis=1)


def _roots(trace: Tracer, interface: Interface, count: int) -> _Batch:
    parameters = interface.parameters(count + 1)
    curve = np.repeat(np.arange(len(parameters)), [s.size for s in parameters])
    s = np.concatenate(parameters)
    return _Batch(curve, s, trace(_initial(interface, curve, s)), np.append(np.diff(curve) == 0, False))


def _initial(interface: Interface, curve: Array, s: Array) -> Array:
    state = np.empty((4, s.size))
    for index in np.unique(curve):
        state[:, curve == index] = interface.curves[index].at(s[curve == index])
    return state


def _divisible(batch: _Batch) -> Array:
    """Whether float64 can hold a point between two neighbours, clear of the steps' rounding."""
    size = np.maximum(np.abs(batch.s), np.abs(batch.states[:, 0, :2]).max(axis=1))
    return np.append(np.diff(batch.s), 0) > 16 * np.spacing(np.maximum(size, 1e-9))


def _bisect(batch: _Batch, split: Array, trace: Tracer, interface: Interface, keep_all: bool) -> _Batch:
    """Add a point to each chord in `split`. Unless `keep_all`, drop the chords that were not split."""
    left = np.flatnonzero(split)
    s = (batch.s[left] + batch.s[left + 1]) / 2
    kept = np.flatnonzero(split | np.roll(split, 1) | keep_all)
    old = np.arange(kept.size) + np.cumsum(split[kept]) - split[kept]
    new = old[split[kept]] + 1

    def merge(olds: Array, news: Array | bool) -> Array:
        merged = np.empty((old.size + new.size, *olds.shape[1:]), olds.dtype)
        merged[old], merged[new] = olds[kept], news
        return merged

    return _Batch(
        merge(batch.curve, batch.curve[left]),
        merge(batch.s, s),
        merge(batch.states, trace(_initial(interface, batch.curve[left], s))),
        merge(batch.open if keep_all else split, True),
    )


def _judge(batch: _Batch, tolerances: tuple[float, float, float]) -> tuple[Array, Array, Array, Array]:
    """(n, times): each open chord's length, its ∫|a| by the trapezoidal rule, the arc that it cuts, and the verdict."""
    shape = batch.states.shape[:2]
    (chords, arcs, bulges), verdicts = np.zeros((3, *shape)), np.zeros(shape, np.int8)
    arrays = batch.s, batch.states, batch.open, tolerances, chords, arcs, bulges, verdicts
    for_each(lambda span: _judge_chords(span.start, span.stop, *arrays), spans(shape[0], 65536 // shape[1] + 1))
    return chords, arcs, bulges, verdicts


@kernel
def _judge_chords(
    start: int,
    stop: int,
    s: Array,
    states: Array,
    is_open: Array,
    tolerances: tuple[float, float, float],
    chords: Array,
    arcs: Array,
    bulges: Array,
    verdicts: Array,
) -> None:
    longest, missed, mismatch = tolerances
    for j in range(start, stop):
        if not is_open[j]:
            continue
        ds = s[j + 1] - s[j]
        for i in range(states.shape[1]):
            cx, cy = states[j + 1, i, 0] - states[j, i, 0], states[j + 1, i, 1] - states[j, i, 1]
            ax, ay = ds * states[j, i, 2], ds * states[j, i, 3]
            bx, by = ds * states[j + 1, i, 2], ds * states[j + 1, i, 3]
            chord = math.sqrt(cx * cx + cy * cy)
            arc = 0.5 * (math.sqrt(ax * ax + ay * ay) + math.sqrt(bx * bx + by * by))
            # A circular arc exceeds its chord by (n_a² + n_b²)/(12·chord), n being across the chord.
            across = (ax * cy - ay * cx) ** 2 + (bx * cy - by * cx) ** 2
            forward = ax * cx + ay * cy > 0 and bx * cx + by * cy > 0
            allowed = chord + _SMALLEST_CHORD
            smooth = (forward and across <= 12 * missed * allowed * chord**3) or arc <= 4 * missed * allowed
            chords[j, i], arcs[j, i] = chord, arc if arc < 1e100 else 1e100
            if smooth and chord <= longest and abs(arc - chord) <= mismatch * allowed:
                bulges[j, i] = min(across / (12 * chord**3 + 1e-300), arc)
                continue
            # Close points with like tangents, far too short to link them: only rounding parts them.
            alike = math.sqrt((ax - bx) ** 2 + (ay - by) ** 2) < 20 * chord * arc
            verdicts[j, i] = _ROUNDING if alike and 2 * arc < chord < 0.01 else _COARSE
