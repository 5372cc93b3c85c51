"""Refuses compiled modes that are not the formulas that were typed."""

from collections.abc import Callable

import numpy as np

from mixopt.base import Array, InputError
from mixopt.bases.tangency import refined_wall_points
from mixopt.domains import Cells, Domain, FormulaField

# Of a mode's range, and of its size, which holds any constant that was added to it.
_TOLERANCE = 1e-6
_ROUNDING = 1e-13


def require_faithful(
    modes: dict[int, FormulaField], domain: Domain, cells: Cells, streams: Callable[[Array], Array]
) -> None:
    """Compare the compiled `streams` with NumPy's values, at the nodes of the cells and along the walls."""
    # Of each batch, only the points are kept at which a mode is least, greatest, or farthest from its compiled value.
    telling: dict[int, list[Array]] = {index: [] for index in modes}
    for batch in cells.batches(32):
        points = domain.chart(*batch.nodes).reshape(2, -1)
        compiled = streams(points)
        for index, mode in modes.items():
            typed = mode(points)
            telling[index].append(points[:, [typed.argmin(), typed.argmax(), np.abs(compiled[index] - typed).argmax()]])
    for index, mode in modes.items():
        points = np.hstack(telling[index])
        span = np.ptp(mode(points))
        points = np.hstack([points, *(refined_wall_points(mode, wall, span) for wall in domain.walls)])
        typed = mode(points)
        compiled = streams(points)[index]
        gaps = np.abs(compiled - typed)
        worst = gaps.argmax()  # the first NaN, if there is one
        if not gaps[worst] <= _TOLERANCE * np.ptp(typed) + _ROUNDING * np.abs(typed).max():
            raise InputError(
                f"basis: mode {index + 1} is {typed[worst]:.7g} near {domain.describe(points[:, worst])}, but its "
                f"compiled code gives {compiled[worst]:.7g}. Write it so that no part overflows, and no large terms "
                "cancel."
            )
