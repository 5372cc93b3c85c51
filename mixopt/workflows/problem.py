"""A config turned into objectives and a budget."""

from functools import cached_property
from typing import Any

import numpy as np

from mixopt.config.schema import Config
from mixopt.kernels.flow import Flow
from mixopt.kernels.threads import using_threads
from mixopt.markers.adaptive import AdaptiveMarkers
from mixopt.markers.fixed import FixedMarkers
from mixopt.model.arrays import Array
from mixopt.model.budget import Budget
from mixopt.model.errors import InputError, RunError
from mixopt.model.objective import ALWAYS, NEVER, Objective
from mixopt.model.setup import Setup
from mixopt.objectives.mixing import GridCost, InterfaceCost, LengthReward
from mixopt.objectives.paper import Eulerian, FixedLength, Penalty
from mixopt.transport.grids import make_grid
from mixopt.transport.operator import Operator
from mixopt.transport.phases import PhaseNorm
from mixopt.transport.steppers import STEPPERS, Stepper
from mixopt.workflows.feasibility import require_interface

_INDEPENDENCE = 1e-10
_MARKERS_PER_CHORD = 4  # the soft wall on length stands where the markers' limit is still a factor of 2 away


class Problem:
    """The cost of a control, in the user's units.

    Its public parts are `guess`, `cost`, `cost_and_gradient` and `gradient_is_exact`. Controls and
    gradients are arrays of (intervals, modes).
    """

    def __init__(self, config: Config, setup: Setup) -> None:
        self.config, self.setup = config, setup
        self.flow = Flow(self.setup.basis, self.setup.domain)
        self._objectives: dict[int, Objective] = {}

    @property
    def guess(self) -> Array:
        """The guess averaged over each interval, and not scaled to the budget."""
        return self.setup.timeline.average(self.setup.guess)

    @property
    def gradient_is_exact(self) -> bool:
        return self.config.objective.kind not in ("length", "interface")

    def cost(self, control: Any) -> float:
        return self._evaluate(control, NEVER)[0]

    def cost_and_gradient(self, control: Any) -> tuple[float, Array]:
        """The cost, and its partial derivatives by the control's entries."""
        cost, gradient = self._evaluate(control, ALWAYS)
        if gradient is None:
            raise RunError(f"The cost of this control is {cost}.")
        return cost, self.cost_unit * gradient

    def _evaluate(self, control: Any, below: float) -> tuple[float, Array | None]:
        values, shape = np.array(control, dtype=float), (self.config.intervals, self.setup.modes)
        if values.shape != shape or not np.isfinite(values).all():
            raise InputError(
                f"The control must be finite, of shape {shape} (intervals, modes). Its shape is {values.shape}."
            )
        with using_threads(self.config.threads):
            cost, gradient = self.objective()(values, below)
        return self.cost_unit * cost, gradient

    @property
    def cost_unit(self) -> float:
        """The physical cost of a dimensionless one of 1. Logarithmic costs have no unit."""
        units = {"paper": self.setup.domain.scale, "eulerian": self.setup.mixnorm_unit**2}
        return units.get(self.config.objective.kind, 1.0)

    @property
    def independence(self) -> float:
        """The least eigenvalue of the modes' normalized energy matrix: 1 if orthogonal, and 0 if dependent."""
        energy = self.flow.grams["energy"]
        return float(np.linalg.eigvalsh(energy / np.sqrt(np.outer(*[np.diag(energy)] * 2)))[0])

    @cached_property
    def budget(self) -> Budget:
        limits, guess = self.config.budget, self.setup.timeline.control(self.guess)
        if self.independence < _INDEPENDENCE:
            raise InputError(
                "basis: the modes are not independent. Remove the one that is a combination of the others."
            )
        weight = self.flow.grams[limits.kind]
        amplitude, slew = (np.ones(self.setup.modes) * (limit or np.inf) for limit in (limits.amplitude, limits.slew))
        return Budget(guess.edges, weight, limits.radius or guess.norm(weight), amplitude, slew)

    @property
    def length_ceiling(self) -> float:
        """The dimensionless length at which adaptive markers turn the search aside."""
        return self.config.markers.limit * self.config.markers.spacing / _MARKERS_PER_CHORD

    def objective(self, cells: int | None = None) -> Objective:
        """The dimensionless objective, on the finest of its grids by default."""
        cells = cells or self.config.objective.cells[-1]
        if cells not in self._objectives:
            require_interface(self.config, self.setup)
            self._objectives[cells] = self._build(cells)
        return self._objectives[cells]

    def _build(self, cells: int) -> Objective:
        options, markers, setup = self.config.objective, self.config.markers, self.setup
        interface, timeline = setup.scalar.interface, setup.timeline
        if options.kind == "paper":
            fixed = FixedMarkers(self.flow, interface, markers.count, options.epsilon, options.measure == "tangent")
            return FixedLength(fixed, timeline, self._penalty())
        if options.kind == "eulerian":
            return Eulerian(*self._transport("centred", cells), timeline, self._penalty())
        earlier = options.earlier_times if options.earlier_weight and options.mixnorm_weight else ()
        times = timeline.horizon * np.array([*earlier, 1.0])
        weights = options.mixnorm_weight * np.array([options.earlier_weight] * len(earlier) + [1.0])
        if options.kind == "grid":
            return GridCost(*self._transport("upwind", cells), timeline, times, weights)
        return InterfaceCost(
            AdaptiveMarkers(self.flow, interface, markers.spacing, markers.limit),
            PhaseNorm(setup.domain, cells, [curve.closed for curve in interface.curves]),
            setup.scalar.jump,
            timeline,
            times,
            weights,
            LengthReward(options.length_weight, options.length_onset, self.length_ceiling),
        )

    def _transport(self, scheme: str, cells: int) -> tuple[Stepper, Array]:
        grid = make_grid(self.setup.domain, cells)
        operator = Operator(grid, self.flow, self.setup.diffusivity)
        return STEPPERS[scheme](operator), grid.average(self.setup.scalar.values)

    def _penalty(self) -> Penalty:
        """Each mode's weight applies to its amplitude, so the matrix is √γ·W·√γ."""
        options, setup = self.config.objective, self.setup
        speed = setup.domain.scale / setup.time_unit
        weight, unit = {
            "l2": ("l2", setup.amplitude_unit),
            "energy": ("energy", speed * setup.domain.scale),
            "gram": ("stream", speed * setup.domain.scale**2),
        }[options.penalty_kind]
        roots = np.sqrt(np.ones(setup.modes) * options.penalty)
        return Penalty(setup.timeline, np.outer(roots, roots) * self.flow.grams[weight] / (unit**2 * setup.time_unit))
