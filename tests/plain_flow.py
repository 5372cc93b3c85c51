"""A flow whose generated source runs on NumPy arrays, which spares a test the seconds that Numba takes."""

import math
from types import SimpleNamespace

import numpy as np

from mixopt.base.formula import parse_formula
from mixopt.bases.modes import MODE_FUNCTIONS, Basis
from mixopt.domains.formula_field import FormulaField
from mixopt.flow.flow import Flow
from mixopt.kernels.source import basis_source

ELEMENTARY = {
    **{name: getattr(np, name) for name in ("sin", "cos", "sinh", "cosh", "tanh", "log", "sqrt")},
    "exp": lambda z: np.exp(np.minimum(z, 709.4)),  # as in the kernels, it stops short of infinity
    "atan": np.arctan,
    "pick": lambda switch, above, otherwise: np.where(switch > 0, above, otherwise),
    **dict.fromkeys(("half_wave", "any_half_wave"), lambda s: (np.sin(np.pi * s), np.cos(np.pi * s))),
    "rint": np.rint,
    "inf": math.inf,
    "nan": math.nan,
    "inline": lambda function: function,
    "inline_sum": lambda function: function,
}


def typed_basis(domain, *texts):
    modes = [FormulaField.physical(parse_formula(text, "xy", MODE_FUNCTIONS), domain) for text in texts]
    return Basis.on(domain, modes, texts)


class PlainFlow(Flow):
    def __init__(self, basis, domain):
        super().__init__(basis, domain)
        source = basis_source(basis, third_order=False)
        self._code = dict(ELEMENTARY)
        exec(source[source.index("MODES =") :], self._code)
        sampling = SimpleNamespace(sample_fields=self._sample_fields)
        self.velocity = SimpleNamespace(streams=self._streams, kernels=lambda *_: sampling)

    def _streams(self, points):
        with np.errstate(all="ignore"):
            streams = self._code["streams_at"](None, None, *points, None)
        return np.array([np.broadcast_to(values, points.shape[1]) for values in streams])

    def _sample_fields(self, points, rows, out):
        with np.errstate(all="ignore"):
            for index, values in enumerate(self._code["field_at"](None, None, *points, rows.T[..., None])[:5]):
                out[..., index] = values
