"""The best sequence of a few kinds of element, by a beam that grows one element at a time.

Each kind is a fixed linear map, so its paths are traced once, and a pattern costs only one element more than the one
that it continues. The beam keeps those with the least Ḣ⁻¹ norm, which foretells the later mixing better than the
variance does. It does not depend on where the patterns end, so it serves all the lengths that a goal tries.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixopt.base import Array, parallel, progress, spans
from mixopt.controls import Control
from mixopt.transport.quick import QuickTransport


@dataclass(frozen=True)
class _Tuning:
    """Set by trial."""

    work: float = 3e7  # nodes × legs, for each element
    least_width: int = 8
    most_nodes: float = 6e7  # of all the children of a beam, which bounds the memory
    finalists: int = 12
    waves: int = 10  # per side. Shorter ones count in the norm as the shortest of these do.


_TUNING = _Tuning()
_TASK = 16


class PatternBeam:
    """The elements have these (kinds, modes) `rows` of amplitudes and this `duration`. `work` widens the beam."""

    def __init__(self, transport: QuickTransport, rows: Array, duration: float, work: float) -> None:
        self._transport = transport
        self._rows = rows
        self._cuts = np.linspace(0, duration, transport.legs(duration) + 1)
        nodes = len(rows) * transport.used_cells**2
        width = min(work * _TUNING.work / (nodes * (self._cuts.size - 1)), _TUNING.most_nodes / nodes)
        self._width = max(int(width), _TUNING.least_width)
        self._states = transport.remap.state(transport.grid.measure.centred(transport.initial))[None]
        self._patterns = np.empty((1, 0), int)
        self._finalists = [self._patterns]
        controls = (Control(self._cuts[[0, -1]], row[None]) for row in rows)
        self._paths = [transport.remap.trace(each, self._cuts) for each in controls]

    def best(self, count: int) -> Array:
        """(patterns, count, modes): those of so many elements that end best mixed on this model."""
        with progress.task("Growing patterns", count) as task:
            while len(self._finalists) <= count:
                task.update(len(self._finalists) - 1)
                self._grow()
        return self._rows[self._finalists[count]]

    def _grow(self) -> None:
        kinds = len(self._rows)
        children = np.repeat(self._states, kinds, axis=0)
        shares, waves, shortest = self._weights

        def advance(span: slice) -> Array:
            states = children[span]
            for index, state in enumerate(states):
                state[:] = self._transport.remap.advance(state, self._paths[index % kinds])[0]
            states -= (states @ shares)[:, None]
            variances = states**2 @ shares
            return np.array([variances, ((states @ waves) ** 2).sum(axis=1) + shortest * variances])

        variances, norms = np.hstack(list(parallel(advance, spans(len(children), _TASK * kinds))))
        patterns = np.column_stack([self._patterns.repeat(kinds, axis=0), np.arange(len(children)) % kinds])
        finals = norms if self._transport.setup.order else variances
        self._finalists.append(patterns[np.argsort(finals, kind="stable")[: _TUNING.finalists]])
        kept = np.argsort(norms, kind="stable")[: self._width]
        self._states = children[kept]
        self._patterns = patterns[kept]

    @cached_property
    def _weights(self) -> tuple[Array, Array, float]:
        """For a state: its weights in a mean, and in some long waves that are orthonormal in Ḣ⁻¹.

        Last comes what a unit of variance adds to the squared norm, at the shortest of those waves.
        """
        grid = self._transport.grid.of_order(1)
        measure = grid.measure
        counts = self._transport.setup.domain.cells(_TUNING.waves)[::-1]
        axes = zip(counts, grid.shape, strict=True)
        up, across = (np.cos(np.pi * np.outer(range(count), np.arange(n) + 0.5) / n) for count, n in axes)
        cosines = np.einsum("ai,bj->abij", up, across).reshape(-1, *grid.shape)[1:]
        potentials = np.array([measure.masses * grid.potential(each) for each in cosines])
        sizes, mixtures = np.linalg.eigh(np.tensordot(potentials, cosines, ((1, 2), (1, 2))))
        is_distinct = sizes > 1e-7 * sizes[-1]
        waves = np.tensordot((mixtures[:, is_distinct] / np.sqrt(sizes[is_distinct])).T, potentials, 1)
        weights = self._transport.remap.weights
        shortest = measure.total * self._transport.setup.domain.box_area / (math.pi * _TUNING.waves) ** 2
        return weights(measure.each / measure.total), np.column_stack(list(map(weights, waves))), shortest
