"""How a figure changes from each resolution to the next, and the order that this shows."""

import math
from dataclasses import dataclass

import numpy as np

from mixopt.base import Array
from mixopt.records import GridLadder
from mixopt.reports.csv_text import plain, rows_to_csv

_ROUNDING = 1e-11
_ORDERS = 1e-3, 40.0


@dataclass(frozen=True)
class Rung:
    """A figure on one grid, its `change` from the grid before, and the `order` that the last three grids show.

    `limit` is the value to which that order leads, and `note` says why there is none.
    """

    cells: int
    value: float | None
    change: float | None
    order: float | None
    limit: float | None
    note: str


def convergence_tables(ladder: GridLadder | None) -> dict[str, list[Rung]]:
    """By figure: `fv_mixnorm`, and with diffusion `variance` and `mixing_time`."""
    if ladder is None:
        return {}
    figures = {
        "fv_mixnorm": ladder.convergence_mixnorm,
        "variance": ladder.convergence_variance,
        "mixing_time": ladder.convergence_mixing_time,
    }
    return {name: _rungs(ladder, values) for name, values in figures.items() if values is not None}


def convergence_csv(tables: dict[str, list[Rung]]) -> str:
    """A row for each grid, with three columns for each figure."""
    header = ["cells", *(name + suffix for name in tables for suffix in ("", "_change", "_observed_order"))]
    rows = [
        [rungs[0].cells, *(cell for rung in rungs for cell in (rung.value, rung.change, rung.order))]
        for rungs in zip(*tables.values(), strict=True)
    ]
    return rows_to_csv(header, rows)


def _rungs(ladder: GridLadder, values: Array) -> list[Rung]:
    rungs = []
    spacings = ladder.convergence_spacing
    changes = np.diff(values, prepend=np.nan)
    for index, cells in enumerate(ladder.convergence_cells.tolist()):
        last = slice(max(index - 2, 0), index + 1)
        order, note = observed_order(spacings[last], values[last])
        limit = None
        if order is not None:
            refinement = spacings[index - 1] / spacings[index]
            limit = float(values[index] + changes[index] / (refinement**order - 1))
        rungs.append(Rung(cells, plain(values[index]), plain(changes[index]), order, limit, note))
    return rungs


def observed_order(spacings: Array, values: Array) -> tuple[float | None, str]:
    """The p for which limit + C·spacingᵖ passes through three values, or why there is none."""
    from scipy.optimize import brentq  # slow to import, and few runs need it

    if len(values) < 3 or not (np.diff(spacings) < 0).all():
        return None, "It takes three different grids."
    if not np.isfinite(values).all():
        return None, "A grid gives no value."
    first, second = np.diff(values)
    if min(abs(first), abs(second)) <= _ROUNDING * abs(values[-1]):
        return None, "Two grids agree to rounding."
    if first * second < 0:
        return None, "The changes differ in sign. Try finer grids."
    coarser, finer = np.log(spacings[[0, 2]] / spacings[1])

    def misfit(order: float) -> float:
        return math.log(-math.expm1(order * coarser) / math.expm1(order * finer)) - math.log(first / second)

    if misfit(_ORDERS[0]) >= 0:
        return None, "The changes do not shrink fast enough to have a limit. Try finer grids."
    if misfit(_ORDERS[1]) <= 0:
        return None, "The last change is too small for any order. Try other grids."
    return float(brentq(misfit, *_ORDERS)), ""
