"""The peers' versions of our work, for two cellular modes in float64.

Each solves the same midpoint equations to the same accuracy, by two Newton steps, and gets the
second mode from the first by the double-angle formulas. JAX takes the markers in cache-sized chunks.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mixopt.base.arrays import Array

EPSILON = 1e-8


def _field(xp: Any, x: Any, y: Any, a: Any) -> tuple[Any, ...]:
    """Each mode's velocity, then gxx and gxy = −gyx of their sum."""
    sx, cx, sy, cy = xp.sin(math.pi * x), xp.cos(math.pi * x), xp.sin(math.pi * y), xp.cos(math.pi * y)
    sx2, cx2, sy2, cy2 = 2 * sx * cx, 2 * cx * cx - 1, 2 * sy * cy, 2 * cy * cy - 1
    first, second = math.pi**2 * a[0], 4 * math.pi**2 * a[1]
    velocities = -math.pi * sx * cy, math.pi * cx * sy, -math.tau * sx2 * cy2, math.tau * cx2 * sy2
    return *velocities, -first * cx * cy - second * cx2 * cy2, first * sx * sy + second * sx2 * sy2


def _solve(gxx: Any, gxy: Any, bx: Any, by: Any) -> tuple[Any, Any]:
    inverse = 1 / (1 - 0.25 * (gxx * gxx - gxy * gxy))
    return (bx + 0.5 * (gxx * bx + gxy * by)) * inverse, (by - 0.5 * (gxy * bx + gxx * by)) * inverse


def _midpoint(xp: Any, x: Any, y: Any, a: Any) -> tuple[Any, Any]:
    mx, my = x, y
    for _ in range(2):
        vx1, vy1, vx2, vy2, gxx, gxy = _field(xp, mx, my, a)
        ex, ey = _solve(gxx, gxy, x - mx + 0.5 * (a[0] * vx1 + a[1] * vx2), y - my + 0.5 * (a[0] * vy1 + a[1] * vy2))
        mx, my = mx + ex, my + ey
    return mx, my


def _fixed_point_midpoint(xp: Any, x: Any, y: Any, a: Any) -> tuple[Any, Any]:
    """The paper's solve: five fixed-point iterations, which need no velocity gradient."""
    mx, my = x, y
    for _ in range(5):
        sx, cx, sy, cy = xp.sin(math.pi * mx), xp.cos(math.pi * mx), xp.sin(math.pi * my), xp.cos(math.pi * my)
        first, second = math.pi / 2 * a[0], math.tau * a[1]
        mx = x - sx * (first * cy + second * cx * (2 * cy * cy - 1))
        my = y + sy * (first * cx + second * cy * (2 * cx * cx - 1))
    return mx, my


def _chunks(markers: int, size: int) -> Array:
    """Rows of initial x that share their end markers. The last is padded with chords of no length."""
    index = np.arange(0, markers - 1, size - 1)[:, None] + np.arange(size)
    return np.minimum(index, markers - 1) / (markers - 1)


def jax_gradient(control: Array, markers: int, chunk: int, threads: int) -> Callable[[], tuple[float, Array]]:
    """The length and its gradient by the hand-written adjoint, jitted, with chunks on parallel threads."""
    from concurrent.futures import ThreadPoolExecutor

    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    dt = 1 / len(control)

    def forward(state: Any, a: Any) -> Any:
        mx, my = _midpoint(jnp, *state, a)
        return (2 * mx - state[0], 2 * my - state[1]), (mx, my)

    def backward(adjoint: Any, step: Any) -> Any:
        vx1, vy1, vx2, vy2, gxx, gxy = _field(jnp, *step)
        px, py = _solve(gxx, -gxy, *adjoint)
        return (2 * px - adjoint[0], 2 * py - adjoint[1]), dt * jnp.stack([px @ vx1 + py @ vy1, px @ vx2 + py @ vy2])

    @jax.jit
    def part(x: Any, impulses: Any) -> Any:
        ends, path = jax.lax.scan(forward, (x, jnp.full_like(x, 0.5)), impulses)
        dx, dy = jnp.diff(ends[0]), jnp.diff(ends[1])
        chords = jnp.sqrt(dx * dx + dy * dy + EPSILON**2)
        adjoint = tuple(-jnp.diff(jnp.pad(d / chords, 1)) for d in (dx, dy))
        return (chords * (jnp.diff(x) > 0)).sum(), jax.lax.scan(backward, adjoint, (*path, impulses), reverse=True)[1]

    starts = _chunks(markers, chunk)
    jax.block_until_ready(part(starts[0], dt * control))

    def run() -> tuple[float, Array]:
        with ThreadPoolExecutor(threads) as pool:
            lengths, gradients = zip(*pool.map(lambda x: jax.device_get(part(x, dt * control)), starts), strict=True)
        return float(sum(lengths)), np.sum(gradients, axis=0)

    return run


