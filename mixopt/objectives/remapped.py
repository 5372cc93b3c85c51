"""The logarithm of the final mix-norm on the quick model, with an allowance for what its grid has lost.

A strong search would hide variance just past the grid's cut-off. Variance that passes it goes on to finer
scales, so its part in the squared norm fades from 1/cut-off²ˢ. Summed by parts, that is a weighted mean of
the variances before the last legs.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError
from mixopt.controls.control import Control
from mixopt.controls.cost import NEVER
from mixopt.flow.flow import Flow
from mixopt.flow.schedule import pace
from mixopt.objectives.objective import LEAST_SQUARED_NORM, Objective
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import CartesianGrid
from mixopt.transport.remap import Passage, Remap
from mixopt.transport.setup import Setup

_LEG = 0.8  # a leg's duration times the shear, on up to 64² cells
# Of a path's step, over that.
_TURN = 1.6
_MOST_SLACK = 3.5
# Cells per side, for 64² of the grid's.
_LATTICE = 14
_LATTICE_AMONG_SOLIDS = 22
_LATTICE_PER_WAVENUMBER = 0.8
_CUTOFF = 1.7  # the wavenumber at which the grid loses variance, times its spacing
_FADING = 0.3  # the rate at which lost variance ceases to count in Ḣ⁻¹, over the shear
_KEPT_STATES = 64
_FEWEST_CELLS = 24
_MOST_CELLS = 512
_LEGS = 6, 2000


def shear_of(flow: Flow, control: Control) -> float:
    """The root mean square of |∇v|, over the fluid and the horizon."""
    return (
        control.norm(flow.survey.grams.enstrophy) / math.sqrt(flow.domain.area * control.edges[-1]) / flow.domain.scale
    )


@dataclass(frozen=True)
class QuickModel:
    """A set-up on a grid. `shear()` is what the budget pays for. Each part is built on first use.

    The grid has about `most_cells`² cells. With diffusion it has fewer, if they put its cut-off at
    `enough` times Batchelor's wavenumber, beyond which nothing is left.
    """

    flow: Flow
    setup: Setup
    most_cells: int
    enough: float
    shear: Callable[[], float]

    @cached_property
    def cells(self) -> int:
        domain = self.setup.domain
        diffusivity = self.setup.diffusivity
        if not diffusivity or math.isinf(self.enough):
            return self.most_cells
        batchelor = domain.scale * math.sqrt(self.shear() / 2 / diffusivity)
        wanted = self.enough * max(batchelor * math.sqrt(math.prod(domain.size)) / _CUTOFF, _FEWEST_CELLS)
        return min(self.most_cells, 4 * math.ceil(wanted / 4))

    @property
    def leg(self) -> float:
        """Its duration times the shear. A fine grid needs shorter ones, or its noise would outweigh its damping."""
        return _LEG * min(64 / self.cells, 1.0) ** 0.2

    @cached_property
    def lattice_cells(self) -> int:
        """Per side. They resolve the finest mode."""
        domain = self.setup.domain
        grams = self.flow.survey.grams
        wavenumber = domain.scale * np.sqrt(np.diag(grams.enstrophy) / np.diag(grams.energy)).max()
        least = _LATTICE_AMONG_SOLIDS if self.flow.solids.is_near.size else _LATTICE
        wanted = max(least, _LATTICE_PER_WAVENUMBER * wavenumber * math.sqrt(math.prod(domain.size)))
        return min(round(wanted * (self.cells / 64) ** 0.3), self.cells)

    @cached_property
    def pace_over_shear(self) -> float:
        """The least of any mode."""
        flow = self.flow
        domain = self.setup.domain
        shears = np.sqrt(np.diag(flow.survey.grams.enstrophy) / domain.area) / domain.scale
        return float((pace(flow, np.eye(flow.modes)) / (shears + 1e-300)).min())

    @property
    def turn(self) -> float:
        """A belt's peak strain lies in a corner, which is too small for the lattice, and need not set its steps."""
        return _TURN * self.leg * min(max(self.pace_over_shear / 4, 1.0), _MOST_SLACK)

    @cached_property
    def remap(self) -> Remap:
        return Remap(self.flow, self._grid(), self.lattice_cells, self.turn, self.setup.diffusivity)

    def _grid(self) -> CartesianGrid:
        """Narrow gaps may need more cells than were asked for."""
        domain = self.setup.domain
        cells = self.cells
        while not domain.fills_box and cells < _MOST_CELLS:
            with suppress(InputError):
                return CutGrid(domain, cells, self.setup.order)
            cells *= 2
        return (CartesianGrid if domain.fills_box else CutGrid)(domain, cells, self.setup.order)

    @cached_property
    def initial(self) -> Array:
        grid = self.remap.grid
        means = grid.average(self.setup.scalar.values)
        return self.remap.state(means - grid.mean(means))


class End(NamedTuple):
    """The cost changes by ∫ by_scalar·δθ, and by these factors with the variances of the passage."""

    cost: float
    by_scalar: Array
    by_variance: Array
    passage: Passage


