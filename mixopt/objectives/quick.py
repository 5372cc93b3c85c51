"""The logarithm of the final mix-norm on the quick model, with an allowance for what its grid has lost.

A strong search would hide variance just past the grid's cut-off. Variance that passes it goes on to finer
scales, so its part in the squared norm fades from 1/cut-off²ˢ. Summed by parts, that is a weighted mean of
the variances before the last legs.

What a grid has lost also moves its longest waves, by a noise that fades only as a power of the strain. A finer model
mends that, so only the last one counts it. After much strain, a tiny change of the control cancels the longest waves.
So the coarse models discount those, and spend the control on the shorter ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from mixopt.base import Array
from mixopt.controls import NEVER, Control
from mixopt.objectives.grid import TransportCost
from mixopt.objectives.objective import LEAST_SQUARED_NORM, Traits
from mixopt.transport.quick import TUNING, QuickTransport
from mixopt.transport.remap import Legs

_KEPT_PREFIXES = 64


class End(NamedTuple):
    """The cost changes by ∫ source·δθ, and by these factors with the variances of the legs."""

    cost: float
    source: Array
    by_variance: Array
    legs: Legs


@dataclass(frozen=True)
class QuickCost(TransportCost):
    """At the time `horizon`, with legs for `shear_factor` times the budget's shear.

    The field after the legs before `start` is kept, for later controls that begin in the same way.
    The norm is screened at the wavenumber `screening` times the strain.
    """

    transport: QuickTransport
    horizon: float
    start: float = 0.0
    shear_factor: float = 1.0
    is_last: bool = False
    screening: float = 0.0

    traits = Traits(aims_at_mixnorm=True)

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        end = self.end(control, for_gradient=below > NEVER)
        return end.cost, end.legs.gradient([end.source], end.by_variance) if end.cost < below else None

    def end(self, control: Control, for_gradient: bool) -> End:
        transport = self.transport
        if not self.start and (factor := transport.shear_factor(control)) > self.shear_factor:
            return replace(self, shear_factor=factor).end(control, for_gradient)
        before, after = self._cuts
        count = int(control.edges.searchsorted(before[-1] * (1 - 1e-9)))
        field, earlier = self._prefix(control.edges[: count + 1].tobytes(), control.values[:count].tobytes())
        legs = Legs(transport.remap, control, [after])
        (field,) = legs.fields(field, for_gradient)
        squared, potential = self._squared_norm(field)
        squared += abs(self._weights @ np.concatenate([earlier, legs.variances]))
        squared += LEAST_SQUARED_NORM
        return End(math.log(squared) / 2, potential / squared, self._weights[earlier.size :] / (2 * squared), legs)

    def _squared_norm(self, field: Array) -> tuple[float, Array]:
        """As the grid's. What screening takes away still counts while the scalar is nearly as coarse as that."""
        transport = self.transport
        whole, potential = transport.grid.squared_norm(field)
        if not (self.screening and transport.setup.order):
            return whole, potential
        wavenumber = self.screening * transport.shear * self.horizon
        screened, by_screened = transport.screened(wavenumber).squared_norm(field)
        onset = transport.first_square * (TUNING.screened_from / wavenumber) ** (2 * transport.setup.order)
        share = whole**2 / (whole**2 + onset**2)
        slope = 2 * share * (1 - share) * (1 - screened / (whole + LEAST_SQUARED_NORM))
        return screened + share * (whole - screened), (share + slope) * potential + (1 - share) * by_screened

    @cached_property
    def _cuts(self) -> tuple[Array, Array]:
        """The times between legs: those up to `start`, and those from there on."""
        cuts = np.linspace(0, self.horizon, self.transport.legs(self.horizon, self.shear_factor) + 1)
        split = int(np.searchsorted(cuts, self.start + 1e-9 * self.transport.setup.timeline.horizon)) - 1
        return cuts[: split + 1], cuts[split:]

    @cached_property
    def _weights(self) -> Array:
        """Of the variance before each leg, in the squared norm."""
        setup = self.transport.setup
        grid = self.transport.grid
        cuts = np.union1d(*self._cuts)
        cutoff = TUNING.cutoff / grid.spacing
        diffusion = 2 * setup.diffusivity / setup.domain.scale**2 * cutoff**2
        ages = self.horizon - cuts
        strains = TUNING.fading * setup.order * self.shear_factor * self.transport.shear * ages
        fading = np.exp(-diffusion * (ages + cuts[1])) * (1 / (1 + strains) if self.is_last else np.exp(-strains))
        weights = np.diff(fading)
        weights[0] += fading[0]
        return weights * grid.measure.each.sum() / cutoff ** (2 * setup.order)

    @cached_property
    def _prefix(self) -> Callable[[bytes, bytes], tuple[Array, Array]]:
        """From the edges and values with which a control begins, to the field at `start` and the variances so far."""
        transport = self.transport
        cuts = self._cuts[0]
        initial = transport.grid.measure.centred(transport.initial)

        @lru_cache(_KEPT_PREFIXES)
        def prefix(edges: bytes, values: bytes) -> tuple[Array, Array]:
            if not values:
                return initial, np.empty(0)
            control = Control(np.frombuffer(edges), np.frombuffer(values).reshape(-1, transport.setup.modes))
            legs = Legs(transport.remap, control, [cuts])
            (field,) = legs.fields(initial)
            return field.astype(np.float32), legs.variances

        return prefix

    def until(self, fraction: float) -> Self:
        return replace(self, horizon=fraction * self.horizon)

    def as_last(self) -> Self:
        return replace(self, is_last=True, screening=0.0)

    def since(self, time: float) -> Self:
        return replace(self, start=time)
