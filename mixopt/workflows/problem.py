"""A cost to use with a solver of one's own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mixopt.analysis.finite_volumes import default_cells
from mixopt.analysis.pictures import Canvas, traced_scalar
from mixopt.base import Array, InputError, RunError, blaming, using_threads
from mixopt.build.budget import build_controls, whole_radius
from mixopt.build.search import Beams, pattern_beams
from mixopt.config import Config
from mixopt.config.values import between, whole
from mixopt.controls import ALWAYS, NEVER, Control, Form, Repeated
from mixopt.flow import Flow, carry, motion_of
from mixopt.objectives.objective import Objective
from mixopt.solvers.feasible import Feasible
from mixopt.transport import GridTransport, Setup
from mixopt.transport.deposit import interpolate

_ON_WALL = 1e-6
_ADVECT_STEP_LIMIT = 0.03


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """The cost of a control, in the user's units.

    Its public parts are `guess`, `cost`, `cost_and_gradient`, `gradient_is_exact`, `project`, `advect` and `scalar`.
    Controls and gradients are arrays of (intervals, modes).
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

    @property
    def radius(self) -> float:
        return whole_radius(self.config, self.setup)

    @cached_property
    def pattern_beams(self) -> Beams | None:
        if self.longest:
            return self.longest.pattern_beams
        return pattern_beams(self.config, self.objectives[:2][-1].nominal, self.controls.form)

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

    def project(self, control: Any) -> Array:
        """The nearest control within the limits, with the rows of `guess`. A switching one is rounded to its pulses."""
        setup = self.setup
        form = self.controls.form
        values = _numbers(control, "The control")
        # The rows of `guess` span the horizon, as in `cost`, even where its periods differ.
        played = setup.timeline.control(values) if values.shape == self.guess.shape else self.played(values)
        steps = played.at(setup.timeline.times[:-1]).reshape(setup.repeats, -1, setup.modes).mean(axis=0)
        if self.config.control.shape == "smooth":
            form = Form(replace(form.period, intervals=len(steps)), replace(form.limits, edges=form.period.times))
        return replace(self.controls, form=form).played(Feasible(form.budget).project(form.parameters(steps)))

    def scalar(self, control: Any, time: float | None = None, pixels: int = 256) -> tuple[Array, Array, Array]:
        """x, y and the (y, x) scalar at that time, by default the horizon. It is NaN beyond the walls."""
        setup = self.setup
        played = self.played(control).merged()
        with blaming("pixels"):
            canvas = Canvas(setup.domain, whole(8, 8192)(pixels))
        times = self._stop("time", time)
        with using_threads(self.config.threads):
            if setup.diffusivity and times.any():
                transport = GridTransport(setup, self.config.evaluate.cells or default_cells(setup, played)[0])
                (field,) = transport.solution(played, times).fields(transport.initial)
                image = canvas.paint(interpolate(transport.grid, field, canvas.points))
            else:
                (image,) = traced_scalar(self.flow, setup.scalar, played, times, canvas)
        return canvas.x, canvas.y, setup.scalar.physical(image)

    def _stop(self, name: str, time: float | None) -> Array:
        horizon = self.setup.timeline.horizon
        with blaming(name):
            return np.array([horizon if time is None else between(0, horizon * (1 + 1e-9))(float(time))])

    def advect(self, points: Any, control: Any, until: float | None = None) -> Array:
        """Where the fluid at the (n, 2) `points` at t = 0 is at the time `until`: by default, at the horizon.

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
            carry(
                self.flow, moved, motion_of(self.flow, played, self._stop("until", until), _ADVECT_STEP_LIMIT).impulses
            )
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

    def require_interface(self) -> None:
        if self.objective.traits.needs_interface and not self.setup.scalar.interface.curves:
            raise InputError(
                "scalar.level: the scalar has no interface at this level, and this method follows one. "
                "Use the default method, or method=grid."
            )

    def _evaluate(self, control: Any, below: float) -> tuple[float, Array | None]:
        values = _numbers(control, "The control")
        shape = (self.setup.timeline.intervals, self.setup.modes)
        if values.shape != shape:
            raise InputError(f"The control must be of shape {shape} (intervals, modes). Its shape is {values.shape}.")
        self.require_interface()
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
