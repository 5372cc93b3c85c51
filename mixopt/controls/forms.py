"""What hardware can play. A form turns one period's parameters into amplitudes, and its limits into theirs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mixopt.base import Array
from mixopt.controls.budget import Budget
from mixopt.controls.control import Control, Timeline
from mixopt.controls.returning import Returning


@dataclass(frozen=True)
class Form:
    """A map from the parameters that a solver moves to amplitudes, which keep the `limits` if those keep its `budget`.

    Each row of parameters belongs to the time between two `edges`. If `is_local`, it changes no other time.
    In this plain form, the parameters are the amplitudes themselves.
    """

    period: Timeline
    limits: Budget

    is_local = True
    # Whether what is played differs from what a model gets by a rounding that matters.
    is_rounded = False

    @property
    def edges(self) -> Array:
        return self.period.edges

    @property
    def budget(self) -> Budget:
        return self.limits

    def control(self, parameters: Array) -> Control:
        """For a model. It may stand for what is played in fewer pieces, or with switches between time steps."""
        return Control(self.edges, parameters)

    def transpose(self, parameters: Array, gradient: Array) -> Array:
        """From the derivatives by the control's values to those by the parameters."""
        return gradient

    def played(self, parameters: Array) -> Array:
        """The amplitudes to store: a row for each interval, or for each time step. Every limit holds exactly."""
        return parameters

    def played_control(self, parameters: Array) -> Control:
        values = self.played(parameters)
        return replace(self.period, intervals=len(values)).control(values)

    def parameters(self, per_step: Array) -> Array:
        """Those that come close to these amplitudes, and may be beyond the budget."""
        return self.period.average(per_step)

    def rounded(self, parameters: Array) -> Array:
        """The parameters of what is played."""
        return self.parameters(self.played(parameters))

    @cached_property
    def _limits_per_step(self) -> Budget:
        return replace(self.limits, edges=self.period.times)


@dataclass(frozen=True)
class Repeated:
    """A form's period, played so many times. With `turns`, each period brings a machine back: see `Returning`."""

    form: Form
    repeats: int
    turns: Array | None = None

    def returning(self, period: Control) -> Control:
        return period if self.turns is None else Returning(period, self.turns, self.form.limits.idle).control

    @property
    def is_local(self) -> bool:
        return self.form.is_local and self.repeats == 1

    def control(self, parameters: Array) -> Control:
        return self.returning(self.form.control(parameters)).repeated(self.repeats)

    def transpose(self, parameters: Array, gradient: Array) -> Array:
        gradient = gradient.reshape(self.repeats, -1, gradient.shape[1]).sum(axis=0)
        if self.turns is not None:
            gradient = Returning(self.form.control(parameters), self.turns, self.form.limits.idle).transpose(gradient)
        return self.form.transpose(parameters, gradient)

    def played(self, parameters: Array) -> Array:
        return np.tile(self.returning(self.form.played_control(parameters)).values, (self.repeats, 1))
