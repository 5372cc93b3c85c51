"""What every objective answers for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError
from mixopt.controls.control import Control
from mixopt.controls.maps import ControlMap
from mixopt.transport.setup import Setup

LEAST_SQUARED_NORM = 1e-24  # a scalar that has diffused away has no logarithm


class Objective(ABC):
    """A dimensionless cost of a control. It is cheap to make: its model is built when it is first called."""

    @property
    @abstractmethod
    def needs_interface(self) -> bool: ...

    @property
    def is_quick(self) -> bool:
        """Whether a search can afford many thousands of gradients."""
        return False

    @property
    def is_light(self) -> bool:
        """Whether a gradient takes some milliseconds, much of them in Python."""
        return False

    @property
    def has_earlier_ends(self) -> bool:
        """Whether a good control for a shorter horizon is a good beginning."""
        return True

    @property
    def copies(self) -> int:
        """How many controls its model follows for one cost."""
        return 1

    @property
    def nominal(self) -> "Objective":
        """The same aim with actuators that are exact."""
        return self

    @property
    def signature(self) -> list[float]:
        """Numbers that tell it from another with the same config."""
        return []

    def verify(self) -> None:  # noqa: B027
        """Refuse a cost that a user has given wrongly."""

    @property
    def name(self) -> str:
        """Of its model, among the versions of one objective."""
        return ""

    @property
    def aims_at_mixnorm(self) -> bool:
        """Whether it is mainly the logarithm of the mix-norm, so that the greedy protocol is a rival."""
        return False

    @property
    @abstractmethod
    def gradient_is_exact(self) -> bool: ...

    @abstractmethod
    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        """The cost, and its derivatives by the control's values if the cost is under `below`."""

    @abstractmethod
    def memory(self, threads: int) -> dict[str, float]:
        """Rough peak bytes of a gradient, by the key that drives each part."""

    @abstractmethod
    def until(self, fraction: float) -> "Objective":
        """The same aim for a control that is at rest after this fraction of the horizon."""

    def since(self, time: float) -> "Objective":
        """The same cost, perhaps sooner for controls that agree before this time. There its gradient may be wrong."""
        return self

    @abstractmethod
    def shrunk(self) -> "Objective":
        """The same aim on a model that is small enough for a quick test."""

    @property
    @abstractmethod
    def work(self) -> float:
        """In proportion to the time of a gradient, among the versions of one objective."""

    @property
    def unit(self) -> float:
        """The physical cost of a dimensionless one of 1. A logarithm has no unit."""
        return 1.0

    @property
    def most_extra_seconds(self) -> float:
        """Roughly what a gradient may take on top of its `work`, if the model grows with the stirring."""
        return 0.0

    @property
    def fixed_markers(self) -> int | None:
        """The number of fixed markers whose polyline the cost is made of, if it is."""
        return None

    def end_alone(self) -> "Objective | None":
        """The final mix-norm alone on the same model, if the cost weighs it against other things."""
        return None

    def finer(self) -> "Objective | None":
        """The same cost on a grid that is twice as fine, if no evaluation can check it."""
        return None

    def blind_spots(self) -> list[str]:
        """Warnings about what its model cannot see of this set-up."""
        return []

    def limit_warnings(self, outcome: "Outcome") -> list[str]:
        """Warnings if the size of its model, and not the budget, decided the result."""
        return []


@dataclass(frozen=True)
class Outcome:
    """How a search ended: the share of the budget used, and the final dimensionless length if it is known.

    `ran_out_of_room` says that some trial outgrew the model, and `backed_off` that the winner was scaled down to fit.
    """

    load: float
    length: float | None
    ran_out_of_room: bool
    backed_off: bool


@dataclass(frozen=True)
class Parameterized:
    """An objective as the `Cost` of a control map's parameters."""

    objective: Objective
    controls: ControlMap

    def __call__(self, parameters: Array, below: float) -> tuple[float, Array | None]:
        cost, gradient = self.objective(self.controls.control(parameters), below)
        if gradient is None:
            return cost, None
        return cost, self.controls.transpose(parameters, gradient)

    def between(self, first: int, stop: int) -> "Parameterized":
        """For parameters that are at rest from the interval `stop` on, and differ only from `first` on."""
        edges = self.controls.edges
        objective = self.objective
        if stop < len(edges) - 1:
            objective = objective.until(edges[stop] / edges[-1])
        if first and self.controls.is_local:
            objective = objective.since(edges[first])
        return Parameterized(objective, self.controls)


def require_interface(objective: Objective, setup: Setup) -> None:
    if objective.needs_interface and not setup.scalar.interface.curves:
        raise InputError(
            "scalar.level: the scalar has no interface at this level, and this method follows one. "
            "Use the default method, or method=grid."
        )
