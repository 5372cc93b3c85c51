"""What a formula may do between the nodes of a cell.

A formula gets a narrow feature from a function, such as exp or max, whose argument is wide but steep. Interval
arithmetic bounds that argument around each node, and the differences between nodes tighten the bounds. Where
the function would do something within them that its values in the cell do not show, that excursion is added to
its value. An excursion matters if it then changes the whole formula.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add, mul, neg

import numpy as np

from mixopt.base import Array, Map
from mixopt.base.formula import OPERATIONS
from mixopt.domains import FormulaField

_HUGE = 1e30
_MONOTONIC_EACH_SIDE_OF_ZERO = "sinh", "cosh", "tanh", "sech", "atan", "exp", "log", "sqrt", "reciprocal"


@dataclass(frozen=True)
class _Term:
    """Part of a formula at each node: its value, that with all excursions inside it, and its bounds nearby."""

    value: Array
    perturbed: Array
    low: Array
    high: Array

    def __neg__(self) -> "_Term":
        return _Term(-self.value, -self.perturbed, -self.high, -self.low)

    def __add__(self, other: "_Term") -> "_Term":
        return _Term(
            self.value + other.value, self.perturbed + other.perturbed, self.low + other.low, self.high + other.high
        )

    def __mul__(self, other: "_Term") -> "_Term":
        corners = [mine * theirs for mine in (self.low, self.high) for theirs in (other.low, other.high)]
        return _Term(self.value * other.value, self.perturbed * other.perturbed, *_extremes(corners))


class IntervalBounds:
    """A formula at the (2, cells, ORDER, ORDER) nodes of some cells, where it lies between `low` and `high`.

    `uncertainties` is how much excursions change it in each cell, and `steep` marks the axes along which they lie.
    """

    def __init__(self, field: FormulaField, points: Array) -> None:
        self.steep = np.zeros(points.shape[:2], dtype=bool)
        self._random = np.random.default_rng(0)
        variables = {name: _within(x, _gaps(x).sum(axis=0)) for name, x in field.variables(points).items()}
        operations: dict[str, Callable[..., _Term]] = {
            "+": lambda *terms: reduce(add, terms),
            "*": lambda *factors: reduce(mul, factors),
            "negative": neg,
            "^": self._power,
            "abs": self._abs,
            "max": self._max,
            "min": lambda first, second: -self._max(-first, -second),
            "sin": partial(_wave, np.sin),
            "cos": partial(_wave, np.cos),
            "tan": lambda angle: _wave(np.sin, angle) * self._apply(np.reciprocal, _wave(np.cos, angle)),
            **{name: partial(self._apply, OPERATIONS[name]) for name in _MONOTONIC_EACH_SIDE_OF_ZERO},
        }
        with np.errstate(all="ignore"):
            whole = field.formula.fold(lambda leaf: variables.get(leaf) or _within(np.array(leaf), 0.0), operations)
            values = np.broadcast_to(whole.value, points.shape[1:])
            change = np.nan_to_num(np.abs(whole.perturbed - values), nan=_HUGE, posinf=_HUGE)
        finite = np.isfinite(values)
        self.uncertainties = np.where(finite, change, 0.0).max(axis=(1, 2))
        self.low = values.min(initial=np.inf, where=finite)
        self.high = values.max(initial=-np.inf, where=finite)

    def _apply(self, function: Map, argument: _Term) -> _Term:
        value = function(argument.value)
        if not value.ndim:
            return _within(value, 0.0)
        gaps = _gaps(argument.value)
        low = np.fmax(argument.low, argument.value - gaps.sum(axis=0))
        high = np.fmin(argument.high, argument.value + gaps.sum(axis=0))
        # A pole at 0 has another sign on each side.
        probes = [function(z) for z in (low, high, np.clip(-1e-300, low, high), np.clip(1e-300, low, high))]
        low, high = _extremes(probes)
        excursion = np.clip(np.where(high - value > value - low, high, low) - value, -_HUGE, _HUGE)
        shown = np.ptp(value, axis=(1, 2), keepdims=True)
        unseen = np.abs(excursion) > shown / 2 + 1e-12 * np.abs(value)
        steepness = np.where(unseen, np.fmin(gaps, _HUGE), 0.0).max(axis=(2, 3))
        self.steep |= unseen.any(axis=(1, 2)) & (steepness >= steepness[::-1] / 2)
        # Unequal factors, so that the excursions of two terms cannot cancel.
        excursion = np.where(unseen, excursion, 0.0) * self._random.uniform(0.9, 1)
        inherited = function(argument.perturbed)
        low = np.fmin(low, inherited)
        high = np.fmax(high, inherited)
        return _Term(value, np.clip(inherited + excursion, low, high), low, high)

    def _power(self, base: _Term, exponent: _Term) -> _Term:
        if exponent.value.ndim:
            return self._apply(np.exp, exponent * self._apply(np.log, base))
        return self._apply(lambda value: value**exponent.value, base)

    def _max(self, first: _Term, second: _Term) -> _Term:
        """Either may rise above the other unseen."""
        perturbed = np.maximum(first.perturbed, second.perturbed)
        difference = first + -second
        for excess in (difference, -difference):
            rise = self._apply(partial(np.maximum, 0.0), replace(excess, perturbed=excess.value))
            perturbed = perturbed + np.fmax(rise.perturbed - rise.value, 0.0)
        low = np.maximum(first.low, second.low)
        high = np.maximum(first.high, second.high)
        return _Term(np.maximum(first.value, second.value), perturbed, low, high)

    def _abs(self, part: _Term) -> _Term:
        larger = self._max(part, -part)
        return replace(larger, low=np.maximum(larger.low, 0.0))


def _within(value: Array, reach: Array | float) -> _Term:
    return _Term(value, value, value - reach, value + reach)


def _extremes(arrays: list[Array]) -> tuple[Array, Array]:
    return reduce(np.fmin, arrays), reduce(np.fmax, arrays)


def _wave(function: Map, angle: _Term) -> _Term:
    value = function(angle.value)
    reach = np.maximum(angle.high - angle.value, angle.value - angle.low)
    return _Term(value, function(angle.perturbed), np.fmax(value - reach, -1.0), np.fmin(value + reach, 1.0))


def _gaps(values: Array) -> Array:
    """Along a and along b, the larger of the differences between each node and its two neighbours."""
    gaps = []
    for axis in (1, 2):
        steps = np.abs(np.diff(values.swapaxes(0, axis), axis=0))
        gaps.append(np.concatenate([steps[:1], np.maximum(steps[1:], steps[:-1]), steps[-1:]]).swapaxes(0, axis))
    return np.stack(gaps)
