"""A basis compiled on its domain: the one door to the kernels."""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

from mixopt.base import Array, for_each, spans
from mixopt.bases import Basis, SplineMode
from mixopt.bases.machine import Machine
from mixopt.bases.profile import Profile
from mixopt.bases.refinement import Refinement, refine_for_basis
from mixopt.bases.waves import WaveMode
from mixopt.controls import Control
from mixopt.domains import Domain, FormulaField
from mixopt.flow.fidelity import require_faithful
from mixopt.flow.measured_survey import MeasuredSurvey
from mixopt.flow.survey import Survey
from mixopt.flow.wave_survey import WaveSurvey
from mixopt.kernels.duct_velocity import DuctVelocity
from mixopt.kernels.solids import Solids
from mixopt.kernels.spline_velocity import SplineVelocity
from mixopt.kernels.velocity import FormulaVelocity, Velocity
from mixopt.kernels.wave_velocity import WaveVelocity

_MOST_POINT_STEPS = 20_000_000  # in a task, during which Ctrl-C is not heard
_MOST_VALUES = 2**22  # of stream functions in a task


def _velocity_of(basis: Basis) -> Velocity:
    if isinstance(basis.modes[0], SplineMode):
        return SplineVelocity(basis)
    if isinstance(basis.modes[0], WaveMode):
        return WaveVelocity(basis)
    return FormulaVelocity(basis)


class Flow:
    """Points and stream functions are dimensionless here. Nothing is compiled before it is needed.

    `step_cost` is the time of a point's Runge–Kutta step, relative to that for two cellular modes.
    In a duct, points move at the velocity over the `profile`. The fields and the survey are those of the modes alone.
    """

    machine: Machine | None = None
    reach: Array | None = None
    profile: Profile | None = None

    def __init__(self, basis: Basis, domain: Domain, profile: Profile | None = None) -> None:
        self._velocity = _velocity_of(basis)
        self._describe(basis, domain)
        self._set_profile(profile)

    def _describe(self, basis: Basis, domain: Domain) -> None:
        self.basis = basis
        self.domain = domain
        self.modes = len(basis.modes)
        self.solids = Solids.of(domain)

    def _set_profile(self, profile: Profile | None) -> None:
        self.profile = profile
        self._of_paths = DuctVelocity(self.basis, self._velocity, profile) if profile else self._velocity

    @property
    def sampled(self) -> bool:
        return self._velocity.is_sampled

    @property
    def step_cost(self) -> float:
        return self._of_paths.step_cost

    @property
    def error(self) -> float:
        """Of the modes' velocities, if they stand for exact flows."""
        return self.basis.error

    def with_profile(self, profile: Profile) -> "Flow":
        """It shares the modes' code and their survey."""
        other = copy.copy(self)
        other.survey = self.survey
        other._set_profile(profile)
        return other

    def for_grid(self, cells: float) -> "Flow":
        """A cheaper flow that is as accurate as a grid with so many cells per side."""
        return self.with_profile(self.profile.for_grid(cells)) if self.profile else self

    def within_reach(self, control: Control) -> Control:
        """For one that no search has vetted. Only a machine has to stop any."""
        return control

    def moving(self, motion: Any) -> Any:
        """A `Motion` whose rows suit this flow, from the plain one."""
        return motion

    @cached_property
    def velocity(self) -> Velocity:
        """It is not handed out before any compiled formulas have been compared with the typed ones."""
        typed = {index: mode for index, mode in enumerate(self.basis.modes) if isinstance(mode, FormulaField)}
        if typed:
            require_faithful(typed, self.domain, self._refinement.cells, self._velocity.streams)
        return self._velocity

    def kernels(self, template: str, third_order: bool = False) -> Any:
        """The entry points of a template. Only the adjoint of tangents needs the `third_order`."""
        velocity = self.velocity
        return (velocity if template == "sampling" else self._of_paths).kernels(template, third_order)

    def tasks(self, points: int, size: int, steps: int) -> list[slice]:
        """Spans of `size` points, for Runge–Kutta steps. Each sums sampled modes anew, so it may take more."""
        wanted = min(self._velocity.points_per_sum, _MOST_POINT_STEPS // (steps + 1), math.ceil(points / 2))
        return spans(points, size * max(math.ceil(wanted / size), 1))

    def streams(self, points: Array) -> Array:
        """(modes, n) stream functions."""
        velocity = self.velocity
        streams = np.empty((self.modes, points.shape[1]))

        def part(span: slice) -> None:
            streams[:, span] = velocity.streams(points[:, span])

        for_each(part, spans(points.shape[1], min(65536, _MOST_VALUES // self.modes)))
        return streams

    def fields(self, points: Array, rows: Array | None = None) -> Array:
        """(rows, n, 5) values of vx, vy, gxx, gxy, gyx: for each mode, unless amplitudes are given.

        The points are (2, n), or (2, rows, n) if each row has its own.
        """
        rows = np.eye(self.modes) if rows is None else np.ascontiguousarray(rows, dtype=float)
        points = np.ascontiguousarray(points[:, None] if points.ndim == 2 else points)
        out = np.empty((len(rows), points.shape[2], 5))
        self.kernels("sampling").sample_fields(points, rows, out)
        return out

    @cached_property
    def survey(self) -> Survey:
        if isinstance(self._velocity, WaveVelocity):
            return WaveSurvey(self._velocity, self.domain, self.fields)
        return MeasuredSurvey(self.basis.modes, self.domain, self._refinement, self.streams, self.fields)

    @cached_property
    def _refinement(self) -> Refinement:
        return refine_for_basis(self.basis, self.domain)
