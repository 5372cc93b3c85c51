"""The semi-discrete transport equation θ′ = Aθ on a grid, for the modes of a flow."""

import copy
import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from mixopt.base import Array, spans, thread_count
from mixopt.flow import Flow
from mixopt.transport.grids import Grid
from mixopt.transport.stencils import PAD
from mixopt.transport.streams import ControlStreams, ModeStreams

_CELL_STAGES_PER_STRIP = 100_000


class Operator:
    """Fluxes, conductances and stability bounds. Amplitudes, times and the diffusivity are physical.

    Near the centre of a polar grid the cells are so narrow that diffusion, or a flow across the
    centre, would force tiny steps. There the rate of change is smoothed along each ring, over about
    the ring's thickness. That conserves mass, and is left out where the flow does not need it.

    With a finite `most_bytes` for the modes, it may be unable to give gradients.
    """

    def __init__(self, grid: Grid, flow: Flow, diffusivity: float, most_bytes: float = math.inf) -> None:
        self.grid = grid
        self.modes = ModeStreams(grid, flow, most_bytes)
        self._smoothing = widths = self._filter_widths(diffusivity > 0)
        self._mode_rates = np.array([self._rate(each) for each in self.modes.each()]) if self.modes.are_few else None

        kappa = diffusivity / flow.domain.scale**2
        side = kappa * grid.height / grid.widths
        across = kappa * grid.faces / grid.height
        self.geometry = np.column_stack([1 / grid.volumes[:, 0], side, across[:-1], across[1:], widths])
        self.slowness = np.empty((0, 0)) if grid.speeds is None else self.pad(1 / grid.speeds)
        conductances = 4 * side / widths**2 + 2 * (across[:-1] + across[1:])
        self.diffusion_rate = float((conductances[:, None] / grid.measure.masses).max())

    def without_diffusion(self) -> "Operator":
        operator = copy.copy(self)
        operator.geometry = self.geometry * (1, 0, 0, 0, 1)
        operator.diffusion_rate = 0.0
        return operator

    def _courant_numbers(self, stream: Array) -> tuple[Array, Array]:
        """Each cell's, per unit time: along its row, and across."""
        stream = unpad(stream)
        sideways, upward = (np.abs(np.diff(stream, axis=axis)) for axis in (0, 1))
        doubled = 2 * self.grid.measure.masses
        return (sideways[:, :-1] + sideways[:, 1:]) / doubled, (upward[:-1] + upward[1:]) / doubled

    def _filter_widths(self, diffuses: bool) -> Array:
        grid = self.grid
        widths = np.ones(grid.shape[0])
        if grid.has_pole:
            excess = np.zeros_like(widths)
            for sideways, upward in map(self._courant_numbers, self.modes.each()):
                angular = sideways.max(axis=1)
                bearable = 2 * max(upward.max(), angular[len(widths) // 2 :].max())
                excess = np.maximum(excess, angular / (bearable + 1e-300))
            widths = np.maximum(np.where(excess > 1, 1.5 * excess, 1), diffuses * grid.height / (2 * grid.widths))
        return 2 * np.ceil((np.minimum(widths, grid.shape[1] / 4) - 1) / 2) + 1

    def _rate(self, stream: Array) -> float:
        sideways, upward = self._courant_numbers(stream)
        return float((sideways * np.minimum(1.5 / self._smoothing, 1)[:, None] + upward).max())

    def advection_rates(self, streams: ControlStreams) -> Array:
        """A bound on the Courant number per unit time, for each row of amplitudes.

        Many modes never peak together, so the sum of their own bounds would be far too high.
        """
        if self._mode_rates is not None:
            return (np.abs(streams.rows) * self._mode_rates).sum(axis=-1)
        return np.array([self._rate(streams[row]) for row in streams.firsts.tolist()])[streams.places]

    def by_corner(self, by_face: Array) -> Array:
        """From derivatives by the fluxes of left and lower faces, to those by the stream function."""
        corners = np.zeros(self.modes.shape)
        corners[PAD : -PAD - 1, PAD : -PAD - 1] = by_face[0] - by_face[1]
        corners[PAD + 1 : -PAD, PAD : -PAD - 1] -= by_face[0]
        corners[PAD : -PAD - 1, PAD + 1 : -PAD] += by_face[1]
        return corners

    def pad(self, field: Array) -> Array:
        return self.grid.padded(field, PAD)

    def pad_adjoint(self, source: Array) -> Array:
        """Adjoints are carried already filtered, which lets them share the forward kernel."""
        source = source.copy()
        for row in np.flatnonzero(self._smoothing > 1):
            for _ in range(2):
                source[row] = uniform_filter1d(source[row], int(self._smoothing[row]), mode="wrap")
        return self.pad(source)

    def strips(self, stages: int, reach: int) -> list[slice]:
        """Rows for each thread: few enough strips that their overlap and dispatch stay cheap."""
        rows, columns = self.grid.shape
        count = min(thread_count(), rows * columns * stages // _CELL_STAGES_PER_STRIP, 2 * rows // (stages * reach))
        return spans(rows, -(-rows // max(count, 1)))


def unpad(field: Array) -> Array:
    return field[PAD:-PAD, PAD:-PAD]
