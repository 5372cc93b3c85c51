"""A cost to use with a solver of one's own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mixopt.base import Array, InputError, RunError, using_threads
from mixopt.build.budget import build_controls
from mixopt.build.search import Beams, pattern_beams
from mixopt.config import Config
from mixopt.controls import ALWAYS, NEVER, Control, Repeated
from mixopt.flow import Flow, carry, motion_of
from mixopt.objectives.objective import Objective, require_interface
from mixopt.transport import Setup

_ON_WALL = 1e-6
_ADVECT_STEP_LIMIT = 0.03


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """The cost of a control, in the user's units.

    Its public parts are `guess`, `cost`, `cost_and_gradient`, `gradient_is_exact` and `advect`. Controls and
    gradients are arrays of (intervals, modes).
    """

    config: Config
    setup: Setup
    objectives: tuple[Objective, ...]  # from the coarsest model to the finest
    longest: "Problem | None" = None  # that a goal has shortened to this one

    @property
    def flow(self) -> Flow:
        return self.setup.flow

    @property
    def objective(self) -> Objective:
        return self.objectives[-1]

    @cached_property
    def controls(self) -> Repeated:
        """The form of the control, and its limits."""
        return build_controls(self.config, self.setup)

    @cached_property
    def pattern_beams(self) -> Beams | None:
        if self.longest:
            return self.longest.pattern_beams
        return pattern_beams(self.config, self.objectives, self.controls)

    @property
    def guess(self) -> Array:
        """The guess averaged over each interval, and not scaled to the budget."""
        return self.setup.timeline.average(self.setup.guess)

    @property
    def gradient_is_exact(self) -> bool:
        return self.objective.traits.gradient_is_exact

    def cost(self, control: Any) -> float:
        return self._evaluate(control, NEVER)[0]

    def cost_and_gradient(self, control: Any) -> tuple[float, Array]:
        """The cost, and its partial derivatives by the control's entries."""
        cost, gradient = self._evaluate(control, ALWAYS)
        if gradient is None:
            raise RunError(f"The cost of this control is {cost}.")
        return cost, self.objective.unit * gradient

    def advect(self, points: Any, control: Any) -> Array:
        """Where the fluid at the (n, 2) `points` at t = 0 is at the horizon, or at a duct's outlet.

        On a periodic axis, it is within the period.
        """
        domain = self.setup.domain
        start = _numbers(points, "The points")
        if start.ndim != 2 or start.shape[1] != 2:
            raise InputError(f"The points must have the shape (n, 2). Theirs is {start.shape}.")
        moved = np.array(domain.dimensionless(start.T), order="C")
        played = self.played(control).merged()
        if (is_beyond := domain.outside(moved) > _ON_WALL).any():
            raise InputError(f"The point {domain.describe(moved[:, is_beyond.argmax()])} is not in the fluid.")
        with using_threads(self.config.threads):
            carry(self.flow, moved, motion_of(self.flow, played, step_limit=_ADVECT_STEP_LIMIT).impulses)
        return domain.physical(domain.wrap(domain.clamp(moved))).T

    def played(self, control: Any) -> Control:
        """Any number of rows, which share the time steps as evenly as they can. They may be those of one period."""
        values = _numbers(control, "The control")
        timeline = self.setup.timeline
        repeats = self.setup.repeats
        if values.ndim != 2 or values.shape[1] != self.setup.modes or not len(values):
            raise InputError(
                f"The control must have the shape (intervals, {self.setup.modes}). Its shape is {values.shape}."
            )
        if len(values) % repeats or np.ptp(values.reshape(repeats, -1), axis=0).any():
            values = np.tile(values, (repeats, 1))
        if len(values) > timeline.steps:
            raise InputError(
                f"The control has {len(values)} intervals, and time.steps is only {timeline.steps}. Raise it."
            )
        return replace(timeline, intervals=len(values)).control(values)

    def _evaluate(self, control: Any, below: float) -> tuple[float, Array | None]:
        values = _numbers(control, "The control")
        shape = (self.setup.timeline.intervals, self.setup.modes)
        if values.shape != shape:
            raise InputError(f"The control must be of shape {shape} (intervals, modes). Its shape is {values.shape}.")
        require_interface(self.objective, self.setup)
        with using_threads(self.config.threads):
            cost, gradient = self.objective(self.setup.timeline.control(values), below)
        return self.objective.unit * cost, gradient


def _numbers(given: Any, subject: str) -> Array:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{subject} must be an array of numbers, and a {type(given).__name__} was given.") from None
    if not np.isfinite(values).all():
        raise InputError(f"{subject} must be finite.")
    return values
