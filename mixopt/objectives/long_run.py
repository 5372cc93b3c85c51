"""Costs of a period that is played for ever, on the quick model. Its legs are traced once, for all the passes."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from mixopt.base import Array, Map
from mixopt.controls import NEVER, Control, Workload
from mixopt.objectives.grid import TransportCost
from mixopt.objectives.objective import LEAST_SQUARED_NORM, Traits
from mixopt.transport.quick import QuickTransport
from mixopt.transport.remap import Paths

_STRAIN = 7.0  # a dimensionless cost is for so much
_FEWEST_PERIODS = 3
_MOST_PERIODS = 200
_TOLERANCE = 1e-4
_MOST_PASSES = 80


@dataclass(frozen=True)
class PeriodCost(TransportCost):
    """Of the control's first period. Its states have no mean, and nothing in the rods."""

    transport: QuickTransport

    traits = Traits(aims_at_mixnorm=True, has_earlier_ends=False)

    def __call__(self, control: Control, below: float) -> tuple[float, Array | None]:
        transport = self.transport
        period = transport.setup.period.horizon
        cuts = np.linspace(0, period, transport.legs(period, transport.shear_factor(control)) + 1)
        paths = transport.remap.trace(control, cuts)
        cost = self._of_paths(paths, below)
        return cost, transport.remap.gradient(paths) if cost < below else None

    @abstractmethod
    def _of_paths(self, paths: Paths, below: float) -> float:
        """The cost. If it is under `below`, the paths have gathered its derivatives."""

    @cached_property
    def _fluid(self) -> tuple[Array, Array]:
        """A state that is 1 in the fluid, and the weights of a mean over it."""
        transport = self.transport
        grid = transport.grid
        is_fluid: Array = np.ones(grid.shape)
        if machine := transport.flow.machine:
            places = [1, 1j] @ transport.setup.domain.physical(grid.centres)
            gaps = np.abs(places[:, None] - machine.centres(np.zeros(len(machine.motors)))) - machine.radii
            is_fluid = (gaps.min(axis=1) > 0).reshape(grid.shape)
        masses = is_fluid * grid.measure.each
        return transport.remap.state(is_fluid), transport.remap.weights(masses / masses.sum())

    def _centred(self, state: Array) -> Array:
        is_fluid, shares = self._fluid
        return is_fluid * (state - state @ shares)

    def _by_uncentred(self, adjoint: Array) -> Array:
        """The transpose of `_centred`."""
        is_fluid, shares = self._fluid
        return is_fluid * adjoint - (adjoint @ is_fluid) * shares


@dataclass(frozen=True)
class DecayCost(PeriodCost):
    """The mean growth of log ‖X‖ for a block X of generic `fields`, over as many periods as make up the `strain`.

    That tends to the logarithm of the largest Floquet multiplier. Unlike it, it is smooth where several of them tie.
    """

    fields: int
    strain: float

    @cached_property
    def _period_strain(self) -> float:
        return self.transport.shear * self.transport.setup.period.horizon

    @cached_property
    def _periods(self) -> int:
        return min(max(round(self.strain / self._period_strain), _FEWEST_PERIODS), _MOST_PERIODS)

    @property
    def unit(self) -> float:
        return self._period_strain / _STRAIN

    @property
    def workload(self) -> Workload:
        return self.transport.workload_of(self.transport.setup.period, self.fields * self._periods)

    @cached_property
    def _block(self) -> Array:
        """Orthonormal states, made of long waves at random."""
        transport = self.transport
        grid = transport.grid.of_order(1)
        noise = np.random.default_rng(transport.cells).standard_normal((self.fields, *grid.shape))
        states = np.array([self._centred(transport.remap.state(grid.potential(each))) for each in noise])
        return np.linalg.solve(np.linalg.cholesky(states * self._fluid[1] @ states.T), states)

    def _of_paths(self, paths: Paths, below: float) -> float:
        """Each field is scaled back to the size 1 after each period. They take turns, which bounds the memory."""
        remap = self.transport.remap
        shares = self._fluid[1]
        total = -math.inf  # the logarithm of Σ ‖X‖²
        scale = self._periods * self.unit
        for state in self._block:
            passes = []
            for _ in range(self._periods):
                state, forward = remap.advance(state, paths, below > NEVER)
                state = self._centred(state)
                size = math.sqrt(state**2 @ shares + LEAST_SQUARED_NORM)
                state /= size
                passes.append((forward, size))
            own = 2 * sum(math.log(size) for _, size in passes)
            total = np.logaddexp(total, own)
            cost = (total - math.log(self.fields)) / (2 * scale)
            if cost < below:
                share = math.exp(own - total)
                paths.by_shift[:] *= 1 - share
                adjoint = share / scale * shares * state
                for forward, size in passes[::-1]:
                    adjoint = remap.undo(forward, self._by_uncentred(adjoint) / size)
        return float(cost)


@dataclass(frozen=True)
class SteadyCost(PeriodCost):
    """Half the logarithm of the periodic state's variance, averaged over the ends of a period's legs."""

    @property
    def workload(self) -> Workload:
        return self.transport.workload_of(self.transport.setup.period, 20)

    def _of_paths(self, paths: Paths, below: float) -> float:
        remap = self.transport.remap
        shares = self._fluid[1]
        added, whole = remap.advance(0 * shares, paths, for_gradient=True)
        unforced = paths._replace(diffusion=paths.diffusion * [1, 1, 1, 0])
        state = _fixed_point(lambda start: self._centred(remap.advance(start, unforced)[0]), self._centred(added))
        passes = []
        for index in range(len(paths.diffusion)):
            state, forward = remap.advance(state, paths.leg(index), for_gradient=True)
            passes.append((forward, self._centred(state)))
        total = sum(float(centred**2 @ shares) for _, centred in passes) + LEAST_SQUARED_NORM

        def undone(adjoint: Array) -> Array:
            """Back through the period, in which each variance adds its own derivatives."""
            paths.by_shift[:] = 0
            for forward, centred in passes[::-1]:
                adjoint = remap.undo(forward, adjoint + shares * centred / total)
            return self._by_uncentred(adjoint)

        cost = math.log(total / len(passes)) / 2
        if cost < below:
            undone(_fixed_point(lambda adjoint: self._by_uncentred(remap.undo(whole, adjoint)), undone(0 * shares)))
        return cost


def _fixed_point(linear: Map, added: Array) -> Array:
    """The x with x = linear(x) + added."""
    size = np.abs(added).max() or 1.0
    operator = LinearOperator((added.size,) * 2, lambda x: x - linear(x), dtype=np.float32)
    return size * gmres(operator, added / size, rtol=_TOLERANCE, restart=_MOST_PASSES, maxiter=1)[0]
