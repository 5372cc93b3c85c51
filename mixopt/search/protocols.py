"""The protocols that a search begins from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.control import Timeline, random_protocol, steady_rows

_RANDOM_PHASES = 10


@dataclass(frozen=True)
class Protocols:
    """Each is (intervals, modes), and not yet scaled to the budget. `mode_sizes` are the modes' norms in it."""

    guess: Array
    timeline: Timeline
    mode_sizes: Array
    seed: int

    @property
    def modes(self) -> int:
        return self.guess.shape[1]

    def steady(self) -> dict[str, Array]:
        """Single modes come first."""
        return {f"steady {name}": np.tile(row, (len(self.guess), 1)) for name, row in steady_rows(self.modes).items()}

    def random(self, stream: int) -> Iterator[Array]:
        """Without end, and independent of those in other streams."""
        timeline, rng = self.timeline, np.random.default_rng([self.seed, stream])
        while True:
            values = random_protocol(timeline.times[:-1], timeline.horizon, self.modes, _RANDOM_PHASES, rng)
            yield timeline.average(values) / self.mode_sizes
