"""What every objective answers for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

from mixopt.base import Array
from mixopt.controls import Control, Repeated, Workload

LEAST_SQUARED_NORM = 1e-24  # a scalar that has diffused away has no logarithm


@dataclass(frozen=True)
class Traits:
    """What is known of an objective before its model is built."""

    needs_interface: bool = False
    gradient_is_exact: bool = False
    aims_at_mixnorm: bool = False  # it is mainly the logarithm of that, so the greedy protocol is a rival
    has_earlier_ends: bool = True  # a good control for a shorter horizon is a good beginning
    fixed_markers: int | None = None  # whose polyline the cost is made of
    blind_spots: tuple[str, ...] = ()  # warnings about what its model cannot see of this set-up


@dataclass(frozen=True)
class Outcome:
    """How a search ended: the share of the budget used, and the final dimensionless length if it is known.

    `ran_out_of_room` says that some trial outgrew the model, and `backed_off` that the winner was scaled down to fit.
    """

    load: float
    length: float | None
    ran_out_of_room: bool
    backed_off: bool


class Objective(ABC):
    """A dimensionless cost of a control. It is cheap to make: its model is built when it is first called."""

    @abstractmethod
    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        """The cost, and its derivatives by the control's values if the cost is under `below`."""

    @property
    @abstractmethod
    def traits(self) -> Traits: ...

    @property
    def workload(self) -> Workload:
        return Workload()

    @abstractmethod
    def memory(self, threads: int) -> dict[str, float]:
        """Rough peak bytes of a gradient, by the key that drives each part."""

    @property
    def unit(self) -> float:
        """The physical cost of a dimensionless one of 1. A logarithm has no unit."""
        return 1.0

    def verify(self) -> list[float]:
        """Refuse a cost that a user has given wrongly. Returns numbers that tell it from others of the same config."""
        return []

    def limit_warnings(self, outcome: Outcome) -> list[str]:
        """Warnings if the size of its model, and not the budget, decided the result."""
        return []

    # Its variants

    def until(self, fraction: float) -> Self:
        """The same aim for a control that is at rest after this fraction of the horizon."""
        return self

    def since(self, time: float) -> Self:
        """The same cost, perhaps sooner for controls that agree before this time. There its gradient may be wrong."""
        return self

    def shrunk(self) -> Self:
        """The same aim on a model that is small enough for a quick test."""
        return self

    @property
    def nominal(self) -> "Objective":
        """The same aim with actuators that are exact."""
        return self

    def as_last(self) -> Self:
        """The same aim for a model after which a search has no finer one."""
        return self

    def end_alone(self) -> Self | None:
        """The final mix-norm alone on the same model, if the cost weighs it against other things."""
        return None

    def finer(self) -> Self | None:
        """The same cost on a grid that is twice as fine, if no evaluation can check it."""
        return None


@dataclass(frozen=True)
class Parameterized:
    """An objective as the `Cost` of the parameters of a form of control."""

    objective: Objective
    controls: Repeated

    def __call__(self, parameters: Array, below: float) -> tuple[float, Array | None]:
        cost, gradient = self.objective(self.controls.control(parameters), below)
        if gradient is None:
            return cost, None
        return cost, self.controls.transpose(parameters, gradient)

    def between(self, first: int, stop: int) -> "Parameterized":
        """For parameters that are at rest from the interval `stop` on, and differ only from `first` on."""
        edges = self.controls.form.edges
        objective = self.objective
        if stop < len(edges) - 1:
            objective = objective.until(edges[stop] / edges[-1])
        if first and self.controls.is_local:
            objective = objective.since(edges[first])
        return Parameterized(objective, self.controls)
