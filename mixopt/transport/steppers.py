"""Time steppers for the finite volumes, each with its exact discrete adjoint. Fields are padded."""

import math
from functools import lru_cache

import numpy as np

from mixopt.base import Array, for_each
from mixopt.transport import stencils
from mixopt.transport.march import Stepper


class RungeKutta(Stepper):
    """Fifth-order upwind fluxes and fourth-order Runge–Kutta steps. It damps what the grid cannot hold."""

    # With a constant operator, the step is the Taylor polynomial of exp(hA), in Horner's form.
    _HORNER = np.array([[1, 1 / order, 0, 0] for order in (4, 3, 2, 1)])
    _POWERS = np.array([[0.0, 1, 0, 0]] * 3)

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

    COURANT = DIFFUSION_NUMBER = 200.0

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
