"""What solvers minimize."""

from typing import Protocol

from mixopt.base.arrays import Array

ALWAYS = float("inf")
NEVER = -float("inf")


class Cost(Protocol):
    def __call__(self, parameters: Array, below: float, /) -> tuple[float, Array | None]:
        """The cost of the parameters (intervals, modes), and its gradient if the cost is under `below`.

        A line search has no use for the gradient at a rejected step, so it need not be paid for.
        """
        ...
