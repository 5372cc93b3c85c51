"""Writes a basis as straight-line Numba source with the names of `templates.generated`."""

from functools import cache
from itertools import islice
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from mixopt.bases import Basis
from mixopt.kernels.symbolic import Harmonic, Swirl, X, Y, stream_functions

_HEADER = """\
from math import inf, nan, sqrt

from numpy import rint

from mixopt.kernels.elementary import *
from mixopt.base.jit import inline, inline_sum
"""


class _Printer(StrPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))

    _print_Rational = _print_Integer = _print_Float

    def _print_NaN(self, _: sp.Expr) -> str:
        return "nan"

    _print_ComplexInfinity = _print_NaN

    def _print_Frozen(self, frozen: sp.Expr) -> str:
        return f"({self._print(frozen.args[0])})"

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        """`functions.power` leaves only exponents that are whole, or half of that."""
        base = f"({self._print(power.args[0])})"
        exponent = power.args[1]
        factors = [f"{base}**{int(abs(exponent))}"] if abs(exponent) >= 1 else []
        if not exponent.is_Integer:
            factors.append(f"sqrt{base}")
        product = " * ".join(factors)
        return f"({product})" if exponent > 0 else f"(1.0 / ({product}))"

    _print_Power = _print_Pow

    def _print_Cut(self, cut: sp.Expr) -> str:
        return f"positive({self._print(cut.args[0])})"

    def _print_Swirl(self, swirl: Swirl) -> str:
        return f"({self._print(swirl.written_out())})"

    def _print_Profile(self, profile: sp.Expr) -> str:
        z, *coefficients = profile.args
        z = f"({self._print(z)})"

        def horner(terms: list[Any]) -> str:
            rest = f" + {z}**2 * {horner(terms[1:])}" if terms[1:] else ""
            return f"({self._print(terms[0]) if terms else 0.0}{rest})"

        # Even and odd powers apart: two short chains of dependent operations run side by side.
        return f"({horner(coefficients[::2])} + {z} * {horner(coefficients[1::2])})"


_print = _Printer().doprint


def basis_source(basis: Basis, third_order: bool) -> str:
    """The module's text. Third derivatives, which only the tangent adjoint needs, are on request."""
    modes, constants = stream_functions(basis)
    count = len(modes)
    parts = [
        _HEADER,
        f"MODES = {count}\nZEROS = {(0.0,) * count}\nHAS_SOLIDS = {basis.has_solids}\n",
        f"@inline\ndef confine(x, y):\n    return {basis.confinement}(x, y)\n",
    ]
    if not modes:
        return "\n\n".join([*parts, "streams_at = field_at = curvature_at = None\n"])

    @cache
    def derivative(i: int, j: int) -> list[sp.Expr]:
        if i + j == 0:
            return modes
        return [h.diff(X) for h in derivative(i - 1, j)] if i else [h.diff(Y) for h in derivative(i, j - 1)]

    def minus(expressions: list[sp.Expr]) -> list[sp.Expr]:
        return [-expression for expression in expressions]

    velocity = {"vx": minus(derivative(0, 1)), "vy": derivative(1, 0)}
    gradient = {"gxx": minus(derivative(1, 1)), "gxy": minus(derivative(0, 2)), "gyx": derivative(2, 0)}
    # The point moves into the box by whole periods. A stream function need not repeat, as that of a net flow does
    # not, so it is read where the point is.
    axes = zip("xy", basis.size, basis.periodic, strict=True)
    wrapping = [f"{axis} -= {side!r} * rint({axis} * {1 / side!r})" for axis, side, repeats in axes if repeats]
    parts += [
        "@inline\ndef amplitudes(rows, n, factor):\n"
        f"    return {_tuple([f'factor * rows[n, {k}]' for k in range(count)])}\n",
        "@inline_sum\ndef add_scaled(total, factor, values):\n"
        f"    return {_tuple([f'total[{k}] + factor * values[{k}]' for k in range(count)])}\n",
        _function("streams_at", constants, {}, {"psi": modes}, "each_psi", unbounded=basis.periodic),
    ]
    returns = "vx, vy, gxx, gxy, gyx, -gxx, (each_vx, each_vy)"
    parts.append(_function("field_at", wrapping + constants, velocity | gradient, velocity, returns))
    if third_order:
        third = {"x" * (3 - j) + "y" * j: derivative(3 - j, j) for j in range(4)}
        returns = "xxx, xxy, xyy, yyy, (each_gxx, each_gxy, each_gyx)"
        parts.append(_function("curvature_at", wrapping + constants, third, gradient, returns))
    return "\n\n".join(parts)


def _tuple(items: list[str]) -> str:
    return f"({', '.join(items)},)"


def _function(
    name: str,
    first_lines: list[str],
    summed: dict[str, list[sp.Expr]],
    each: dict[str, list[sp.Expr]],
    returns: str,
    unbounded: tuple[bool, bool] = (False, False),
) -> str:
    """A function of a point. It has Σ a_k·row_k under each name in `summed`, and the whole rows as each_<name>.

    Along the `unbounded` axes the point may lie far outside the box.
    """
    flat = [expression for row in [*summed.values(), *each.values()] for expression in row]
    lines = list(first_lines)
    symbols = _harmonics(flat, lines, unbounded)
    # Numbers are split off first: they join the amplitudes, outside the loop over markers.
    factors, shapes = zip(*(expression.xreplace(symbols).as_coeff_Mul() for expression in flat), strict=True)
    shared, shapes = sp.cse(shapes, sp.numbered_symbols("t"), order="none")
    lines += [f"{symbol} = {_print(value)}" for symbol, value in shared]
    terms = zip(map(_print, factors), map(_print, shapes), strict=True)
    for key, row in summed.items():
        products = [f"({factor} * a[{k}]) * ({shape})" for k, (factor, shape) in enumerate(islice(terms, len(row)))]
        lines.append(f"{key} = {' + '.join(products)}")
    for key, row in each.items():
        lines.append(f"each_{key} = {_tuple([f'{factor} * ({shape})' for factor, shape in islice(terms, len(row))])}")
    return "\n    ".join([f"@inline\ndef {name}(b, j, x, y, a):", *lines, f"return {returns}\n"])


def _harmonics(expressions: list[sp.Expr], lines: list[str], unbounded: tuple[bool, bool]) -> dict[sp.Expr, sp.Symbol]:
    """Emit one half-wave per axis, and its multiples by the Chebyshev recurrence."""
    atoms = sp.Tuple(*expressions).atoms(Harmonic)
    for axis, is_unbounded in zip((X, Y), unbounded, strict=True):
        if used := [atom.args for atom in atoms if atom.args[3] == axis]:
            s = f"sin_{axis}"
            c = f"cos_{axis}"
            wave = "any_half_wave" if is_unbounded else "half_wave"
            lines += [
                f"{s}1, {c}1 = {wave}({axis} * {1 / float(used[0][2])!r})",
                f"twice = {c}1 + {c}1",
                f"{s}2, {c}2 = twice * {s}1, twice * {c}1 - 1.0",
            ]
            for k in range(3, max(int(args[0]) for args in used) + 1):
                lines += [f"{wave}{k} = twice * {wave}{k - 1} - {wave}{k - 2}" for wave in (s, c)]
    return {a: sp.Symbol(f"{('sin', 'cos')[a.args[1]]}_{a.args[3]}{a.args[0]}") for a in atoms}
