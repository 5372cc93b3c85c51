"""The paper's two-grid idea: the mix-norm comes from the scalar on a fine grid, and its gradient from the interface."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mixopt.base import Array
from mixopt.controls import Control
from mixopt.markers.adaptive import AdaptiveMarkers
from mixopt.markers.crossings import crossing_gradient
from mixopt.objectives.interface import TWO_PHASE
from mixopt.objectives.objective import Objective, Outcome, Traits
from mixopt.objectives.quick import QuickCost
from mixopt.scalars import Interface
from mixopt.scalars.contour import find_interface
from mixopt.transport import Setup
from mixopt.transport.deposit import interpolate

_CONTOURS = 12


def contours_of(setup: Setup) -> tuple[Interface, float]:
    """A scalar that is far from two-phase is a sum over several contours, with the same step across each."""
    scalar = setup.scalar
    step = 2 / _CONTOURS
    if scalar.two_phase >= TWO_PHASE:
        return scalar.interface, scalar.jump
    found = (find_interface(setup.domain, scalar.values, step * (index + 0.5) - 1) for index in range(_CONTOURS))
    return Interface(tuple(curve for each in found for curve in each.curves) or scalar.interface.curves), step


@dataclass(frozen=True)
class TwoGridCost(Objective):
    """The grid is never solved backward. `contours()` gives their markers, and the scalar's step across each."""

    fine: QuickCost
    contours: Callable[[], tuple[AdaptiveMarkers, float]]
    limit: int

    @property
    def traits(self) -> Traits:
        warning = "The gradient of this method does not see diffusion. Try the default method."
        diffuses = self.fine.transport.setup.diffusivity
        return Traits(needs_interface=True, aims_at_mixnorm=True, blind_spots=(warning,) if diffuses else ())

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        end = self.fine.end(control, for_gradient=False)
        markers, step = self.contours()
        if not end.cost < below:
            return end.cost, None
        trajectory = markers.follow(control, np.array([self.fine.horizon]))
        last = trajectory.at(-1)
        middles = last.points + np.pad(last.chords, ((0, 0), (0, 1))) / 2
        potential = step * interpolate(self.fine.transport.grid, end.source, middles)
        return end.cost, crossing_gradient(trajectory, markers.start, potential)

    def memory(self, threads: int) -> dict[str, float]:
        return {"markers.limit": 400 * self.limit * min(threads, 2), **self.fine.memory(1)}

    def until(self, fraction: float) -> Self:
        return replace(self, fine=self.fine.until(fraction))

    def limit_warnings(self, outcome: Outcome) -> list[str]:
        if not (outcome.backed_off or (outcome.ran_out_of_room and outcome.load < 0.99)):
            return []
        return [f"markers.limit={self.limit} held the search back. Raise it, or use the default method."]
