"""Sampled modes behind the same entry points as compiled formulas.

Their coefficients, grid and box are arguments, so all bases with the same envelope share their compiled code.
"""

import threading
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from mixopt.bases.modes import Basis, SplineMode
from mixopt.domains.domain import Confinement
from mixopt.domains.formula_field import FormulaField
from mixopt.kernels.bicubic import Knots
from mixopt.kernels.compiler import compile_template
from mixopt.kernels.solids import Solids
from mixopt.kernels.tiles import Tiles, tiled
from mixopt.model.arrays import Array

_TILES_PER_POINT = 4  # to sum so many tiles of one mode takes about as long as one point's step


class SampledModes:
    """The modes must share one grid and one envelope."""

    def __init__(self, modes: list[SplineMode], basis: Basis) -> None:
        self._modes = tiled([mode.coefficients for mode in modes])
        rows, columns = (int(count) - 3 for count in modes[0].shape)
        self._knots = Knots(columns, rows, columns / basis.size[0], rows / basis.size[1])
        self._local = threading.local()
        envelope = modes[0].envelope
        factors = () if envelope is None else (FormulaField(envelope, (0.0, 0.0), (1.0, 1.0)),)
        # The unit square holds any box. The kernels take the true one from `Solids`.
        confinement = Confinement(basis.confinement.function, (0.5,) * len(basis.confinement.arguments))
        self._envelope = Basis(factors, (1.0, 1.0), confinement, ())

    @property
    def points_per_sum(self) -> int:
        """So many points take as long over a Runge–Kutta step as the whole sum of the modes does."""
        return self._modes[..., 0, 0].size // _TILES_PER_POINT

    def kernels(self, template: str) -> SimpleNamespace:
        module = compile_template(self._envelope, f"spline_{template}", third_order=True)
        call = self._call
        if template == "sampling":
            each = np.eye(self._modes.shape[2])
            return SimpleNamespace(
                sample_streams=lambda points, out: call(module.sample_streams, points, each, out),
                sample_fields=partial(call, module.sample_fields),
            )
        if template == "midpoint":
            return SimpleNamespace(
                BLOCK=module.BLOCK,
                polyline_gradient=partial(call, module.polyline_gradient),
                tangent_gradient=partial(call, module.tangent_gradient),
                trace_tangents=partial(call, module.trace_tangents),
            )

        def carry_adjoint(
            points: Array, adjoints: Array, start: int, stop: int, impulses: Array, solids: Solids, gradient: Array
        ) -> None:
            call(module.carry_adjoint, points[:, start:stop].copy(), adjoints, start, impulses, solids, gradient)

        return SimpleNamespace(
            BLOCK=module.BLOCK,
            carry=partial(call, module.carry),
            carry_adjoint=carry_adjoint,
            carry_legs=partial(call, module.carry_legs),
            carry_legs_adjoint=partial(call, module.carry_legs_adjoint),
            trace_tangents=lambda state, *others: call(module.trace_tangents, state.copy(), *others),
        )

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        if not hasattr(self._local, "tiles"):
            self._local.tiles = Tiles.blank(self._modes)
        return kernel(*arguments, self._knots, self._local.tiles)
