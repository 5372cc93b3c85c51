"""Cell means that stay accurate where a scalar jumps within a cell."""

import math

import numpy as np
from scipy.ndimage import binary_dilation, laplace

from mixopt.kernels.threads import spans
from mixopt.model.arrays import Array, Field
from mixopt.transport.grids import Grid

_ROUGH = 0.02  # a second difference of cell means, for values between −1 and 1
_POINTS, _NODES = 8e6, (4, 64)


def cell_moments(grid: Grid, function: Field) -> tuple[Array, Array]:
    """The means of a function and of its square. Cells near a sharp change are sampled again, far more finely."""
    means, squares = grid.average(function), grid.average(lambda points: function(points) ** 2)
    rough = np.abs(laplace(means)) > _ROUGH * np.ptp(means) / 2
    rows, columns = np.nonzero(binary_dilation(rough, np.ones((3, 3))))
    count = int(np.clip(math.sqrt(_POINTS / max(rows.size, 1)), *_NODES))
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes, weights = (nodes + 1) / 2, weights / 2
    for span in spans(rows.size, 1 + 2**18 // count**2):
        row, column = rows[span, None, None], columns[span, None, None]
        up, across = nodes[:, None], nodes
        points = grid.position(*np.broadcast_arrays(row + up, column + across))
        values = function(points.reshape(2, -1)).reshape(points.shape[1:])
        stretch = ((1 - up) * grid.faces[row] + up * grid.faces[row + 1]) / grid.widths[row]
        weighted = values * stretch * np.outer(weights, weights)
        means[rows[span], columns[span]] = weighted.sum(axis=(1, 2))
        squares[rows[span], columns[span]] = (weighted * values).sum(axis=(1, 2))
    return means, squares
