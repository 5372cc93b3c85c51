"""Markers that are added in flight, so that the interface stays resolved, and their adjoint.

The horizon is cut into legs. Each leg refines the polyline, then carries it. The gradient is
approximate: it ignores how the choice of new markers depends on the control.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from mixopt.base import Array, OutOfRoom, for_each, parallel, progress, spans
from mixopt.controls import Control
from mixopt.flow import Flow, Motion, motion_of, settle
from mixopt.markers import insertion
from mixopt.markers.ends import Ends
from mixopt.scalars import Interface, Polyline


@dataclass(frozen=True)
class MarkerTuning:
    """Found by trial on the paper's experiments."""

    step_limit: float = 0.75
    leg_limit: float = 1.6  # on the sum of its steps' sizes
    sagitta: float = 0.75  # of a chord, over the spacing squared


_TUNING = MarkerTuning()
_STORED_PER_LIMIT = 16  # the adjoint keeps every leg's markers: at most this many times the limit
_TASK = 8192


@dataclass(frozen=True)
class _Leg:
    steps: slice
    offsets: Array
    end: Polyline


@dataclass(frozen=True)
class Trajectory:
    """The interface at the end of each leg. `observed[i]` is the leg that ends at the i-th requested time."""

    flow: Flow
    motion: Motion
    legs: list[_Leg]
    observed: list[int]

    def at(self, index: int) -> Polyline:
        return self.legs[self.observed[index]].end

    def gradient(self, sources: list[tuple[int, Array]]) -> Array:
        """∂cost/∂control, given pairs of a requested time's index and ∂cost/∂markers (2, n) then."""
        gradient = np.zeros_like(self.motion.impulses)
        adjoints = np.zeros((2, 0))
        for index in reversed(range(len(self.legs))):
            arriving = [source for time, source in sources if self.observed[time] == index]
            adjoints = self._undo(index, adjoints, arriving, gradient)
        return self.motion.transpose(gradient)

    def _undo(self, index: int, later: Array, sources: list[Array], gradient: Array) -> Array:
        """From the adjoints at the start of the next leg to those at the start of this one."""
        leg = self.legs[index]
        points = leg.end.points
        joined = leg.end.joined
        impulses = self.motion.impulses[leg.steps]
        carry_adjoint = self.flow.kernels("runge_kutta").carry_adjoint
        adjoints = np.empty_like(points) if later.size else np.zeros_like(points)

        def part(span: slice) -> Array:
            bounds = (span.start, span.stop)
            piece = np.zeros_like(impulses)
            if later.size:
                insertion.transpose_insertion(points, joined, self.legs[index + 1].offsets, *bounds, later, adjoints)
            for source in sources:
                adjoints[:, span] += source[:, span]
            insertion.keep_normal(points, joined, *bounds, adjoints)
            carry_adjoint(points, adjoints, *bounds, impulses, self.flow.solids, piece)
            return piece

        for piece in parallel(part, _tasks(joined.size)):
            gradient[leg.steps] += piece
        return adjoints


