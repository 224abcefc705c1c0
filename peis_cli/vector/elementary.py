"""exp and log without branches or tables, within a few units in the last place.

NaN, the infinities, overflow and subnormal numbers behave as they do in NumPy.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from peis_cli.vector.arithmetic import Real

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # k times the first is exact
_HALF_LN2 = math.log(2) / 2
_MANTISSA, _BIAS = 52, 1023
_ONE, _ROOT_HALF, _TWO_TO_52 = 0x3FF0 << 48, 0x3FE6A09E667F3BCD, 0x4330 << 48  # as bits


def economised(taylor: Callable[[int], float], low: float, high: float, terms: int) -> list[float]:
    """The coefficients of a short polynomial that is as good as a long series on an interval.

    Lanczos's economisation: each dropped power is traded for the rest of a Chebyshev polynomial.
    """
    series = Polynomial([taylor(i) for i in range(terms + 5)])
    for degree in range(terms + 4, terms - 1, -1):
        ripple = Chebyshev.basis(degree, (low, high)).convert(kind=Polynomial)
        series = (series - series.coef[degree] / ripple.coef[degree] * ripple).cutdeg(degree - 1)
    return series.coef.astype(float).tolist()


def polynomial(x: Real, coefficients: Sequence[float]) -> Real:
    """Horner's rule on the even and the odd powers, whose steps can then run side by side."""
    square = x * x
    even, odd = (
        reduce(lambda total, c: total * square + c, coefficients[parity::2][::-1])
        for parity in (0, 1)
    )
    return even + x * odd


_EXP = economised(lambda i: 1 / math.factorial(i + 2), -_HALF_LN2, _HALF_LN2, 10)
_ARTANH = economised(lambda i: 2 / (2 * i + 3), 0, (3 - 8**0.5) ** 2, 7)


def _small_expm1(r: Real) -> Real:
    """For |r| up to log(2) / 2."""
    return r + r * r * polynomial(r, _EXP)


def _reduce(x: Real, bias: int, small: Callable[[Real], Real] = _small_expm1) -> tuple[Real, Real]:
    """For x = k log 2 + r: a word that ends in k + bias, and exp(r) - 1."""
    rounder = 1.5 * 2.0**_MANTISSA + bias  # adding it rounds to an integer
    rounded = x * (1 / math.log(2)) + rounder
    k = rounded - rounder
    return rounded.bits(), small(x - k * _LN2_HIGH - k * _LN2_LOW)


def ordinary_exp(x: Real) -> Real:
    """exp, for an x known to be NaN or between -708 and 709."""
    exponent, rest = _reduce(x, _BIAS)
    scale = (exponent << _MANTISSA).double()
    return scale + scale * rest


def rough_exp(x: Real) -> Real:
    """exp to three digits, for an x known to be between -708 and 709."""
    exponent, rest = _reduce(x, _BIAS, lambda r: r + r * r * (0.504 + r / 6))
    return (exponent << _MANTISSA).double() * (1 + rest)


def exp(x: Real) -> Real:
    x = np.where(x < -750.0, -750.0, x)
    exponent, rest = _reduce(np.where(x > 710.0, 710.0, x), 2 * _BIAS)
    # 2^k in two halves, so that the last product overflows and underflows as it should.
    half = exponent >> 1
    first, second = ((part << _MANTISSA).double() for part in (half, exponent - half))
    return (first + first * rest) * second


def expm1(x: Real) -> Real:
    return np.where(abs(x) < _HALF_LN2, _small_expm1(x), exp(x) - 1)


def _split(x: Real) -> tuple[Real, Real]:
    """k and f with x = 2^k (1 + f) and 1 + f within a factor of sqrt(2) of 1."""
    biased = (x.bits() + (_ONE - _ROOT_HALF)) >> _MANTISSA
    k = (biased | _TWO_TO_52).double() - (2.0**_MANTISSA + _BIAS)
    return k, (x.bits() - (biased << _MANTISSA) + _ONE).double() - 1


def _join(k: Real, f: Real) -> Real:
    """k log 2 + log(1 + f), by the series of 2 artanh(s) with s = f / (2 + f)."""
    s = f / (2 + f)
    return k * math.log(2) + (f - s * (f - s * s * polynomial(s * s, _ARTANH)))


def _with_edges(x: Real, value: Real) -> Real:
    edge = np.where(x == 0, -np.inf, np.nan)
    return np.where(x > 0, np.where(x < np.inf, value, np.inf), edge)


def ordinary_log(x: Real) -> Real:
    """log, for an x known to be positive, finite and not subnormal."""
    return _join(*_split(x))


def log(x: Real) -> Real:
    subnormal = x < 2.0**-1022
    k, f = _split(np.where(subnormal, x * 2.0**_MANTISSA, x))
    return _with_edges(x, _join(np.where(subnormal, k - _MANTISSA, k), f))


def log1p(x: Real) -> Real:
    k, f = _split(1 + x)
    return _with_edges(1 + x, _join(k, np.where(k == 0, x, f)))


FUNCTIONS: dict[str, Callable[[Real], Real]] = {
    "exp": exp,
    "expm1": expm1,
    "log": log,
    "log1p": log1p,
}
