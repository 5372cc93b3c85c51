"""Amplitudes that only switch: in each interval, a mode is on for a share of the time, its duty.

The duty is a parameter's square over that of its bound. A norm of the parameters is then that of the amplitudes, and
modes that take turns keep Σ duty ≤ 1, which is an ellipsoid too. Every second interval runs backward, so that the
pulses of two neighbours join. Switches move freely in the search, and are rounded to time steps when played.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from mixopt.base import Array
from mixopt.controls.budget import Budget
from mixopt.controls.control import Control
from mixopt.controls.forms import Form

_SLIVER = 1e-5  # of an interval: every piece has some length, so that a gradient says what it would do


@dataclass(frozen=True)
class Switching(Form):
    """A mode is off at 0, or at the bound that is nearest to it. With `limits.shares`, the modes take turns.

    Each piece of an interval lasts `pulse_steps` or more, if it is played at all.
    """

    pulse_steps: int = 1

    is_rounded = True

    @cached_property
    def _off(self) -> Array:
        return np.clip(0.0, self.limits.lower, self.limits.upper)

    @cached_property
    def _peak(self) -> Array:
        return np.maximum(-self.limits.lower, self.limits.upper)

    @cached_property
    def _per_square(self) -> Array:
        """The duty for a unit of a parameter's square. It is 0 for a fixed mode."""
        spans = self._peak**2 - self._off**2
        return np.divide(1, spans, out=np.zeros_like(spans), where=spans > 0)

    @cached_property
    def budget(self) -> Budget:  # type: ignore[override]
        """Modes that may be on together are charged as if their flows always added up."""
        limits = self.limits
        is_switched = self._per_square > 0
        overlaps = np.abs(limits.weight)
        if limits.shares is not None:
            overlaps = np.where(np.outer(is_switched, is_switched), np.diag(np.diag(overlaps)), overlaps)
        sizes = np.where(self._peak > 0, self._peak, 1e-9 * self._peak.max() or 1.0)
        weights = np.where(self._peak > 0, overlaps @ self._peak / sizes, np.diag(overlaps))
        # A parameter passes through 0 freely, even for a one-sided mode. On a bound there, it could never leave.
        lower = np.where(self._off == 0, -self._peak, limits.lower)
        upper = np.where(self._off == 0, self._peak, limits.upper)
        radius = np.inf if limits.per_instant else limits.radius
        return replace(limits, weight=np.diag(weights), radius=radius, lower=lower, upper=upper, per_instant=False)

    @property
    def peak_power(self) -> float:
        """The most that any allowed combination of levels may draw."""
        weight = self.limits.weight
        if self.limits.shares is None:
            return float(self._peak @ np.abs(weight) @ self._peak)
        return float(self.limits.powers(self._single_rows).max())

    def kinds(self, most: int) -> Array | None:
        """The rows that it can play, if they are few. Rest is left out where there is a choice without it."""
        levels = [np.unique(each) for each in zip(self.limits.lower, self._off, self.limits.upper, strict=True)]
        if self.limits.shares is not None:
            rows = np.unique(self._single_rows, axis=0)
        elif math.prod(map(len, levels)) <= most:
            rows = np.array(list(product(*levels)))
        else:
            return None
        moving = rows[(rows != self._off).any(axis=1)]
        return None if len(rows) > most else moving if len(moving) > 1 else rows

    @property
    def _single_rows(self) -> Array:
        """With one mode on at most."""
        rows = [self._off + np.diag(bound - self._off) for bound in (self.limits.lower, self.limits.upper)]
        return np.vstack([self._off, *rows])

    def _on(self, signs: Array) -> Array:
        lower = self.limits.lower
        upper = self.limits.upper
        return np.where(((signs < 0) & (lower < 0)) | (upper <= 0), lower, upper)

    def parameters(self, per_step: Array) -> Array:
        means = self.period.average(per_step)
        spans = np.abs(self._on(means) - self._off)
        duties = np.divide(np.abs(means - self._off), spans, out=np.zeros_like(means), where=spans > 0)
        signs = np.sign(np.where(self._off == 0, means, self._off))
        return signs * np.sqrt(self._off**2 + duties * (self._peak**2 - self._off**2))

    def _duties(self, parameters: Array) -> Array:
        return ((parameters**2 - self._off**2) * self._per_square).clip(0, 1)

    def _pieces(self, parameters: Array, duties: Array) -> tuple[Array, Array, Array]:
        """Each interval played forward: its modes + 1 pieces' shares and amplitudes, and the modes as they end."""
        on = self._on(parameters)
        count, modes = duties.shape
        piece = np.arange(modes + 1)[:, None]
        if self.limits.shares is None:
            order = np.argsort(duties, axis=1, kind="stable")
            ends = np.take_along_axis(duties, order, axis=1)
            is_on = np.argsort(order, axis=1)[:, None] >= piece
        else:
            order = np.tile(np.arange(modes), (count, 1))
            ends = np.cumsum(duties, axis=1).clip(0, 1)
            is_on = order[:, None] == piece
        shares = np.diff(ends, axis=1, prepend=0.0, append=1.0)
        return _SLIVER + (1 - (modes + 1) * _SLIVER) * shares, np.where(is_on, on[:, None], self._off), order

    def control(self, parameters: Array, duties: Array | None = None) -> Control:
        """With the parameters' own duties, unless others are given."""
        shares, values, _ = self._pieces(parameters, self._duties(parameters) if duties is None else duties)
        shares = _zigzag(shares)
        starts = self.edges[:-1, None] + self.limits.durations[:, None] * (np.cumsum(shares, axis=1) - shares)
        return Control(np.append(starts, self.edges[-1]), _zigzag(values).reshape(-1, values.shape[-1]))

    def transpose(self, parameters: Array, gradient: Array) -> Array:
        """A longer piece moves the fluid as a stronger one does. That diffusion goes on meanwhile is left out."""
        shares, values, order = self._pieces(parameters, self._duties(parameters))
        by_share = (_zigzag(gradient.reshape(values.shape)) * values).sum(axis=2) / shares
        if self.limits.shares is None:
            by_duty = np.take_along_axis(-np.diff(by_share, axis=1), np.argsort(order, axis=1), axis=1)
        else:
            by_duty = by_share[:, :-1] - by_share[:, -1:]
        return by_duty * 2 * parameters * self._per_square

    def played(self, parameters: Array) -> Array:
        """If rounding has lengthened the pulses beyond the norm, the last ones are shortened."""
        middles = (self.period.times[:-1] + self.period.times[1:]) / 2
        limits = self._limits_per_step
        values = self.control(parameters, self._whole_duties(parameters)).at(middles)
        if limits.per_instant or limits.norm(values) <= limits.radius * (1 - 1e-14):
            return values
        savings = np.append(0, np.cumsum((limits.durations * (limits.powers(values) - limits.powers(self._off)))[::-1]))
        is_enough = savings >= limits.norm(values) ** 2 - limits.radius**2 * (1 - 1e-12)
        dropped = is_enough.argmax() if is_enough.any() else len(values)
        kept = len(values) - dropped
        if self.pulse_steps > 1:
            kept = self.period.first_steps[self.period.first_steps <= kept][-1]
        values[kept:] = self._off
        return values

    def _whole_duties(self, parameters: Array) -> Array:
        """In whole time steps. What one interval's rounding leaves over is made up in the next."""
        steps = np.diff(self.period.first_steps)
        pushes = self._on(parameters) - self._off
        counts = self._duties(parameters) * steps[:, None]
        owed = np.zeros(parameters.shape[1])
        for row, push, room in zip(counts, pushes, steps.tolist(), strict=True):
            wanted = row * push + owed
            for mode, count in enumerate(np.divide(wanted, push, out=np.zeros_like(push), where=push != 0).tolist()):
                row[mode] = _playable(
                    count, room - row[:mode].sum() * (self.limits.shares is not None), self.pulse_steps
                )
            owed = wanted - row * push
        return counts / steps[:, None]


def _playable(count: float, room: int, least: int) -> int:
    """The nearest number of steps, within the `room`, that neither makes a short pulse nor leaves a short gap."""
    between = [min(max(round(count), least), room - least)] if room >= 2 * least else []
    return min(*between, 0, room, key=lambda each: abs(each - count))


def _zigzag(pieces: Array) -> Array:
    """The pieces of every second interval in reverse."""
    pieces = pieces.copy()
    pieces[1::2] = pieces[1::2, ::-1]
    return pieces
