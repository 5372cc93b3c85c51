"""A basis compiled on its domain: the one door to the kernels."""

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np

from mixopt.kernels.compiler import compile_template
from mixopt.kernels.threads import parallel, spans
from mixopt.model.arrays import Array
from mixopt.model.basis import Basis, SplineMode
from mixopt.model.control import Control
from mixopt.model.domain import Domain
from mixopt.model.errors import InputError, RunError

MAX_SUBSTEPS = 1_000_000
_WALL_TOLERANCE = 1e-2


class TooViolent(RunError):
    """A control is beyond what a model can follow. A solver answers with a shorter step."""


@dataclass(frozen=True)
class Schedule:
    """The steps that a kernel takes. Step n lasts `durations[n]`, under row `rows[n]` of a control.

    `impulses` is amplitude × duration / scale². `turns` is duration × pace, which measures how
    coarse a step is. `stops[i]` steps lead to the i-th requested time.
    """

    impulses: Array
    durations: Array
    turns: Array
    rows: Array
    stops: Array


class Flow:
    """Points and stream functions are dimensionless here, and amplitudes and times are physical."""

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
    def _quadrature(self) -> tuple[Array, Array]:
        """Gauss points and weights over the domain."""
        nodes, weights = np.polynomial.legendre.leggauss(160)
        a, b = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
        points = self.domain.from_unit_square(a.ravel(), b.ravel())
        return points, np.outer(weights, weights).ravel() * self.domain.area / 4

    @cached_property
    def probes(self) -> Array:
        """Points that cover the domain closely, wall included."""
        return np.hstack([self._quadrature[0], self.domain.wall(256)])

    @cached_property
    def _probed(self) -> Array:
        values = self.fields(self.probes)
        if not (finite := np.isfinite(values).all(axis=2)).all():
            mode, point = np.argwhere(~finite)[0]
            raise InputError(
                f"basis: the velocity of mode {mode + 1} or its gradient is not finite near "
                f"{self.domain.describe(self.probes[:, point])}. A mode must be smooth."
            )
        return values

    @cached_property
    def speeds(self) -> Array:
        """The peak speed of each mode."""
        return np.hypot(self._probed[..., 0], self._probed[..., 1]).max(axis=1)

    @cached_property
    def strains(self) -> Array:
        """The peak spectral norm of each mode's velocity gradient."""
        gxx, gxy, gyx = np.moveaxis(self._probed[..., 2:], -1, 0)
        return (np.hypot(gxx, (gxy + gyx) / 2) + np.abs(gxy - gyx) / 2).max(axis=1)

    @cached_property
    def grams(self) -> dict[str, Array]:
        """Physical matrices W with uᵀWu equal to |u|², ∫ψ² (zero on the wall), ∫|v|² and ∫|∇v|²."""
        points, weights = self._quadrature
        values = self._probed[:, : weights.size]
        streams = self.streams(points) - self.streams(self.domain.wall(256)).mean(axis=1, keepdims=True)

        def gram(rows: Array) -> Array:
            return np.einsum("kj,lj->kl", rows * weights, rows)

        vx, vy, gxx, gxy, gyx = (gram(values[..., i]) for i in range(5))
        area = self.domain.scale**2
        return {
            "l2": np.eye(self.modes),
            "stream": gram(streams) * area,
            "energy": vx + vy,
            "enstrophy": (2 * gxx + gxy + gyx) / area,
        }

    def pace(self, rows: Array) -> Array:
        """For each row of amplitudes, a bound on how fast the velocity changes along a path.

        It is the peak speed times a wavenumber, weighted by strain. That is never below the strain
        rate, and also counts a fast mode that sweeps points through a fine one.
        """
        size = np.abs(rows) / self.domain.scale**2
        wavenumber = (size * (self.strains**2 / self.speeds)).sum(axis=1)
        strain = (size * self.strains).sum(axis=1)
        return (size * self.speeds).sum(axis=1) * wavenumber / np.where(strain > 0, strain, 1.0)

    def schedule(self, control: Control, max_turn: float, times: Array | None = None) -> Schedule:
        """Steps that honour the control's edges and `times`, divided until none turns more than `max_turn`."""
        return divide(control, self.pace(control.values), max_turn, times, self.domain.scale)

    def transpose(self, schedule: Schedule, gradient: Array, rows: int) -> Array:
        """From ∂/∂impulses to ∂/∂amplitudes, for a control of so many rows."""
        total = np.zeros((rows, self.modes))
        np.add.at(total, schedule.rows, gradient * schedule.durations[:, None] / self.domain.scale**2)
        return total

    def check_inside(self, points: Array) -> None:
        """Refuse points that have crossed the wall."""
        if not (distance := self.domain.outside(points).max()) <= _WALL_TOLERANCE:
            raise TooViolent(
                f"A marker left the domain by {distance:.2g} of its size. Raise time.steps, or lower the amplitudes."
            )


def divide(control: Control, paces: Array, max_turn: float, times: Array | None, scale: float) -> Schedule:
    """Cut a control at the sorted `times`, ending at the last, then into steps with duration × pace ≤ max_turn."""
    edges, horizon = control.edges, control.edges[-1]
    times = edges[-1:] if times is None else times
    slack = 1e-9 * horizon
    nearest = edges[np.minimum(np.searchsorted(edges, times - slack), len(edges) - 1)]
    is_new = (np.abs(nearest - times) > slack) & (np.diff(times, prepend=-horizon) > slack)
    edges = np.union1d(edges, times[is_new])
    edges = edges[edges <= times[-1] + slack]
    rows = np.searchsorted(control.edges, edges[:-1], side="right") - 1
    counts = np.maximum(np.ceil(np.diff(edges) * paces[rows] / max_turn), 1)
    if not counts.sum() <= max(MAX_SUBSTEPS, 2 * len(rows)):
        raise TooViolent(
            f"The flow is too fast to follow: it needs {counts.sum():.2g} steps. Check the units of the "
            "amplitudes, or lower budget.radius, the guess or time.horizon."
        )
    counts = counts.astype(np.int64)
    durations, rows = np.repeat(np.diff(edges) / counts, counts), np.repeat(rows, counts)
    stops = np.concatenate([[0], np.cumsum(counts)])[np.searchsorted(edges, times - slack)]
    impulses = control.values[rows] * (durations / scale**2)[:, None]
    return Schedule(impulses, durations, durations * paces[rows], rows, stops)
