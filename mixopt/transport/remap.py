"""The scheme of the quick model: legs, which are long semi-Lagrangian steps whose paths are traced on a coarse lattice.

The map of a short leg is as smooth as the modes, however fine the scalar is. So few points are carried by the
flow, and the work at each node is one interpolation for each leg, for any number of modes. Interpolation damps
the waves that the grid cannot hold.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from mixopt.base import Array
from mixopt.controls import Control
from mixopt.flow import Flow, Motion, motion_of, pull_back_legs, trace_legs
from mixopt.transport import remap_kernels
from mixopt.transport.grids import Grid
from mixopt.transport.lattice import Lattice
from mixopt.transport.remap_kernels import PAD, Layout
from mixopt.transport.singles import WIDTH
from mixopt.transport.transport import Solution

_DIFFUSION_NUMBER = 0.2  # near 1/6, the errors of the steps and of the differences cancel
_MOST_DIFFUSION_STEPS = 20_000


class Paths(NamedTuple):
    """Some legs, traced once for any number of states. `by_shift` gathers the derivatives of a cost."""

    motion: Motion
    origins: Array
    shifts: Array
    diffusion: Array
    by_shift: Array

    def leg(self, index: int) -> "Paths":
        """One of them, which adds to the same derivatives."""
        pair = slice(2 * index, 2 * index + 2)
        return Paths(self.motion, self.origins, self.shifts[pair], self.diffusion[index, None], self.by_shift[pair])


class ForwardPass(NamedTuple):
    """What the adjoint of one state's way needs. `moments` has the mean and the variance before each leg."""

    paths: Paths
    splines: Array
    moments: Array


