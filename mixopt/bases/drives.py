"""How fast a drive slides each point of the walls. Speeds are physical, and lengths dimensionless."""

from dataclasses import dataclass

import numpy as np

from mixopt.base import Array, InputError, did_you_mean
from mixopt.base.formula import Formula
from mixopt.domains import CircleWall, Domain, Wall, WallRule

_SIDE_TANGENTS = {"left": (0, -1), "right": (0, 1), "bottom": (1, 0), "top": (-1, 0)}
_SPACING = 5e-5
_MOST_POINTS = 200_000
_SHARP = np.cos(np.radians(25))  # a polygon that turns by less stands for a curve
_LEAST_JUMP = 1e-3  # of the top speed
LARGE_ACROSS = 0.1
_MOST_ACROSS = 0.4  # of ∮|v|². A uniform velocity has half of that across a circle.


class Track:
    """A wall at points so close that they place the end of a patch exactly. Step i leads from point i − 1 to i."""

    def __init__(self, wall: Wall, spacing: float) -> None:
        self.wall = wall
        self.rule = wall.rule(spacing)
        self.along = _arc_lengths(self.rule)
        length = self.rule.weights.sum()
        self._three_laps = np.concatenate([self.along - length, self.along, self.along + length])
        self.steps = self.along - self.rule.weights / 2
        self.is_corner = (self.rule.tangents * np.roll(self.rule.tangents, 1, axis=1)).sum(axis=0) < _SHARP

    def sampled(self, speeds: Array, rule: WallRule) -> Array:
        """The speeds at the points of another rule on this wall."""
        return np.interp(_arc_lengths(rule), self.along, speeds)

    def jumps(self, speeds: Array) -> Array:
        """For each step, the change of speed that the steps beside it do not explain. At corners it is 0."""
        changes = speeds - np.roll(speeds, 1)
        sudden = changes - np.median([np.roll(changes, shift) for shift in (-1, 0, 1)], axis=0)
        return np.where((np.abs(sudden) > _LEAST_JUMP * np.abs(speeds).max()) & ~self.is_corner, sudden, 0.0)

    def tapered(self, speeds: Array, width: float) -> Array:
        """With a ramp of this width centred on each jump, and one down to rest on either side of each corner."""
        if not speeds.any():
            return speeds
        jumps = self.jumps(speeds)
        tapered = speeds.copy()
        for step in np.flatnonzero(jumps).tolist():
            near, offsets = self._around(step, width / 2)
            np.add.at(tapered, near, jumps[step] * (_ramp(offsets / width + 0.5) - (offsets > 0)))
        kept = np.ones_like(speeds)
        for step in np.flatnonzero(self.is_corner).tolist():
            near, offsets = self._around(step, width)
            np.minimum.at(kept, near, _ramp(np.abs(offsets) / width))
        return kept * tapered

    def _around(self, step: int, reach: float) -> tuple[Array, Array]:
        """The indices of the points within reach of a step, and how far ahead of it they lie."""
        first, last = np.searchsorted(self._three_laps, [self.steps[step] - reach, self.steps[step] + reach])
        return np.arange(first, last) % self.along.size, self._three_laps[first:last] - self.steps[step]


def _arc_lengths(rule: WallRule) -> Array:
    return np.cumsum(rule.weights) - rule.weights / 2


def _ramp(share: Array) -> Array:
    """The cubic spline with three pieces that rises from 0 to 1 with two continuous derivatives."""
    t = 3 * np.clip(share, 0, 1)
    return (t**3 - 3 * np.maximum(t - 1, 0) ** 3 + 3 * np.maximum(t - 2, 0) ** 3) / 6


@dataclass(frozen=True)
class Sliding:
    """The `speeds` on each track, with the fluid on the left. `across` is the share of ∮|v|² that was dropped."""

    speeds: dict[Track, Array]
    across: float = 0.0

    @property
    def top_speed(self) -> float:
        return max(float(np.abs(each).max()) for each in self.speeds.values())

    def __add__(self, other: "Sliding") -> "Sliding":
        speeds = {track: each + other.speeds[track] for track, each in self.speeds.items()}
        return Sliding(speeds, max(self.across, other.across))


class Tracks:
    """All the walls of a domain."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        spacing = max(_SPACING, domain.perimeter / _MOST_POINTS)
        self.each = [Track(wall, spacing) for wall in domain.walls]

    def sliding(self, name: str, formulas: list[Formula]) -> Sliding:
        """The motion of a wall or a side: its angular velocity if there is one formula, and its velocity if two."""
        track, part = self._find(name)
        rule = WallRule(*(each[..., part] for each in track.rule))
        points = rule.points
        x, y = self.domain.physical(points)
        values = np.stack([formula(x=x, y=y) for formula in formulas])
        finite = (np.abs(values) < 1e60).all(axis=0)
        if not finite.all():
            raise InputError(f"its speed is not finite near {self.domain.describe(points[:, finite.argmin()])}.")
        speeds = {each: np.zeros_like(each.along) for each in self.each}
        across = 0.0
        wall = track.wall
        if len(values) == 2:
            speeds[track][part] = (values * rule.tangents).sum(axis=0)
            across = self._share_across(name, values, rule, is_rod=wall in self.domain.holes)
        elif isinstance(wall, CircleWall):
            speeds[track][part] = values[0] * (wall.turn * wall.radius * self.domain.scale)
        else:
            raise InputError(
                f"{name} is no circle, so a spin would move it across itself, as near "
                f"{self.domain.describe(points[:, 0])}. Give a velocity along the wall instead."
            )
        return Sliding(speeds, across)

    def _find(self, name: str) -> tuple[Track, Array]:
        """The track with this name, or with a side of this name, and which of its points are meant."""
        tracks = {track.wall.name: track for track in self.each}
        if name in tracks:
            return tracks[name], np.ones(tracks[name].along.size, bool)
        if any(self.domain.periodic):
            raise InputError(f"there is no wall named {name[:40]!r}. A channel has {' and '.join(tracks)}.")
        outer = self.each[0]
        half = np.array(self.domain.size)[:, None] / 2
        is_rectangle = (np.abs(outer.rule.points) > half - 1e-12).any(axis=0).all()
        if name in _SIDE_TANGENTS:
            if is_rectangle:
                return outer, np.array(_SIDE_TANGENTS[name]) @ outer.rule.tangents > 0.5
            raise InputError(
                f"only a rectangle has a wall named {name}. Use outer, and pick a part of it with a formula, "
                'as in velocity: ["y > 0.9", 0].'
            )
        names = [*tracks, *_SIDE_TANGENTS] if is_rectangle else tracks
        raise InputError(f"there is no wall named {name[:40]!r}. {did_you_mean(name, names)}")

    def _share_across(self, name: str, velocities: Array, rule: WallRule, is_rod: bool) -> float:
        if not velocities.any():
            return 0.0
        velocities = velocities / np.abs(velocities).max()
        squares = (velocities[0] * rule.tangents[1] - velocities[1] * rule.tangents[0]) ** 2
        share = float(rule.weights @ squares / (rule.weights @ (velocities**2).sum(axis=0)))
        travels = is_rod and share > LARGE_ACROSS and not np.ptp(velocities, axis=1).any()
        if share > _MOST_ACROSS or travels:
            worst = np.flatnonzero(squares > 0.999 * squares.max())
            raise InputError(
                f"this velocity moves the wall {name} across itself near "
                f"{self.domain.describe(rule.points[:, worst[worst.size // 4]])}. Walls can only slide, so give a "
                f"velocity along the wall.{' A rod that travels needs basis=stirrers.' * travels}"
            )
        return share