@dataclass(frozen=True)
class AdaptiveMarkers:
    """Chords are kept below `spacing` at the start of each leg, with at most `limit` markers."""

    flow: Flow
    interface: Interface
    spacing: float
    limit: int
    step_limit: float = _TUNING.step_limit

    @cached_property
    def start(self) -> Polyline:
        return self.interface.markers(round(4 * self.interface.length / self.spacing))[0]

    @cached_property
    def _ends(self) -> Ends:
        return Ends(self.flow, self.interface)

    def follow(self, control: Control, times: Array) -> Trajectory:
        """Carry the interface to the increasing `times`, and no further."""
        motion = motion_of(self.flow, control, times, self.step_limit)
        legs = list(self._legs(motion, _STORED_PER_LIMIT * self.limit))
        settle(self.flow.domain, legs[-1].end.points)
        observed = np.searchsorted([leg.steps.stop for leg in legs], motion.stops)
        return Trajectory(self.flow, motion, legs, observed.tolist())

    def lengths(self, control: Control, times: Array) -> Array:
        """At those times, or NaN once the markers have run out. Nothing is kept for an adjoint."""
        motion = motion_of(self.flow, control, times, self.step_limit)
        lengths = np.full(times.size, np.nan)
        with suppress(OutOfRoom), progress.task("Inserting markers", len(motion)) as task:
            for leg in self._legs(motion, sys.maxsize):
                if leg.steps.stop in motion.stops:
                    lengths[motion.stops == leg.steps.stop] = length_and_gradient(leg.end)[0]
                task.update(leg.steps.stop)
        return lengths

    def _legs(self, motion: Motion, room: int) -> Iterator[_Leg]:
        """All of them together have `room` for so many markers."""
        markers = self.start
        for first, last in pairwise([0, *_leg_ends(motion)]):
            leg = self._leg(markers, slice(first, last), motion, min(self.limit, room))
            markers = leg.end
            self._ends.anchor(markers)
            room -= markers.joined.size
            yield leg

    def _leg(self, old: Polyline, steps: slice, motion: Motion, room: int) -> _Leg:
        flow = self.flow
        tasks = _tasks(old.joined.size)
        offsets = np.zeros(old.joined.size + 1, np.int32)
        limits = self.spacing, _TUNING.sagitta * self.spacing**2, offsets[1:]
        for_each(lambda span: insertion.count_pieces(old.points, old.joined, span.start, span.stop, *limits), tasks)
        if (count := int(offsets.sum())) > room:
            raise OutOfRoom(
                "The interface needs more than markers.limit. Raise it, lower the budget, or use the default method."
            )
        np.cumsum(offsets, out=offsets)
        new = Polyline(np.empty((2, count)), np.empty(count, bool))
        impulses = motion.impulses[steps]
        carry = flow.kernels("runge_kutta").carry

        def part(span: slice) -> None:
            insertion.insert(old.points, old.joined, offsets, span.start, span.stop, new.points, new.joined)
            carry(new.points, int(offsets[span.start]), int(offsets[span.stop]), impulses, flow.solids)

        for_each(part, tasks)
        return _Leg(steps, offsets, new)


def length_and_gradient(polyline: Polyline) -> tuple[float, Array]:
    """The polyline's length, and its (2, n) derivatives by the markers."""
    gradient = np.empty_like(polyline.points)

    def part(span: slice) -> float:
        return insertion.chord_lengths(polyline.points, polyline.joined, span.start, span.stop, gradient)

    return sum(parallel(part, spans(polyline.joined.size, 8 * _TASK))), gradient


def with_bulges(polyline: Polyline) -> Polyline:
    """Twice the markers, enclosing the curve's area. Plain chords cut corners, which is noise in a small mix-norm."""
    new = Polyline(np.empty((2, 2 * polyline.joined.size)), np.repeat(polyline.joined, 2))
    new.joined[::2] = True
    arrays = polyline.points, polyline.joined
    for_each(
        lambda span: insertion.add_bulges(*arrays, span.start, span.stop, new.points),
        spans(polyline.joined.size, 4 * _TASK),
    )
    return new


def _tasks(count: int) -> list[slice]:
    """An even number of equal tasks, unless there is too little to share."""
    parts = 1 if count < _TASK // 2 else 2 * -(-count // (2 * _TASK))
    return spans(count, -(-count // parts))


def _leg_ends(motion: Motion) -> list[int]:
    """Group the steps into legs that stretch a chord by a bounded factor, and end at every stop."""
    ends = []
    total = 0.0
    stops = set(motion.stops.tolist())
    for step, size in enumerate(motion.sizes.tolist(), 1):
        total += size
        if step in stops or total > _TUNING.leg_limit - _TUNING.step_limit:
            ends.append(step)
            total = 0.0
    return ends