class Remap:
    """A state is a field of the Cartesian `grid` with its ghosts, flat and in single precision."""

    def __init__(self, flow: Flow, grid: Grid, lattice_cells: int, step_limit: float, diffusivity: float) -> None:
        self._flow = flow
        self._grid = grid
        self.measure = grid.measure
        self._step_limit = step_limit
        self._lattice = lattice = Lattice(flow.domain, lattice_cells, bool(flow.profile))
        self._points = lattice.points
        rows, columns = grid.shape
        width = WIDTH * -(-columns // WIDTH)
        padding = (PAD, PAD), (PAD, width - columns + WIDTH - PAD)
        # For each padded node, the flat cell whose value it has.
        self._owners = grid.padded(grid.value_cells, padding).ravel()
        self._size = self._owners.size
        self._inner = np.flatnonzero(np.pad(np.ones(grid.shape), padding))
        ghosts = np.flatnonzero(self._inner[self._owners] != np.arange(self._owners.size))
        speeds = np.empty(0) if grid.speeds is None else grid.speeds.ravel()[self._owners]
        self._least_speed = speeds.min(initial=1.0)
        taps, weights = lattice.taps(1, (np.arange(rows) + 0.5) / rows)
        self._layout = Layout(
            rows=rows,
            columns=width,
            all_rows=rows,
            stride=width + WIDTH,
            x_period=float(columns * flow.domain.periodic[0]),
            y_period=float(rows * flow.domain.periodic[1]),
            taps=taps,
            weights=weights.astype(np.float32),
            ghosts=ghosts.astype(np.uint32),
            owners=self._inner[self._owners[ghosts]].astype(np.uint32),
            shares=np.pad(grid.measure.each / grid.measure.total, padding).reshape(1, -1).astype(np.float32),
            speeds=np.array([speeds, 1 / speeds], np.float32),
        )
        taps, weights = lattice.taps(0, np.minimum(np.arange(width) + 0.5, columns) / columns)
        across = np.zeros((lattice.shape[1], width))
        np.add.at(across, (taps, np.arange(width)[:, None]), weights)
        self._across = np.stack([across / grid.widths[0], across / grid.height]).astype(np.float32)
        self._rates = diffusivity / flow.domain.scale**2 / np.array([grid.widths[0], grid.height]) ** 2

    def forced(self, forcing: Array | None) -> Self:
        """For a new one: add this field in each unit of time."""
        if forcing is not None:
            self._layout = self._layout._replace(forcing=self.state(forcing)[None])
        return self

    def state(self, field: Array) -> Array:
        return field.astype(np.float32, copy=False).take(self._owners)

    def field(self, state: Array) -> Array:
        return self._cells(state).astype(float)

    def _cells(self, state: Array) -> Array:
        """A view of the nodes that are no ghosts."""
        rows, columns = self._grid.shape
        return state.reshape(-1, self._layout.stride)[PAD : PAD + rows, PAD : PAD + columns]

    def trace(self, control: Control, cuts: Array) -> Paths:
        """The legs between the times `cuts`."""
        motion = motion_of(self._flow, control, cuts, self._step_limit).from_first_stop()
        origins = trace_legs(self._flow, self._points, motion)
        shifts = self._shifts(origins[::-1] - self._points).reshape(2 * cuts.size - 2, -1)
        return Paths(motion, origins, shifts, self._diffusion(cuts), np.zeros(shifts.shape, np.float32))

    def advance(self, state: Array, paths: Paths, for_gradient: bool = False) -> tuple[Array, ForwardPass]:
        """The state after these legs."""
        legs = len(paths.diffusion)
        work = np.empty((2, state.size), np.float32)
        work[0] = state
        splines = np.empty((legs if for_gradient else 1, self._size), np.float32)
        moments = np.empty((legs, 2))
        remap_kernels.forward(work, splines, paths.shifts, paths.diffusion, self._layout, moments)
        return work[0], ForwardPass(paths, splines, moments)

    def weights(self, field: Array) -> Array:
        """A state's product with these is the sum of its field times this one."""
        weights = np.zeros(self._owners.size, np.float32)
        self._cells(weights)[:] = field
        return weights

    def _shifts(self, moves: Array) -> Array:
        """From the (legs, 2, n) displacements of the traced points, to the kernel's."""
        lattice = self._lattice
        legs = len(moves)
        moves = moves.astype(np.float32)
        if lattice.spread is not None:
            moves = (lattice.spread @ moves.reshape(2 * legs, -1).T).T
        return moves.reshape(legs, 2, *lattice.shape) @ self._across

    def _by_moves(self, by_shift: Array) -> Array:
        """The transpose of `_shifts`."""
        legs = len(by_shift)
        by_move = by_shift @ self._across.swapaxes(1, 2)
        if self._lattice.spread is not None:
            by_move = (self._lattice.spread.T @ by_move.reshape(2 * legs, -1).T).T
        return by_move.reshape(legs, 2, -1)

    def _diffusion(self, cuts: Array) -> Array:
        diffusion = np.zeros((cuts.size - 1, 4))
        durations = cuts[1:] - cuts[:-1]
        diffusion[:, 3] = durations / 2
        if self._rates[0]:
            amounts = durations[:, None] * self._rates
            steps = np.ceil(amounts.max(axis=1) / (_DIFFUSION_NUMBER * self._least_speed))
            # Long before this many steps, nothing is left of any scalar on a grid that suits the diffusivity.
            diffusion[:, 0] = np.minimum(steps, _MOST_DIFFUSION_STEPS)
            diffusion[:, 1:3] = amounts / steps[:, None]
        return diffusion

    def undo(self, forward: ForwardPass, adjoint: Array, by_variance: Array | float = 0.0) -> Array:
        """From a cost's derivatives by the last state and by each variance, to those by the first state.

        The paths gather those by their shifts.
        """
        paths = forward.paths
        work = np.zeros((3, self._size), np.float32)
        work[0, : adjoint.size] = adjoint
        sources = forward.moments.copy()
        sources[:, 1] = by_variance
        arrays = forward.splines, paths.shifts, paths.diffusion
        remap_kernels.backward(work, *arrays, self._layout, sources, paths.by_shift)
        return work[0, : adjoint.size]

    def gradient(self, paths: Paths) -> Array:
        """∂cost/∂control, from what the paths have gathered."""
        by_move = self._by_moves(paths.by_shift.reshape(len(paths.diffusion), 2, -1, self._layout.columns))
        return pull_back_legs(self._flow, paths.origins, np.ascontiguousarray(by_move[::-1], float), paths.motion)


class Legs(Solution):
    """Each array of `cuts` has the times between the legs that lead to one of the solution's times."""

    def __init__(self, remap: Remap, control: Control, cuts: list[Array]) -> None:
        self._remap = remap
        self._control = control
        self._cuts = cuts

    def fields(self, initial: Array, for_gradient: bool = False) -> Iterator[Array]:
        state = self._remap.state(initial)
        self._passes = []
        for cuts in self._cuts:
            state, forward = self._remap.advance(state, self._remap.trace(self._control, cuts), for_gradient)
            self._passes.append(forward)
            yield self._remap.field(state)

    @property
    def variances(self) -> Array:
        """Before each of the legs to the last time."""
        return self._passes[-1].moments[:, 1]

    def gradient(self, sources: list[Array], by_variance: Array | float = 0.0) -> Array:
        """The cost may also change with the `variances`, by these factors."""
        remap = self._remap
        adjoint: Any = 0.0
        gradient = np.zeros(self._control.values.shape)
        for forward, source in zip(self._passes[::-1], sources[::-1], strict=True):
            later = adjoint + remap.weights(source * remap.measure.masses)
            adjoint = remap.undo(forward, later, by_variance)
            gradient += remap.gradient(forward.paths)
            by_variance = 0.0
        return gradient
