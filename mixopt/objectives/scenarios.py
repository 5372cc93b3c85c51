"""A cost that holds up when the actuators are miscalibrated: a soft maximum over some scenarios."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import hadamard
from scipy.special import logsumexp, softmax

from mixopt.base import Array, parallel
from mixopt.controls import Control, Workload
from mixopt.objectives.objective import Objective, Traits

_SHARPNESS = 4.0


@dataclass(frozen=True)
class Scenario:
    """Each mode has its gain throughout, and what should happen at the times `planned` does at `actual`."""

    gains: Array
    planned: Array
    actual: Array

    def __call__(self, control: Control) -> Control:
        return Control(np.interp(control.edges, self.planned, self.actual), self.gains * control.values)


def gain_corners(modes: int, rng: np.random.Generator) -> Array:
    """Rows of ±1, each with its opposite: all of them for up to three modes, and else eight that are well spread."""
    order = min(2 ** (modes - 1), 4)
    columns = np.hstack([hadamard(order), rng.choice([-1, 1], (order, max(modes - order, 0)))])[:, :modes]
    return np.vstack([columns, -columns]).astype(float)


def design_scenarios(
    modes: int, gain: float, jitter: float, edges: Array, rng: np.random.Generator
) -> tuple[Scenario, ...]:
    """The corners of the gains and one point within, each with `edges` that are wholly early or late at random."""
    signs = gain_corners(modes, rng) if gain else np.zeros((3, modes))
    scenarios = []
    for row in [*signs, rng.uniform(-0.5, 0.5, modes)]:
        inner = np.sort(edges[1:-1] + jitter * rng.choice([-1, 1], edges.size - 2))
        # A little of the planned time keeps every piece from vanishing.
        actual = 0.999 * np.concatenate([edges[:1], inner.clip(*edges[[0, -1]]), edges[-1:]]) + 0.001 * edges
        scenarios.append(Scenario(1 + gain * row, edges, np.append(actual[:-1], edges[-1]) if jitter else edges))
    return tuple(scenarios)


@dataclass(frozen=True)
class OverScenarios(Objective):
    inner: Objective
    scenarios: tuple[Scenario, ...]

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        # One scenario this far above the bar takes the soft maximum above it too.
        bar = below + np.log(len(self.scenarios)) / _SHARPNESS
        costs, gradients = zip(*parallel(lambda each: self.inner(each(control), bar), self.scenarios), strict=True)
        sharpened = _SHARPNESS * np.array(costs)
        cost = float(logsumexp(sharpened, b=1 / len(costs))) / _SHARPNESS
        if not cost < below or any(gradient is None for gradient in gradients):
            return cost, None
        terms = zip(softmax(sharpened), self.scenarios, gradients, strict=True)
        return cost, np.sum([weight * each.gains * gradient for weight, each, gradient in terms], axis=0)

    def until(self, fraction: float) -> Self:
        return replace(self, inner=self.inner.until(fraction))

    def since(self, time: float) -> Self:
        earliest = min(float(np.interp(time, each.planned, each.actual)) for each in self.scenarios)
        return replace(self, inner=self.inner.since(earliest))

    def shrunk(self) -> Self:
        return replace(self, inner=self.inner.shrunk())

    def end_alone(self) -> Self | None:
        end = self.inner.end_alone()
        return replace(self, inner=end) if end else None

    def finer(self) -> Self | None:
        finer = self.inner.finer()
        return replace(self, inner=finer) if finer else None

    @property
    def nominal(self) -> Objective:
        return self.inner

    @property
    def traits(self) -> Traits:
        return self.inner.traits

    @property
    def workload(self) -> Workload:
        one = self.inner.workload
        copies = len(self.scenarios)
        return replace(one, work=copies * one.work, copies=copies, most_extra_seconds=copies * one.most_extra_seconds)

    @property
    def unit(self) -> float:
        return self.inner.unit

    def memory(self, threads: int) -> dict[str, float]:
        return self.inner.memory(threads)
