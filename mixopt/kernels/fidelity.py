"""Refuses compiled modes that are not the formulas that were typed."""

from collections.abc import Callable

import numpy as np

from mixopt.bases.modes import Basis
from mixopt.bases.tangency import revealing_wall_points
from mixopt.domains.cells import Cells
from mixopt.domains.domain import Domain
from mixopt.domains.formula_field import FormulaField
from mixopt.model.arrays import Array
from mixopt.model.errors import InputError

# Of a mode's range, and of its size, which holds any constant that was added to it.
_TOLERANCE, _ROUNDING = 1e-6, 1e-13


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
            points = revealing_wall_points(mode, wall, gap.high - gap.low)
            gap.include(points, mode(points), streams(points)[index])
        if gap.size > _TOLERANCE * (gap.high - gap.low) + _ROUNDING * max(gap.high, -gap.low):
            raise InputError(
                f"basis: mode {index + 1} is {gap.typed:.7g} near {domain.describe(gap.point)}, but its compiled code "
                f"gives {gap.compiled:.7g}. Write it so that no part overflows, and no large terms cancel."
            )


class _Gap:
    """The largest difference so far, and the range of the typed values."""

    def __init__(self) -> None:
        self.size, self.low, self.high = 0.0, np.inf, -np.inf

    def include(self, points: Array, typed: Array, compiled: Array) -> None:
        self.low, self.high = min(self.low, typed.min()), max(self.high, typed.max())
        sizes = np.nan_to_num(np.abs(compiled - typed), nan=np.inf)
        if sizes[worst := sizes.argmax()] > self.size:
            self.size, self.point = sizes[worst], points[:, worst]
            self.typed, self.compiled = typed[worst], compiled[worst]
