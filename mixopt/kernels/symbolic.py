"""Formula and vortex modes as SymPy expressions in the dimensionless x and y."""

import math
from typing import Any

import numpy as np
import sympy as sp

from mixopt.bases import Basis, VortexMode
from mixopt.domains import FormulaField, gauss_rule
from mixopt.kernels import functions

X, Y = sp.symbols("x y", real=True)
_MAX_HARMONIC = 128


class Harmonic(sp.Function):
    """Harmonic(k, quarter, width, axis): sin(kπ·axis/width + quarter·π/2), for quarter 0 or 1."""

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        k, quarter, width, axis = self.args
        rate = sp.Float((-1) ** int(quarter) * int(k) * math.pi / float(width))
        return rate * Harmonic(k, 1 - quarter, width, axis) if variable == axis else sp.S.Zero


class Profile(sp.Function):
    """Profile(z, c₀, c₁, ...): the polynomial Σ cᵢ zⁱ."""

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        z, *coefficients = self.args
        slope = [power * c for power, c in enumerate(coefficients)][1:] or [0]
        return Profile(z, *slope) * z.diff(variable)


class Cut(sp.Function):
    """max(z, 0), inside a profile so flat at zero that the cut needs no derivative of its own."""

    def fdiff(self, _: int) -> sp.Expr:
        return sp.S.One


class Swirl(sp.Function):
    """Swirl(n, dx, dy, 1/radius², taper, g₀, g₁, ...): (2 ∂/∂r²)ⁿ of a vortex's stream function."""

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        order, dx, dy = self.args[:3]
        return (dx if variable == X else dy) * Swirl(order + 1, *self.args[1:])

    def written_out(self) -> sp.Expr:
        order, dx, dy, c, taper, *profile = self.args
        z = sp.Dummy()
        angular = Profile(z, *profile) * Cut(1 - c * z) ** taper
        if order:
            return (2 ** (order - 1) * angular.diff(z, order - 1)).subs(z, dx**2 + dy**2)
        # ψ = −½ ∫ angular dr² out to the rim. The integrand is a polynomial, so Gauss's rule is exact.
        gap = 1 - c * (dx**2 + dy**2)
        gap = Cut(gap) if taper else gap
        nodes, weights = gauss_rule((len(profile) + int(taper) + 1) // 2)
        terms = (w * angular.subs(z, (1 - u * gap) / c) for u, w in zip(nodes, weights, strict=True))
        return -gap / (2 * c) * sum(terms)


def stream_functions(basis: Basis) -> tuple[list[sp.Expr], list[str]]:
    """The modes' expressions, and lines of code for the locally constant symbols that they use."""
    lines: list[str] = []
    expressions = []
    for index, mode in enumerate(basis.modes):
        if isinstance(mode, FormulaField):
            expressions.append(_formula(mode, basis.size))
        else:
            assert isinstance(mode, VortexMode)
            expressions.append(_vortices(mode, index, lines))
    return expressions, lines


def _number(value: float) -> sp.Expr:
    return sp.Integer(int(value)) if value == int(value) and abs(value) <= 2 else sp.Float(value)


def _formula(mode: FormulaField, size: tuple[float, float]) -> sp.Expr:
    axes = zip((X, Y), mode.origin, mode.stretch, strict=True)
    names = {axis.name: _number(origin) + _number(stretch) * axis for axis, origin, stretch in axes}
    operations = {
        "+": sp.Add,
        "*": sp.Mul,
        "negative": lambda a: -a,
        "reciprocal": lambda a: 1 / a,
        "^": functions.power,
        "sin": lambda a: _wave(a, 0, size),
        "cos": lambda a: _wave(a, 1, size),
        "tan": lambda a: _wave(a, 0, size) / _wave(a, 1, size),
        "sech": lambda a: 1 / functions.cosh(a),
        "sqrt": lambda a: functions.power(a, sp.Float(0.5)),
        "abs": lambda a: functions.pick(a, a, -a),
        "max": lambda a, b: functions.pick(a - b, a, b),
        "min": lambda a, b: functions.pick(a - b, b, a),
        **{name: getattr(functions, name) for name in ("sinh", "cosh", "tanh", "atan", "exp", "log")},
    }
    expression = mode.formula.fold(lambda leaf: names[leaf] if leaf in names else _number(leaf), operations)
    return functions.without_overflow(expression)


def _wave(angle: sp.Expr, quarter: int, size: tuple[float, float]) -> sp.Expr:
    """sin(angle + quarter·π/2). Whole half-waves across the box come from one cheap recurrence."""
    for axis, width in zip((X, Y), size, strict=True):
        if angle.free_symbols == {axis} and angle.is_polynomial(axis) and angle.diff(axis).is_Number:
            k = float(angle.diff(axis)) * width / math.pi
            if 1 <= abs(round(k)) <= _MAX_HARMONIC and abs(k - round(k)) < 1e-13 * abs(k):
                sine, cosine = _unit_vector(float(angle.subs(axis, 0)) + quarter * math.pi / 2)
                parts = [Harmonic(abs(round(k)), q, width, axis) for q in (0, 1)]
                return int(np.sign(k)) * cosine * parts[0] + sine * parts[1]
    return sp.cos(angle) if quarter else sp.sin(angle)


def _unit_vector(phase: float) -> list[Any]:
    """sin and cos of a phase, exact where it is a multiple of π/2 to rounding."""
    values = math.sin(phase), math.cos(phase)
    exact = min(map(abs, values)) < 1e-14 * max(1.0, abs(phase))
    return [sp.Integer(round(value)) if exact else sp.Float(value) for value in values]


def _vortices(mode: VortexMode, index: int, lines: list[str]) -> sp.Expr:
    """One vortex, whose centre and radius are those of the only one that can hold the point."""
    choices = [(x, y, 1 / radius**2) for x, y, radius in mode.vortices]
    cx, cy, c = map(_number, choices[0])
    if len(choices) > 1:
        cx, cy, c = sp.symbols(f"cx{index} cy{index} c{index}", real=True)
        chosen = f"best, {cx}, {cy}, {c}"
        # Of discs that do not overlap, the one around a point has the least distance² − radius².
        for n, (x, y, radius) in enumerate(mode.vortices):
            terms = [f"{value!r} * {axis}" for value, axis in ((x, "x"), (y, "y")) if value]
            lines.append(f"score = {' + '.join([repr((radius**2 - x * x - y * y) / 2), *terms])}")
            choice = f"(score, {', '.join(map(repr, choices[n]))})"
            if n > 0:
                choice += f" if score > best else ({chosen})"
            lines.append(f"{chosen} = {choice}")
    return Swirl(0, X - cx, Y - cy, c, mode.taper, *map(_number, mode.profile))
