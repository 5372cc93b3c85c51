"""Σ weight · log ‖θ(t)‖ in Ḣ⁻¹ over a few times, less a reward for length, from the interface alone."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mixopt.base import Array
from mixopt.controls import Control, Workload
from mixopt.markers.adaptive import AdaptiveMarkers, length_and_gradient, with_bulges
from mixopt.objectives.objective import LEAST_SQUARED_NORM, Objective, Outcome, Traits
from mixopt.transport import Setup
from mixopt.transport.line_measure import LineEnergy
from mixopt.transport.phases import PhaseNorm

TWO_PHASE = 0.9  # the share of a scalar's variance for which its interface must account
_SIDE_BY_SIDE = 2  # gradients near the markers' limit: a search has few starts left by then
_MARKERS_PER_CHORD = 4  # the ceiling on length stands where the markers' limit is still a factor of 2 away
_SECONDS_PER_CHORD = 1.2e-6


def interface_blind_spots(setup: Setup) -> tuple[str, ...]:
    """What no method that follows the interface can see."""
    warnings = []
    if setup.scalar.two_phase < TWO_PHASE:
        warnings.append(
            f"The scalar is far from two-phase: its interface accounts for {setup.scalar.two_phase:.0%} of its "
            "variance, and this method sees nothing else. Try the default method."
        )
    if setup.diffusivity:
        warnings.append("This method does not see diffusion. Try the default method.")
    return tuple(warnings)


def length_ceiling(markers: AdaptiveMarkers) -> float:
    """The dimensionless length at which a search must turn aside, so that these markers do not run out."""
    return markers.limit * markers.spacing / _MARKERS_PER_CHORD


@dataclass(frozen=True)
class LengthReward:
    """−weight · log(L + onset) + ½ log(1 + (L/ceiling)⁸).

    Below the onset, the mix-norm sees every filament, and length would only distract from it.
    """

    weight: float
    onset: float
    ceiling: float

    def __call__(self, length: float) -> tuple[float, float]:
        """The cost, and its derivative."""
        excess = (length / self.ceiling) ** 8
        cost = math.log1p(excess) / 2 - self.weight * math.log(length + self.onset)
        return cost, 4 * excess / (1 + excess) / length - self.weight / (length + self.onset)


@dataclass(frozen=True)
class InterfaceCost(Objective):
    """Both terms come from adaptive markers. The last of `times` is the horizon."""

    setup: Setup
    markers: AdaptiveMarkers
    cells: int
    times: Array
    weights: Array
    reward: LengthReward

    @property
    def traits(self) -> Traits:
        return Traits(
            needs_interface=True,
            aims_at_mixnorm=bool(self.weights.any()),
            blind_spots=interface_blind_spots(self.setup),
        )

    @property
    def workload(self) -> Workload:
        seconds = _SECONDS_PER_CHORD * self.markers.flow.step_cost * self.reward.ceiling / self.markers.spacing
        return Workload(name=f"{self.cells}² cells", most_extra_seconds=seconds)

    @cached_property
    def _norm(self) -> PhaseNorm | LineEnergy:
        closed = [curve.closed for curve in self.markers.interface.curves]
        return PhaseNorm(self.setup.domain, self.cells, closed, self.setup.order)

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        trajectory = self.markers.follow(control, self.times)
        length, by_length = length_and_gradient(trajectory.at(-1))
        cost, slope = self.reward(length)
        terms = {}
        for index, weight in enumerate(self.weights):
            if weight:
                squared, potential = self._norm.squared(with_bulges(trajectory.at(index)))
                cost += weight / 2 * math.log(self.setup.scalar.jump**2 * squared + LEAST_SQUARED_NORM)
                terms[index] = potential, weight / (2 * squared + LEAST_SQUARED_NORM)
        if not cost < below:
            return cost, None
        sources = [(index, self._norm.gradient(trajectory.at(index), *term)) for index, term in terms.items()]
        return cost, trajectory.gradient([*sources, (-1, by_length * slope)])

    def memory(self, threads: int) -> dict[str, float]:
        return {
            "markers.limit": 400 * self.markers.limit * min(threads, _SIDE_BY_SIDE),
            "objective.cells": 300 * self.cells**2,
        }

    def until(self, fraction: float) -> Self:
        """Room is left for the length to grow afterwards."""
        share = min(length_ceiling(self.markers) ** ((fraction - 1) / 2), 1.0)
        reward = replace(self.reward, ceiling=share * self.reward.ceiling)
        markers = replace(self.markers, limit=round(share * self.markers.limit))
        return replace(self, markers=markers, times=fraction * self.times, reward=reward)

    def end_alone(self) -> Self | None:
        # The times stay, since other stops give other markers, and a winner near their limit might then not fit.
        reward = replace(self.reward, weight=0.0, ceiling=math.inf)
        return replace(self, weights=np.eye(len(self.times))[-1], reward=reward)

    def limit_warnings(self, outcome: Outcome) -> list[str]:
        at_ceiling = (outcome.length or 0.0) > 0.75 * self.reward.ceiling
        if outcome.load < 0.99:
            held_back = at_ceiling or outcome.ran_out_of_room
        else:  # a cost with a mix-norm comes to rest near the ceiling by design
            held_back = at_ceiling and not self.weights.any()
        if not (held_back or outcome.backed_off):
            return []
        return [
            f"markers.limit={self.markers.limit} held the search back, which used {outcome.load:.0%} of the budget. "
            "Raise it, or use the default method, which needs no markers."
        ]


class LineEnergyCost(InterfaceCost):
    """The energy of the interface's line measure takes the place of the mix-norm, as the paper's last section proposes.

    The cost never sees which fluid is where.
    """

    @cached_property
    def _norm(self) -> LineEnergy:
        return LineEnergy(self.setup.domain, self.cells)

    @property
    def traits(self) -> Traits:
        return replace(super().traits, aims_at_mixnorm=False)

    def end_alone(self) -> None:
        return None
