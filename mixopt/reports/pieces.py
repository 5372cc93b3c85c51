"""The pieces of an interface snapshot, which is stored as one array broken by NaN."""

import numpy as np

from mixopt.base import Array


def split_pieces(snapshot: Array) -> tuple[Array, Array]:
    """The (n, 2) points without the breaks, and for each the number of its piece, from 0."""
    kept = np.isfinite(snapshot[:, 0]) & np.isfinite(snapshot[:, 1])
    first = kept & ~np.append(False, kept[:-1])
    return snapshot[kept], np.cumsum(first)[kept] - 1
