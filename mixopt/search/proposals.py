"""What a protocol of the beam may become in the next stage."""

from collections.abc import Iterator

import numpy as np

from mixopt.base.arrays import Array
from mixopt.search.stages import Stage
from mixopt.solvers.feasible import Feasible

_MOST_KNOTS = 5
_SHAKES = 0.1, 1.0  # the least and the most, relative to the protocol


def continuations(head: Array, origin: Array, stage: Stage, rng: np.random.Generator) -> list[Array]:
    """`head` with the stage's number of tails. `origin` is the protocol that it began from."""
    count = stage.intervals - len(head)
    tails = _echoes(head, origin, stage.intervals - len(head))
    while len(tails) < stage.step.proposals:
        tails.append(_random_curves(count, stage, rng))
    return list(_appended(head, tails, stage))


def steady_continuations(head: Array, stage: Stage) -> list[Array]:
    """One mode, either way round. It stretches only linearly, so it can spend effort where the others cannot."""
    rows = np.eye(head.shape[1])[:8]
    tails = [np.tile(row, (stage.intervals - len(head), 1)) for row in np.vstack([rows, -rows])]
    return list(_appended(head, tails, stage))


def variations(values: Array, stage: Stage, rng: np.random.Generator) -> list[Array]:
    """Copies of a protocol, each shaken over a stretch of the intervals that the stage may move."""
    head = values[: stage.first]
    window = values[stage.first :]
    feasible = Feasible(stage.feasible.budget.after(head))
    size = np.linalg.norm(window * feasible.scale) / np.sqrt(len(window))
    shaken = []
    for _ in range(stage.step.proposals):
        count = int(rng.integers(len(window) // 4 + 1, len(window) + 1))
        start = rng.integers(len(window) - count + 1)
        rows = slice(start, start + count)
        change = np.zeros_like(window)
        change[rows] = _random_curves(count, stage, rng)
        change *= (
            np.exp(rng.uniform(*np.log(_SHAKES))) * size * np.sqrt(count) / np.linalg.norm(change * feasible.scale)
        )
        shaken.append(np.vstack([head, feasible.saturate(window + change)]))
    return shaken


def _echoes(head: Array, origin: Array, count: int) -> list[Array]:
    """As the origin went on, the head backward in three ways, and the head repeated in two."""
    indices = np.arange(count) % len(head)
    backward = head[::-1][indices]
    alternate = (-1) ** np.arange(head.shape[1])
    onward = origin[len(head) : len(head) + count]
    latest = head[indices - count % len(head)]
    return [onward, backward, backward * alternate, -backward * alternate, latest, head[indices]]


def _random_curves(count: int, stage: Stage, rng: np.random.Generator) -> Array:
    """For each mode, straight lines between a few random amplitudes, with about an equal share of the budget."""
    sizes = np.sqrt(np.diag(stage.budget.weight))
    knots = rng.integers(1, _MOST_KNOTS)
    hats = np.maximum(1 - np.abs(np.linspace(0, knots - 1, count)[:, None] - np.arange(knots)), 0)
    return hats @ rng.standard_normal((knots, len(sizes))) / sizes


def _appended(head: Array, tails: list[Array], stage: Stage) -> Iterator[Array]:
    """Each tail gets the budget that the head leaves over."""
    feasible = Feasible(stage.feasible.budget.after(head))
    for tail in tails:
        values = np.vstack([head, feasible.saturate(tail)])
        yield stage.feasible.project(values) if stage.budget.limits_slew else values
