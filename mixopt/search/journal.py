"""Logs every evaluation, so that a resumed run can replay them and continue bit for bit.

Solvers are deterministic, so their evaluations are all of their state. Nothing is pickled. Each piece of work
has a stream of its own, so it does not matter which thread does it, or when.
"""

import hashlib
import math
import os
import threading
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixopt.base import Array, BeyondModel, OutOfRoom, progress
from mixopt.controls import Cost
from mixopt.records import Journal

COST, COST_AND_GRADIENT, BEYOND_MODEL, OUT_OF_ROOM, DISCARDED = range(5)


class _Entry(NamedTuple):
    fingerprint: float
    cost: float
    outcome: int
    gradient: Array | None


def _fingerprint(values: Array, stream: int) -> float:
    """A sum with random weights of the stream's own. No term cancels another, so rounding hardly changes it."""
    weights = _weights(stream, values.shape)
    total = np.maximum([values, -values], 0).ravel() @ weights[1:]
    return float(weights[0] * total if total else -weights[0])


@lru_cache(maxsize=256)
def _weights(stream: int, shape: tuple[int, ...]) -> Array:
    return np.random.default_rng([stream, *shape]).uniform(1, 2, 2 * math.prod(shape) + 1)


@cache
def _code_version() -> str:
    """A hash of the source, since installs from a repository share a version number."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.stem.isidentifier())).hexdigest()


def _stream(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{_code_version()} {name}".encode()).digest()[:6], "little")


class WorkerLog(NamedTuple):
    """What a forked worker sends back to its parent's recorder."""

    streams: dict[int, list[_Entry]]
    last_failure: str
    replaying: bool


class Stopped(Exception):
    """Ends the work of the other threads, once one has failed or been interrupted."""


class Recorder:
    """Wraps costs. A control that is beyond the model gets an infinite one.

    `after_each` is called after each fresh evaluation on the thread that made the recorder.
    """

    def __init__(self, journal: Journal | None, after_each: Callable[[], None]) -> None:
        self._after_each = after_each
        self._process = os.getpid()
        self._thread = threading.get_ident()
        self._unsent: list[int] = []
        self._streams: dict[int, list[_Entry]] = {}
        self.last_failure = ""
        self.is_stopped = False
        self._has_differed = False
        if journal and journal.journal_stream is not None:
            gradients = iter(journal.journal_gradient)
            columns = journal.journal_stream, journal.journal_fingerprint, journal.journal_cost, journal.journal_outcome
            for stream, fingerprint, cost, outcome in zip(*(column.tolist() for column in columns), strict=True):
                gradient = next(gradients, None) if outcome == COST_AND_GRADIENT else None
                self._streams.setdefault(stream, []).append(_Entry(fingerprint, cost, outcome, gradient))
        self.replaying = bool(self._streams)

    @property
    def ran_out_of_room(self) -> bool:
        """Whether any control has outgrown the model."""
        return any(entry.outcome == OUT_OF_ROOM for entries in self._streams.values() for entry in entries)

    def discard(self, name: str) -> None:
        """Of work that came to nothing, remember only that it did, and whether it ran out of room."""
        entries = self._streams.setdefault(_stream(name), [])
        out_of_room = [entry for entry in entries if entry.outcome == OUT_OF_ROOM]
        entries[:] = [*out_of_room[:1], _Entry(0, 0, DISCARDED, None)]

    def was_discarded(self, name: str) -> bool:
        return any(entry.outcome == DISCARDED for entry in self._streams.get(_stream(name), []))

    def wrap(self, cost: Cost, name: str) -> Cost:
        """An evaluation is replayed only for the same control and code, at the same place in the same `name`."""
        stream = _stream(name)
        entries = self._streams.setdefault(stream, [])
        positions = count()
        if os.getpid() != self._process:
            self._unsent.append(stream)

        def recorded(values: Array, below: float) -> tuple[float, Array | None]:
            if self.is_stopped:
                raise Stopped
            fingerprint = _fingerprint(values, stream)
            position = next(positions)
            # The tolerance allows for the last bits of another machine's arithmetic.
            if position < len(entries) and not math.isclose(entries[position].fingerprint, fingerprint, rel_tol=1e-7):
                if not self._has_differed:
                    self._has_differed = True
                    progress.note("The stored evaluations do not match this machine from here on, so they are redone.")
                del entries[position:]
            if position == len(entries):
                self.replaying = False
                entries.append(self._evaluate(cost, values, below, fingerprint))
                if (os.getpid(), threading.get_ident()) == (self._process, self._thread):
                    self._after_each()
            gradient = entries[position].gradient
            return entries[position].cost, None if gradient is None else gradient[: len(values)]

        return recorded

    def worker_log(self) -> WorkerLog | None:
        """In a fork: what it has logged since it was last asked."""
        if not self._unsent:
            return None
        streams = {stream: self._streams.pop(stream) for stream in self._unsent}
        self._unsent = []
        return WorkerLog(streams, self.last_failure, self.replaying)

    def merge(self, log: WorkerLog) -> None:
        self._streams.update(log.streams)
        self.last_failure = log.last_failure or self.last_failure
        if not log.replaying:
            self.replaying = False
            self._after_each()

    def _evaluate(self, cost: Cost, values: Array, below: float, fingerprint: float) -> _Entry:
        try:
            value, gradient = cost(values, below)
            if not (math.isfinite(value) and (gradient is None or np.isfinite(gradient).all())):
                raise BeyondModel("The cost or its gradient overflowed. Lower the amplitudes.")
        except BeyondModel as error:
            self.last_failure = str(error)
            return _Entry(fingerprint, math.inf, OUT_OF_ROOM if isinstance(error, OutOfRoom) else BEYOND_MODEL, None)
        return _Entry(fingerprint, float(value), COST if gradient is None else COST_AND_GRADIENT, gradient)

    def journal(self) -> Journal | None:
        """The log so far. Other threads may be adding to it."""
        rows = [(stream, *entry) for stream, entries in list(self._streams.items()) for entry in list(entries)]
        if not rows:
            return None
        streams, fingerprints, costs, outcomes, gradients = zip(*rows, strict=True)
        kept = [gradient for gradient in gradients if gradient is not None]
        # A goal's searches may differ in their number of intervals.
        stacked = np.zeros((len(kept), *max(map(np.shape, kept), default=(0, 0))))
        for padded, gradient in zip(stacked, kept, strict=True):
            padded[: len(gradient)] = gradient
        return Journal(
            journal_fingerprint=np.array(fingerprints, float),
            journal_cost=np.array(costs, float),
            journal_outcome=np.array(outcomes),
            journal_gradient=stacked,
            journal_stream=np.array(streams),
        )
