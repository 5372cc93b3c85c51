"""Rods that travel: a flow whose modes change with the motors' positions, and a motion that follows those."""

import copy
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from mixopt.base import Array, percent
from mixopt.bases import Basis
from mixopt.bases.machine import Machine, positions_at
from mixopt.controls import Control
from mixopt.domains import Domain, gauss_rule
from mixopt.flow.flow import Flow
from mixopt.flow.motion import Motion
from mixopt.flow.rod_survey import RodSurvey
from mixopt.kernels.rod_velocity import PHASES, Flows, RodVelocity

_TERMS = 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40
_MISFIT = 2e-5  # that the series aim for
_LARGE_MISFIT = 1e-2
_MISFIT_CELLS = 5.0  # a grid bears this misfit over its cells squared
_NUDGE = 1e-7  # of a motor's scale


class RodFlow(Flow):
    """`visited` are (n, motors) positions that stand for all that it may take, with those of its narrowest gaps first.

    `reach` are those that its limits allow. Its `fields` and `streams` are those at the start, unless other
    positions are given.
    """

    machine: Machine

    def __init__(self, basis: Basis, domain: Domain, machine: Machine, visited: Array, reach: Array) -> None:
        self.machine = machine
        self.reach = reach
        self._visited = visited
        self._with_terms = cache(lambda terms: RodVelocity(basis, machine, terms))
        self._misfit_with = cache(lambda terms: self._with_terms(terms).misfit(visited[:24]))
        self._tolerance = _MISFIT
        self._describe(basis, domain)

    @cached_property
    def _terms(self) -> int:
        return next((terms for terms in _TERMS if self._misfit_with(terms) < self._tolerance), _TERMS[-1])

    @property
    def error(self) -> float:
        return self._misfit_with(self._terms)

    @property
    def velocity(self) -> RodVelocity:  # type: ignore[override]
        return self._with_terms(self._terms)

    _velocity = _of_paths = velocity  # type: ignore[assignment]

    def for_grid(self, cells: float) -> "RodFlow":
        """With fewer terms. They grow with the cells, so two grids differ by their error too."""
        other = copy.copy(self)
        other.survey = self.survey
        other._tolerance = max(_MISFIT_CELLS / cells**2, _MISFIT)
        vars(other).pop("_terms", None)
        return other

    def within_reach(self, control: Control) -> Control:
        return self.machine.stopped(control)

    def moving(self, motion: Any) -> "RodMotion":
        return RodMotion(**vars(motion), velocity=self.velocity)

    def fields(self, points: Array, rows: Array | None = None, positions: Array | None = None) -> Array:
        speeds = self.domain.scale**2 * (np.eye(self.modes) if rows is None else rows)
        states = self.velocity.flows(0 * speeds if positions is None else positions).at(speeds)
        return super().fields(points, np.tile(states, PHASES))

    def streams(self, points: Array) -> Array:
        """By the flux across the line from the vessel's centre."""
        total = np.zeros((self.modes, points.shape[1]))
        for node, weight in zip(*gauss_rule(48), strict=True):
            velocities = self.fields(node * points)
            total += weight * (velocities[..., 1] * points[0] - velocities[..., 0] * points[1])
        return total

    @cached_property
    def survey(self) -> RodSurvey:  # type: ignore[override]
        survey = RodSurvey(self.machine, self.domain, self._visited, self.fields)
        if self.error > _LARGE_MISFIT:
            survey.warnings.append(
                f"The flow misses the rods' velocities by up to {percent(self.error)}. Widen the gaps."
            )
        return survey


@dataclass(frozen=True, kw_only=True)
class RodMotion(Motion):
    """Its rows are those of a `RodVelocity`."""

    velocity: RodVelocity

    @cached_property
    def _times(self) -> Array:
        """The steps' ends and middles."""
        return self.start + np.append(0, np.cumsum(np.repeat(self.durations / 2, 2)))

    @cached_property
    def _positions(self) -> Array:
        return positions_at(self.control, self._times)

    @cached_property
    def _flows(self) -> Flows:
        return self.velocity.flows(self._positions)

    def _by_phase(self, flows: Flows, steps: slice, sign: int) -> tuple[Flows, Array]:
        """The flows at each phase of these steps, in the order in which they act, and how far the motors move."""
        chosen = np.arange(len(self))[steps][::sign]
        nodes = (2 * chosen[:, None] + np.arange(PHASES)[::sign]).ravel()
        moves = sign * self.durations[chosen, None] * self.control.values[self.intervals[chosen]]
        return Flows(flows.places[nodes], flows.per_speed[nodes]), np.repeat(moves, PHASES, axis=0)

    def _rows(self, steps: slice, sign: int) -> Array:
        flows, moves = self._by_phase(self._flows, steps, sign)
        return flows.at(moves).reshape(-1, PHASES * flows.places.shape[1])

    @cached_property
    def impulses(self) -> Array:  # type: ignore[override]
        return self._rows(slice(None), 1)

    def backward(self, steps: slice = slice(None)) -> Array:
        return self._rows(steps, -1)

    @property
    def _nudges(self) -> Array:
        return _NUDGE * self.velocity.machine.scales

    def for_adjoint(self) -> Array:
        """After each state come those of each motor alone, and those with each motor a little further on."""
        flows, moves = self._by_phase(self._flows, slice(None), -1)
        nudged = (self.velocity.flows(self._positions + nudge) for nudge in np.diag(self._nudges))
        states = [
            flows.at(moves),
            *(flows.places + flows.per_speed[:, motor] for motor in range(moves.shape[1])),
            *(self._by_phase(each, slice(None), -1)[0].at(moves) for each in nudged),
        ]
        return np.stack(states, axis=1).reshape(len(self), -1)

    def transpose_backward(self, by_row: Array) -> Array:
        """A speed acts at once, and through the position at all later times."""
        motors = self.control.values.shape[1]
        products = by_row[::-1, : PHASES * (1 + 2 * motors)].reshape(len(self), PHASES, -1)[:, ::-1]
        own, by_move, nudged = np.split(products, [1, 1 + motors], axis=2)
        times = self._times[2 * np.arange(len(self))[:, None] + np.arange(PHASES)].ravel()
        elapsed = np.clip(times - self.control.edges[:-1, None], 0, self.control.durations[:, None])
        gradient = elapsed @ (nudged - own).reshape(-1, motors) / self._nudges
        np.add.at(gradient, self.intervals, -self.durations[:, None] * by_move.sum(axis=1))
        return gradient
