"""Refuses compiled modes that are not the formulas that were typed."""

from collections.abc import Callable

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError
from mixopt.bases.modes import Basis
from mixopt.bases.tangency import refined_wall_points
from mixopt.domains.cells import Cells
from mixopt.domains.domain import Domain
from mixopt.domains.formula_field import FormulaField

# Of a mode's range, and of its size, which holds any constant that was added to it.
_TOLERANCE = 1e-6
_ROUNDING = 1e-13


def require_faithful(basis: Basis, domain: Domain, cells: Cells, streams: Callable[[Array], Array]) -> None:
    """Compare the compiled `streams` with NumPy's values, at the nodes of the cells and along the walls."""
    typed = {index: mode for index, mode in enumerate(basis.modes) if isinstance(mode, FormulaField)}
    if not typed:
        return
    gaps = {index: _Gap() for index in typed}
    for batch in cells.batches(32):
        points = domain.chart(*batch.nodes).reshape(2, -1)
        compiled = streams(points)
        for index, mode in typed.items():
            gaps[index].include(points, mode(points), compiled[index])
    for index, mode in typed.items():
        gap = gaps[index]
        for wall in domain.walls:
            points = refined_wall_points(mode, wall, gap.high - gap.low)
            gap.include(points, mode(points), streams(points)[index])
        if gap.size > _TOLERANCE * (gap.high - gap.low) + _ROUNDING * max(gap.high, -gap.low):
            raise InputError(
                f"basis: mode {index + 1} is {gap.typed:.7g} near {domain.describe(gap.point)}, but its compiled code "
                f"gives {gap.compiled:.7g}. Write it so that no part overflows, and no large terms cancel."
            )


class _Gap:
    """The largest difference so far, and the range of the typed values."""

    def __init__(self) -> None:
        self.size = 0.0
        self.low = np.inf
        self.high = -np.inf

    def include(self, points: Array, typed: Array, compiled: Array) -> None:
        self.low = min(self.low, typed.min())
        self.high = max(self.high, typed.max())
        sizes = np.nan_to_num(np.abs(compiled - typed), nan=np.inf)
        if sizes[worst := sizes.argmax()] > self.size:
            self.size = sizes[worst]
            self.point = points[:, worst]
            self.typed = typed[worst]
            self.compiled = compiled[worst]
