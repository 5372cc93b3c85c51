"""Σ weight · log ‖θ(t)‖ in Ḣ⁻¹ over a few times, by finite volumes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.controls.cost import NEVER
from mixopt.objectives.objective import LEAST_SQUARED_NORM, Objective
from mixopt.transport.model import GridModel


@dataclass(frozen=True)
class GridCost(Objective):
    """The damping of a coarse grid smooths the landscape. The last of `times` is the horizon."""

    model: GridModel
    times: Array
    weights: Array

    needs_interface = False

    @property
    def gradient_is_exact(self) -> bool:
        return self.model.follows_walls

    @property
    def name(self) -> str:
        return f"{self.model.cells}² cells"

    @property
    def is_light(self) -> bool:
        return self.model.cells <= 64

    @property
    def aims_at_mixnorm(self) -> bool:
        return True

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        grid = self.model.grid
        march = self.model.solver.solution(control, self.times)
        cost = 0.0
        sources = []
        for scalar, weight in zip(march.fields(self.model.initial, below > NEVER), self.weights, strict=True):
            potential = grid.potential(scalar)
            squared = abs(grid.integral(scalar * potential)) + LEAST_SQUARED_NORM
            cost += weight / 2 * math.log(squared)
            sources.append(weight / squared * potential)
        if not cost < below:
            return cost, None
        return cost, march.gradient(sources)

    def memory(self, threads: int) -> dict[str, float]:
        return {"objective.cells": self.model.gradient_memory}

    def until(self, fraction: float) -> "GridCost":
        return replace(self, times=fraction * self.times)

    def shrunk(self) -> "GridCost":
        return replace(self, model=self.model.shrunk())

    @property
    def work(self) -> float:
        return self.model.work

    def end_alone(self) -> "GridCost":
        return replace(self, weights=np.eye(len(self.times))[-1])
