"""Polylines on a periodic domain, brought into one period."""

import numpy as np

from mixopt.base import Array
from mixopt.domains.domain import Domain

# A curve that runs along a seam stays on the low side, instead of changing sides with its rounding.
_ALONG = 1e-9


def cut_at_seams(domain: Domain, points: Array) -> Array:
    """A (2, n) polyline that is broken by NaN, within the box. It also breaks where it leaves and comes back."""
    for axis, period in domain.periods.items():
        points = _cut(points, axis, period)
    return points


def _cut(points: Array, axis: int, period: float) -> Array:
    along = points[axis]
    turns = np.floor(along / period + 0.5 + _ALONG)
    changes = np.nan_to_num(np.diff(turns)).astype(int)
    counts = np.abs(changes)
    chords = np.repeat(np.arange(counts.size), counts)
    earlier = np.arange(chords.size) - (np.cumsum(counts) - counts)[chords]  # crossings by the same chord
    signs = np.sign(changes)[chords]
    seams = (turns[chords] + signs * (earlier + 0.5)) * period
    shares = np.clip((seams - along[chords]) / np.diff(along)[chords], 0, 1)
    crossings = points[:, chords] + shares * np.diff(points)[:, chords]
    # Each crossing becomes three points: where the line leaves, a break, and where it enters.
    breaks = crossings[..., None] * [1, np.nan, 1]
    breaks[axis] = np.outer(signs, [1, np.nan, -1]) * period / 2
    wrapped = points.copy()
    wrapped[axis] = np.maximum(along - turns * period, -period / 2)
    return np.insert(wrapped, np.repeat(chords + 1, 3), breaks.reshape(2, -1), axis=1)
