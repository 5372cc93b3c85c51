"""The length of the interface from true material points, whose polyline is a lower bound for the stepped flow."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mixopt.base import Array, parallel, progress
from mixopt.controls import Control
from mixopt.flow import Flow, Motion, motion_of, trace_tangents
from mixopt.markers.chords import COARSE, SMALLEST_CHORD, Batch, bisect, judge, roots
from mixopt.scalars import Interface

STEP_LIMIT = 0.15
_ROOTS = 4096
_BULGE_SAFETY = 2
# A round's pieces, and the most points in each. A sleeping core can take milliseconds to wake, so rounds are long.
_PIECES = 16
_PIECE_POINTS = 1024
_FIGURE_SPACING = 1.5e-3
_FOR_LENGTH = (0.05, 6e-4, 0.02)
_FOR_FIGURES = (0.04, 4e-3, 0.2)


@dataclass(frozen=True)
class VerifiedLength:
    """At each time: the polyline, ∫|a|, whether the two vouch for each other, and how short the polyline may be."""

    polyline: Array
    tangent: Array
    resolved: Array
    shortfall: Array
    points: int
    hit_limit: bool


class _Settled(NamedTuple):
    """The chords that are `left` to split, with the `demand` of each time at which they first fail.

    The others span so much of the parameter, and have these `sums`: polyline, ∫|a|, arc that is cut, and doubt.
    """

    left: Batch
    demand: Array
    span: float
    sums: Array


def _settle(batch: Batch, kept_times: int) -> _Settled:
    chords, arcs, bulges, verdicts = judge(batch, _FOR_LENGTH)
    coarse = verdicts == COARSE
    times = chords.shape[1]
    first_failure = np.where(coarse.any(axis=1), coarse.argmax(axis=1), times)
    split = (first_failure < kept_times) & batch.divisible
    done = batch.open & ~split
    doubtful = done & verdicts.any(axis=1)
    doubt = (np.maximum(chords[doubtful], arcs[doubtful]) * (verdicts[doubtful] > 0)).sum(axis=0)
    # Rounding can shuffle neighbours into a zigzag. The tangents cap what that could invent.
    sums = np.array([done @ np.minimum(chords, 1.25 * arcs), done @ arcs, done @ bulges, doubt])
    demand = np.bincount(first_failure[split], minlength=times)
    return _Settled(batch.only(split), demand, np.diff(batch.s) @ done[:-1], sums)


class _Tally:
    """The totals of the chords that are settled, and a stack of the others, in pieces of at most `size` points."""

    def __init__(self, times: int, size: int) -> None:
        self.sums = np.zeros((4, times))
        self.demand = np.zeros(times)
        self.span = 0.0
        self.stack = list[Batch]()
        self._size = size

    def add(self, results: Iterable[_Settled], are_new: bool = True) -> None:
        for left, demand, span, sums in results:
            self.sums += sums
            self.demand += are_new * demand
            self.span += span
            self.stack += [left[start : start + self._size + 1] for start in range(0, left.s.size - 1, self._size)]

    def take(self) -> list[Batch]:
        """The next round's pieces, in the stack's order. Small ones are joined."""
        pieces: list[Batch] = []
        while self.stack and len(pieces) < _PIECES:
            piece = self.stack.pop()
            while self.stack and piece.s.size < self._size // 2:
                piece = self.stack.pop() + piece
            pieces.insert(0, piece)
        return pieces


def verified_length(flow: Flow, interface: Interface, motion: Motion, limit: int) -> VerifiedLength:
    """Refine depth first, so memory does not grow with the length. At most about `limit` points are carried.

    When they run short, the latest times are given up, so that the earlier ones stay resolved.
    """
    trace = partial(trace_tangents, flow, motion)
    times = motion.stops.size
    first = roots(trace, interface, min(_ROOTS, limit // 2))
    points = first.s.size
    kept_times = times
    allowance = 0.7 * limit
    tally = _Tally(times, min(limit // (16 * _PIECES) + 64, _PIECE_POINTS))

    def refine(piece: Batch) -> _Settled:
        return _settle(bisect(piece, piece.open, trace, interface), kept_times)

    with progress.task("Verifying the length", interface.length) as task:
        tally.add([_settle(first, kept_times)])
        while pieces := tally.take():
            wanted = sum(int(piece.open.sum()) for piece in pieces)
            if points + wanted <= allowance:
                points += wanted
                tally.add(parallel(refine, pieces))
            else:
                spare = (limit - allowance) / 2 * max(tally.span / interface.length, 0.01)
                affordable = int(np.searchsorted(np.cumsum(tally.demand), spare))
                kept_times = min(kept_times - 1, affordable)
                allowance = (allowance + limit) / 2
                pieces = tally.stack + pieces
                tally.stack = []
                tally.add(parallel(partial(_settle, kept_times=kept_times), pieces), are_new=False)
            task.update(tally.span, f"{points:,} points")
    polyline, tangent, cut, doubt = tally.sums
    resolved = (doubt <= 1e-3 * polyline) & (np.abs(tangent - polyline) <= 0.01 * polyline)
    shortfall = np.maximum(_BULGE_SAFETY * cut, np.abs(tangent - polyline)) + doubt
    return VerifiedLength(polyline, tangent, resolved, shortfall, points, kept_times < times)


def interface_snapshots(flow: Flow, interface: Interface, control: Control, times: Array, limit: int) -> list[Array]:
    """(2, n) polylines thinned to what a figure can show. NaN breaks them where a chord would be false.

    All the `times` share about `limit` points.
    """
    trace = partial(trace_tangents, flow, motion_of(flow, control.merged(), times, 2 * STEP_LIMIT))
    batch = roots(trace, interface, 1024)
    with progress.task("Drawing the interface") as task:
        while True:
            chords, _, _, verdicts = judge(batch, _FOR_FIGURES)
            split = (verdicts == COARSE).any(axis=1) & batch.divisible
            if not split.any() or batch.s.size + split.sum() > limit:
                break
            batch = bisect(batch, split, trace, interface)
            task.update(0, f"{batch.s.size:,} points")
    broken = ((verdicts > 0) & (chords > SMALLEST_CHORD)) | ~batch.open[:, None]
    return [_thin(batch.states[:, i, :2].T, chords[:, i], broken[:, i]) for i in range(times.size)]


def _thin(points: Array, chords: Array, broken: Array) -> Array:
    pixel = np.floor(np.cumsum(chords) / _FIGURE_SPACING)
    keep = broken | np.roll(broken, 1) | (np.diff(pixel, prepend=-1) > 0)
    return np.insert(points[:, keep], np.flatnonzero(broken[keep]) + 1, np.nan, axis=1)
