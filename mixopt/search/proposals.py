"""What a protocol of the beam may become in the next stage."""

import numpy as np

from mixopt.base import Array
from mixopt.controls import hat_functions
from mixopt.search.stages import Stage
from mixopt.search.tuning import BEAM


def continuations(head: Array, origin: Array, stage: Stage, rng: np.random.Generator) -> list[Array]:
    """`head` with the stage's number of tails. `origin` is the protocol that it began from."""
    count = stage.intervals - len(head)
    tails = _repetitions(head, origin, count)
    while len(tails) < stage.step.proposals:
        tails.append(_random_curves(count, stage, rng))
    return _appended(head, tails, stage)


def steady_continuations(head: Array, stage: Stage) -> list[Array]:
    """One mode, either way round. It stretches only linearly, so it can spend effort where the others cannot."""
    rows = np.eye(head.shape[1])[: BEAM.single_modes]
    tails = [np.tile(row, (stage.intervals - len(head), 1)) for row in np.vstack([rows, -rows])]
    return _appended(head, tails, stage)


def variations(values: Array, stage: Stage, rng: np.random.Generator) -> list[Array]:
    """Copies of a protocol, each perturbed over a stretch of the intervals that the stage may move."""
    head = values[: stage.first]
    window = values[stage.first :]
    feasible = stage.feasible_after(head)
    size = np.linalg.norm(window * feasible.scale) / np.sqrt(len(window))
    perturbed = []
    for _ in range(stage.step.proposals):
        count = int(rng.integers(len(window) // 4 + 1, len(window) + 1))
        start = rng.integers(len(window) - count + 1)
        change = np.zeros_like(window)
        change[start : start + count] = _random_curves(count, stage, rng)
        strength = np.exp(rng.uniform(*np.log(BEAM.perturbation)))
        change *= strength * size * np.sqrt(count) / np.linalg.norm(change * feasible.scale)
        perturbed.append(np.vstack([head, feasible.saturate(window + change)]))
    return perturbed


def _repetitions(head: Array, origin: Array, count: int) -> list[Array]:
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
    knots = int(rng.integers(1, BEAM.most_knots + 1))
    return hat_functions(count, knots) @ rng.standard_normal((knots, len(sizes))) / sizes


def _appended(head: Array, tails: list[Array], stage: Stage) -> list[Array]:
    """Each tail gets the budget that the head leaves over."""
    feasible = stage.feasible_after(head)
    joined = [np.vstack([head, feasible.saturate(tail)]) for tail in tails]
    return list(map(stage.feasible.project, joined)) if stage.budget.limits_slew else joined
