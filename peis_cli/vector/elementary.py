"""exp and log without branches or tables, within a few units in the last place.

NaN, the infinities, overflow and subnormal numbers behave as they do in NumPy.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # k times the first is exact
_MANTISSA, _BIAS = 52, 1023
_ONE, _ROOT_HALF, _TWO_TO_52 = 0x3FF0 << 48, 0x3FE6A09E667F3BCD, 0x4330 << 48  # as bits


def polynomial(x: Any, coefficients: Sequence[Any]) -> Any:
    """The sum of coefficients[i] x^i by Estrin's scheme, whose steps can run side by side."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = (coefficients[i : i + 2] for i in range(0, len(coefficients), 2))
    return polynomial(x * x, [pair[0] + pair[1] * x if pair[1:] else pair[0] for pair in pairs])


def _small_expm1(r: Any) -> Any:
    """Taylor's series, for |r| up to log(2) / 2."""
    return r + r * r * polynomial(r, [1 / math.factorial(i) for i in range(2, 14)])


def exp(x: Any) -> Any:
    """2^k exp(r), where x = k log 2 + r."""
    x = np.where(x < -750.0, -750.0, x)
    x = np.where(x > 710.0, 710.0, x)
    rounder = 1.5 * 2.0**_MANTISSA + 2 * _BIAS  # adding it leaves k, twice biased, in the low bits
    rounded = x * (1 / math.log(2)) + rounder
    k = rounded - rounder
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    # 2^k in two halves, so that the last product overflows and underflows as it should.
    half = rounded.bits() >> 1
    first, second = ((power << _MANTISSA).double() for power in (half, rounded.bits() - half))
    return (first + first * _small_expm1(r)) * second


def expm1(x: Any) -> Any:
    return np.where(abs(x) < math.log(2) / 2, _small_expm1(x), exp(x) - 1)


def _split(x: Any) -> tuple[Any, Any]:
    """k and f with x = 2^k (1 + f) and 1 + f within a factor of sqrt(2) of 1."""
    biased = (x.bits() + (_ONE - _ROOT_HALF)) >> _MANTISSA
    k = (biased | _TWO_TO_52).double() - (2.0**_MANTISSA + _BIAS)
    return k, (x.bits() - (biased << _MANTISSA) + _ONE).double() - 1


def _join(k: Any, f: Any) -> Any:
    """k log 2 + log(1 + f), by the series of 2 artanh(s) with s = f / (2 + f)."""
    s = f / (2 + f)
    tail = polynomial(s * s, [2 / (2 * i + 1) for i in range(1, 10)])
    return k * math.log(2) + (f - s * (f - s * s * tail))


def _with_edges(x: Any, value: Any) -> Any:
    edge = np.where(x == 0, -np.inf, np.nan)
    return np.where(x > 0, np.where(x < np.inf, value, np.inf), edge)


def ordinary_log(x: Any) -> Any:
    """log, for an x known to be positive, finite and not subnormal."""
    return _join(*_split(x))


def log(x: Any) -> Any:
    subnormal = x < 2.0**-1022
    k, f = _split(np.where(subnormal, x * 2.0**_MANTISSA, x))
    return _with_edges(x, _join(np.where(subnormal, k - _MANTISSA, k), f))


def log1p(x: Any) -> Any:
    k, f = _split(1 + x)
    return _with_edges(1 + x, _join(k, np.where(k == 0, x, f)))


FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "exp": exp,
    "expm1": expm1,
    "log": log,
    "log1p": log1p,
}
