"""A cost to use with a solver of one's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mixopt.config.schema import Config
from mixopt.kernels.flow import Flow
from mixopt.kernels.threads import using_threads
from mixopt.model.arrays import Array
from mixopt.model.cost import ALWAYS, NEVER
from mixopt.model.errors import InputError, RunError
from mixopt.model.setup import Setup
from mixopt.objectives.objective import Objective, Parameterized, require_interface


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """The cost of a control, in the user's units.

    Its public parts are `guess`, `cost`, `cost_and_gradient` and `gradient_is_exact`. Controls and
    gradients are arrays of (intervals, modes).
    """

    config: Config
    setup: Setup
    flow: Flow
    costs: tuple[Parameterized, ...]  # from the coarsest model to the finest

    @property
    def objective(self) -> Objective:
        return self.costs[-1].objective

    @property
    def guess(self) -> Array:
        """The guess averaged over each interval, and not scaled to the budget."""
        return self.setup.timeline.average(self.setup.guess)

    @property
    def gradient_is_exact(self) -> bool:
        return self.objective.gradient_is_exact

    def cost(self, control: Any) -> float:
        return self._evaluate(control, NEVER)[0]

    def cost_and_gradient(self, control: Any) -> tuple[float, Array]:
        """The cost, and its partial derivatives by the control's entries."""
        cost, gradient = self._evaluate(control, ALWAYS)
        if gradient is None:
            raise RunError(f"The cost of this control is {cost}.")
        return cost, self.objective.unit * gradient

    def _evaluate(self, control: Any, below: float) -> tuple[float, Array | None]:
        values, shape = np.array(control, dtype=float), (self.setup.timeline.intervals, self.setup.modes)
        if values.shape != shape or not np.isfinite(values).all():
            raise InputError(
                f"The control must be finite, of shape {shape} (intervals, modes). Its shape is {values.shape}."
            )
        require_interface(self.objective, self.setup)
        with using_threads(self.config.threads):
            cost, gradient = self.costs[-1](values, below)
        return self.objective.unit * cost, gradient
