"""A machine of round rods in a round vessel, placed and turned by motors. All is in the user's units.

Places are complex numbers. `positions` are the motors', as (..., motors) arrays, and begin at 0.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from mixopt.base import Array, blaming
from mixopt.base.formula import Formula, parse_formula
from mixopt.config import Config
from mixopt.controls import Control
from mixopt.domains.outlines import THINNEST

_STEP = 1e-4  # of a motor's scale, in a central difference
_PATH_SAMPLES = 8000
_MOST_TURNS = 64


@dataclass(frozen=True, eq=False)
class Machine:
    """`formulas` give x, y and the angle of each rod in turn, and last the vessel's angle."""

    motors: tuple[str, ...]
    rods: tuple[str, ...]
    radii: Array
    formulas: tuple[Formula, ...]
    middle: complex
    vessel_radius: float

    @classmethod
    def of(cls, config: Config) -> Self | None:
        basis = config.basis
        if basis.kind != "stirrers" or not (basis.motors and basis.rods):
            return None
        texts: dict[str, str] = {}
        for name, rod in basis.rods.items():
            texts |= {f"rods.{name}.center[{axis}]": text for axis, text in enumerate(rod["center"])}
            texts[f"rods.{name}.angle"] = rod.get("angle", "0")
        formulas = []
        for key, text in (texts | {"vessel_angle": basis.vessel_angle}).items():
            with blaming(f"basis.{key}, a formula in the motors {', '.join(basis.motors)}"):
                formulas.append(parse_formula(text, basis.motors))
        radii = np.array([rod["radius"] for rod in basis.rods.values()])
        domain = config.domain
        return cls(basis.motors, tuple(basis.rods), radii, tuple(formulas), complex(*domain.center), domain.radius)

    def poses(self, positions: Array) -> Array:
        """The `formulas`' values, along the last axis."""
        motors = dict(zip(self.motors, np.moveaxis(positions, -1, 0), strict=True))
        return np.stack([formula(**motors) for formula in self.formulas], axis=-1)

    def _changes(self, positions: Array, earlier: Array) -> Array:
        """Of the poses. An angle's formula may wrap round, as atan2 does."""
        changes = self.poses(positions) - self.poses(earlier)
        changes[..., self._is_angle] -= 2 * np.pi * np.round(changes[..., self._is_angle] / (2 * np.pi))
        return changes

    @property
    def _is_angle(self) -> Array:
        return np.array([False, False, True] * len(self.rods) + [True])

    @cached_property
    def scales(self) -> Array:
        """For each motor, about the change of position that moves the machine as far as a radian would."""
        sizes = 2.0 ** np.arange(-30, 31)
        scales = np.zeros(len(self.motors))
        for _ in range(2):  # a motor may act only once another has moved
            changes = self._changes(scales + np.multiply.outer(sizes, np.eye(scales.size)), scales)
            moves = np.nan_to_num(np.abs(changes) / np.where(self._is_angle, 1, self.vessel_radius)).max(axis=-1)
            first = sizes[(moves > np.minimum(moves.max(axis=0) / 2, 0.1)).argmax(axis=0)]
            scales = np.where(scales > 0, scales, first * moves.any(axis=0))
        return np.where(scales > 0, 4 * scales, 1.0)

    def slopes(self, positions: Array) -> Array:
        """(..., motors, formulas): how each motor changes the poses."""
        steps = _STEP * np.diag(self.scales)
        changes = self._changes(positions[..., None, :] + steps, positions[..., None, :] - steps)
        return changes / (2 * _STEP * self.scales[:, None])

    def centres(self, positions: Array) -> Array:
        """(..., rods)."""
        return places_in(self.poses(positions))

    @property
    def pairs(self) -> list[str]:
        """The parts that could touch, in the order of `gaps`."""
        return [
            *(f"the rod {name} and the vessel" for name in self.rods),
            *(f"the rods {first} and {second}" for first, second in combinations(self.rods, 2)),
        ]

    def gaps(self, centres: Array) -> Array:
        """(..., pairs)."""
        first, second = np.triu_indices(len(self.rods), 1)
        between = np.abs(centres[..., first] - centres[..., second]) - self.radii[first] - self.radii[second]
        return np.concatenate([self.vessel_radius - self.radii - np.abs(centres - self.middle), between], axis=-1)

    def describe(self, positions: Array) -> str:
        return ", ".join(f"{name} = {value + 0.0:.4g}" for name, value in zip(self.motors, positions, strict=True))

    @property
    def narrowest(self) -> float:
        """The least gap that is allowed, and the least diameter of a rod."""
        return THINNEST * 2 * self.vessel_radius

    def least_gaps(self, positions: Array) -> Array:
        """−∞ where a formula is undefined."""
        poses = self.poses(positions)
        return np.where(np.isfinite(poses).all(axis=-1), self.gaps(places_in(poses)).min(axis=-1), -np.inf)

    def stopped(self, control: Control) -> Control:
        """As with a limit switch: at rest from where a gap becomes too narrow. Otherwise it is the same object."""
        times = np.linspace(0, control.end, _PATH_SAMPLES)
        is_tight = self.least_gaps(positions_at(control, times)) < 0.9 * self.narrowest
        if not is_tight.any():
            return control
        stop = times[is_tight.argmax() - 1]
        edges = np.union1d(control.edges, stop)
        middles = (edges[:-1] + edges[1:]) / 2
        return Control(edges, control.at(middles) * (middles < stop)[:, None])

    def returns(self, control: Control) -> bool:
        """Whether the control leaves the machine as it found it, so that it does the same if it is played again."""
        return self._repeats_after(control.durations @ control.values, control)

    def _repeats_after(self, travel: Array, control: Control) -> bool:
        path = positions_at(control, np.linspace(0, control.end, 17))
        return bool(np.abs(self.centres(path + travel) - self.centres(path)).max() < 1e-4 * self.vessel_radius)

    def turns(self, control: Control) -> Array:
        """Each motor's least travel that brings the rods back, among whole parts of that of a control that `returns`.

        It is 0 if any travel does, as for a motor that only spins a rod, and infinite if none is found.
        """
        turns = []
        for travel, nudge in zip(np.diag(control.durations @ control.values), np.diag(self.scales), strict=True):
            parts = (travel / count for count in range(_MOST_TURNS, 0, -1) if abs(travel.sum()) > nudge.sum())
            turn = next((abs(part.sum()) for part in parts if self._repeats_after(part, control)), np.inf)
            turns.append(0.0 if self._repeats_after(nudge / np.e, control) else turn)
        return np.array(turns)


class Motor:
    """The mode whose amplitude is the speed of one of a machine's motors."""


def places_in(poses: Array) -> Array:
    """The rods' x + iy, of `poses` or of their `slopes`."""
    return poses[..., 0:-1:3] + 1j * poses[..., 1:-1:3]


def positions_at(control: Control, times: Array) -> Array:
    """(times, motors), where the control has their speeds."""
    ends = np.cumsum(np.vstack([0 * control.values[0], control.durations[:, None] * control.values]), axis=0)
    return np.column_stack([np.interp(times, control.edges, each) for each in ends.T])
