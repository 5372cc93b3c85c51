"""Logarithmic costs: Σ weight · log ‖θ(t)‖ in Ḣ⁻¹ over a few times, less a reward for length."""

import math
from dataclasses import dataclass, replace

from mixopt.markers.adaptive import AdaptiveMarkers, length_and_gradient, with_bulges
from mixopt.model.arrays import Array
from mixopt.model.control import Timeline
from mixopt.model.objective import NEVER
from mixopt.transport.march import March
from mixopt.transport.phases import PhaseNorm
from mixopt.transport.steppers import Stepper

_FLOOR = 1e-24  # of a squared norm: a scalar that has diffused away has no logarithm


@dataclass(frozen=True)
class LengthReward:
    """−weight · log(L + onset) + ½ log(1 + (L/ceiling)⁸).

    Below the onset, the mix-norm sees every filament, and length would only distract from it. The
    second term is a soft wall, which turns the search aside before the markers run out.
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
class InterfaceCost:
    """Both terms from adaptive markers. The gradient is approximate. The last of `times` is the horizon."""

    markers: AdaptiveMarkers
    norm: PhaseNorm
    jump: float
    timeline: Timeline
    times: Array
    weights: Array
    reward: LengthReward

    def until(self, fraction: float) -> "InterfaceCost":
        """The same cost over the first part of the horizon, with room left for the length to grow."""
        share = min(self.reward.ceiling ** ((fraction - 1) / 2), 1.0)
        reward = replace(self.reward, ceiling=share * self.reward.ceiling)
        markers = replace(self.markers, limit=round(share * self.markers.limit))
        return replace(self, markers=markers, times=fraction * self.times, reward=reward)

    def __call__(self, values: Array, below: float) -> tuple[float, Array | None]:
        trajectory = self.markers.follow(self.timeline.control(values), self.times)
        length, by_length = length_and_gradient(trajectory.at(-1))
        cost, slope = self.reward(length)
        terms = {}
        for index, weight in enumerate(self.weights):
            if weight:
                squared, potential = self.norm.squared(with_bulges(trajectory.at(index)))
                cost += weight / 2 * math.log(self.jump**2 * squared + _FLOOR)
                terms[index] = potential, weight / (2 * squared + _FLOOR)
        if not cost < below:
            return cost, None
        sources = [(index, self.norm.gradient(trajectory.at(index), *term)) for index, term in terms.items()]
        return cost, trajectory.gradient([*sources, (-1, by_length * slope)])


@dataclass(frozen=True)
class GridCost:
    """The mix-norm on a coarse grid, whose damping smooths the landscape. The gradient is exact."""

    stepper: Stepper
    initial: Array
    timeline: Timeline
    times: Array
    weights: Array

    def until(self, fraction: float) -> "GridCost":
        """The same cost over the first part of the horizon."""
        return replace(self, times=fraction * self.times)

    def __call__(self, values: Array, below: float) -> tuple[float, Array | None]:
        grid = self.stepper.operator.grid
        march = March(self.stepper, self.timeline.control(values), self.times)
        cost, sources = 0.0, []
        for field, weight in zip(march.fields(self.initial, below > NEVER), self.weights, strict=True):
            potential = grid.potential(field)
            squared = abs(grid.integral(field * potential)) + _FLOOR
            cost += weight / 2 * math.log(squared)
            sources.append(weight / squared * potential)
        return cost, march.gradient(sources) if cost < below else None
