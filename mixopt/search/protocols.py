"""The protocols that a search begins from, and those that it must beat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mixopt.base.arrays import Array
from mixopt.controls.control import Timeline, blinking, random_protocol, steady_rows
from mixopt.controls.mixtures import named_steady_rows

_RANDOM_PHASES = 10
_BLINKS = (1, 2, 4)


@dataclass(frozen=True)
class Protocols:
    """Each is (intervals, modes), and not yet scaled to the budget. `mode_sizes` are the modes' norms in it,
    negative for a mode that may go further backward than forward.

    `greedy` computes the protocol that does best at each instant, where that makes sense.
    """

    guess: Array
    timeline: Timeline
    mode_sizes: Array
    seed: int
    greedy: Callable[[], Array] | None = None
    names: tuple[str, ...] = ()

    @property
    def modes(self) -> int:
        return self.guess.shape[1]

    def steady(self) -> dict[str, Array]:
        """Single modes come first."""
        rows = named_steady_rows(self.names) if self.names else steady_rows(self.modes)
        return {
            f"steady {name}": np.tile(row * np.sign(self.mode_sizes), (len(self.guess), 1))
            for name, row in rows.items()
        }

    def blinking(self) -> dict[str, Array]:
        timeline = self.timeline
        spells = [n * self.modes for n in _BLINKS if self.modes > 1]
        times = timeline.times[:-1]
        return {
            f"blinking in {n} spells": timeline.average(blinking(times, timeline.horizon, self.modes, n))
            * np.sign(self.mode_sizes)
            for n in spells
        }

    def simple(self) -> dict[str, Array]:
        greedy = {"greedy": self.greedy()} if self.greedy else {}
        return {"guess": self.guess, **self.steady(), **self.blinking(), **greedy}

    def random(self, stream: int) -> Iterator[Array]:
        """Without end, and independent of those in other streams."""
        timeline = self.timeline
        rng = np.random.default_rng([self.seed, stream])
        while True:
            values = random_protocol(timeline.times[:-1], timeline.horizon, self.modes, _RANDOM_PHASES, rng)
            yield timeline.average(values) / self.mode_sizes
