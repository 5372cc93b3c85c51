"""The survey of any modes, by adaptive cubature and by climbing to their peaks."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from mixopt.base import Array, InputError, Map
from mixopt.bases.kinks import find_kink, ring
from mixopt.bases.refinement import Refinement
from mixopt.domains import ORDER, Cells, Domain, FormulaField
from mixopt.domains.local_maxima import LocalMaxima
from mixopt.flow.cubature import TOLERANCE, error_terms, refine
from mixopt.flow.survey import TUNING, Grams, Survey, speed, strain

_BATCH = 2**18  # points × modes
_REFUSED_ERROR = 1e-2


class MeasuredSurvey(Survey):
    """`streams` and `fields` are those of a `Flow`."""

    def __init__(
        self,
        modes: Sequence[object],
        domain: Domain,
        refinement: Refinement,
        streams: Map,
        fields: Callable[[Array, Array], Array],
    ) -> None:
        self._domain = domain
        self._streams = streams
        self._unchecked_fields = fields
        self._each = np.eye(len(modes))
        self._batch = max(1, _BATCH // (len(modes) * ORDER**2))
        self._levels = streams(domain.datum_points(256)).mean(axis=1, keepdims=True)
        self._faults: dict[int, str] = {}
        self._cells, errors = refine(refinement.cells, self._error_terms)

        speeds, places, bounded = self._mode_peaks(speed)
        if not bounded.all():
            mode = int(bounded.argmin())
            raise InputError(
                f"basis: the velocity of mode {mode + 1} grows without bound near {domain.describe(places[:, mode])}. "
                "A mode must be smooth."
            )
        if not speeds.all():
            raise InputError(f"basis: mode {speeds.argmin() + 1} has no velocity wherever it can be measured.")
        self.speeds = speeds
        self._note_kinks(modes)

        strains, places, bounded = self._mode_peaks(strain)
        for mode in np.flatnonzero(~bounded & (strains > TUNING.uniform * speeds)).tolist():
            self._note(mode, "has a strain rate that grows without bound", places[:, mode])
        for mode in self._faults:
            # No step is short enough at a singularity, so steps are sized for the flow around it.
            wavenumber = np.sqrt(self.grams.enstrophy[mode, mode] / self.grams.energy[mode, mode]) * domain.scale
            strains[mode] = max(speeds[mode] * wavenumber, strains[mode] * bounded[mode])
        self.strains = strains

        self._note_unresolved(errors.reshape(3, len(speeds), -1))
        for mode, point in refinement.hidden.items():
            self._note(mode, "may hold detail too fine to measure", point)
        self.warnings = [self._faults[mode] for mode in sorted(self._faults)]

    @cached_property
    def grams(self) -> Grams:  # type: ignore[override]
        totals = np.zeros((4, *self._each.shape))
        for batch in self._cells.batches(self._batch):
            roots = np.sqrt(self._weights(batch))
            for total, parts in zip(totals, self._integrands(batch), strict=True):
                for part in parts:
                    rows = (part * roots).reshape(len(total), -1)
                    total += rows @ rows.T
        area = self._domain.scale**2
        return Grams(totals[0] * area, totals[1], totals[2] / area, totals[3] / area)

    def peak_speeds(self, rows: Array) -> Array:
        batches = self._cells.batches(max(1, _BATCH // (max(rows.shape) * ORDER**2)))
        speeds = (speed(np.tensordot(rows, self._at_nodes(batch)[..., :2], 1)) for batch in batches)
        starts = LocalMaxima.among(speeds, TUNING.climbs // 2)
        return self._climbed(starts, rows, speed).heights.max(axis=1)

    def peak_bounds(self, rows: Array) -> Array:
        """Modes add up only where they overlap, so the sum of their peaks is taken patch by patch."""
        return (np.abs(rows) @ self._patch_peaks).max(axis=2)

    @cached_property
    def _patch_peaks(self) -> Array:
        """(2, modes, patches) speeds and strain rates. A patch is a quarter of a cell, or a run of those."""
        parts = []
        for batch in self._cells.batches(self._batch):
            values = self._at_nodes(batch).reshape(len(self._each), -1, 2, ORDER // 2, 2, ORDER // 2, 5)
            parts.append(np.max([speed(values), strain(values)], axis=(4, 6)).reshape(2, len(values), -1))
        quarters = np.concatenate(parts, axis=2)
        count = quarters.shape[2]
        peaks = np.maximum.reduceat(quarters, np.arange(0, count, -(-count // TUNING.most_patches)), axis=2)
        # Each mode's true peak lies between the nodes.
        highest = np.maximum(peaks.max(axis=2), 1e-300)
        return peaks * (np.stack([self.speeds, self.strains]) / highest)[..., None]

    def _fields(self, points: Array, rows: Array) -> Array:
        values = self._unchecked_fields(points, rows)
        if not np.isfinite(values).all():
            row, index = np.argwhere(~np.isfinite(values))[0, :2]
            point = points[:, index] if points.ndim == 2 else points[:, row, index]
            # Which mode is unknown: such a value spoils the sum over all of them, even with an amplitude of 0.
            raise InputError(
                "basis: the velocity of a mode or its gradient is not finite near "
                f"{self._domain.describe(point)}. A mode must be smooth, and no part of it may overflow."
            )
        return values

    def _at_nodes(self, cells: Cells) -> Array:
        """(modes, cells, ORDER, ORDER, 5)."""
        points = self._domain.chart(*cells.nodes)
        return self._fields(points.reshape(2, -1), self._each).reshape(-1, *points.shape[1:], 5)

    def _weights(self, cells: Cells) -> Array:
        return cells.weights * self._domain.density(*cells.nodes)

    def _integrands(self, cells: Cells) -> Iterator[list[Array]]:
        """For each of the Gram matrices, the (modes, cells, ORDER, ORDER) functions whose products it sums."""
        vx, vy, gxx, gxy, gyx = np.ascontiguousarray(np.moveaxis(self._at_nodes(cells), -1, 0))
        points = self._domain.chart(*cells.nodes).reshape(2, -1)
        yield [(self._streams(points) - self._levels).reshape(vx.shape)]
        yield [vx, vy]
        yield [np.sqrt(2) * gxx, gxy, gyx]
        yield [2 * gxx, gxy + gyx]

    def _error_terms(self, cells: Cells) -> Array:
        batches = []
        for batch in cells.batches(self._batch):
            weights = self._weights(batch)
            # The dissipation is left out: its terms are those of the enstrophy, and it may be mere rounding.
            integrands = islice(self._integrands(batch), 3)
            stream, energy, enstrophy = (np.sum([error_terms(f, weights) for f in parts], 0) for parts in integrands)
            enstrophy[0] += TUNING.uniform**2 * energy[0]
            batches.append(np.hstack([stream, energy, enstrophy]))
        return np.concatenate(batches, axis=2)

    def _climbed(self, starts: LocalMaxima, rows: Array, size_of: Map) -> LocalMaxima:
        def heights(points: Array, which: Array) -> Array:
            return size_of(self._fields(points, rows[which]))

        return starts.climbed(self._cells, self._domain.chart, heights)

    def _mode_peaks(self, size_of: Map) -> tuple[Array, Array, Array]:
        """Each mode's peak, its place, and whether it is bounded: then points close by are nearly as high."""
        heights = (size_of(self._at_nodes(batch)) for batch in self._cells.batches(self._batch))
        maxima = self._climbed(LocalMaxima.among(heights, TUNING.climbs), self._each, size_of)
        highest = np.arange(len(self._each)), maxima.heights.argmax(axis=1)
        peaks = maxima.heights[highest]
        places = maxima.points(self._cells, self._domain.chart)[:, *highest]
        around = size_of(self._fields(ring(places, 1e-9, self._domain), self._each)).max(axis=1)
        return peaks, places, around >= 0.8 * peaks

    def _note_kinks(self, modes: Sequence[object]) -> None:
        for index, mode in enumerate(modes):
            if isinstance(mode, FormulaField):
                row = self._each[index : index + 1] / self.speeds[index]

                def velocity(points: Array, row: Array = row) -> Array:
                    return self._fields(points, row)[0, :, :2]

                point = find_kink(mode, self._domain, self._cells, velocity)
                if point is not None:
                    self._note(index, "has a kink, where its velocity jumps,", point)

    def _note_unresolved(self, cell_errors: Array) -> None:
        """They are (3, modes, cells), in the order of `Grams`."""
        errors = cell_errors.sum(axis=2)
        centres = self._domain.chart(*self._cells.at(0.5))
        for mode in np.flatnonzero(errors.max(axis=0) > TOLERANCE).tolist():
            point = centres[:, cell_errors[errors[:, mode].argmax(), mode].argmax()]
            if errors[1, mode] > _REFUSED_ERROR:
                raise InputError(
                    f"basis: mode {mode + 1} varies too finely near {self._domain.describe(point)} for its energy to "
                    "be measured. Widen its narrowest features."
                )
            self._note(mode, "varies too finely for its integrals to converge", point)

    def _note(self, mode: int, fault: str, point: Array) -> None:
        self._faults.setdefault(
            mode,
            f"Mode {mode + 1} {fault} near {self._domain.describe(point)}. Time steps, gradients and its "
            "enstrophy cannot be trusted there. Make it smoother.",
        )
