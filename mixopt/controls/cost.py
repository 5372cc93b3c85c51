"""What solvers minimize."""

from collections.abc import Callable
from dataclasses import dataclass

from mixopt.base import Array

ALWAYS = float("inf")
NEVER = -float("inf")


# The cost of the parameters (intervals, modes), and its gradient if the cost is under the given bar.
# A line search has no use for the gradient at a rejected step, so it need not be paid for.
Cost = Callable[[Array, float], tuple[float, Array | None]]


@dataclass(frozen=True)
class Workload:
    """The size of a cost's model. `work` is in proportion to the time of a gradient, among the versions of one cost."""

    work: float = 1.0
    name: str = ""
    is_quick: bool = False  # a search can afford many thousands of gradients
    is_light: bool = False  # a gradient takes some milliseconds, much of them in Python, so threads gain little
    strain: float = float("inf")  # over the horizon. With little, a protocol's end still depends smoothly on its start
    copies: int = 1  # the controls that are followed for one cost
    most_extra_seconds: float = 0.0  # on top of the work, if the model grows with the stirring
