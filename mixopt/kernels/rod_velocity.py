"""The Stokes flow of a machine's rods, solved anew for each position of its motors.

A *state* is the flow at one instant: the vessel's spin, and then a record of `rod_series` for each rod. Its places are
in the unit disc, and its velocities in domain sizes. A row has states for the start, the middle and the end of a step.
"""

from typing import NamedTuple

import numpy as np

from mixopt.base import Array, BeyondModel, parallel, spans
from mixopt.bases import Basis
from mixopt.bases.machine import Machine, places_in
from mixopt.kernels.rod_series import CENTRE, FIRST_CHI, FORCE, RADIUS, SPEED, SPIN, TERMS, assemble
from mixopt.kernels.velocity import STEP_COSTS, Velocity

PHASES = 3
_TASK = 2**19  # entries of the matrices


class RodWork(NamedTuple):
    """One thread's copy of a row. `current` has its states for each phase, whether it runs backward, and the phase."""

    rods: int
    terms: int
    row: Array
    current: Array


class Flows(NamedTuple):
    """(n, size) entries of states that are places, and (n, motors, size) that grow with each motor's speed."""

    places: Array
    per_speed: Array

    def at(self, speeds: Array) -> Array:
        """The states for (n, motors) speeds."""
        return self.places + np.einsum("nm,nms->ns", speeds, self.per_speed)


class RodVelocity(Velocity):
    """The series have so many `terms`. Their coefficients make the flow meet each rod's at equally spaced points."""

    def __init__(self, basis: Basis, machine: Machine, terms: int) -> None:
        super().__init__(basis, "rods")
        self.machine = machine
        self._terms = terms
        self._record = TERMS + 4 * terms
        self._radii = machine.radii / machine.vessel_radius
        self._unknowns = np.delete(np.arange(FORCE, self._record), [-4, -3])  # the last φ has no wave of its own
        self._points = self._unknowns.size // 2
        self.step_cost = len(machine.rods) * (STEP_COSTS.rod + STEP_COSTS.per_rod_term * terms)

    def new_work(self) -> RodWork:
        rods = len(self._radii)
        size = PHASES * (1 + 2 * len(self.modes)) * (1 + rods * self._record)
        return RodWork(rods, self._terms, np.zeros((1, size)), np.zeros(3, np.intp))

    def flows(self, positions: Array) -> Flows:
        """At (n, motors) positions."""
        machine = self.machine
        centres = machine.centres(positions)
        gaps = machine.gaps(centres)
        if not gaps.min(initial=1.0) > 0:
            when, pair = np.argwhere(~(gaps > 0))[0]
            raise BeyondModel(f"The control makes {machine.pairs[pair]} touch, at {machine.describe(positions[when])}.")
        centres = (centres - machine.middle) / machine.vessel_radius
        slopes = machine.slopes(positions)
        places = np.zeros((*centres.shape, self._record))
        places[..., CENTRE : CENTRE + 2] = centres[..., None].view(float)
        places[..., RADIUS] = self._radii
        records = np.zeros((*slopes.shape[:2], *places.shape[1:]))
        records[..., SPEED : SPEED + 2] = places_in(slopes)[..., None].view(float) / (2 * machine.vessel_radius)
        records[..., SPIN] = slopes[..., 2:-1:3] / 2
        vessel = slopes[..., -1:] / 2

        def solve(span: slice) -> Array:
            matrices, slips = self._conditions(centres[span], records[span], vessel[span], 0.0)
            return np.linalg.solve(matrices, slips).mT

        tasks = spans(len(positions), 1 + _TASK // (centres.shape[1] * self._unknowns.size) ** 2)
        for span, solved in zip(tasks, parallel(solve, tasks), strict=True):
            records[span, :, :, self._unknowns] = solved.reshape(*solved.shape[:2], -1, self._unknowns.size)
        records[..., FIRST_CHI] = 0.0  # a source, which only squares the system
        flat = centres.shape[1] * self._record
        return Flows(
            np.pad(places.reshape(-1, flat), ((0, 0), (1, 0))),
            np.concatenate([vessel, records.reshape(*slopes.shape[:2], flat)], axis=2),
        )

    def _conditions(self, centres: Array, records: Array, vessel: Array, shift: float) -> tuple[Array, Array]:
        """At points round the rods: (n, equations, unknowns) velocities, and (n, equations, motors) that are wanted.

        Those are the rods' own, less the vessel's turning. The points are turned by `shift` of their spacing.
        """
        spokes = np.outer(self._radii, np.exp(2j * np.pi * (np.arange(self._points) + shift) / self._points))
        points = centres[..., None] + spokes
        size = 2 * spokes.size
        matrices = np.empty((len(centres), size, size))
        room = np.zeros((1, self._record))
        assemble(points.reshape(len(centres), -1), centres, self._radii, self._unknowns, room, matrices)
        rigid = records[..., SPEED, None] + 1j * (records[..., SPEED + 1, None] + records[..., SPIN, None] * spokes)
        slips = (rigid - 1j * vessel[..., None] * points[:, None]).reshape(*records.shape[:2], -1)
        return matrices.mT, np.concatenate([slips.real, slips.imag], axis=2).mT

    def misfit(self, positions: Array) -> float:
        """Any motor's largest error of velocity between the points on the rods, over the fastest wall's speed."""
        places, per_speed = self.flows(positions)
        centres = places[:, 1:].reshape(len(places), -1, self._record)[..., :2] @ [1, 1j]
        records = per_speed[..., 1:].reshape(*per_speed.shape[:2], -1, self._record)
        solved = records[..., self._unknowns].reshape(*records.shape[:2], -1).mT
        errors = []
        for shift in (0.25, 0.5, 0.75):
            matrices, slips = self._conditions(centres, records, per_speed[..., :1], shift)
            errors.append(np.hypot(*np.split(matrices @ solved - slips, 2, axis=1)).max(axis=(0, 1)))
        rods = np.hypot(records[..., SPEED], records[..., SPEED + 1]) + np.abs(records[..., SPIN]) * self._radii
        return float((np.max(errors, axis=0) / np.dstack([rods, np.abs(per_speed[..., :1])]).max(axis=(0, 2))).max())
