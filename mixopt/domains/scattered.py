"""Values at scattered points of a domain, resampled on a grid over it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator
from scipy.spatial import KDTree, QhullError

from mixopt.base import Array, InputError
from mixopt.domains.domain import Domain
from mixopt.domains.samples import Samples

_LEAST_POINTS = 16
_NEIGHBOURS = 30
_MOST_SHARP_CELLS = 512
_MOST_SMOOTH_CELLS = 160
_GAP = 3  # times the distance from a point to its eighth neighbour


class Gap(NamedTuple):
    place: Array
    radius: float


def thinned(points: Array, cell: float) -> Array:
    """The indices of at most one point in each square of this side, which bounds all later work."""
    bins = np.floor((points - points.min(axis=1, keepdims=True)) / cell).astype(np.int64)
    return np.unique(bins[1] * (bins[0].max() + 1) + bins[0], return_index=True)[1]


def widest_gap(domain: Domain, points: Array, tolerated: float = math.inf) -> Gap | None:
    """The largest disc without points, if it is large for their spacing nearby or above the `tolerated` radius."""
    tree = KDTree(points.T)
    probes = domain.fill(20_000)
    distances, nearest = tree.query(probes.T)
    spacings = tree.query(points[:, nearest].T, k=[9])[0][:, 0]
    excess = np.where(distances > np.minimum(_GAP * spacings, tolerated), distances, 0)
    return Gap(probes[:, np.argmax(excess)], float(excess.max())) if excess.any() else None


def resampled(domain: Domain, points: Array, values: Array, smooth: bool) -> Samples:
    """A `smooth` field is fitted by local splines. Any other is linear in triangles, so that a jump does not ring."""
    near = np.isfinite(values) & (domain.outside(points) < 0.25)
    points = points[:, near]
    values = values[near]
    if values.size < _LEAST_POINTS:
        raise InputError(f"it has {values.size} points with a value in or near the domain, and needs {_LEAST_POINTS}.")
    cells = int(np.clip(2 * math.sqrt(values.size), 32, _MOST_SMOOTH_CELLS if smooth else _MOST_SHARP_CELLS))
    x, y = domain.nodes(domain.cells(cells))
    kept = thinned(points, min(x[1] - x[0], y[1] - y[0]))
    points = points[:, kept]
    values = values[kept]
    gap = widest_gap(domain, points)
    if gap:
        raise InputError(f"it has no value near {domain.describe(gap.place)}.")
    nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    try:
        if smooth:
            on_grid = RBFInterpolator(points.T, values, neighbors=_NEIGHBOURS, kernel="quintic", degree=2)(nodes)
        else:
            on_grid = LinearNDInterpolator(points.T, values)(nodes)
            beyond = np.isnan(on_grid)
            on_grid[beyond] = values[KDTree(points.T).query(nodes[beyond])[1]]
    except (QhullError, np.linalg.LinAlgError):
        raise InputError("its points lie on a few lines, and do not cover an area. Export a finer mesh.") from None
    return Samples(x, y, on_grid.reshape(y.size, x.size))
