"""The peer that a user would write for the main job: a differentiable grid solver in JAX, with L-BFGS and restarts.

It has fifth-order upwind fluxes, Runge–Kutta steps at the Courant limit of each interval, and single precision.
Each round optimizes some random starts on a coarse grid, and takes the best of them through finer ones.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

import mixopt
from mixopt.base import Array
from mixopt.controls import hat_functions
from mixopt.transport import make_grid

COURANT = 1.6
CHUNK = 16  # steps in a call
KNOTS = 10  # of a random start


@dataclass(frozen=True)
class Level:
    """So many protocols get so many iterations on a grid, with the first `share` of the horizon and of the budget."""

    cells: int
    protocols: int
    iterations: int
    share: float = 1.0


# Each has the better of two shapes that were tried. Powers of two run fastest.
ROUNDS = {
    "cellular_const": (Level(32, 12, 15, 0.5), Level(32, 6, 20, 0.76), Level(64, 3, 30), Level(128, 1, 35)),
    "torus_enstrophy": (Level(32, 8, 30), Level(64, 3, 60), Level(128, 1, 100)),
}
# The best of all rounds ends on this grid, from this share of the time on.
FINISH = Level(256, 1, 1000)
FINISH_FROM = 0.75


def log_mixnorm(initial: Array, is_periodic: bool) -> Callable[..., Any]:
    """From each interval's steps, as a stream function and a count, to the cost and its gradient on the unit square."""
    import jax
    import jax.numpy as jnp

    cells = len(initial)
    halves = 2 * np.fft.fftfreq(cells, 1 / cells) if is_periodic else np.arange(cells)
    eigenvalues = np.pi**2 * (halves[:, None] ** 2 + halves**2)
    eigenvalues[0, 0] = np.inf

    def outflow(theta: Any, flux: Any, axis: int) -> Any:
        padding = [(3, 3) if each == axis else (0, 0) for each in range(2)]
        padded = jnp.pad(theta, padding, "wrap" if is_periodic else "symmetric")
        a, b, c, d, e, f = (jax.lax.slice_in_dim(padded, first, first + cells + 1, axis=axis) for first in range(6))
        mean = (37 * (c + d) - 8 * (b + e) + a + f) / 60
        damping = (10 * (d - c) - 5 * (e - b) + f - a) / 60
        return jnp.diff(flux * mean - jnp.abs(flux) * damping, axis=axis)

    def step(theta: Any, psi: Any) -> Any:
        fluxes = jnp.diff(psi, axis=1), -jnp.diff(psi, axis=0)
        stage = theta
        for order in (4, 3, 2, 1):
            stage = theta - (outflow(stage, fluxes[0], 0) + outflow(stage, fluxes[1], 1)) / order
        return stage

    def cost(theta: Any) -> Any:
        spectrum = jnp.fft.fft2(theta, norm="ortho") if is_periodic else jax.scipy.fft.dctn(theta, norm="ortho")
        return jnp.log(((spectrum * spectrum.conj()).real / eigenvalues).sum() / cells**2) / 2

    # Loops of any length compile once, where each length of a scan would take seconds.
    @jax.jit
    def forward(theta: Any, psi: Any, count: Any) -> Any:
        def advance(n: Any, state: Any) -> Any:
            return step(state[0], psi), state[1].at[n].set(state[0])

        return jax.lax.fori_loop(0, count, advance, (theta, jnp.zeros((CHUNK, cells, cells))))

    @jax.jit
    def backward(adjoint: Any, psi: Any, count: Any, kept: Any) -> Any:
        def undo(n: Any, state: Any) -> Any:
            earlier, by_psi = jax.vjp(step, kept[count - 1 - n], psi)[1](state[0])
            return earlier, state[1] + by_psi

        return jax.lax.fori_loop(0, count, undo, (adjoint, jnp.zeros_like(psi)))

    end = jax.jit(jax.value_and_grad(cost))

    def cost_and_gradient(streams: Array, counts: Array) -> tuple[float, Array]:
        theta = jnp.asarray(initial)
        tape = []
        for index, (psi, count) in enumerate(zip(streams.astype(np.float32), counts.tolist(), strict=True)):
            for done in range(0, count, CHUNK):
                theta, kept = forward(theta, psi, min(CHUNK, count - done))
                tape.append((index, (psi, min(CHUNK, count - done), kept)))
        value, adjoint = end(theta)
        gradient = np.zeros_like(streams)
        for index, arguments in reversed(tape):
            adjoint, by_psi = backward(adjoint, *arguments)
            gradient[index] += by_psi
        return float(value), gradient

    return cost_and_gradient


