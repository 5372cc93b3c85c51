"""Stream functions at a grid's corners, padded as the stencils need them."""

import math
from collections.abc import Iterator

import numpy as np

from mixopt.base import Array, spans
from mixopt.flow import Flow
from mixopt.transport.grids import Grid
from mixopt.transport.stencils import PAD

# So few modes are summed for one row of amplitudes at a time, and their rates are bounded one by one.
FEW_MODES = 8
_BLOCK_VALUES = 2**22


class ModeStreams:
    """The modes on one grid. If they would take more than `most_bytes`, each sum samples them again.

    `block` is how many sums to ask for at once, so that one pass over the modes serves them all.
    """

    def __init__(self, grid: Grid, flow: Flow, most_bytes: float = math.inf) -> None:
        self._grid = grid
        self._flow = flow
        self.shape = grid.shape[0] + 2 * PAD + 1, grid.shape[1] + 2 * PAD + 1
        self.are_few = flow.modes <= FEW_MODES
        self.block = 1 if self.are_few else max(_BLOCK_VALUES // math.prod(self.shape), 4)
        is_needed = self.are_few or grid.has_pole
        fits = 8 * flow.modes * math.prod(self.shape) <= most_bytes
        self._table = self._sampled(None) if is_needed or fits else None

    def each(self) -> Iterator[Array]:
        assert self._table is not None
        return iter(self._table)

    def summed(self, rows: Array) -> Array:
        """A stream function for each row of amplitudes."""
        return self._sampled(rows) if self._table is None else np.tensordot(rows, self._table, 1)

    def transposed(self, by_corner: Array) -> Array:
        """From derivatives by the values of `summed`, to those by the amplitudes."""
        assert self._table is not None
        return np.tensordot(self._table, by_corner, ((1, 2), (1, 2))).T

    def _sampled(self, rows: Array | None) -> Array:
        """Each mode, unless amplitudes are given."""
        flow = self._flow
        corners = self._grid.corners
        streams = np.empty((flow.modes if rows is None else len(rows), *self.shape))
        inner = streams[:, PAD:-PAD, PAD:-PAD]
        for band in spans(corners.shape[1], 1 + _BLOCK_VALUES // (flow.modes * corners.shape[2])):
            values = flow.streams(corners[:, band].reshape(2, -1)) / flow.domain.scale**2
            values = values if rows is None else rows @ values
            inner[:, band] = values.reshape(len(streams), -1, corners.shape[2])
        for stream, within in zip(streams, inner, strict=True):
            self._seal(within)
            stream[:] = self._padded(within)
        return streams

    def _seal(self, stream: Array) -> None:
        """Make it exactly constant on each wall. Two walls that do not meet may differ by a net flow."""
        if self._grid.periodic[0]:
            return
        stream -= stream[-1].mean()
        stream[-1] = 0.0
        if not self._grid.periodic[1]:
            stream[0] = stream[:, 0] = stream[:, -1] = 0.0
        elif not self._grid.has_pole:
            stream[0] = stream[0].mean()

    def _padded(self, stream: Array) -> Array:
        rows_wrap, columns_wrap = self._grid.periodic
        if rows_wrap:
            return _continued(_continued(stream.T).T)
        if columns_wrap:  # the walls leave no net flow across the rows
            stream = np.pad(stream[:, :-1], ((0, 0), (PAD, PAD + 1)), "wrap")
            return np.pad(stream, ((PAD, PAD), (0, 0)), "reflect", reflect_type="odd")
        return np.pad(stream, PAD, "reflect", reflect_type="odd")


def _continued(stream: Array) -> Array:
    """Past both ends of a period along the first axis. Each period adds the same net flow."""
    count = len(stream) - 1
    periods, places = np.divmod(np.arange(-PAD, count + PAD + 1), count)
    return stream[places] + periods[:, None] * (stream[-1] - stream[0]).mean()


class ControlStreams:
    """The stream function under each row of amplitudes. It holds one block of them at a time.

    `firsts` are the rows that differ from the one before, and `places` says which of those each row repeats.
    """

    def __init__(self, modes: ModeStreams, rows: Array) -> None:
        is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
        self._modes = modes
        self.firsts = np.flatnonzero(is_new)
        self.places = np.cumsum(is_new) - 1
        self._held = -1, np.empty(0)
        self.rows = rows

    def __getitem__(self, row: int) -> Array:
        size = self._modes.block
        block, place = divmod(self.places[row], size)
        if self._held[0] != block:
            self._held = block, self._modes.summed(self.rows[self.firsts[block * size : (block + 1) * size]])
        return self._held[1][place]
