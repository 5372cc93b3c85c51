"""Logs every evaluation, so that a resumed run can replay them and continue bit for bit.

Solvers are deterministic, so their evaluations are all of their state. Nothing is pickled.
"""

import hashlib
import math
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.cost import Cost
from mixopt.model.errors import BeyondModel, OutOfRoom
from mixopt.model.records import Journal

COST, COST_AND_GRADIENT, BEYOND_MODEL, OUT_OF_ROOM = range(4)


class _Entry(NamedTuple):
    fingerprint: float
    cost: float
    outcome: int
    gradient: Array | None


def _fingerprint(values: Array, context: str) -> float:
    """A sum with weights drawn from the context. No term cancels another, so rounding hardly changes it."""
    noise = hashlib.shake_128(f"{context} {values.shape}".encode()).digest(4 * (2 * values.size + 1))
    weights = 1 + np.frombuffer(noise, "<u4") / 2**32
    parts = np.maximum([values, -values], 0).ravel()
    total = (weights[1:] * parts).sum()
    return float(weights[0] * total if total else -weights[0])


@cache
def _code_version() -> str:
    """Installs from a repository share a version number, so the source counts too."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"), key=lambda path: path.parts)
    source = "".join(path.read_text(encoding="utf-8") for path in paths if path.stem.isidentifier())
    return f"{metadata.version('mixopt')} {hashlib.sha256(source.encode()).hexdigest()}"


class Recorder:
    """Wraps costs. A control that is beyond the model gets an infinite one."""

    def __init__(self, journal: Journal | None, after_each: Callable[[], None]) -> None:
        self._after_each, self._position = after_each, 0
        self._entries: list[_Entry] = []
        self.last_failure = ""
        if journal:
            gradients = iter(journal.journal_gradient)
            columns = journal.journal_fingerprint, journal.journal_cost, journal.journal_outcome
            for fingerprint, cost, outcome in zip(*(column.tolist() for column in columns), strict=True):
                gradient = next(gradients, None) if outcome == COST_AND_GRADIENT else None
                self._entries.append(_Entry(fingerprint, cost, outcome, gradient))

    @property
    def replaying(self) -> bool:
        return self._position < len(self._entries)

    @property
    def ran_out_of_room(self) -> bool:
        return any(entry.outcome == OUT_OF_ROOM for entry in self._entries)

    def wrap(self, cost: Cost, name: str = "") -> Cost:
        """An evaluation is replayed only for the same control, a cost of the same `name`, and the same code."""
        context = f"{_code_version()} {name}"

        def recorded(values: Array, below: float) -> tuple[float, Array | None]:
            fingerprint = _fingerprint(values, context)
            # The tolerance allows for the last bits of another machine's arithmetic.
            if self.replaying and not math.isclose(
                self._entries[self._position].fingerprint, fingerprint, rel_tol=1e-7
            ):
                progress.note(
                    "The stored evaluations do not match this machine or version from here on, so they are redone."
                )
                del self._entries[self._position :]
            is_fresh = not self.replaying
            if is_fresh:
                self._entries.append(self._evaluate(cost, values, below, fingerprint))
            entry = self._entries[self._position]
            self._position += 1
            if is_fresh:
                self._after_each()
            return entry.cost, entry.gradient

        return recorded

    def _evaluate(self, cost: Cost, values: Array, below: float, fingerprint: float) -> _Entry:
        try:
            value, gradient = cost(values, below)
            if not (math.isfinite(value) and (gradient is None or np.isfinite(gradient).all())):
                raise BeyondModel("The cost or its gradient overflowed. Lower the amplitudes.")
        except BeyondModel as error:
            self.last_failure = str(error)
            return _Entry(fingerprint, math.inf, OUT_OF_ROOM if isinstance(error, OutOfRoom) else BEYOND_MODEL, None)
        return _Entry(fingerprint, float(value), COST if gradient is None else COST_AND_GRADIENT, gradient)

    def journal(self, shape: tuple[int, ...]) -> Journal | None:
        """The log so far, for controls of this shape."""
        if not self._entries:
            return None
        fingerprints, costs, outcomes, gradients = zip(*self._entries, strict=True)
        stacked = np.array([gradient for gradient in gradients if gradient is not None]).reshape(-1, *shape)
        return Journal(np.array(fingerprints), np.array(costs), np.array(outcomes), stacked)
