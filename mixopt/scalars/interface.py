"""The initial interface: smooth curves, parameterized by arc length."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array, Map
from mixopt.domains import gauss_rule

_LEAST_ERROR = 1e-9


@dataclass(frozen=True)
class Curve:
    """One piece of the interface, with the higher scalar on its left.

    `at(s)` gives points and unit tangents, as rows x, y, ax, ay, for |s| ≤ length/2. A closed
    curve ends where it starts, or whole periods from there, and an open one ends on the wall. `length_error`
    is how far the length of the scalar's true contour may differ.
    """

    length: float
    closed: bool
    at: Map
    length_error: float = 0.0

    def spaced(self, count: int) -> Array:
        """`count` evenly spaced parameters from end to end."""
        return (np.arange(count) - (count - 1) / 2) * (self.length / (count - 1))


def segment(start: Array, end: Array) -> Curve:
    """A straight curve. Measured from its middle, it keeps full precision at a central saddle."""
    length = float(np.hypot(*(end - start)))
    middle = (start + end)[:, None] / 2
    direction = (end - start)[:, None] / length
    return Curve(length, False, lambda s: np.vstack([middle + direction * s, direction + 0 * s]))


def spline(points: Array, closed: bool) -> Curve:
    """The cubic spline through (2, n) points."""
    from scipy.interpolate import CubicSpline

    nodes, weights = gauss_rule(3)
    arcs = np.hypot(*np.diff(points))
    for _ in range(3):  # chords first, then the arcs of the previous spline
        length = float(arcs.sum())
        knots = np.concatenate([[0], np.cumsum(arcs)]) - length / 2
        curve = _closed_spline(knots, points) if closed else CubicSpline(knots, points, axis=1)
        arcs = np.hypot(*curve(knots[:-1, None] + arcs[:, None] * nodes, 1)) @ weights * arcs
    return Curve(length, closed, lambda s: np.vstack([curve(s), curve(s, 1)]))


def _closed_spline(knots: Array, points: Array) -> Callable[..., Array]:
    """A periodic spline, plus the steady drift that takes it to its end, which may be periods away."""
    from scipy.interpolate import CubicSpline

    drift = (points[:, -1:] - points[:, :1]) / (knots[-1] - knots[0])
    rest = points - drift * knots
    rest[:, -1] = rest[:, 0]
    periodic = CubicSpline(knots, rest, axis=1, bc_type="periodic")

    def at(s: Array, derivative: int = 0) -> Array:
        return periodic(s, derivative) + np.multiply.outer(drift[:, 0], np.ones_like(s) if derivative else s)

    return at


@dataclass(frozen=True)
class Polyline:
    """Markers of one or more curves in a row. `joined[j]` says that a chord links j to j + 1."""

    points: Array
    joined: Array

    def ends(self) -> Array:
        """(2, curves) indices: of each curve's first marker, and of its last."""
        last = np.flatnonzero(~self.joined)
        return np.stack([np.append(0, last[:-1] + 1), last])

    @property
    def chords(self) -> Array:
        """(2, n − 1) differences, zero between curves."""
        return np.diff(self.points) * self.joined[:-1]


@dataclass(frozen=True)
class Interface:
    curves: tuple[Curve, ...]

    @property
    def length(self) -> float:
        return sum(curve.length for curve in self.curves)

    @property
    def length_error(self) -> float:
        """Relative."""
        return sum(curve.length_error for curve in self.curves) / self.length + _LEAST_ERROR

    def parameters(self, count: int) -> list[Array]:
        """About `count` parameters in all, shared out by length and evenly spaced on each curve."""
        return [c.spaced(max(5 if c.closed else 2, round(count * c.length / self.length))) for c in self.curves]

    def markers(self, count: int) -> tuple[Polyline, Array]:
        """Evenly spaced markers, and their tangents times the trapezoidal weight of each."""
        states = []
        joined = []
        for curve, s in zip(self.curves, self.parameters(count), strict=True):
            state = curve.at(s)
            state[2:] *= s[1] - s[0]
            state[2:, [0, -1]] /= 2
            states.append(state)
            joined.append(s < s[-1])
        state = np.hstack(states)
        return Polyline(state[:2].copy(), np.concatenate(joined)), state[2:].copy()
