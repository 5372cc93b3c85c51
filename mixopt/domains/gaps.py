"""Continues gridded values into the points that have none, however unequal the grid's spacings are."""

from itertools import product

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from mixopt.base import Array, InputError

_REACH = 8  # cells, over which a cubic spline forgets a value
_NEIGHBOURS = 40, 80, 160, 320
_CUBIC_POWERS = [(i, j) for i in range(4) for j in range(4 - i)]
_SINGULAR = 1e-10


def fill_gaps(x: Array, y: Array, values: Array) -> Array:
    """NaN near the data is replaced by a local cubic fit, and further away by the nearest value.

    A cubic needs neighbours from four rows and four columns. Where the nearest do not give that, the
    finer axis is thinned, and then more neighbours are taken.
    """
    missing = np.isnan(values)
    filled = values.copy()
    if not missing.any():
        return filled
    if (~missing).sum() < _NEIGHBOURS[0]:
        raise InputError("it has too few samples inside the domain.")
    nodes = np.stack(np.meshgrid(y, x, indexing="ij"), axis=-1)
    spacing = np.array([np.median(np.diff(y)), np.median(np.diff(x))])
    strides = _strides(spacing)
    pending = _rim(missing, strides[-1])
    for count, stride in product(_NEIGHBOURS, strides):
        lattice = np.zeros_like(missing)
        lattice[:: stride[0], :: stride[1]] = True
        known = lattice & _rim(~missing, stride)
        wanted = pending & _rim(missing, stride)
        if wanted.any() and known.sum() >= len(_CUBIC_POWERS):
            points = nodes / (spacing * stride)
            filled[wanted] = _cubic_fit(points[known], values[known], points[wanted], min(count, known.sum()))
            pending &= np.isnan(filled)
        if not pending.any():
            return filled[tuple(distance_transform_edt(np.isnan(filled), return_distances=False, return_indices=True))]
    raise InputError("its samples inside the domain lie on too few rows or columns. Use a finer grid.")


def _strides(spacing: Array) -> list[Array]:
    """Steps (rows, columns) that double along the finer axis, until the cells are about square."""
    doublings = np.rint(np.log2(spacing.max() / spacing)).astype(int)
    return [2 ** np.minimum(doublings, level) for level in range(doublings.max() + 1)]


def _rim(region: Array, stride: Array) -> Array:
    """The part of a region that is within reach of the rest."""
    return region & (distance_transform_edt(region, sampling=1 / stride) <= _REACH)


def _cubic_fit(points: Array, values: Array, targets: Array, count: int) -> Array:
    """NaN at a target whose `count` nearest points do not determine a cubic."""
    nearest = KDTree(points).query(targets, count)[1]
    batches = np.array_split(nearest, 1 + len(nearest) // 1000)
    sound = np.concatenate([_determine_a_cubic(points[batch]) for batch in batches])
    fitted = np.full(len(targets), np.nan)
    if sound.any():
        fitted[sound] = RBFInterpolator(points, values, neighbors=count, kernel="quintic", degree=3)(targets[sound])
    return fitted


def _determine_a_cubic(groups: Array) -> Array:
    """For each of the (groups, points, 2), whether the cubic monomials are independent on its points."""
    centred = groups - groups.mean(axis=1, keepdims=True)
    scaled = centred / np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-6)
    powers = [np.ones_like(scaled), scaled, scaled * scaled, scaled * scaled * scaled]
    monomials = np.stack([powers[i][..., 0] * powers[j][..., 1] for i, j in _CUBIC_POWERS], axis=1)
    eigenvalues = np.linalg.eigvalsh(monomials @ monomials.mT)
    return eigenvalues[:, 0] > _SINGULAR * eigenvalues[:, -1]
