"""The functions of a formula, in forms that SymPy differentiates but does not rearrange.

Its own would turn exp(a + b) into exp(a)·exp(b), and (ab)ⁿ into aⁿbⁿ, whose factors can overflow.
A class with a name in lower case is printed as the function of that name in `elementary`.
"""

import sympy as sp

_TINY = 1e-60  # keeps the derivatives of sqrt(x² + y²) finite at the centre
_LOW_POWER = 8


class _Opaque(sp.Function):
    def _eval_evalf(self, precision: int) -> None:
        """SymPy would look for a function of the same name in mpmath."""


class exp(_Opaque):
    def fdiff(self, _: int) -> sp.Expr:
        return self


class log(_Opaque):
    def fdiff(self, _: int) -> sp.Expr:
        return 1 / self.args[0]


class atan(_Opaque):
    def fdiff(self, _: int) -> sp.Expr:
        return 1 / (1 + self.args[0] ** 2)


class tanh(_Opaque):
    def fdiff(self, _: int) -> sp.Expr:
        return 1 - self**2


class sinh(_Opaque):
    def fdiff(self, _: int) -> sp.Expr:
        return cosh(self.args[0])


class cosh(_Opaque):
    def fdiff(self, _: int) -> sp.Expr:
        # Not sinh: this factor cancels in the derivatives of 1/cosh and log cosh, which then cannot overflow.
        return self * tanh(self.args[0])


class pick(_Opaque):
    """pick(switch, a, b): a where switch > 0, and b elsewhere."""

    @classmethod
    def eval(cls, switch: sp.Expr, above: sp.Expr, otherwise: sp.Expr) -> sp.Expr | None:
        return above if above == otherwise else None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        switch, above, otherwise = self.args
        return pick(switch, above.diff(variable), otherwise.diff(variable))


class Power(_Opaque):
    """Power(base, n), for a whole number n."""

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        base, n = self.args
        return n * Power(base, n - 1) * base.diff(variable)


class Frozen(_Opaque):
    """A value that counts as a constant, in an identity that holds for any constant."""

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Number and float(exponent).is_integer() and abs(exponent) < 2**62:
        whole = int(exponent)
        return base**whole if abs(whole) <= _LOW_POWER else Power(base, whole)
    positive = pick(base - _TINY, base, _TINY)
    if exponent.is_Number and (2 * float(exponent)).is_integer() and abs(exponent) <= _LOW_POWER:
        return positive ** sp.Rational(exponent)
    return exp(exponent * log(positive))


def without_overflow(expression: sp.Expr) -> sp.Expr:
    """Scales the sums of exponentials under a fraction bar or a logarithm, as in 1/(1 + exp(a)).

    Such a term stays moderate however large a is, but its derivatives would divide infinity by infinity.
    """

    def rescaled(part: sp.Expr) -> sp.Expr:
        terms = [pair for term in part.args[0].args for pair in _exponentials(term)]
        shift = terms[0][1]
        for _, exponent in terms[1:]:
            shift = pick(exponent - shift, exponent, shift)
        shift = Frozen(shift)
        total = sp.Add(*(factor * exp(exponent - shift) for factor, exponent in terms))
        return shift + log(total) if isinstance(part, log) else exp(part.exp * shift) * total**part.exp

    def is_at_risk(part: sp.Expr) -> bool:
        if not (isinstance(part, log) or (part.is_Pow and part.exp.is_Integer and part.exp < 0)):
            return False
        inner = part.args[0]
        return inner.is_Add and any(isinstance(term.as_coeff_Mul()[1], exp | cosh) for term in inner.args)

    return expression.replace(is_at_risk, rescaled)


def _exponentials(term: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs (c, a) such that the term is Σ c·exp(a)."""
    factor, rest = term.as_coeff_Mul()
    if isinstance(rest, cosh):
        return [(factor / 2, rest.args[0]), (factor / 2, -rest.args[0])]
    return [(factor, rest.args[0]) if isinstance(rest, exp) else (term, sp.S.Zero)]
