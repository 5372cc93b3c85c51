"""Halves cells until their Gauss rules integrate the products of some functions.

A rule of n nodes is exact for the product of two polynomials of degree below n. So a cell's error is
estimated by the part of ∫f² that lies in the highest Legendre coefficients of f, along each axis.
"""

from collections.abc import Callable

import numpy as np

from mixopt.base import Array
from mixopt.domains import MOST_CELLS, NODES, ORDER, WEIGHTS, Cells

# The first is aimed for until a few cells have been added. Smooth functions then integrate to about its square.
_AIM = 1e-7
TOLERANCE = 1e-4
_FEW_CELLS = 1024
_MOST_TERMS = 2**22  # cells × functions, which bounds the memory
_DEGREES = np.arange(ORDER - 3, ORDER)
_TAIL = np.polynomial.legendre.legvander(2 * NODES - 1, ORDER - 1)[:, _DEGREES] * np.sqrt(2 * _DEGREES + 1)
_TAIL *= WEIGHTS[:, None]


def error_terms(values: Array, weights: Array) -> Array:
    """(3, functions, cells): ∫f², then its tails along a and b, for (functions, cells, ORDER, ORDER) values."""
    squares = np.einsum("fcab,fcab,cab->fc", values, values, weights)
    along_a = ((_TAIL.T @ values) ** 2).sum(axis=2)
    along_b = ((values @ _TAIL) ** 2).sum(axis=3)
    tails = [np.einsum("fcn,cn->fc", tail, weights.sum(axis=axis)) for axis, tail in ((1, along_a), (2, along_b))]
    return np.stack([squares, *tails])


def refine(cells: Cells, terms_of: Callable[[Cells], Array]) -> tuple[Cells, Array]:
    """The new cells, and each one's (functions, cells) part in the relative error of ∫f²."""
    terms = terms_of(cells)
    most = min(MOST_CELLS, _MOST_TERMS // terms.shape[1])
    few = len(cells) + _FEW_CELLS
    while True:
        shares = terms[1:] / np.maximum(terms[0].sum(axis=1, keepdims=True), 1e-300)
        tolerance = _AIM if len(cells) < few else TOLERANCE
        mendable = shares * cells.divisible[:, None]
        # Where the narrowest cells hold most of the error, halving the others is in vain.
        stuck = (shares - mendable).sum(axis=(0, 2))
        mendable = mendable[:, mendable.sum(axis=(0, 2)) > np.maximum(tolerance, stuck)]
        large = np.maximum(mendable.max(axis=(0, 2), keepdims=True) / 16, tolerance / (2 * len(cells)))
        along = (mendable >= large).any(axis=1)
        parts = cells.halved(along)
        kept = ~along.any(axis=0)
        if not len(parts) or kept.sum() + len(parts) > most:
            return cells, shares.sum(axis=0)
        cells = Cells.joined([cells[kept], parts])
        terms = np.concatenate([terms[..., kept], terms_of(parts)], axis=2)
