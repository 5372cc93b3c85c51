"""Chords between true material points, which are judged and bisected.

Each new point is carried from t = 0, so nothing is interpolated. Whole loops can hide between close
neighbours, so each chord must also agree with the tangents at its ends, at every sampled time.
"""

import math
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array, Map, for_each, spans
from mixopt.base.jit import kernel
from mixopt.scalars import Interface

# Why a chord fails
COARSE = 1
ROUNDING = 2
SMALLEST_CHORD = 2e-3  # tolerances stop shrinking here, or sharp folds would be refined without end
Tracer = Map


@dataclass(frozen=True)
class Batch:
    """Material points in order: their curve, parameter and (n, times, 4) states.

    `open[j]` says that the chord from j to j + 1 is still to be judged.
    """

    curve: Array
    s: Array
    states: Array
    open: Array

    def __getitem__(self, index: slice) -> "Batch":
        chords = self.open[index].copy()
        chords[-1] = False
        return Batch(self.curve[index], self.s[index], self.states[index], chords)

    def __add__(self, other: "Batch") -> "Batch":
        return Batch(*(np.concatenate([vars(self)[name], vars(other)[name]]) for name in vars(self)))

    def only(self, chords: Array) -> "Batch":
        """These chords, open, without the points that they do not need."""
        ends = np.flatnonzero(chords | np.roll(chords, 1))
        return Batch(self.curve[ends], self.s[ends], self.states.take(ends, axis=0), chords[ends])

    @property
    def divisible(self) -> Array:
        """Whether float64 can hold a point between two neighbours, clear of the steps' rounding."""
        size = np.maximum(np.abs(self.s), np.abs(self.states[:, 0, :2]).max(axis=1))
        return np.append(np.diff(self.s), 0) > 16 * np.spacing(np.maximum(size, 1e-9))


def roots(trace: Tracer, interface: Interface, count: int) -> Batch:
    parameters = interface.parameters(count + 1)
    curve = np.repeat(np.arange(len(parameters)), [s.size for s in parameters])
    s = np.concatenate(parameters)
    return Batch(curve, s, trace(_initial(interface, curve, s)), np.append(np.diff(curve) == 0, False))


def _initial(interface: Interface, curve: Array, s: Array) -> Array:
    state = np.empty((4, s.size))
    for index in np.unique(curve):
        state[:, curve == index] = interface.curves[index].at(s[curve == index])
    return state


def bisect(batch: Batch, split: Array, trace: Tracer, interface: Interface) -> Batch:
    """Add a point to each chord in `split`."""
    left = np.flatnonzero(split)
    curve = batch.curve[left]
    s = (batch.s[left] + batch.s[left + 1]) / 2
    states = trace(_initial(interface, curve, s))
    return Batch(
        curve=np.insert(batch.curve, left + 1, curve),
        s=np.insert(batch.s, left + 1, s),
        states=np.insert(batch.states, left + 1, states, axis=0),
        open=np.insert(batch.open, left + 1, True),
    )


def judge(batch: Batch, tolerances: tuple[float, float, float]) -> tuple[Array, Array, Array, Array]:
    """(n, times): each open chord's length, its ∫|a| by the trapezoidal rule, the arc that it cuts, and the verdict.

    The tolerances are the longest chord, and per unit length the arc that it may miss and its mismatch with ∫|a|.
    """
    shape = batch.states.shape[:2]
    chords, arcs, bulges = np.zeros((3, *shape))
    verdicts = np.zeros(shape, np.int8)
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
            cx = states[j + 1, i, 0] - states[j, i, 0]
            cy = states[j + 1, i, 1] - states[j, i, 1]
            ax = ds * states[j, i, 2]
            ay = ds * states[j, i, 3]
            bx = ds * states[j + 1, i, 2]
            by = ds * states[j + 1, i, 3]
            chord = math.sqrt(cx * cx + cy * cy)
            arc = 0.5 * (math.sqrt(ax * ax + ay * ay) + math.sqrt(bx * bx + by * by))
            # A circular arc exceeds its chord by (n_a² + n_b²)/(12·chord), n being across the chord.
            across = (ax * cy - ay * cx) ** 2 + (bx * cy - by * cx) ** 2
            forward = ax * cx + ay * cy > 0 and bx * cx + by * cy > 0
            allowed = chord + SMALLEST_CHORD
            smooth = (forward and across <= 12 * missed * allowed * chord**3) or arc <= 4 * missed * allowed
            chords[j, i] = chord
            arcs[j, i] = arc if arc < 1e100 else 1e100
            if smooth and chord <= longest and abs(arc - chord) <= mismatch * allowed:
                bulges[j, i] = min(across / (12 * chord**3 + 1e-300), arc)
                continue
            # Close points with like tangents, far too short to link them: only rounding parts them.
            alike = math.sqrt((ax - bx) ** 2 + (ay - by) ** 2) < 20 * chord * arc
            verdicts[j, i] = ROUNDING if alike and 2 * arc < chord < 0.01 else COARSE
