"""Halves cells until no feature of a mode can hide between their nodes."""

from dataclasses import dataclass

import numpy as np

from mixopt.base import Array
from mixopt.base.formula import parse_formula
from mixopt.bases.interval_bounds import IntervalBounds
from mixopt.bases.modes import Basis, SplineMode, VortexMode
from mixopt.domains import MOST_CELLS, Cells, Chart, Domain, FormulaField

# Changes of the stream function, relative to its range: one that is looked into, and one that is reported.
_NOTICED = 1e-9
_REPORTED = 1e-6
_KNOTS_PER_CELL = 16
_BATCH = 32


@dataclass(frozen=True)
class Refinement:
    """`hidden` has, by the index of a mode, a point near which it may hold detail that the `cells` do not show."""

    cells: Cells
    hidden: dict[int, Array]


def refine_for_basis(basis: Basis, domain: Domain) -> Refinement:
    cells = domain.panels
    hidden = {}
    for index, mode in enumerate(basis.modes):
        if isinstance(mode, SplineMode):
            cells = _following_knots(mode, cells, domain)
            continue
        assert isinstance(mode, VortexMode | FormulaField), "waves are surveyed in closed form"
        cells, point = refine_for_field(_footprint(mode) if isinstance(mode, VortexMode) else mode, cells, domain.chart)
        if point is not None:
            hidden[index] = point
    return Refinement(cells, hidden)


def refine_for_field(field: FormulaField, cells: Cells, chart: Chart, span: float = 0.0) -> tuple[Cells, Array | None]:
    """Finer cells, and a point where they were not enough, if any. The field's range is at least `span`."""
    settled: list[Cells] = []
    low = np.inf
    high = -np.inf
    worst = 0.0
    where = None
    while len(cells):
        bounds = [IntervalBounds(field, chart(*batch.nodes)) for batch in cells.batches(_BATCH)]
        low = min(low, *(each.low for each in bounds))
        high = max(high, *(each.high for each in bounds))
        span = max(span, high - low)
        uncertainties = np.hstack([each.uncertainties for each in bounds])
        along = np.hstack([each.steep for each in bounds]) & cells.divisible & (uncertainties > _NOTICED * span)
        if sum(map(len, settled)) + len(cells) + 3 * along.any(axis=0).sum() > MOST_CELLS:
            along[:] = False
        kept = ~along.any(axis=0)
        unresolved = uncertainties * kept
        if unresolved.max() > worst:
            worst = unresolved.max()
            where = chart(*cells.at(0.5))[:, unresolved.argmax()]
        settled.append(cells[kept])
        cells = cells.halved(along)
    return Cells.joined(settled), where if worst > _REPORTED * span else None


def _footprint(mode: VortexMode) -> FormulaField:
    """A formula with a bump wherever the mode has a vortex."""
    bumps = (f"max(0, 1 - ((x - {x})^2 + (y - {y})^2) / {radius}^2)^4" for x, y, radius in mode.vortices)
    return FormulaField(parse_formula("+".join(bumps), "xy"))


def _following_knots(mode: SplineMode, cells: Cells, domain: Domain) -> Cells:
    """Cells whose nodes are so close that every B-spline holds some."""
    knots_per_length = (np.subtract(mode.coefficients.shape[::-1], 3) / domain.size)[:, None]
    while True:
        lengths = []
        for axis in np.eye(2)[..., None]:
            chord = domain.chart(*cells.at(0.5 + axis / 2)) - domain.chart(*cells.at(0.5 - axis / 2))
            lengths.append((np.abs(chord) * knots_per_length).max(axis=0))
        along = np.array(lengths) > _KNOTS_PER_CELL + 0.5
        if not along.any():
            return cells
        cells = Cells.joined([cells[np.flatnonzero(~along.any(axis=0))], cells.halved(along)])
