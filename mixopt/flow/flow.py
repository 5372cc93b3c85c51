"""A basis compiled on its domain: the one door to the kernels."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.threads import for_each, spans
from mixopt.bases.modes import Basis, SplineMode
from mixopt.bases.refinement import Refinement, refine_for_basis
from mixopt.bases.waves import WaveMode
from mixopt.domains.domain import Domain
from mixopt.flow.fidelity import require_faithful
from mixopt.flow.measured_survey import MeasuredSurvey
from mixopt.flow.survey import Survey
from mixopt.flow.wave_survey import WaveSurvey
from mixopt.kernels.compiler import compile_template
from mixopt.kernels.sampled import SampledModes
from mixopt.kernels.solids import Solids
from mixopt.kernels.terms import WaveModes

_MOST_POINT_STEPS = 20_000_000  # in a task, during which Ctrl-C is not heard
_MOST_VALUES = 2**22  # of stream functions in a task


class Flow:
    """Points and stream functions are dimensionless here. Nothing is compiled before it is needed."""

    def __init__(self, basis: Basis, domain: Domain) -> None:
        self.basis = basis
        self.domain = domain
        self._kernels: dict[tuple[str, bool], Any] = {}
        self._is_faithful = False
        self.modes = len(basis.modes)
        splines = [mode for mode in basis.modes if isinstance(mode, SplineMode)]
        self.sampled = SampledModes(splines, basis) if len(splines) == self.modes else None
        self._wave_modes = [mode for mode in basis.modes if isinstance(mode, WaveMode)]
        self._waves = WaveModes(self._wave_modes, basis) if self._wave_modes else None
        self.solids = Solids.of(domain)

    def kernels(self, template: str, third_order: bool = False) -> Any:
        """The entry points of a template."""
        if (template, third_order) not in self._kernels:
            summed = self.sampled or self._waves
            kernels = summed.kernels(template) if summed else self._compiled(template, third_order)
            self._kernels[template, third_order] = kernels
        return self._kernels[template, third_order]

    def _compiled(self, template: str, third_order: bool) -> Any:
        """None is handed out before the compiled modes have been compared with their formulas."""
        if not self._is_faithful:
            streams = partial(self._streams, compile_template(self.basis, "sampling"))
            require_faithful(self.basis, self.domain, self._refinement.cells, streams)
            self._is_faithful = True
        return compile_template(self.basis, template, third_order)

    @property
    def step_cost(self) -> float:
        """The time of a point's Runge–Kutta step, measured relative to that for two cellular modes."""
        if self.sampled:
            return 2.2 + 0.1 * self.modes
        if self._waves:
            return 1.2 + 0.15 * self._waves.term_count
        return 0.5 + 0.25 * self.modes

    def tasks(self, points: int, size: int, steps: int) -> list[slice]:
        """Spans of `size` points, for Runge–Kutta steps. Each sums sampled modes anew, so it may take more."""
        if self.sampled:
            wanted = min(self.sampled.points_per_sum, _MOST_POINT_STEPS // (steps + 1), -(-points // 2))
            size *= max(-(-wanted // size), 1)
        return spans(points, size)

    def streams(self, points: Array) -> Array:
        """(modes, n) stream functions."""
        return self._streams(self.kernels("sampling"), points)

    def fields(self, points: Array, rows: Array | None = None) -> Array:
        """(rows, n, 5) values of vx, vy, gxx, gxy, gyx: for each mode, unless amplitudes are given.

        The points are (2, n), or (2, rows, n) if each row has its own.
        """
        rows = np.eye(self.modes) if rows is None else np.ascontiguousarray(rows, dtype=float)
        points = np.ascontiguousarray(points[:, None] if points.ndim == 2 else points)
        out = np.empty((len(rows), points.shape[2], 5))
        self.kernels("sampling").sample_fields(points, rows, out)
        return out

    @cached_property
    def survey(self) -> Survey:
        if self._waves:
            return WaveSurvey(self._wave_modes, self._waves, self.domain, self.fields)
        return MeasuredSurvey(self.basis, self.domain, self._refinement, self.streams, self.fields)

    @cached_property
    def _refinement(self) -> Refinement:
        return refine_for_basis(self.basis, self.domain)

    def _streams(self, sampling: Any, points: Array) -> Array:
        streams = np.empty((self.modes, points.shape[1]))

        def part(span: slice) -> None:
            out = np.empty((self.modes, span.stop - span.start))
            sampling.sample_streams(np.ascontiguousarray(points[:, span]), out)
            streams[:, span] = out

        for_each(part, spans(points.shape[1], min(65536, _MOST_VALUES // self.modes)))
        return streams
