"""What every measurement returns, and the one rule by which a number is withheld."""

from dataclasses import dataclass, replace

import numpy as np

from mixopt.base import Array


def leading_count(holds: Array) -> int:
    """How many entries come before the first that is false."""
    return int(np.argmin(np.append(holds, False)))


@dataclass(frozen=True)
class Estimate:
    """The `best` values at some times, or a single one, with relative `errors`.

    A value is withheld unless its error is below `most_error`, and is then good only for ranking. If the last one is,
    `reason` says why, and `bound` what is still known of it: a norm is at most that, and a time at least.
    """

    best: Array
    errors: Array
    reason: str = ""
    bound: float | None = None
    most_error: float = 1.0

    @property
    def is_resolved(self) -> Array:
        return self.errors < self.most_error

    @property
    def values(self) -> Array:
        """NaN where they are withheld."""
        return np.where(self.is_resolved, self.best, np.nan)

    @property
    def resolved_errors(self) -> Array:
        return np.where(self.is_resolved, self.errors, np.nan)

    @property
    def resolved_count(self) -> int:
        """How many values come before the first that is withheld."""
        return leading_count(self.is_resolved)

    @property
    def final(self) -> float | None:
        return float(self.best[-1]) if self.is_resolved[-1] else None

    @property
    def final_error(self) -> float | None:
        return float(self.errors[-1]) if self.is_resolved[-1] else None

    @property
    def note(self) -> str:
        return "" if self.is_resolved[-1] else self.reason

    @property
    def final_bound(self) -> float | None:
        return None if self.is_resolved[-1] else self.bound

    def __getitem__(self, times: slice) -> "Estimate":
        return replace(self, best=self.best[times], errors=self.errors[times])

    def scaled(self, unit: float) -> "Estimate":
        return replace(self, best=unit * self.best, bound=self.bound and unit * self.bound)

    def with_mode_error(self, error: float) -> "Estimate":
        """For a length or a norm under computed modes: the change in its logarithm is as uncertain as the velocity."""
        with np.errstate(divide="ignore", invalid="ignore"):
            changes = np.nan_to_num(np.abs(np.log(self.best / self.best[0])), posinf=0.0)
        return replace(self, errors=self.errors + error * np.maximum.accumulate(changes))