class _Heads:
    """The states that the latest beginnings of controls have led to, with the variances on their way."""

    def __init__(self) -> None:
        self._kept: OrderedDict[bytes, tuple[Array, Array]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: bytes, compute: Callable[[], tuple[Array, Array]]) -> tuple[Array, Array]:
        if (found := self._kept.get(key)) is None:
            found = compute()
            with self._lock:
                self._kept[key] = found
                if len(self._kept) > _KEPT_STATES:
                    self._kept.popitem(last=False)
        return found


@dataclass(frozen=True)
class RemappedCost(Objective):
    """At the time `horizon`. The legs before `start` are kept from one control to the next.

    The legs suit `hurry` times the model's shear.
    """

    model: QuickModel
    horizon: float
    start: float = 0.0
    hurry: float = 1.0

    gradient_is_exact = False
    needs_interface = False
    is_quick = True

    @property
    def name(self) -> str:
        return f"{self.model.cells}² cells"

    @property
    def is_light(self) -> bool:
        return self.model.cells <= 160

    @property
    def aims_at_mixnorm(self) -> bool:
        return True

    @cached_property
    def _shear(self) -> float:
        return self.hurry * max(self.model.shear(), _LEGS[0] * _LEG / self.model.setup.timeline.horizon)

    @property
    def _legs(self) -> int:
        return min(math.ceil(self._shear * self.horizon / self.model.leg), _LEGS[1])

    @cached_property
    def _cuts(self) -> tuple[Array, Array]:
        """Those before `start`, and those after."""
        timeline = self.model.setup.timeline
        cuts = np.linspace(0, self.horizon, self._legs + 1)
        split = int(np.searchsorted(cuts, self.start + 1e-9 * timeline.horizon)) - 1
        return cuts[: split + 1], cuts[split:]

    @cached_property
    def _weights(self) -> Array:
        """Of the variance before each leg, in the squared norm."""
        model = self.model
        setup = self.model.setup
        cuts = np.union1d(*self._cuts)
        cutoff = _CUTOFF / model.remap.grid.spacing
        diffusion = 2 * setup.diffusivity / setup.domain.scale**2 * cutoff**2
        rate = _FADING * setup.order * self._shear + diffusion
        fading = np.exp(-rate * (self.horizon - cuts) - diffusion * cuts[1])
        weights = np.diff(fading)
        weights[0] += fading[0]
        return weights * model.remap.area / cutoff ** (2 * setup.order)

    @cached_property
    def _heads(self) -> _Heads:
        return _Heads()

    def _head(self, control: Control) -> tuple[Array, Array]:
        state = self.model.initial
        cuts = self._cuts[0]
        if cuts.size == 1:
            return state, np.empty(0)

        def compute() -> tuple[Array, Array]:
            passage = self.model.remap.advance(state, control, cuts)
            return passage.last, passage.moments[:, 1]

        rows = int(np.searchsorted(control.edges, cuts[-1] * (1 - 1e-9)))
        return self._heads.get(control.edges[:rows].tobytes() + control.values[:rows].tobytes(), compute)

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        end = self.end(control, below > NEVER)
        if not end.cost < below:
            return end.cost, None
        return end.cost, self.model.remap.gradient(end.passage, end.by_scalar, end.by_variance)

    def end(self, control: Control, for_gradient: bool) -> End:
        if not self.start and self.hurry < _LEGS[1] and shear_of(self.model.flow, control) > 2.5 * self._shear:
            return replace(self, hurry=2 * self.hurry).end(control, for_gradient)
        remap = self.model.remap
        (state, earlier) = self._head(control)
        passage = remap.advance(state, control, self._cuts[1], for_gradient)
        field = remap.field(passage.last)
        potential = remap.grid.potential(field)
        lost = self._weights @ np.concatenate([earlier, passage.moments[:, 1]])
        squared = abs(remap.grid.integral(field * potential)) + abs(lost) + LEAST_SQUARED_NORM
        return End(math.log(squared) / 2, potential / squared, self._weights[earlier.size :] / (2 * squared), passage)

    def memory(self, threads: int) -> dict[str, float]:
        return {"objective.cells": 1e8 + 1500 * threads * self.model.most_cells**2}

    def until(self, fraction: float) -> "RemappedCost":
        return replace(self, horizon=fraction * self.horizon)

    def since(self, time: float) -> "RemappedCost":
        return replace(self, start=time)

    def shrunk(self) -> "RemappedCost":
        return replace(self, model=replace(self.model, most_cells=min(self.model.most_cells, 64)))

    @property
    def work(self) -> float:
        """About the nanoseconds of a gradient: for the nodes of the grid, the paths of the lattice, and Python."""
        model = self.model
        legs = self._legs
        turns = self._shear * self.horizon * min(model.pace_over_shear, 100)
        steps = legs + model.setup.period.intervals * model.setup.repeats + turns / model.turn
        # The points of a lattice are too far apart to share the sums of sampled modes.
        per_step = (120 if model.flow.sampled else 20) * model.flow.step_cost
        return float(12 * legs * model.cells**2 + per_step * steps * model.lattice_cells**2 + 1e6)
