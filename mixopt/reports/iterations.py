"""Counts iterations in a history, where a stage's first entry is its start and not an iteration."""

import numpy as np

from mixopt.base.arrays import Array
from mixopt.records.run import History


def begins_stage(history: History) -> Array:
    return (np.diff(history.history_start, prepend=-1) != 0) | (np.diff(history.history_stage, prepend=-1) != 0)


def iteration_numbers(history: History) -> Array:
    """For each entry, the iterations since its start began, over all stages."""
    total = np.cumsum(~begins_stage(history))
    begins_start = np.diff(history.history_start, prepend=-1) != 0
    return total - np.maximum.accumulate(np.where(begins_start, total, 0))
