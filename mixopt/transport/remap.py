"""A quick model of transport for the search: long semi-Lagrangian legs, whose paths are traced on a coarse lattice.

The map of a short leg is as smooth as the modes, however fine the scalar is. So few points are carried by the
flow, and the work at each node is one interpolation for each leg, for any number of modes. Interpolation damps
the waves that the grid cannot hold.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mixopt.base.arrays import Array
from mixopt.controls.control import Control
from mixopt.domains.domain import Domain
from mixopt.flow.flow import Flow
from mixopt.flow.schedule import Schedule, schedule_steps
from mixopt.transport import remap_kernels
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import Grid
from mixopt.transport.remap_kernels import PAD, TAPS, Layout
from mixopt.transport.singles import WIDTH

_DIFFUSION_NUMBER = 0.2  # near 1/6, the errors of the steps and of the differences cancel
_MOST_DIFFUSION_STEPS = 20_000


def interpolation(places: Array, count: int, periodic: bool) -> tuple[Array, Array]:
    """The TAPS nodes around each place among `count` evenly spaced ones, and their Lagrange weights."""
    first = np.floor(places).astype(np.intp) - (TAPS // 2 - 1)
    if not periodic:
        first = np.clip(first, 0, count - TAPS)
    nodes = np.arange(TAPS)
    offsets = places - first
    weights = [np.prod([(offsets - other) / (node - other) for other in nodes if other != node], 0) for node in nodes]
    return (first[:, None] + nodes) % count, np.column_stack(weights)


class Lattice:
    """About `cells`² nodes over the bounding box. Their displacements are `spread` from those of the `points`.

    A node in a solid mirrors the displacement of a point in the fluid about that of the wall between them.
    """

    def __init__(self, domain: Domain, cells: int) -> None:
        self._domain = domain
        self.cells = [max(count, TAPS) for count in domain.cells(cells)]
        axes = [
            side * (np.arange(count + (not repeats)) / count - 0.5)
            for side, count, repeats in zip(domain.size, self.cells, domain.periodic, strict=True)
        ]
        self.shape = axes[1].size, axes[0].size
        nodes = np.stack(np.meshgrid(*axes)).reshape(2, -1)
        self.points = nodes
        self.spread = None
        if not domain.fills_box:
            self.points, self.spread = self._around_solids(nodes)

    def _around_solids(self, nodes: Array) -> tuple[Array, sparse.csr_array]:
        domain = self._domain
        depths = domain.outside(nodes) * self.cells[0] / domain.size[0]
        wet = np.flatnonzero(depths <= 0)
        dry = np.flatnonzero((depths > 0) & (depths < 0.75 * TAPS))
        feet = domain.clamp(nodes[:, dry])
        points = np.hstack([nodes[:, wet], feet, domain.clamp(2 * feet - nodes[:, dry])])
        factors = np.repeat([1.0, 2.0, -1.0], [wet.size, dry.size, dry.size])
        entries = factors, (np.concatenate([wet, dry, dry]), np.arange(factors.size))
        return points, sparse.csr_array(entries, shape=(nodes.shape[1], factors.size))

    def taps(self, axis: int, shares: Array) -> tuple[Array, Array]:
        """For places that lie these shares of the way along x or y."""
        return interpolation(shares * self.cells[axis], self.shape[1 - axis], self._domain.periodic[axis])


@dataclass(frozen=True)
class Passage:
    """The `last` state after some legs, and what their adjoint needs. `moments` has each one's mean and variance."""

    last: Array
    schedule: Schedule
    origins: Array
    shifts: Array
    diffusion: Array
    splines: Array
    moments: Array


