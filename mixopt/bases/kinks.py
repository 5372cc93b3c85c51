"""Finds where the velocity of a typed mode jumps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mixopt.base import Array, Map
from mixopt.base.formula import Call, Formula, Node
from mixopt.domains import Cells, Domain, FormulaField
from mixopt.domains.local_maxima import LocalMaxima

_NEAR = 1e-9
_FAR = 1e-7
_STARTS = 64
_LEAST_JUMP = 1e-4


def find_kink(mode: FormulaField, domain: Domain, cells: Cells, velocity: Map) -> Array | None:
    """A point where `velocity`, which is (n, 2) in units of the peak speed, differs as much up close as from afar."""
    for switch in dict.fromkeys(_switches(mode.formula.tree)):
        points = _nearest_zero(replace(mode, formula=Formula(switch)), domain, cells)
        near = _spread(velocity, points, _NEAR, domain)
        far = _spread(velocity, points, _FAR, domain)
        jumps = np.where(near > far / 2, near, 0.0)
        if jumps.max() > _LEAST_JUMP:
            return points[:, jumps.argmax()]
    return None


def ring(points: Array, radius: float, domain: Domain) -> Array:
    """(2, n, 8) points around each of the (2, n), clear of the walls, and in no special direction."""
    angles = 0.4 + np.arange(8) * np.pi / 4
    around = points[..., None] + radius * np.stack([np.cos(angles), np.sin(angles)])[:, None]
    return domain.inset(around.reshape(2, -1), radius / 4).reshape(around.shape)


def _switches(node: Node) -> Iterator[Node]:
    """The parts of a formula at whose zeros it may not be smooth."""
    if not isinstance(node, Call):
        return
    first = node.arguments[0]
    last = node.arguments[-1]
    if node.name in ("max", "min"):
        yield Call("+", (first, Call("negative", (last,))))
    elif node.name in ("abs", "sqrt") or (node.name == "^" and isinstance(last, float) and not last.is_integer()):
        yield first
    for argument in node.arguments:
        yield from _switches(argument)


def _nearest_zero(switch: FormulaField, domain: Domain, cells: Cells) -> Array:
    def closeness(batch: Cells) -> Array:
        """Relative to the cell's own range, so that large cells compete with small ones."""
        sizes = np.abs(np.nan_to_num(switch(domain.chart(*batch.nodes))))
        return -(sizes / (sizes.max(axis=(1, 2), keepdims=True) + 1e-300))[None]

    starts = LocalMaxima.among(map(closeness, cells.batches(64)), _STARTS)
    zeros = starts.climbed(cells, domain.chart, lambda points, _: -np.abs(np.nan_to_num(switch(points), nan=np.inf)))
    return zeros.points(cells, domain.chart)[:, 0]


def _spread(velocity: Map, points: Array, radius: float, domain: Domain) -> Array:
    around = ring(points, radius, domain)
    return np.ptp(velocity(around.reshape(2, -1)).reshape(*around.shape[1:], 2), axis=1).max(axis=1)
