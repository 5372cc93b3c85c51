"""The protocols that a search begins from, and those that it must beat."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array
from mixopt.controls import Timeline
from mixopt.controls.protocols import blinking_family, gearing_rows, random_family, steady_rows

_RANDOM_STREAM = 3  # the baselines draw from another


@dataclass(frozen=True)
class Protocols:
    """Each is (intervals, modes), and not yet scaled to the budget. `mode_sizes` are the modes' norms in it,
    negative for a mode that may go further backward than forward.

    `greedy` computes the protocol that does best at each instant, where that makes sense.
    Where the control is a sequence of a few kinds of element, `patterns` computes the best ones.
    If the modes are motors, which `is_geared` says, the simple protocols include their gearings.
    """

    guess: Array
    period: Timeline
    names: tuple[str, ...]
    mode_sizes: Array
    seed: int
    greedy: Callable[[], Array] | None = None
    patterns: Callable[[], Array] | None = None
    is_geared: bool = False

    def steady(self) -> dict[str, Array]:
        """Single modes come first."""
        signs = np.sign(self.mode_sizes) * np.ones_like(self.guess)
        return {f"steady {label}": row * signs for label, row in steady_rows(self.names).items()}

    def simple(self) -> dict[str, Array]:
        protocols = {"guess": self.guess, **self.steady()}
        for label, values in blinking_family(self.period, np.sign(self.mode_sizes)).items():
            protocols[f"blinking in {label}"] = self.period.average(values)
        for label, row in gearing_rows(self.names).items() if self.is_geared else ():
            protocols[f"gearing {label}"] = row / self.mode_sizes * np.ones_like(self.guess)
        if self.greedy:
            protocols["greedy"] = self.greedy()
        return protocols

    def random(self, count: int) -> dict[str, Array]:
        rng = np.random.default_rng([self.seed, _RANDOM_STREAM])
        draws = enumerate(random_family(self.period, len(self.names), count, rng), 1)
        return {f"random {number}": self.period.average(draw) / self.mode_sizes for number, draw in draws}
