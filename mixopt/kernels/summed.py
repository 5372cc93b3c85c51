"""Modes that are summed before they are evaluated, behind the same entry points as compiled formulas.

Their coefficients and box are arguments, so bases of any number of such modes share their compiled code.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.formula import Formula
from mixopt.bases.modes import Basis
from mixopt.domains.domain import Confinement
from mixopt.domains.formula_field import FormulaField
from mixopt.kernels.compiler import compile_template
from mixopt.kernels.solids import Solids

_ENDLESS = 1e300


class SummedModes(ABC):
    """`summation` is the template that sums them, as `templates.summation` describes."""

    def __init__(self, basis: Basis, summation: str, layout: Any, envelope: Formula | None = None) -> None:
        self._count = len(basis.modes)
        self._summation = summation
        self._layout = layout
        self._local = threading.local()
        factors = () if envelope is None else (FormulaField(envelope, (0.0, 0.0), (1.0, 1.0)),)
        # The kernels take the true box from `Solids`.
        confinement = Confinement(basis.confinement.function, (_ENDLESS,) * len(basis.confinement.arguments))
        self._envelope = Basis(factors, (1.0, 1.0), confinement, ())

    @abstractmethod
    def blank_work(self) -> Any:
        """The arrays in which one thread sums the modes."""

    def sample_streams(self, points: Array, out: Array) -> None:
        self._call(self._module("sampling").sample_streams, points, np.eye(self._count), out)

    def kernels(self, template: str) -> SimpleNamespace:
        module = self._module(template)
        call = self._call
        if template == "sampling":
            return SimpleNamespace(
                sample_streams=self.sample_streams, sample_fields=partial(call, module.sample_fields)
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

    def _module(self, template: str) -> ModuleType:
        return compile_template(self._envelope, f"summed_{template}", third_order=True, summation=self._summation)

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        if not hasattr(self._local, "work"):
            self._local.work = self.blank_work()
        return kernel(*arguments, self._layout, self._local.work)
