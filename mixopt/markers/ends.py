"""The ends of an interface, which belong on the walls.

Where the flow separates from a wall, as at a re-entrant corner, the least leak of a computed mode carries an end away.
"""

from itertools import pairwise

import numpy as np

from mixopt.base import Array
from mixopt.flow import Flow, Motion
from mixopt.scalars import Interface, Polyline


class Ends:
    """Those of the open curves. Typed modes on a plain domain are exactly tangent, so none are followed there."""

    def __init__(self, flow: Flow, interface: Interface) -> None:
        self._flow = flow
        start = interface.markers(2)[0]
        self._start = start.points[:, start.ends().ravel()]
        may_leak = bool(flow.sampled or flow.solids.is_near.size)
        followed = np.tile([may_leak and not curve.closed for curve in interface.curves], 2)
        self._by_wall = []
        for index, wall in enumerate(flow.domain.walls):
            which = np.flatnonzero(followed & (flow.domain.nearest_walls(self._start) == index))
            if which.size:
                self._by_wall.append((wall, which))

    def anchor(self, polyline: Polyline) -> None:
        """Put each end back on its wall."""
        for wall, which in self._by_wall:
            ends = polyline.ends().ravel()[which]
            polyline.points[:, ends] = wall.nearest(polyline.points[:, ends])

    def drift(self, motion: Motion) -> Array:
        """By each stop, the farthest from its wall that an end has been found, if none is put back."""
        distances = np.zeros(motion.stops.size)
        points = np.array(self._start, order="C")
        if not self._by_wall:
            return distances
        carry = self._flow.kernels("runge_kutta").carry
        for index, (first, last) in enumerate(pairwise([0, *motion.stops])):
            carry(points, 0, points.shape[1], motion.impulses[first:last], self._flow.solids)
            distances[index] = max(np.abs(wall.outside(points[:, which])).max() for wall, which in self._by_wall)
        return np.maximum.accumulate(distances)