def torch_gradient(control: Array, markers: int, chunk: int) -> Callable[[], tuple[float, Array]]:
    """The same adjoint, with each step through torch.compile."""
    import torch

    dt = 1 / len(control)
    impulses, starts = list(torch.tensor(dt * control)), torch.tensor(_chunks(markers, chunk))

    @torch.compile(dynamic=False)
    def forward(x: Any, y: Any, a: Any) -> tuple[Any, ...]:
        mx, my = _midpoint(torch, x, y, a)
        return 2 * mx - x, 2 * my - y, mx, my

    @torch.compile(dynamic=False)
    def backward(ax: Any, ay: Any, mx: Any, my: Any, a: Any) -> tuple[Any, ...]:
        vx1, vy1, vx2, vy2, gxx, gxy = _field(torch, mx, my, a)
        px, py = _solve(gxx, -gxy, ax, ay)
        return 2 * px - ax, 2 * py - ay, torch.stack([(px * vx1 + py * vy1).sum(), (px * vx2 + py * vy2).sum()])

    def part(start: Any, steps: list[Any]) -> tuple[float, Array]:
        x, y, path, slopes = start.clone(), torch.full_like(start, 0.5), [], []
        for a in steps:
            x, y, *middle = forward(x, y, a)
            path.append((*middle, a))
        chords = torch.sqrt(x.diff() ** 2 + y.diff() ** 2 + EPSILON**2)
        ax, ay = (-torch.nn.functional.pad(each.diff() / chords, (1, 1)).diff() for each in (x, y))
        for step in reversed(path):
            ax, ay, slope = backward(ax, ay, *step)
            slopes.append(slope)
        return float((chords * (start.diff() > 0)).sum()), dt * torch.stack(slopes[::-1]).numpy()

    @torch.inference_mode()
    def run(steps: int = len(control)) -> tuple[float, Array]:
        lengths, gradients = zip(*(part(start, impulses[:steps]) for start in starts), strict=True)
        return sum(lengths), np.sum(gradients, axis=0)

    run(3)
    return run


def torch_length(control: Array, markers: int, compiled: bool, newton: bool) -> Callable[[], float]:
    """The forward pass, eager or through torch.compile."""
    import torch

    def step(x: Any, y: Any, a: Any) -> tuple[Any, Any]:
        mx, my = (_midpoint if newton else _fixed_point_midpoint)(torch, x, y, a)
        return 2 * mx - x, 2 * my - y

    advance = torch.compile(step) if compiled else step
    impulses = torch.tensor(control / len(control))

    @torch.inference_mode()
    def run(steps: int = len(control)) -> float:
        x = torch.linspace(0, 1, markers, dtype=torch.float64)
        y = torch.full_like(x, 0.5)
        for a in impulses[:steps]:
            x, y = advance(x, y, a if compiled else a.tolist())
        return float(torch.sqrt(x.diff() ** 2 + y.diff() ** 2 + EPSILON**2).sum())

    run(3)
    return run


def mpdata_mixnorm(control: Array, cells: int, threads: int, **options: Any) -> Callable[[], float]:
    """The final mix-norm by MPDATA, with corner-difference fluxes at a Courant number of at most 1."""
    from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
    from PyMPDATA.boundary_conditions import Periodic  # no flux crosses the walls

    from mixopt.domains.rectangle import Rectangle
    from mixopt.transport.registry import make_grid

    grid, settings = make_grid(Rectangle.spanning((0, 1), (0, 1)), cells), Options(**options)
    initial = grid.average(lambda points: np.tanh(100 * points[1])) + 2  # MPDATA wants a positive field
    waves = np.sin(np.pi * np.outer([1, 2], np.linspace(0, 1, cells + 1)))
    psi = waves[:, :, None] * waves[:, None, :] * cells**2 / len(control)
    courants = np.diff(psi, axis=2), -np.diff(psi, axis=1)
    peaks = (np.abs(courants[0][:, 1:]) + np.abs(courants[1][:, :, 1:])).max(axis=(1, 2))
    walls = {"halo": settings.n_halo, "boundary_conditions": (Periodic(), Periodic())}
    stepper = Stepper(options=settings, n_dims=2, n_threads=threads)

    def run(steps: int = len(control)) -> float:
        solver = Solver(stepper, ScalarField(initial, **walls), VectorField([c[0] for c in courants], **walls))
        for amplitudes in control[:steps]:
            substeps = math.ceil(np.abs(amplitudes) @ peaks)
            for axis, faces in enumerate(courants):
                solver.advector.get_component(axis)[:] = np.tensordot(amplitudes / substeps, faces, 1)
            solver.advance(substeps)
        return grid.mixnorm(solver.advectee.get())

    run(1)
    return run
