"""Between points and a grid, by bilinear weights."""

import numpy as np

from mixopt.kernels.jit import inline, kernel
from mixopt.kernels.threads import spans
from mixopt.model.arrays import Array
from mixopt.transport.grids import Grid

_CHUNK = 32768


def deposit(grid: Grid, points: Array, masses: Array) -> Array:
    """The density of point masses."""
    total = np.zeros(grid.shape)
    for span in spans(masses.size, _CHUNK):
        _spread(grid.locate(points[:, span]), masses[span], grid.periodic, total)
    return total / grid.volumes


def interpolate(grid: Grid, field: Array, points: Array) -> Array:
    """The field at points: the transpose of `deposit`."""
    values = np.empty(points.shape[1])
    _gather(grid.locate(points), np.ascontiguousarray(field), grid.periodic, values)
    return values


def sharpen(grid: Grid, field: Array) -> Array:
    """Undo the blur of `deposit`, whose variance is a sixth of a cell squared, to second order."""
    padded = np.pad(np.pad(field, ((1, 1), (0, 0)), "edge"), ((0, 0), (1, 1)), "wrap" if grid.periodic else "edge")
    return (16 * field - padded[:-2, 1:-1] - padded[2:, 1:-1] - padded[1:-1, :-2] - padded[1:-1, 2:]) / 12


@inline
def _neighbours(position: float, count: int, periodic: bool) -> tuple[int, int, float]:
    """The cells whose centres bracket a position, and the weight of the second."""
    shifted = min(position + 0.5, count + 0.5) if position > 0 else 0.5
    upper = int(shifted)
    first = upper - 1 if upper > 0 else (count - 1 if periodic else 0)
    second = upper if upper < count else (0 if periodic else count - 1)
    return first, second, shifted - upper


@kernel
def _spread(where: Array, masses: Array, periodic: bool, total: Array) -> None:
    for n in range(len(masses)):
        below, above, up = _neighbours(where[0, n], total.shape[0], False)
        left, right, across = _neighbours(where[1, n], total.shape[1], periodic)
        upper, lower = masses[n] * up, masses[n] * (1 - up)
        total[below, left] += lower * (1 - across)
        total[below, right] += lower * across
        total[above, left] += upper * (1 - across)
        total[above, right] += upper * across


@kernel
def _gather(where: Array, field: Array, periodic: bool, values: Array) -> None:
    for n in range(len(values)):
        below, above, up = _neighbours(where[0, n], field.shape[0], False)
        left, right, across = _neighbours(where[1, n], field.shape[1], periodic)
        lower = field[below, left] * (1 - across) + field[below, right] * across
        upper = field[above, left] * (1 - across) + field[above, right] * across
        values[n] = lower * (1 - up) + upper * up
