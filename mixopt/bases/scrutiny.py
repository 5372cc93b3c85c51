"""What a formula may do between the nodes of a cell.

A formula gets a narrow feature from a function, such as exp or max, whose argument is wide but steep. Interval
arithmetic bounds that argument around each node, and the differences between nodes tighten the bounds. Where
the function would do something within them that its values in the cell do not show, that surprise is added to
its value. A surprise matters if it then changes the whole formula.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.formula import OPERATIONS
from mixopt.domains.formula_field import FormulaField

_HUGE = 1e30
_MONOTONIC_EACH_SIDE_OF_ZERO = "sinh", "cosh", "tanh", "sech", "atan", "exp", "log", "sqrt", "reciprocal"


@dataclass(frozen=True)
class _Part:
    """Part of a formula at each node: its value, that with all surprises inside it, and its bounds nearby."""

    value: Array
    surprised: Array
    low: Array
    high: Array


class Scrutiny:
    """A formula at the (2, cells, ORDER, ORDER) nodes of some cells, where it lies between `low` and `high`.

    `doubts` is how much surprises change it in each cell, and `steep` marks the axes along which they lie.
    """

    def __init__(self, field: FormulaField, points: Array) -> None:
        self.steep = np.zeros(points.shape[:2], dtype=bool)
        self._random = np.random.default_rng(0)
        variables = {name: _within(x, _gaps(x).sum(axis=0)) for name, x in field.variables(points).items()}
        operations: dict[str, Callable[..., _Part]] = {
            "+": lambda *terms: reduce(_add, terms),
            "*": lambda *factors: reduce(_multiply, factors),
            "negative": _negative,
            "^": self._power,
            "abs": self._abs,
            "max": self._max,
            "min": lambda first, second: _negative(self._max(_negative(first), _negative(second))),
            "sin": partial(_wave, np.sin),
            "cos": partial(_wave, np.cos),
            "tan": lambda angle: _multiply(_wave(np.sin, angle), self._through(np.reciprocal, _wave(np.cos, angle))),
            **{name: partial(self._through, OPERATIONS[name]) for name in _MONOTONIC_EACH_SIDE_OF_ZERO},
        }
        with np.errstate(all="ignore"):
            whole = field.formula.fold(lambda leaf: variables.get(leaf) or _within(np.array(leaf), 0.0), operations)
            values = np.broadcast_to(whole.value, points.shape[1:])
            change = np.nan_to_num(np.abs(whole.surprised - values), nan=_HUGE, posinf=_HUGE)
        finite = np.isfinite(values)
        self.doubts = np.where(finite, change, 0.0).max(axis=(1, 2))
        self.low = values.min(initial=np.inf, where=finite)
        self.high = values.max(initial=-np.inf, where=finite)

    def _through(self, function: Callable[[Array], Array], argument: _Part) -> _Part:
        value = function(argument.value)
        if not value.ndim:
            return _within(value, 0.0)
        gaps = _gaps(argument.value)
        low = np.fmax(argument.low, argument.value - gaps.sum(axis=0))
        high = np.fmin(argument.high, argument.value + gaps.sum(axis=0))
        # A pole at 0 has another sign on each side.
        probes = [function(z) for z in (low, high, np.clip(-1e-300, low, high), np.clip(1e-300, low, high))]
        low = reduce(np.fmin, probes)
        high = reduce(np.fmax, probes)
        surprise = np.clip(np.where(high - value > value - low, high, low) - value, -_HUGE, _HUGE)
        shown = np.ptp(value, axis=(1, 2), keepdims=True)
        unseen = np.abs(surprise) > shown / 2 + 1e-12 * np.abs(value)
        steepness = np.where(unseen, np.fmin(gaps, _HUGE), 0.0).max(axis=(2, 3))
        self.steep |= unseen.any(axis=(1, 2)) & (steepness >= steepness[::-1] / 2)
        # Unequal factors, so that the surprises of two terms cannot cancel.
        surprise = np.where(unseen, surprise, 0.0) * self._random.uniform(0.9, 1)
        inherited = function(argument.surprised)
        low = np.fmin(low, inherited)
        high = np.fmax(high, inherited)
        return _Part(value, np.clip(inherited + surprise, low, high), low, high)

    def _power(self, base: _Part, exponent: _Part) -> _Part:
        if exponent.value.ndim:
            return self._through(np.exp, _multiply(exponent, self._through(np.log, base)))
        return self._through(lambda value: value**exponent.value, base)

    def _max(self, first: _Part, second: _Part) -> _Part:
        """Either may rise above the other unseen."""
        surprised = np.maximum(first.surprised, second.surprised)
        difference = _add(first, _negative(second))
        for excess in (difference, _negative(difference)):
            rise = self._through(partial(np.maximum, 0.0), replace(excess, surprised=excess.value))
            surprised = surprised + np.fmax(rise.surprised - rise.value, 0.0)
        low = np.maximum(first.low, second.low)
        high = np.maximum(first.high, second.high)
        return _Part(np.maximum(first.value, second.value), surprised, low, high)

    def _abs(self, part: _Part) -> _Part:
        larger = self._max(part, _negative(part))
        return replace(larger, low=np.maximum(larger.low, 0.0))


def _within(value: Array, reach: Array | float) -> _Part:
    return _Part(value, value, value - reach, value + reach)


def _negative(part: _Part) -> _Part:
    return _Part(-part.value, -part.surprised, -part.high, -part.low)


def _add(a: _Part, b: _Part) -> _Part:
    return _Part(a.value + b.value, a.surprised + b.surprised, a.low + b.low, a.high + b.high)


def _multiply(a: _Part, b: _Part) -> _Part:
    corners = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
    return _Part(a.value * b.value, a.surprised * b.surprised, reduce(np.fmin, corners), reduce(np.fmax, corners))


def _wave(function: Callable[[Array], Array], angle: _Part) -> _Part:
    value = function(angle.value)
    reach = np.maximum(angle.high - angle.value, angle.value - angle.low)
    return _Part(value, function(angle.surprised), np.fmax(value - reach, -1.0), np.fmin(value + reach, 1.0))


def _gaps(values: Array) -> Array:
    """Along a and along b, the larger of the differences between each node and its two neighbours."""
    gaps = []
    for axis in (1, 2):
        steps = np.abs(np.diff(values.swapaxes(0, axis), axis=0))
        gaps.append(np.concatenate([steps[:1], np.maximum(steps[1:], steps[:-1]), steps[-1:]]).swapaxes(0, axis))
    return np.stack(gaps)
