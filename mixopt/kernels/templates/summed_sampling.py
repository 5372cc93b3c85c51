"""The kernels of `sampling`, for modes that are summed first."""

from typing import Any

from mixopt.base.arrays import Array
from mixopt.base.jit import inline, kernel, scratch
from mixopt.kernels.buffer import BUFFER, PSI, field_at
from mixopt.kernels.templates.summation import Layout, Work, begin_sum, evaluate

_BLOCK = 32
_POINTS = 2 * _BLOCK


@inline
def _load(w: Any, x: Array, y: Array, first: int) -> int:
    count = min(_BLOCK, len(x) - first)
    for j in range(_BLOCK):
        index = first + min(j, count - 1)
        w[j] = x[index]
        w[_BLOCK + j] = y[index]
    return count


@kernel
def sample_streams(points: Array, rows: Array, out: Array, layout: Layout, work: Work) -> None:
    """out[n, j] = ψ at point j, for the amplitudes rows[n]."""
    w = scratch(_POINTS)
    b = scratch(BUFFER)
    for n in range(len(rows)):
        begin_sum(work, rows, n, 1.0, False)
        for first in range(0, points.shape[1], _BLOCK):
            count = _load(w, points[0], points[1], first)
            evaluate(b, w, 0, _BLOCK, 0, layout, work)
            for j in range(count):
                out[n, first + j] = b[PSI + j]


@kernel
def sample_fields(points: Array, rows: Array, out: Array, layout: Layout, work: Work) -> None:
    w = scratch(_POINTS)
    b = scratch(BUFFER)
    for n in range(len(rows)):
        begin_sum(work, rows, n, 1.0, False)
        own = min(n, points.shape[1] - 1)
        for first in range(0, points.shape[2], _BLOCK):
            count = _load(w, points[0, own], points[1, own], first)
            evaluate(b, w, 0, _BLOCK, 2, layout, work)
            for j in range(count):
                values = field_at(b, j)
                for i in range(5):
                    out[n, first + j, i] = values[i]
