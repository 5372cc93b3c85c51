"""Classical fourth-order Runge–Kutta steps, for particles, material points and adaptive markers.

They are several times longer than midpoint steps of the same accuracy, and independent of them.
Blocks lie in a stack buffer, as in `midpoint`. All arrays are C-ordered. Formulas keep a block there through
all steps. With summed modes, every block takes one step before the next is begun, so that they share its sum.
"""

from typing import Any

from mixopt.base import Array
from mixopt.base.jit import inline, kernel, row, scratch, variable, variant
from mixopt.kernels.solids import Solids
from mixopt.kernels.summed import BUFFER

from . import contract as velocity
from .confinement import confine_block

__all__ = ["carry", "carry_adjoint", "carry_legs", "carry_legs_adjoint", "trace_tangents"]

BLOCK = 64
# The state (x, y, px, py), where p is an adjoint or a tangent,
# three times: at the step's start, at the current stage, and summed so far.
X, Y, PX, PY, STAGE = range(0, 5 * BLOCK, BLOCK)
SUM = 2 * STAGE
SIZE = 3 * STAGE
WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
NEXT_NODES = (0.5, 0.5, 1.0, 0.0)
# What moves with the points
NOTHING, TANGENTS, ADJOINTS = range(3)


@inline
def _load(w: Any, at: int, pairs: Array, first: int, count: int, padding: float) -> None:
    """A short block is filled up with its last pair times `padding`."""
    for axis in range(len(pairs)):
        source = row(pairs, axis)
        target = SUM + at + axis * BLOCK
        filler = padding * source[first + count - 1]
        for j in range(BLOCK):
            w[target + j] = filler
        for j in range(count):
            w[target + j] = source[first + j]


@inline
def _store(w: Any, at: int, pairs: Array, first: int, count: int) -> None:
    for axis in range(len(pairs)):
        target = row(pairs, axis)
        for j in range(count):
            target[first + j] = w[SUM + at + axis * BLOCK + j]


@inline
def _add_slope(w: Any, i: int, slope: float, weight: float, node: float) -> None:
    w[SUM + i] += weight * slope
    w[STAGE + i] = w[i] + node * slope


def _integrator(name: str, cargo: int) -> Any:
    """A kernel that moves points[:, start:stop] along X′ = v(X). Point j has the vector p = vectors[:, offset + j].

    TANGENTS follow p′ = Gp. With ADJOINTS time runs backward, p′ = −Gᵀp, and `gradient` gains ∫ Σ p·v_k over each step.
    """
    sign = -1 if cargo == ADJOINTS else 1
    order = 1 if cargo == NOTHING else 2

    def integrate(
        points: Array,
        start: int,
        stop: int,
        impulses: Array,
        solids: Solids,
        work: Any,
        vectors: Any = None,
        offset: int = 0,
        gradient: Any = None,
    ) -> None:
        w = scratch(SIZE)
        b = scratch(BUFFER)
        steps = len(impulses)
        # A block stays in the buffer for so many steps.
        stay = 1 if velocity.SUMS_MODES else max(steps, 1)
        for done in range(0, steps, stay):
            current = steps - 1 - done if cargo == ADJOINTS else done
            velocity.begin_row(impulses, current, 1.0, cargo == ADJOINTS, work)
            for first in range(start, stop, BLOCK):
                count = min(BLOCK, stop - first)
                _load(w, variable(X), points, first, count, 1.0)
                if cargo != NOTHING:
                    _load(w, variable(PX), vectors, offset + first, count, 0.0)
                for step in range(stay):
                    n = current + sign * step
                    a = velocity.amplitudes(impulses, n, 1.0)
                    confine_block(w, SUM + X, BLOCK, solids)
                    for i in range(PX if cargo == NOTHING else STAGE):
                        w[i] = w[STAGE + i] = w[SUM + i]
                    for stage in range(4):
                        weight = WEIGHTS[stage]
                        node = NEXT_NODES[stage]
                        total = velocity.ZEROS
                        velocity.at_stage(b, w, variable(STAGE + X), variable(BLOCK), stage, work)
                        velocity.evaluate(b, w, STAGE + X, BLOCK, order, work)
                        for j in range(BLOCK):
                            x = w[STAGE + X + j]
                            y = w[STAGE + Y + j]
                            px = w[STAGE + PX + j]
                            py = w[STAGE + PY + j]
                            vx, vy, gxx, gxy, gyx, gyy, modes = velocity.field_at(b, j, x, y, a)
                            _add_slope(w, X + j, vx, sign * weight, sign * node)
                            _add_slope(w, Y + j, vy, sign * weight, sign * node)
                            if cargo == TANGENTS:
                                _add_slope(w, PX + j, gxx * px + gxy * py, weight, node)
                                _add_slope(w, PY + j, gyx * px + gyy * py, weight, node)
                            if cargo == ADJOINTS:
                                _add_slope(w, PX + j, gxx * px + gyx * py, weight, node)
                                _add_slope(w, PY + j, gxy * px + gyy * py, weight, node)
                                total = velocity.seed_velocity(b, j, total, modes, weight, px, py)
                        if cargo == ADJOINTS:
                            velocity.deposit(b, BLOCK, 1, weight, total, gradient, n, work)
                    velocity.at_stage(b, w, variable(SUM + X), variable(BLOCK), variable(4), work)
                if done + stay == steps and (cargo == TANGENTS or solids.is_near.size):
                    confine_block(w, SUM + X, BLOCK, solids)
                _store(w, variable(X), points, first, count)
                if cargo != NOTHING:
                    _store(w, variable(PX), vectors, offset + first, count)
            if cargo == ADJOINTS:
                velocity.contract_deposits(gradient, current, work)

    return variant(name, integrate)


