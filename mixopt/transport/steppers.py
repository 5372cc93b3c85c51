"""Time steppers for the finite volumes, each with its exact discrete adjoint. Fields are padded."""

import math
import threading
from abc import abstractmethod
from collections import defaultdict
from functools import cached_property, lru_cache

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.threads import for_each
from mixopt.controls.control import Control
from mixopt.flow.schedule import Schedule, divide
from mixopt.transport import stencils
from mixopt.transport.march import March
from mixopt.transport.operator import Operator
from mixopt.transport.scheme import Scheme, Solution

Space = tuple[Array, Array]  # the stages and the work rows of `stencils.recur`


class _Scratch(threading.local):
    """Each thread that asks has its own, so that several solutions can run at once."""

    def __init__(self, shape: tuple[int, int]) -> None:
        rows, columns = (n + 2 * stencils.PAD for n in shape)
        # By strip and purpose. A strip touches only its own rows, so most pages are never mapped.
        self.spaces: dict[tuple[int, int], Space] = defaultdict(
            lambda: (np.zeros((3, rows, columns)), np.zeros((stencils.WORK_ROWS, columns + 1)))
        )


class Stepper(Scheme):
    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self._scratch = _Scratch(operator.grid.shape)

    @cached_property
    def without_diffusion(self) -> "Stepper":
        return type(self)(self.operator.without_diffusion())

    def solution(self, control: Control, times: Array) -> Solution:
        return March(self, control, times)

    def work(self, control: Control, refinements: Array) -> Array:
        rates = self.operator.advection_rates(self.operator.streams(control.values))
        advection = control.durations @ rates / RungeKutta.COURANT
        diffusion = control.edges[-1] * self.operator.diffusion_rate / RungeKutta.DIFFUSION_NUMBER
        return advection * refinements + diffusion * refinements**2

    @abstractmethod
    def schedule(self, control: Control, rates: Array, times: Array) -> Schedule:
        """The steps to take under a control with these advection rates, stopping at `times`."""

    @abstractmethod
    def step(self, field: Array, psi: Array, duration: float, rate: float) -> Array:
        """The field one step later. `rate` is the operator's advection rate."""

    @abstractmethod
    def undo(
        self, fields: tuple[Array, Array], adjoint: Array, psi: Array, duration: float, rate: float, by_face: Array
    ) -> Array:
        """The adjoint before the step between two fields. Derivatives by the fluxes are added to `by_face`."""

    def _recur(
        self, start: Array, coefficients: Array, scheme: int, psi: Array, rows: slice, out: Array, space: Space
    ) -> None:
        grid = self.operator.geometry, self.operator.grid.periodic
        stencils.recur(start, coefficients, scheme, psi, *grid, rows.start, rows.stop, *space, out)

    def _apply(self, start: Array, coefficients: Array, scheme: int, psi: Array) -> Array:
        out = np.empty_like(start)
        strips = self.operator.strips(len(coefficients), 1 if scheme == stencils.CENTRED else stencils.PAD)
        spaces = self._scratch.spaces
        for_each(
            lambda n: self._recur(start, coefficients, scheme, psi, strips[n], out, spaces[n, 0]), range(len(strips))
        )
        return out


