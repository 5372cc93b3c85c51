"""The modes at given points."""

from mixopt.base.arrays import Array
from mixopt.base.jit import kernel
from mixopt.kernels.templates.contract import MODES, ZEROS, amplitudes, field, streams


@kernel
def sample_streams(points: Array, out: Array) -> None:
    """out[k, j] = h_k at point j."""
    for j in range(points.shape[1]):
        values = streams(points[0, j], points[1, j], ZEROS)[0]
        for k in range(MODES):
            out[k, j] = values[k]


@kernel
def sample_fields(points: Array, rows: Array, out: Array) -> None:
    """out[n, j] = (vx, vy, gxx, gxy, gyx) at points[:, n, j], for the amplitudes rows[n].

    A single set of points serves all rows.
    """
    for n in range(len(rows)):
        a = amplitudes(rows, n)
        own = min(n, points.shape[1] - 1)
        for j in range(points.shape[2]):
            values = field(points[0, own, j], points[1, own, j], a)[:5]
            for i in range(5):
                out[n, j, i] = values[i]
