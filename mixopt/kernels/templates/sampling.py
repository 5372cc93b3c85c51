"""The velocity at given points."""

from typing import Any

from mixopt.base import Array
from mixopt.base.jit import row, scratch, variable, variant
from mixopt.kernels.summed import BUFFER

from . import contract as velocity

__all__ = ["sample_fields", "sample_streams"]

# Formulas never read the block, so it costs nothing, and a long loop over points is quicker.
BLOCK = 32 if velocity.SUMS_MODES else 4096
SIZE = 2 * BLOCK


def _sampler(name: str, order: int) -> Any:
    """A kernel that fills `out` from (2, sets, points) `points`, for each of the `rows` of amplitudes.

    There is a set of points for each row, or a single one for all. With the order 2, out[n, j] is
    (vx, vy, gxx, gxy, gyx). With the order 0, the rows must be the identity, and out[k, j] is the ψ of mode k.
    """

    def sample(points: Array, rows: Array, out: Array, work: Any) -> None:
        w = scratch(SIZE)
        b = scratch(BUFFER)
        _, sets, size = points.shape
        # Formulas give the ψ of all modes at once.
        for n in range(len(rows) if order or velocity.SUMS_MODES else 1):
            velocity.begin_row(rows, n, 1.0, False, work)
            a = velocity.amplitudes(rows, n, 1.0)
            x = row(points[0], min(n, sets - 1))
            y = row(points[1], min(n, sets - 1))
            for first in range(0, size, BLOCK):
                for j in range(BLOCK):
                    index = min(first + j, size - 1)
                    w[j] = x[index]
                    w[BLOCK + j] = y[index]
                velocity.at_stage(b, w, variable(0), variable(BLOCK), variable(0), work)
                velocity.evaluate(b, w, 0, BLOCK, order, work)
                for j in range(min(BLOCK, size - first)):
                    index = first + j
                    if order:
                        field = velocity.field_at(b, j, x[index], y[index], a)[:5]
                        for i in range(5):
                            row(out[n], 0)[5 * index + i] = field[i]
                    else:
                        streams = velocity.streams_at(b, j, x[index], y[index], a)
                        for k in range(len(streams)):
                            row(out, n + k)[index] = streams[k]

    return variant(name, sample)


sample_streams = _sampler("sample_streams", order=0)
sample_fields = _sampler("sample_fields", order=2)