class RungeKutta(Stepper):
    """Fifth-order upwind fluxes and fourth-order Runge–Kutta steps. It damps what the grid cannot hold."""

    COURANT = 1.6
    DIFFUSION_NUMBER = 2.5
    # With a constant operator, the step is the Taylor polynomial of exp(hA), in Horner's form.
    _HORNER = np.array([[1, 1 / order, 0, 0] for order in (4, 3, 2, 1)])
    _POWERS = np.array([[0.0, 1, 0, 0]] * 3)

    def schedule(self, control: Control, rates: Array, times: Array) -> Schedule:
        paces = rates / self.COURANT + self.operator.diffusion_rate / self.DIFFUSION_NUMBER
        return divide(control, paces, 1.0, times, 1.0)

    def step(self, field: Array, psi: Array, duration: float, rate: float) -> Array:
        return self._apply(field, self._HORNER * (1, duration, 0, 0), stencils.UPWIND, psi)

    def undo(
        self, fields: tuple[Array, Array], adjoint: Array, psi: Array, duration: float, rate: float, by_face: Array
    ) -> Array:
        out = np.empty_like(adjoint)
        strips = self.operator.strips(12, 1)
        horner = self._HORNER * (1, duration, 0, 0)
        powers = self._POWERS * duration
        spaces = self._scratch.spaces

        def part(n: int) -> None:
            rows = strips[n]
            stages = spaces[n, 0][0]
            terms = spaces[n, 1][0]
            wider = slice(rows.start - stencils.PAD, rows.stop + stencils.PAD)
            self._recur(adjoint, horner, stencils.UPWIND_TRANSPOSED, psi, rows, out, spaces[n, 0])
            self._recur(fields[0], powers, stencils.UPWIND, psi, wider, terms[2], spaces[n, 1])
            # The derivative of the polynomial pairs (hA)ᵏθ/(k + 1)! with the adjoint's Horner stages.
            pairs = zip((fields[0], *terms), (*stages[::-1], adjoint), (1, 2, 6, 24), strict=True)
            for term, stage, factorial in pairs:
                stencils.add_sensitivity(term, stage, duration / factorial, True, psi, rows.start, rows.stop, by_face)

        for_each(part, range(len(strips)))
        return out


class CrankNicolson(Stepper):
    """The paper's scheme: centred fluxes, and (I − hA/2)θ′ = (I + hA/2)θ. It conserves mass and L²."""

    takes_given_steps = True
    damps = False
    _MAX_COURANT = 200.0

    def schedule(self, control: Control, rates: Array, times: Array) -> Schedule:
        paces = rates + self.operator.diffusion_rate
        return divide(control, paces, self._MAX_COURANT, times, 1.0)

    def step(self, field: Array, psi: Array, duration: float, rate: float) -> Array:
        # The bounds are rounded up, so that nearly equal steps share their coefficients.
        bounds = (
            1.02 ** math.ceil(math.log(duration * r / 2, 1.02)) if r else 0.0
            for r in (rate, self.operator.diffusion_rate)
        )
        return self._apply(field, _chebyshev(*bounds) * (1, duration, 1, 1), stencils.CENTRED, psi)

    def undo(
        self, fields: tuple[Array, Array], adjoint: Array, psi: Array, duration: float, rate: float, by_face: Array
    ) -> Array:
        earlier = self.step(adjoint, -psi, duration, rate)
        means = fields[0] + fields[1], adjoint + earlier
        stencils.add_sensitivity(*means, duration / 4, False, psi, 0, self.operator.grid.shape[0], by_face)
        return earlier


@lru_cache(maxsize=1024)
def _chebyshev(advection: float, diffusion: float, tolerance: float = 1e-13) -> Array:
    """Coefficients that solve (I − hA/2)m = θ without inner products, and return 2m − θ.

    The spectrum lies within [1, 1 + diffusion] × i[−advection, advection]. Chebyshev iteration
    converges on the best ellipse around that box.
    """
    centre = 1 + diffusion / 2
    real = diffusion / 2 + np.geomspace(1e-9, 0.99, 200)
    imaginary = advection / np.sqrt(1 - (diffusion / 2 / real) ** 2)
    factors = (real + imaginary) / (centre + np.sqrt(centre**2 - real**2 + imaginary**2))
    best = np.argmin(factors)
    eccentricity = (real[best] ** 2 - imaginary[best] ** 2) / centre**2
    weights = [1.0, 1 / (1 - eccentricity / 2)]
    while len(weights) < math.log(tolerance) / math.log(factors[best]):
        weights.append(1 / (1 - eccentricity * weights[-1] / 4))
    rows = np.array([[w / centre, w / (2 * centre), w * (1 - 1 / centre), 1 - w] for w in weights])
    rows[-1] = 2 * rows[-1] - (1, 0, 0, 0)
    return rows


STEPPERS: dict[str, type[Stepper]] = {"upwind": RungeKutta, "centred": CrankNicolson}
