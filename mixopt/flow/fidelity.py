"""Refuses compiled modes that are not the formulas that were typed."""

import numpy as np

from mixopt.base import InputError, Map
from mixopt.domains import Cells, Domain, FormulaField

# Of a mode's range, and of its size, which holds any constant that was added to it.
_TOLERANCE = 1e-6
_ROUNDING = 1e-13


def require_faithful(modes: dict[int, FormulaField], domain: Domain, cells: Cells, streams: Map) -> None:
    """Compare the compiled `streams` with NumPy's values: in the cells, which crowd at features, and on walls."""
    in_cells = [domain.chart(*cells.at(share)) for share in (0.1, 0.4, 0.8)]
    points = np.hstack([*in_cells, domain.fill(4000), domain.wall_points(1000)])
    all_compiled = streams(points)
    for index, mode in modes.items():
        typed = mode(points)
        compiled = all_compiled[index]
        gaps = np.abs(compiled - typed)
        worst = gaps.argmax()  # the first NaN, if there is one
        if not gaps[worst] <= _TOLERANCE * np.ptp(typed) + _ROUNDING * np.abs(typed).max():
            raise InputError(
                f"basis: mode {index + 1} is {typed[worst]:.7g} near {domain.describe(points[:, worst])}, but its "
                f"compiled code gives {compiled[worst]:.7g}. Write it so that no part overflows, and no large terms "
                "cancel."
            )