class Remap:
    """A state is a field of the Cartesian `grid` with its ghosts, flat. No path's step turns by more than `turn`."""

    def __init__(self, flow: Flow, grid: Grid, lattice_cells: int, turn: float, diffusivity: float) -> None:
        self.flow = flow
        self.grid = grid
        self._turn = turn
        self._lattice = lattice = Lattice(flow.domain, lattice_cells)
        rows, columns = grid.shape
        width = WIDTH * -(-columns // WIDTH)
        self._padding = (PAD, PAD), (PAD, width - columns + WIDTH - PAD)
        self._owners = self._owners_of_nodes()
        self._inner = np.flatnonzero(np.pad(np.ones(grid.shape), self._padding))
        ghosts = np.flatnonzero(self._inner[self._owners] != np.arange(self._owners.size))
        volumes = np.broadcast_to(grid.volumes, grid.shape)
        self.area = float(volumes.sum())
        self._volumes = np.pad(volumes, self._padding).ravel()
        taps, weights = lattice.taps(1, (np.arange(rows) + 0.5) / rows)
        self._layout = Layout(
            rows,
            width,
            width + WIDTH,
            float(columns * flow.domain.periodic[0]),
            float(rows * flow.domain.periodic[1]),
            taps,
            weights.astype(np.float32),
            ghosts.astype(np.uint32),
            self._inner[self._owners[ghosts]].astype(np.uint32),
            (self._volumes[None] / self.area).astype(np.float32),
        )
        taps, weights = lattice.taps(0, np.minimum(np.arange(width) + 0.5, columns) / columns)
        across = np.zeros((lattice.shape[1], width))
        np.add.at(across, (taps, np.arange(width)[:, None]), weights)
        self._across = np.stack([across / grid.widths[0], across / grid.height]).astype(np.float32)
        self._rates = diffusivity / flow.domain.scale**2 / np.array([grid.widths[0], grid.height]) ** 2

    def _owners_of_nodes(self) -> Array:
        """For each padded node, the flat cell whose value it has."""
        grid = self.grid
        cells = grid.wet[grid.nearest_wet] if isinstance(grid, CutGrid) else np.arange(math.prod(grid.shape))
        cells = np.pad(cells.reshape(grid.shape), (self._padding[0], (0, 0)), grid.row_ends.padding)
        return np.pad(cells, ((0, 0), self._padding[1]), grid.column_ends.padding).ravel()

    def state(self, field: Array) -> Array:
        return field.ravel()[self._owners].astype(np.float32)

    def field(self, state: Array) -> Array:
        return state[self._inner].reshape(self.grid.shape).astype(float)

    def advance(self, state: Array, control: Control, cuts: Array, for_gradient: bool = False) -> Passage:
        """Take a state through the legs between the times `cuts`."""
        flow = self.flow
        lattice = self._lattice
        legs = cuts.size - 1
        schedule = schedule_steps(flow, control, self._turn, cuts)
        origins = np.empty((legs, *lattice.points.shape))
        origins[:] = lattice.points
        flow.kernels("runge_kutta").carry_legs(origins, *_backward_steps(schedule), flow.solids)
        moves = origins[::-1] - lattice.points
        if lattice.spread is not None:
            moves = (lattice.spread @ moves.reshape(2 * legs, -1).T).T
        shifts = (moves.reshape(legs, 2, *lattice.shape).astype(np.float32) @ self._across).reshape(2 * legs, -1)
        work, splines = (np.empty((count, state.size), np.float32) for count in (2, legs if for_gradient else 1))
        work[0] = state
        diffusion = self._diffusion(cuts)
        moments = np.empty((legs, 2))
        remap_kernels.forward(work, splines, shifts, diffusion, self._layout, moments)
        return Passage(work[0], schedule, origins, shifts, diffusion, splines, moments)

    def _diffusion(self, cuts: Array) -> Array:
        diffusion = np.zeros((cuts.size - 1, 3))
        if self._rates.any():
            amounts = np.diff(cuts)[:, None] * self._rates
            steps = np.ceil(amounts.max(axis=1) / _DIFFUSION_NUMBER)
            # Long before this many steps, nothing is left of any scalar on a grid that suits the diffusivity.
            diffusion[:, 0] = np.minimum(steps, _MOST_DIFFUSION_STEPS)
            diffusion[:, 1:] = amounts / steps[:, None]
        return diffusion

    def gradient(self, passage: Passage, source: Array, by_variance: Array) -> Array:
        """∂cost/∂control, if the cost changes by ∫ source·δθ at the end, and by these factors with each variance."""
        lattice = self._lattice
        schedule = passage.schedule
        legs = len(passage.moments)
        work = np.zeros((3, passage.last.size), np.float32)
        by_shift = np.zeros_like(passage.shifts)
        work[0, self._inner] = (source * self.grid.volumes).ravel()
        sources = np.column_stack([passage.moments[:, 0], by_variance])
        remap_kernels.backward(
            work, passage.splines, passage.shifts, passage.diffusion, self._layout, sources, by_shift
        )
        by_move = by_shift.reshape(legs, 2, lattice.shape[0], -1) @ self._across.swapaxes(1, 2)
        if lattice.spread is not None:
            by_move = by_move.reshape(2 * legs, -1) @ lattice.spread
        by_origin = np.ascontiguousarray(by_move.reshape(legs, 2, -1)[::-1], float)
        gradient = np.zeros_like(schedule.impulses)
        self.flow.kernels("runge_kutta").carry_legs_adjoint(
            passage.origins, by_origin, *_backward_steps(schedule), self.flow.solids, gradient
        )
        return schedule.transpose(-gradient[::-1])


def _backward_steps(schedule: Schedule) -> tuple[Array, Array]:
    """The bounds of the legs, last first, among the impulses that undo the schedule."""
    return schedule.stops[-1] - schedule.stops[::-1], np.ascontiguousarray(-schedule.impulses[::-1])
