"""Costs that are a `Transport` and a function of its fields."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mixopt.base import Array
from mixopt.controls import NEVER, Control, Workload
from mixopt.objectives.objective import LEAST_SQUARED_NORM, Objective, Traits
from mixopt.transport import Transport


@dataclass(frozen=True)
class TransportCost(Objective):
    """Its model is a `Transport`."""

    transport: Transport

    @property
    def workload(self) -> Workload:
        return self.transport.workload

    def memory(self, threads: int) -> dict[str, float]:
        return {"objective.cells": self.transport.memory(threads)}

    def shrunk(self) -> Self:
        return replace(self, transport=self.transport.shrunk())


@dataclass(frozen=True)
class FieldCost(TransportCost):
    """A function of the scalar at `times`, of which the last is the horizon."""

    times: Array

    @abstractmethod
    def of_fields(self, fields: Iterator[Array]) -> tuple[float, list[Array]]:
        """The cost, and a source for each time. The cost changes by Σ ∫ source·δθ."""

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        solution = self.transport.solution(control, self.times)
        cost, sources = self.of_fields(solution.fields(self.transport.initial, for_gradient=below > NEVER))
        return cost, solution.gradient(sources) if cost < below else None


@dataclass(frozen=True)
class GridCost(FieldCost):
    """Σ weight · log ‖θ(t)‖ in Ḣ⁻ˢ. The damping of a coarse grid smooths the landscape."""

    weights: Array

    def of_fields(self, fields: Iterator[Array]) -> tuple[float, list[Array]]:
        cost = 0.0
        sources = []
        for field, weight in zip(fields, self.weights, strict=True):
            squared, potential = self.transport.grid.squared_norm(field)
            squared += LEAST_SQUARED_NORM
            cost += weight / 2 * math.log(squared)
            sources.append(weight / squared * potential)
        return cost, sources

    @property
    def traits(self) -> Traits:
        return Traits(gradient_is_exact=self.transport.gradient_is_exact, aims_at_mixnorm=True)

    def until(self, fraction: float) -> Self:
        return replace(self, times=fraction * self.times)

    def end_alone(self) -> Self:
        return replace(self, weights=np.eye(len(self.times))[-1])
