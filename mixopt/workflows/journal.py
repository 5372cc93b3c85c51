"""Logs every evaluation, so that a resumed run can replay them and continue bit for bit.

Solvers are deterministic, so their evaluations are all of their state. Nothing is pickled.
"""

import math
from collections.abc import Callable

import numpy as np

from mixopt.kernels.flow import TooViolent
from mixopt.markers.adaptive import MarkerLimit
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.objective import Objective
from mixopt.model.records import Journal

COST, COST_AND_GRADIENT, TOO_VIOLENT, MARKER_LIMIT = range(4)


class Recorder:
    """Wraps objectives. A control that is beyond the model gets an infinite cost."""

    def __init__(self, journal: Journal | None, after_each: Callable[[], None]) -> None:
        self._after_each, self._position = after_each, 0
        self._entries: list[tuple[float, float, int, Array | None]] = []
        self.last_failure = ""
        if journal:
            gradients = iter(journal.journal_gradient)
            columns = journal.journal_fingerprint, journal.journal_cost, journal.journal_outcome
            for fingerprint, cost, outcome in zip(*(column.tolist() for column in columns), strict=True):
                self._entries.append(
                    (fingerprint, cost, outcome, next(gradients, None) if outcome == COST_AND_GRADIENT else None)
                )

    @property
    def replaying(self) -> bool:
        return self._position < len(self._entries)

    def met(self, outcome: int) -> bool:
        return any(entry[2] == outcome for entry in self._entries)

    def wrap(self, objective: Objective) -> Objective:
        def recorded(values: Array, below: float) -> tuple[float, Array | None]:
            fingerprint = float((np.abs(values).ravel() * (2 + np.sin(np.arange(values.size)))).sum())
            # The tolerance allows for the last bits of another machine's arithmetic.
            if self.replaying and not math.isclose(self._entries[self._position][0], fingerprint, rel_tol=1e-7):
                progress.note(
                    "The stored evaluations do not match this machine or version from here on, so they are redone."
                )
                del self._entries[self._position :]
            if fresh := not self.replaying:
                self._entries.append((fingerprint, *self._evaluate(objective, values, below)))
            _, cost, _, gradient = self._entries[self._position]
            self._position += 1
            if fresh:
                self._after_each()
            return cost, gradient

        return recorded

    def _evaluate(self, objective: Objective, values: Array, below: float) -> tuple[float, int, Array | None]:
        try:
            cost, gradient = objective(values, below)
            if not (math.isfinite(cost) and (gradient is None or np.isfinite(gradient).all())):
                raise TooViolent("The cost or its gradient overflowed. Lower the amplitudes.")
        except TooViolent as error:
            self.last_failure = str(error)
            return math.inf, MARKER_LIMIT if isinstance(error, MarkerLimit) else TOO_VIOLENT, None
        return float(cost), COST if gradient is None else COST_AND_GRADIENT, gradient

    def journal(self, shape: tuple[int, ...]) -> Journal | None:
        """The log so far, for controls of this shape."""
        if not self._entries:
            return None
        fingerprints, costs, outcomes, gradients = zip(*self._entries, strict=True)
        stacked = np.array([gradient for gradient in gradients if gradient is not None]).reshape(-1, *shape)
        return Journal(np.array(fingerprints), np.array(costs), np.array(outcomes), stacked)
