"""Stokes flow around round rods in the unit disc, as a series about each rod with its exact image in the vessel's wall.

For a rod of radius r at c, let d = z − c, y = 1/(1 − c̄z), w = zy, O = rw and S = r/d̄. On the wall, O equals S. With a
force 8πA, and the polynomials φ and χ that have no constant term, the rod adds this to the velocity vx + i·vy:

    conj(φ(O) − φ(S)) + d·(w·O·φ′(O) − S·φ′(S)/d̄) + χ(S) − χ(O) − A·log|dy|² + Ā·d·(1/d̄ − w) + (|z|² − 1)·conj(T)

Each term is 0 on the wall. T, the slope of the images' Goursat function over z, makes the sum a Stokes flow:

    T/y = −O·φ′(O) + ry²·(r·(χ′(O) − χ₁)/O − d·(O·φ″(O) + 2φ′(O))) + (y + 1)·(rχ₁c̄ + Ā·(1 − |c|²)) + Ac̄²

A rod's record has c, r, its rigid motion, A and χ₁, and then φ_k and χ_{k+1} for each of the `terms`.
"""

from typing import Any

from mixopt.base import Array
from mixopt.base.jit import inline, kernel, outlined, row, scratch, variable
from mixopt.kernels.elementary import log
from mixopt.kernels.vectors import WIDE, Vector, load_wide, store, wide

CENTRE, RADIUS, SPIN, SPEED, FORCE, FIRST_CHI, TERMS = 0, 2, 3, 4, 6, 8, 10  # the places in a record
BLOCK = 64
# Rows of a block's complex numbers, each with the real parts and then the imaginary ones. A caller's buffer has two.
POINTS, VELOCITIES = 0, 2 * BLOCK
BUFFER = 4 * BLOCK
_O, _S, _Y, _P0, _P1, _P2, _M0, _M1, _SP0, _SP1, _SM0, _SIZE = range(0, 24 * BLOCK, 2 * BLOCK)
Pair = tuple[Vector, Vector]


@inline
def get(b: Any, at: int) -> complex:
    return complex(b[at], b[at + BLOCK])


@inline
def put(b: Any, at: int, value: complex) -> None:
    b[at] = value.real
    b[at + BLOCK] = value.imag


@inline
def entry(record: Any, at: int) -> complex:
    return complex(record[at], record[at + 1])


@inline
def square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def scaled(factor: float, z: complex) -> complex:
    return complex(factor * z.real, factor * z.imag)


@inline
def _horner(total: Pair, x: Pair, real: float, imaginary: float) -> Pair:
    return total[0] * x[0] + real - total[1] * x[1], total[0] * x[1] + imaginary + total[1] * x[0]


@inline
def _store(t: Any, at: int, pair: Pair) -> None:
    store(t, at, pair[0])
    store(t, at + BLOCK, pair[1])


@inline
def _sum_terms(t: Any, j: int, record: Any, at: int, terms: int) -> None:
    """With xᵏ⁻¹ for x = O, and some for x = S: the sums of φ_k, kφ_k, k(k + 1)φ_k, χ_{k+1} and (k + 1)χ_{k+1}."""
    o = load_wide(t, _O + j), load_wide(t, _O + BLOCK + j)
    s = load_wide(t, _S + j), load_wide(t, _S + BLOCK + j)
    p0 = p1 = p2 = m0 = m1 = sp0 = sp1 = sm0 = wide(0.0), wide(0.0)
    for k in range(terms, 0, -1):
        phi = entry(record, at + TERMS + 4 * k - 4)
        chi = entry(record, at + TERMS + 4 * k - 2)
        p0 = _horner(p0, o, phi.real, phi.imag)
        p1 = _horner(p1, o, k * phi.real, k * phi.imag)
        p2 = _horner(p2, o, k * (k + 1) * phi.real, k * (k + 1) * phi.imag)
        m0 = _horner(m0, o, chi.real, chi.imag)
        m1 = _horner(m1, o, (k + 1) * chi.real, (k + 1) * chi.imag)
        sp0 = _horner(sp0, s, phi.real, phi.imag)
        sp1 = _horner(sp1, s, k * phi.real, k * phi.imag)
        sm0 = _horner(sm0, s, chi.real, chi.imag)
    for index, total in enumerate((p0, p1, p2, m0, m1, sp0, sp1, sm0)):
        _store(t, _P0 + 2 * BLOCK * index + j, total)


@outlined
def add_rod(b: Any, count: int, record: Any, at: int, terms: int) -> None:
    """Add the flow of the rod whose record begins at record[at] to the VELOCITIES at `count` POINTS of the buffer."""
    t = scratch(_SIZE)
    c = entry(record, at + CENTRE)
    r = record[at + RADIUS]
    force = entry(record, at + FORCE)
    chi = entry(record, at + FIRST_CHI)
    for j in range(count):
        z = get(b, POINTS + j)
        lever = 1.0 - c * z.conjugate()
        y = scaled(1 / square(lever), lever)
        put(t, _Y + j, y)
        put(t, _O + j, scaled(r, z * y))
        put(t, _S + j, scaled(r / square(z - c), z - c))
    for j in range(0, count, WIDE):
        _sum_terms(t, j, record, at, terms)
    first = scaled(r, chi * c.conjugate()) + scaled(1 - square(c), force.conjugate())
    second = force * (c * c).conjugate()
    for j in range(count):
        z = get(b, POINTS + j)
        d = z - c
        y = get(t, _Y + j)
        o = get(t, _O + j)
        s = get(t, _S + j)
        slope = o * get(t, _P1 + j)
        image = y * y * scaled(r, scaled(r, get(t, _M1 + j)) - d * get(t, _P2 + j)) - slope + y * first + first + second
        total = (o * get(t, _P0 + j) - s * get(t, _SP0 + j) + scaled(square(z) - 1, y * image)).conjugate()
        total += scaled(1 / r, d * (o * slope - s * s * get(t, _SP1 + j) + force.conjugate() * (s - o)))
        total += s * (chi + s * get(t, _SM0 + j)) - o * (chi + o * get(t, _M0 + j))
        put(b, VELOCITIES + j, get(b, VELOCITIES + j) + total - scaled(log(square(d * y)), force))


@kernel
def assemble(points: Array, centres: Array, radii: Array, unknowns: Array, record: Array, out: Array) -> None:
    """out[n, rod × unknown] gets the velocity that one unknown of a record makes at points[n]: all vx, then all vy.

    `centres` is (n, rods), `unknowns` are places in a record, and `record` is (1, its size) and 0.
    """
    b = scratch(BUFFER)
    size = points.shape[1]
    unit = row(record, 0)
    for n in range(len(points)):
        for first in range(0, size, BLOCK):
            count = min(BLOCK, size - first)
            padded = WIDE * -(-count // WIDE)
            for j in range(padded):
                put(b, POINTS + j, points[n, first + min(j, count - 1)])
            for column in range(out.shape[1]):
                rod, index = divmod(column, len(unknowns))
                unit[CENTRE] = centres[n, rod].real
                unit[CENTRE + 1] = centres[n, rod].imag
                unit[RADIUS] = radii[rod]
                unit[unknowns[index]] = 1.0
                for j in range(2 * BLOCK):
                    b[VELOCITIES + j] = 0.0
                add_rod(b, padded, unit, variable(0), (unknowns[index] - TERMS) // 4 + 1)
                unit[unknowns[index]] = 0.0
                target = row(out[n], column)
                for j in range(count):
                    target[first + j] = b[VELOCITIES + j]
                    target[size + first + j] = b[VELOCITIES + BLOCK + j]