carry = _integrator("carry", NOTHING)
_carry_tangents = _integrator("carry_tangents", TANGENTS)
_carry_adjoints = _integrator("carry_adjoint", ADJOINTS)


def carry_adjoint(
    points: Array, adjoints: Array, start: int, stop: int, impulses: Array, solids: Solids, gradient: Array, work: Any
) -> None:
    """Take adjoints[:, start:stop] back along the paths that ended at `points`, and add to `gradient`."""
    _carry_adjoints(points[:, start:stop].copy(), 0, stop - start, impulses, solids, work, adjoints, start, gradient)


@kernel
def carry_legs(points: Array, bounds: Array, impulses: Array, solids: Solids, work: Any) -> None:
    """`carry` for (legs, 2, n) points. Leg i takes the steps from bounds[i] to bounds[i + 1]."""
    for leg in range(len(points)):
        carry(points[leg], variable(0), points.shape[2], impulses[bounds[leg] : bounds[leg + 1]], solids, work)


@kernel
def carry_legs_adjoint(
    points: Array, adjoints: Array, bounds: Array, impulses: Array, solids: Solids, gradient: Array, work: Any
) -> None:
    """`carry_adjoint` for the points at which `carry_legs` ended, which are overwritten."""
    zero = variable(0)
    for leg in range(len(points)):
        steps = slice(bounds[leg], bounds[leg + 1])
        ends = points[leg]
        _carry_adjoints(ends, zero, ends.shape[1], impulses[steps], solids, work, adjoints[leg], zero, gradient[steps])


def trace_tangents(state: Array, impulses: Array, stops: Array, solids: Solids, out: Array, work: Any) -> None:
    """out[j, i] = (x, y, ax, ay) of point j after stops[i] steps, from the (4, n) initial `state`."""
    _trace_tangents(state.copy(), impulses, stops, solids, out, work)


@kernel
def _trace_tangents(state: Array, impulses: Array, stops: Array, solids: Solids, out: Array, work: Any) -> None:
    for i in range(len(stops)):
        steps = slice(stops[i - 1] if i else 0, stops[i])
        _carry_tangents(state[:2], variable(0), len(out), impulses[steps], solids, work, state[2:])
        for j in range(len(out)):
            for part in range(4):
                row(out[j], 0)[4 * i + part] = row(state, part)[j]
