"""Branch-free elementary functions, accurate to a few roundings.

Calls to the C library stop a loop from vectorizing, and these do not. The coefficients are
Chebyshev fits made in 50-digit arithmetic, highest power first.
"""

import math
from typing import Any

import numpy as np

from mixopt.base.jit import inline

# fmt: off
_SIN = (-2.11181880007312e-05, 0.00046597434349209503, -0.007370360264301124, 0.0821458781750422,
        -0.5992645287736843, 2.5501640398599146, -5.167712780049758, 3.1415926535897927)
_COS = (-4.130124797566013e-06, 0.00010351386769956043, -0.0019036692822944122, 0.02533096953053663,
        -0.2289978875144021, 1.2780132969491727, -3.7392088021786805, 4.0)
_EXPM1 = (2.0918952345998524e-09, 2.511118996532136e-08, 2.7557261055508104e-07, 2.755723777338061e-06,
          2.4801587338540415e-05, 0.0001984126989301463, 0.001388888888887828, 0.008333333333318475,
          0.04166666666666668, 0.16666666666666682, 0.5, 1.0)
_LOG = (0.148103912163146, 0.1531246302957415, 0.18183634112308752, 0.2222219701200196,
        0.2857142876106032, 0.3999999999930049, 0.6666666666666765, 2.0)
_ATAN = (-0.017803024570372427, 0.037963116386953384, -0.05035019199400293, 0.058468600441315986,
         -0.0666294933513016, 0.07692045115329452, -0.09090896797060963, 0.11111110744504495,
         -0.142857142792419, 0.19999999999940807, -0.3333333333333312, 1.0)
# fmt: on
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_TWO_52 = 2.0**52


@inline
def _from_bits(bits: int) -> Any:
    return np.int64(bits).view(np.float64)


@inline
def _degree7(c: tuple[float, ...], z: float) -> float:
    """Two Horner chains in z², which halves the wait for each result."""
    zz = z * z
    return (((c[0] * zz + c[2]) * zz + c[4]) * zz + c[6]) * z + (((c[1] * zz + c[3]) * zz + c[5]) * zz + c[7])


@inline
def _degree11(c: tuple[float, ...], z: float) -> float:
    head = ((c[0] * z + c[1]) * z + c[2]) * z + c[3]
    zz = z * z
    return head * (zz * zz) * (zz * zz) + _degree7(c[4:], z)


@inline
def half_wave(s: float) -> tuple[float, float]:
    """sin πs and cos πs for |s| ≤ ½. The cosine is exactly 0 at the ends, so markers stay on walls."""
    z = s * s
    return s * _degree7(_SIN, z), (0.25 - z) * _degree7(_COS, z)


@inline
def any_half_wave(s: float) -> tuple[float, float]:
    """sin πs and cos πs for any s."""
    whole = np.rint(s)
    sine, cosine = half_wave(s - whole)
    sign = 1.0 if np.rint(0.5 * whole) == 0.5 * whole else -1.0
    return sign * sine, sign * cosine


@inline
def sin(angle: float) -> float:
    return any_half_wave(angle * (1 / math.pi))[0]


@inline
def cos(angle: float) -> float:
    return any_half_wave(angle * (1 / math.pi))[1]


@inline
def positive(value: float) -> float:
    return value if value > 0.0 else 0.0


@inline
def pick(switch: float, above: float, otherwise: float) -> float:
    return above if switch > 0.0 else otherwise


@inline
def into_box(x: float, y: float, right: float, top: float) -> tuple[float, float]:
    x = right if x > right else x
    y = top if y > top else y
    return -right if x < -right else x, -top if y < -top else y


@inline
def into_disc(x: float, y: float) -> tuple[float, float]:
    """For points at most a little beyond r = ½, where this factor is 1/(2r) to second order."""
    factor = 1.0 - positive(2.0 * (x * x + y * y) - 0.5)
    return factor * x, factor * y


@inline
def _exp_parts(value: float) -> tuple[float, float]:
    """(p, f) with exp(value) = p·(1 + f), where p is a power of two."""
    value = -708.0 if value < -708.0 else value
    value = 709.4 if value > 709.4 else value
    whole = np.rint(value * (1 / math.log(2)))
    rest = (value - whole * _LN2_HIGH) - whole * _LN2_LOW
    biased: Any = np.float64(whole + (_TWO_52 + 1023)).view(np.int64)
    return _from_bits(biased << 52), rest * _degree11(_EXPM1, rest)


@inline
def exp(value: float) -> float:
    power, fraction = _exp_parts(value)
    return 0.0 if value < -708.0 else power * fraction + power


@inline
def cosh(value: float) -> float:
    grown = exp(abs(value))
    return math.inf if abs(value) > 709.4 else 0.5 * grown + 0.5 / grown


@inline
def sinh(value: float) -> float:
    return cosh(value) * tanh(value)


@inline
def tanh(value: float) -> float:
    power, fraction = _exp_parts(2 * value)
    expm1 = power * fraction + (power - 1)
    return expm1 / (expm1 + 2)


@inline
def log(value: float) -> float:
    bits: Any = np.float64(value).view(np.int64)
    # The offset puts the mantissa in [√½, √2), where the series in (m − 1)/(m + 1) is short.
    exponent = (bits + 0x00095F619980C433) >> 52 & 0x7FF
    mantissa = _from_bits(bits - ((exponent - 1023) << 52))
    whole = _from_bits(exponent | 0x4330000000000000) - (_TWO_52 + 1023)
    ratio = (mantissa - 1) / (mantissa + 1)
    result = whole * math.log(2) + ratio * _degree7(_LOG, ratio * ratio)
    return result if value > 0 else math.nan


@inline
def atan(value: float) -> float:
    size = abs(value)
    small = 1 / size if size > 1 else size
    far = small > math.sqrt(2) - 1
    reduced = (small - 1) / (small + 1) if far else small
    angle = reduced * _degree11(_ATAN, reduced * reduced) + (math.pi / 4 if far else 0.0)
    return math.copysign(math.pi / 2 - angle if size > 1 else angle, value)


@inline
def cell_of(position: float, cells: int) -> tuple[np.int32, float]:
    """Which of so many unit cells is nearest to `position`, and the way from its start. NaN gets the first."""
    cell = positive(np.floor(position))
    cell = cell if cell < cells - 1 else cells - 1.0
    return np.int32(cell), position - cell
