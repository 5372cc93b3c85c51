"""The velocity at points for a row of amplitudes, and its transpose, as compiled kernels.

A new sort of velocity is a subclass of `Velocity`, and a template that fulfils `templates.contract`.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from mixopt.base import Array
from mixopt.bases import Basis
from mixopt.domains import FormulaField
from mixopt.kernels.compiler import compile_template


@dataclass(frozen=True)
class StepCosts:
    """The time of a point's Runge–Kutta step, as a fixed part and one for each mode or term.

    They were measured on one machine, relative to two cellular modes. They decide how many starts a search gets,
    so a change in them changes results.
    """

    formulas: float = 0.5
    per_formula: float = 0.25
    splines: float = 2.2
    per_spline: float = 0.1
    waves: float = 1.2
    per_wave_term: float = 0.15
    profile: float = 1.5
    rod: float = 6.0
    per_rod_term: float = 0.8


STEP_COSTS = StepCosts()


class Velocity:
    """`contract` is its template, and `formulas` are any fields that this needs as compiled code.

    All else reaches the kernels as the argument `work`, so velocities that differ only in that share their code.
    """

    step_cost: float
    # Whether the modes come from samples, and so may leak a little through the walls
    is_sampled = False
    # So many points take as long over a step as the sum of the modes does, which each task makes anew.
    points_per_sum = 0

    def __init__(self, basis: Basis, contract: str, formulas: tuple[FormulaField, ...] = ()) -> None:
        self.modes: Any = basis.modes
        self._contracts: tuple[str, ...] = (contract,)
        self._formulas = Basis(formulas, (1.0, 1.0), basis.confinement, ())
        self._local = threading.local()
        self._kernels = cache(self._bind)

    def new_work(self) -> Any:
        """The arrays for the kernels of one thread."""

    def kernels(self, template: str, third_order: bool = False) -> Any:
        """A template's BLOCK and its entry points, less their last argument `work`.

        Sampled modes have one compiled product with their envelope, which serves every order.
        """
        return self._kernels(template, third_order or self.is_sampled)

    def streams(self, points: Array) -> Array:
        """(modes, n) stream functions."""
        out = np.empty((len(self.modes), points.shape[1]))
        self.kernels("sampling").sample_streams(np.ascontiguousarray(points[:, None]), np.eye(len(out)), out)
        return out

    def _bind(self, template: str, third_order: bool) -> SimpleNamespace:
        module = compile_template(template, self._contracts, self._formulas, third_order)
        entries = {name: partial(self._call, getattr(module, name)) for name in module.__all__}
        return SimpleNamespace(BLOCK=module.BLOCK, **entries)

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        if not hasattr(self._local, "work"):
            self._local.work = self.new_work()
        return kernel(*arguments, self._local.work)


class FormulaVelocity(Velocity):
    """Formula and vortex modes, each compiled to straight-line code."""

    def __init__(self, basis: Basis) -> None:
        super().__init__(basis, "formulas")
        self._formulas = basis
        self.step_cost = STEP_COSTS.formulas + STEP_COSTS.per_formula * len(basis.modes)
