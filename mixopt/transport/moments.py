"""Cell means that stay accurate where a scalar jumps within a cell."""

import numpy as np
from scipy.ndimage import binary_dilation, laplace

from mixopt.base import Array, Field, spans
from mixopt.domains import golden_lattice
from mixopt.transport.grids import Grid

_ROUGH = 0.02  # a second difference of cell means, for values between −1 and 1
_NOISE = 2
_POINTS = 3e6
_PER_CELL = (64, 4096)


def cell_moments(grid: Grid, function: Field) -> tuple[Array, Array]:
    """The means of a function and of its square. Cells near a sharp change are sampled again, far more finely."""
    means = grid.average(function)
    squares = grid.average(lambda points: function(points) ** 2)
    rough = np.abs(laplace(means)) > _ROUGH * np.ptp(means) / 2
    rows, columns = np.nonzero(binary_dilation(rough, np.ones((3, 3))) & grid.is_whole)
    count = int(np.clip(_POINTS / max(rows.size, 1), *_PER_CELL))
    # No two points share a height or a width, so a jump along the grid's lines is placed to 1/count of a cell.
    up, golden = golden_lattice(count)
    across = up[np.argsort(np.argsort(golden))]
    for span in spans(rows.size, 1 + 2**18 // count):
        row = rows[span, None]
        column = columns[span, None]
        values = function(grid.position(row + up, column + across).reshape(2, -1)).reshape(-1, count)
        weighted = values * ((1 - up) * grid.faces[row] + up * grid.faces[row + 1]) / grid.widths[row]
        cells = rows[span], columns[span]
        # Where the function is smooth after all, Gauss's rule was better: the lattice's noise would seed slow waves.
        is_sharp = np.abs(weighted.mean(axis=1) - means[cells]) > _NOISE * np.ptp(weighted, axis=1) / count
        means[cells] = np.where(is_sharp, weighted.mean(axis=1), means[cells])
        squares[cells] = np.where(is_sharp, (weighted * values).mean(axis=1), squares[cells])
    return means, squares