class GridModel:
    """The cost of unconstrained parameters, which are scaled onto the budget."""

    def __init__(self, problem: mixopt.Problem, cells: int) -> None:
        grid = make_grid(problem.setup.domain, cells)
        self._budget = problem.controls.form.budget
        self._streams = cells**2 * problem.flow.streams(grid.corners.reshape(2, -1)).reshape(-1, cells + 1, cells + 1)
        self._cost = log_mixnorm(grid.average(problem.setup.scalar.values), all(grid.periodic))
        self._sizes = np.sqrt(np.diag(self._budget.weight) / self._budget.power)

    def _norms(self, values: Array) -> Array:
        squares = (values**2).sum(axis=1, keepdims=True)
        return np.sqrt(squares if self._budget.per_instant else squares.mean())

    def amplitudes(self, parameters: Array) -> Array:
        return parameters / self._norms(parameters) / self._sizes

    def __call__(self, flat: Array) -> tuple[float, Array]:
        parameters = flat.reshape(-1, self._sizes.size)
        amplitudes = self.amplitudes(parameters)
        psi = np.tensordot(amplitudes, self._streams, 1)
        rates = (np.abs(np.diff(psi, axis=1))[:, :, 1:] + np.abs(np.diff(psi, axis=2))[:, 1:]).max(axis=(1, 2))
        lengths = self._budget.durations[: len(parameters)]
        counts = np.ceil(rates * lengths / COURANT).astype(int)
        factors = (lengths / counts)[:, None, None]
        cost, by_psi = self._cost(factors * psi, counts)
        unit = amplitudes * self._sizes
        gradient = np.tensordot(factors * by_psi, self._streams, ((1, 2), (1, 2))) / self._sizes
        along = (gradient * unit).sum(axis=1, keepdims=True)
        gradient -= unit * (along if self._budget.per_instant else along.mean())
        return float(cost), (gradient / self._norms(parameters)).ravel()


def search(experiment: str, seconds: float, seed: int) -> list[tuple[float, Array]]:
    """The time and the best amplitudes after each level that has the whole horizon, and throughout the finish."""
    began = time.monotonic()
    problem = mixopt.load_problem(f"experiment={experiment}")
    levels = ROUNDS[experiment]
    models = {level.cells: GridModel(problem, level.cells) for level in (*levels, FINISH)}
    intervals, modes = problem.guess.shape
    rng = np.random.default_rng(seed)
    found = []

    def descended(head: Array, level: Level, deadline: float) -> tuple[float, Array]:
        def watch(flat: Array) -> None:
            if level is FINISH:
                found.append((time.monotonic() - began, model.amplitudes(flat.reshape(start.shape))))
            if time.monotonic() - began > deadline:
                raise StopIteration

        tail = hat_functions(intervals, KNOTS) @ rng.standard_normal((KNOTS, modes))
        tail *= np.sqrt((head**2).mean() / (tail**2).mean()) if head.size else 1.0
        start = np.vstack([head, tail[len(head) : round(level.share * intervals)]])
        options = {"maxiter": level.iterations, "maxcor": 30}
        model = models[level.cells]
        result = minimize(model, start.ravel(), jac=True, method="L-BFGS-B", callback=watch, options=options)
        return result.fun, result.x.reshape(start.shape)

    winners = []
    while time.monotonic() - began < FINISH_FROM * seconds:
        results = [(0.0, np.empty((0, modes)))] * levels[0].protocols
        for level in levels:
            results = [descended(head, level, FINISH_FROM * seconds) for _, head in results[: level.protocols]]
            results.sort(key=lambda result: result[0])
            if level.share == 1:
                found.append((time.monotonic() - began, models[level.cells].amplitudes(results[0][1])))
        winners.append(results[0])
    descended(min(winners, key=lambda result: result[0])[1], FINISH, seconds)
    return found
