"""Continues a control to the longer horizon of the next stage."""

import math

import numpy as np

from mixopt.model.arrays import Array
from mixopt.search.stages import Stage, at_rest_after


def extended(head: Array, origin: Array, stage: Stage) -> Array:
    """`head` with the cheapest of some tails. `origin` is the protocol that it began from."""
    count = stage.intervals - len(head)
    options = _appended(head, _lively_tails(head, origin, count), stage)
    cost, index = stage.cheapest(options)
    if math.isinf(cost):
        steady = _appended(head, _steady_tails(head.shape[1], count), stage)
        cost, steady_index = stage.cheapest(steady)
        if math.isfinite(cost):
            return steady[steady_index]
    return options[index]


def _lively_tails(head: Array, origin: Array, count: int) -> list[Array]:
    """As the origin went on, the head backward in three ways, and the head repeated in two."""
    indices = np.arange(count) % len(head)
    backward, alternate = head[::-1][indices], (-1) ** np.arange(head.shape[1])
    onward, latest = origin[len(head) : len(head) + count], head[indices - count % len(head)]
    return [onward, backward, backward * alternate, -backward * alternate, latest, head[indices]]


def _steady_tails(modes: int, count: int) -> list[Array]:
    """One mode, either way round. It stretches only linearly, so it can spend effort where the others cannot."""
    return [np.tile(row, (count, 1)) for row in np.vstack([np.eye(modes), -np.eye(modes)])]


def _appended(head: Array, tails: list[Array], stage: Stage) -> list[Array]:
    """Each tail gets the budget that the head leaves over."""
    budget = stage.feasible.budget
    spare = np.sqrt(max(budget.radius**2 - budget.norm(at_rest_after(head, stage.intervals)) ** 2, 0.0))
    controls = []
    for tail in tails:
        norm = budget.norm(np.vstack([0 * head, tail]))
        factor = spare / norm if norm else 0
        controls.append(stage.feasible.project(np.vstack([head, factor * tail])))
    return controls
