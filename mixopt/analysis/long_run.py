"""A period that is played for ever: its largest Floquet multiplier, and the variance that a source sustains."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres

from mixopt.analysis.finite_volumes import MODE_BYTES, affordable_cells
from mixopt.analysis.grid_errors import coarser_cells
from mixopt.base import Array, progress
from mixopt.controls import Control
from mixopt.records import LongRun
from mixopt.transport import Grid, GridTransport, Setup
from mixopt.transport.cut_grid import CORNER_ERROR

# The most cells per side, and cell-steps in a period, of the grids that are tried in turn.
FOR_THE_RUN = (96, 2e7), (192, 1e8), (384, 4e8)
FOR_ITS_BASELINES = (64, 5e6), (128, 3e7)
_SAMPLES = 32  # in a period
_TOLERANCE = 1e-5
_CONDITION = 10  # an error, over the residual of its iteration
_KRYLOV_SIZE = 24
_MOST_RESTARTS = 15
# Errors of the logarithm: for a multiplier, over the size of that or 1, whichever is less.
_WANTED_ERROR = 0.02
_MOST_ERROR = 0.25
_MOST_DAMPING = 0.5  # the scheme's own share in the loss of variance
_DAMPING_ERROR = 0.25  # over that share


class OnGrid(NamedTuple):
    """A figure, with the relative error that its own grid gives evidence of, and its field at the period's start."""

    value: float
    error: float
    field: Array

    def beside(self, coarse: "OnGrid") -> "OnGrid":
        """The gap to a coarser grid adds to the error."""
        return self._replace(error=self.error + abs(coarse.value / self.value - 1))


class PeriodMap:
    """The transport over one period, on fields of zero mean."""

    def __init__(self, setup: Setup, period: Control, cells: int, is_coarse: bool) -> None:
        transport = GridTransport(setup, cells, mode_bytes=MODE_BYTES, step_parts=1 if is_coarse else 2)
        self.grid = transport.grid
        self._forcing = transport.forcing
        self._march = transport.solution(period, np.linspace(0, period.end, _SAMPLES + 1)[1:])
        self._march.kept_bytes = MODE_BYTES

    def _fields(self, field: Array, is_forced: bool = False) -> list[Array]:
        return list(self._march.forced(self._forcing if is_forced else None).fields(field.reshape(self.grid.shape)))

    def _after(self, field: Array, is_forced: bool = False) -> Array:
        return self.grid.measure.centred(self._fields(field, is_forced)[-1]).ravel()

    def multiplier(self) -> OnGrid:
        """By Arnoldi's method. It starts from a generic field, since symmetry hides modes from a special one."""
        start = self._after(np.random.default_rng(0).standard_normal(self.grid.shape))
        operator = LinearOperator((start.size,) * 2, self._after, dtype=float)
        try:
            values, modes = eigs(operator, 2, v0=start, ncv=_KRYLOV_SIZE, maxiter=_MOST_RESTARTS, tol=_TOLERANCE)
        except ArpackError:
            return OnGrid(1.0, math.inf, start)
        value, mode = max(zip(values, modes.T, strict=True), key=lambda pair: abs(pair[0]))
        residual = np.linalg.norm(self._after(mode.real) + 1j * self._after(mode.imag) - value * mode) / abs(value)
        field = (mode / mode[np.abs(mode).argmax()]).real.reshape(self.grid.shape)
        error = abs(math.log(abs(value))) * self._grid_error(field) + _CONDITION * residual
        return OnGrid(float(abs(value)), float(error), field)

    def steady_variance(self) -> OnGrid:
        """The periodic state is the fixed point of a period with the source, which GMRES finds."""
        added = self._after(np.zeros(self.grid.shape), is_forced=True)
        operator = LinearOperator((added.size,) * 2, lambda field: field - self._after(field), dtype=float)
        state, failed = gmres(operator, added, rtol=_TOLERANCE, restart=4 * _KRYLOV_SIZE, maxiter=3)
        state = state.reshape(self.grid.shape)
        variances = [self.grid.measure.variance(each) for each in self._fields(state, is_forced=True)]
        error = math.inf if failed else self._grid_error(state) + _CONDITION * _TOLERANCE
        return OnGrid(float(np.mean(variances)), error, state)

    def _grid_error(self, field: Array) -> float:
        """Two grids that both wipe out the filaments agree, so it counts how much of the loss is the scheme's own."""
        march = self._march
        variance = self.grid.measure.variance
        state = march.state(field)
        losses = np.zeros(2)
        for step in range(march.steps):
            if step % (1 + march.steps // (2 * _SAMPLES)) == 0:
                later = [variance(march.field(each(state, step))) for each in (march.carried, march.unforced)]
                losses += 1 - np.divide(later, variance(march.field(state)) + 1e-300)
            state = march.step(state, step)
        damping = abs(losses[0] / losses[1])
        if not damping < _MOST_DAMPING:
            return math.inf
        # Differences understate the diffusion of a wave by (wavenumber × spacing)² / 12, which can offset the damping.
        bends = self.grid.second_differences(field)
        truncation = abs(self.grid.measure.integral(bends**2) / self.grid.measure.integral(bends * field)) / 24
        return _DAMPING_ERROR * damping + truncation + CORNER_ERROR * self.grid.corner_share(field)


def measure_long_run(
    setup: Setup, control: Control, cells: int | None, attempts: tuple[tuple[int, float], ...] = FOR_THE_RUN
) -> tuple[LongRun, Grid | None, dict[str, Array]]:
    """Of the control's first period, on `cells` if they are given. The fields are named as in `Pictures`."""
    period = control.until(setup.period.horizon).merged()
    if not setup.diffusivity:
        return LongRun(note="Without diffusion no scalar's variance falls. Set a diffusivity."), None, {}
    if setup.flow.machine and not setup.flow.machine.returns(period):
        return LongRun(note="A period does not bring the rods back to where they began."), None, {}
    sizes = [cells] if cells else sorted({affordable_cells(setup, period, *each) for each in attempts})
    with progress.task("The long run"):
        for size in sizes:
            fine = PeriodMap(setup, period, size, is_coarse=False)
            coarse = PeriodMap(setup, period, coarser_cells(size), is_coarse=True)
            found = {"eigenmode": fine.multiplier().beside(coarse.multiplier())}
            if setup.source:
                found["periodic_state"] = fine.steady_variance().beside(coarse.steady_variance())
            decay = found["eigenmode"]
            scales = {"eigenmode": min(-math.log(decay.value), 1.0), "periodic_state": 1.0}
            if all(each.error < _WANTED_ERROR * scales[name] for name, each in found.items()):
                break
    known = {name: each for name, each in found.items() if each.error < _MOST_ERROR * scales[name]}
    note = "The grid does not resolve it at this diffusivity. Raise evaluate.cells." if len(known) < len(found) else ""
    result = LongRun(cells=size, note=note)
    if "eigenmode" in known:
        error = decay.error - setup.flow.error * math.log(decay.value)
        result = replace(result, multiplier=decay.value, multiplier_error=error)
    if steady := known.get("periodic_state"):
        error = steady.error + 2 * setup.flow.error
        result = replace(result, variance=setup.variance_unit * steady.value, variance_error=error)
    return result, fine.grid, {name: each.field for name, each in known.items()}
