"""A basis compiled on its domain: the one door to the kernels."""

from functools import cached_property
from types import ModuleType

import numpy as np

from mixopt.bases.modes import Basis, SplineMode
from mixopt.domains.domain import Domain
from mixopt.kernels.compiler import compile_template
from mixopt.kernels.survey import Survey
from mixopt.kernels.threads import parallel, spans
from mixopt.model.arrays import Array


class Flow:
    """Points and stream functions are dimensionless here. Nothing is compiled before it is needed."""

    def __init__(self, basis: Basis, domain: Domain) -> None:
        self.basis, self.domain = basis, domain
        self._modules: dict[tuple[str, bool], ModuleType] = {}
        self.modes = len(basis.modes)
        sampled = [mode.coefficients.ravel() for mode in basis.modes if isinstance(mode, SplineMode)]
        self.table = np.concatenate([*sampled, [0.0]])

    def kernels(self, template: str, third_order: bool = False) -> ModuleType:
        if (template, third_order) not in self._modules:
            self._modules[template, third_order] = compile_template(self.basis, template, third_order)
        return self._modules[template, third_order]

    def streams(self, points: Array) -> Array:
        """(modes, n) stream functions."""
        sample = self.kernels("sampling").sample_streams

        def part(span: slice) -> Array:
            out = np.empty((self.modes, span.stop - span.start))
            sample(np.ascontiguousarray(points[:, span]), self.table, out)
            return out

        return np.hstack(list(parallel(part, spans(points.shape[1], 65536))))

    def fields(self, points: Array, rows: Array | None = None) -> Array:
        """(rows, n, 5) values of vx, vy, gxx, gxy, gyx: for each mode, unless amplitudes are given."""
        rows = np.eye(self.modes) if rows is None else np.ascontiguousarray(rows, dtype=float)
        out = np.empty((len(rows), points.shape[1], 5))
        self.kernels("sampling").sample_fields(np.ascontiguousarray(points), rows, self.table, out)
        return out

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.domain, self.streams, self.fields)
