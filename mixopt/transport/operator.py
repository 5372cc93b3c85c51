"""The semi-discrete transport equation θ′ = Aθ on a grid, for the modes of a flow."""

import copy

import numpy as np
from scipy.ndimage import uniform_filter1d

from mixopt.kernels.flow import Flow
from mixopt.kernels.threads import spans, thread_count
from mixopt.model.arrays import Array
from mixopt.transport.grids import End, Grid
from mixopt.transport.stencils import PAD

_CELL_STAGES_PER_STRIP = 100_000


class Operator:
    """Fluxes, conductances and stability bounds. Amplitudes, times and the diffusivity are physical.

    Near the centre of a polar grid the cells are so narrow that diffusion, or a flow across the
    centre, would force tiny steps. There the rate of change is smoothed along each ring, over about
    the ring's thickness. That conserves mass, and is left out where the flow does not need it.
    """

    def __init__(self, grid: Grid, flow: Flow, diffusivity: float) -> None:
        self.grid = grid
        corners = grid.corners
        streams = flow.streams(corners.reshape(2, -1)).reshape(-1, *corners.shape[1:]) / flow.domain.scale**2
        streams -= streams[:, -1:].mean(axis=2, keepdims=True)
        streams[:, -1] = 0.0
        if grid.column_ends.first is End.WALL:  # then one wall runs all round
            streams[:, 0] = streams[:, :, 0] = streams[:, :, -1] = 0.0
        self._streams = np.stack([self._pad_corners(stream) for stream in streams])

        sideways, upward = (np.abs(np.diff(streams, axis=axis)) for axis in (1, 2))
        sideways = (sideways[:, :, :-1] + sideways[:, :, 1:]) / (2 * grid.volumes)
        upward = (upward[:, :-1] + upward[:, 1:]) / (2 * grid.volumes)
        self._smoothing = widths = self._filter_widths(sideways, upward, diffusivity > 0)
        self._rates = (sideways * np.minimum(1.5 / widths, 1)[:, None] + upward).max(axis=(1, 2))

        kappa = diffusivity / flow.domain.scale**2
        side, across = kappa * grid.height / grid.widths, kappa * grid.faces / grid.height
        self.geometry = np.column_stack([1 / grid.volumes[:, 0], side, across[:-1], across[1:], widths])
        conductances = 4 * side / widths**2 + 2 * (across[:-1] + across[1:])
        self.diffusion_rate = float((conductances / grid.volumes[:, 0]).max())

    def without_diffusion(self) -> "Operator":
        operator = copy.copy(self)
        operator.geometry, operator.diffusion_rate = self.geometry * (1, 0, 0, 0, 1), 0.0
        return operator

    def _filter_widths(self, sideways: Array, upward: Array, diffuses: bool) -> Array:
        grid, widths = self.grid, np.ones(self.grid.shape[0])
        if grid.row_ends.first is End.POLE:
            angular = sideways.max(axis=2)
            bearable = 2 * np.maximum(upward.max(axis=(1, 2)), angular[:, len(widths) // 2 :].max(axis=1))
            excess = (angular / (bearable[:, None] + 1e-300)).max(axis=0)
            widths = np.maximum(np.where(excess > 1, 1.5 * excess, 1), diffuses * grid.height / (2 * grid.widths))
        return 2 * np.ceil((np.minimum(widths, grid.shape[1] / 4) - 1) / 2) + 1

    def _pad_corners(self, stream: Array) -> Array:
        if self.grid.column_ends.periodic:
            stream = np.pad(stream[:, :-1], ((0, 0), (PAD, PAD + 1)), "wrap")
            return np.pad(stream, ((PAD, PAD), (0, 0)), "reflect", reflect_type="odd")
        return np.pad(stream, PAD, "reflect", reflect_type="odd")

    def advection_rate(self, rows: Array) -> Array:
        """A bound on the Courant number per unit time, for each row of amplitudes."""
        return (np.abs(rows) * self._rates).sum(axis=-1)

    def stream(self, amplitudes: Array) -> Array:
        return np.tensordot(amplitudes, self._streams, 1)

    def by_mode(self, by_face: Array) -> Array:
        """From derivatives by the fluxes of left and lower faces, to those by the amplitudes."""
        corners = np.zeros(self._streams.shape[1:])
        corners[PAD : -PAD - 1, PAD : -PAD - 1] = by_face[0] - by_face[1]
        corners[PAD + 1 : -PAD, PAD : -PAD - 1] -= by_face[0]
        corners[PAD : -PAD - 1, PAD + 1 : -PAD] += by_face[1]
        return np.tensordot(self._streams, corners, 2)

    def pad(self, field: Array) -> Array:
        return self.grid.padded(field, PAD)

    def pad_adjoint(self, source: Array) -> Array:
        """Adjoints are carried already filtered, which lets them share the forward kernel."""
        source = source.copy()
        for row in np.flatnonzero(self._smoothing > 1):
            for _ in range(2):
                source[row] = uniform_filter1d(source[row], int(self._smoothing[row]), mode="wrap")
        return self.grid.padded(source, PAD)

    def strips(self, stages: int, reach: int) -> list[slice]:
        """Rows for each thread: few enough strips that their overlap and dispatch stay cheap."""
        rows, columns = self.grid.shape
        count = min(thread_count(), rows * columns * stages // _CELL_STAGES_PER_STRIP, 2 * rows // (stages * reach))
        return spans(rows, -(-rows // max(count, 1)))


def unpad(field: Array) -> Array:
    return field[PAD:-PAD, PAD:-PAD]
