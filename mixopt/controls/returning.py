"""Trims a period's speeds so that each motor makes whole turns, which brings a machine's rods back."""

import numpy as np

from mixopt.base import Array
from mixopt.controls.control import Control


class Returning:
    """Each motor's net travel becomes the nearest multiple of its `turns` that slowing it can reach.

    Either its forward or its backward speeds shrink toward `idle`, so every limit that held still holds. A turn of 0
    leaves a motor free, and an infinite one allows no net travel.
    """

    def __init__(self, period: Control, turns: Array, idle: Array) -> None:
        self._durations = period.durations
        away = period.values - idle
        net = self._durations @ period.values
        step = np.clip(turns, 1e-100, 1e100)
        lowest = np.ceil((net - self._durations @ away.clip(min=0)) / step - 1e-9)
        highest = np.floor((net - self._durations @ away.clip(max=0)) / step + 1e-9)
        excess = np.where(turns > 0, net - step * np.clip(np.rint(net / step), lowest, highest), 0.0)
        self._slowed = np.where(away * excess > 0, away, 0.0)
        self._travel = self._durations @ self._slowed + 1e-100
        self._share = np.clip(excess / self._travel, 0, 1)
        self.control = Control(period.edges, period.values - self._share * self._slowed)

    def transpose(self, gradient: Array) -> Array:
        """From the derivatives by the values of `control` to those by the period's."""
        by_share = (gradient * self._slowed).sum(axis=0) / self._travel
        return (1 - self._share * (self._slowed != 0)) * (gradient - np.outer(self._durations, by_share))
