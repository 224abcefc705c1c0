"""The arithmetic that a formula may use, reduced to a few primitives.

`Operand` routes Python's operators and NumPy's functions to `apply`. A subclass supplies the
primitives; everything in DERIVED is written once, here, in terms of them.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

Real = Any
"""A float, an array of floats, or their stand-in while a kernel compiles."""


def is_literal(value: Real, number: int) -> bool:
    """Whether a value is that very number, and not a stand-in that may turn out to be."""
    return not isinstance(value, Operand) and value == number


def _power(base: Real, exponent: Real) -> Real:
    if isinstance(exponent, Operand) or abs(exponent) > 64 or 2 * exponent % 1:
        return np.where(exponent == 0, 1.0, np.exp(exponent * np.log(base)))
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if exponent <= 1:
        return np.sqrt(base) if exponent == 0.5 else base if exponent else 1
    half = _power(base, exponent // 2)
    return half * half * _power(base, exponent % 2) if exponent >= 2 else base * np.sqrt(base)


def _tanh(x: Real) -> Real:
    t = np.expm1(np.where(x < 0, 2 * x, -2 * x))
    return np.where(x < 0, t, -t) / (t + 2)


def _logaddexp(a: Real, b: Real) -> Real:
    return np.maximum(a, b) + np.log1p(np.exp(np.where(a == b, 0.0, -abs(a - b))))


DERIVED: dict[str, Callable[..., Real]] = {
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "power": _power,
    "maximum": lambda a, b: np.where((a > b) | (a != a), a, b),
    "minimum": lambda a, b: np.where((a < b) | (a != a), a, b),
    "sign": lambda x: np.where(x > 0, 1.0, np.where(x < 0, -1.0, x)),
    "isnan": lambda x: x != x,
    "isfinite": lambda x: abs(x) < np.inf,
    "tanh": _tanh,
    "cosh": lambda x: 0.5 * (np.exp(x) + np.exp(-x)),
    "logaddexp": _logaddexp,
    "expit": lambda x: 1 / (1 + np.exp(-x)),
}

_SYNONYMS = {
    "fabs": "absolute",
    "logical_and": "bitwise_and",
    "logical_or": "bitwise_or",
    "logical_not": "invert",
}


def _shortcut(name: str, args: tuple[Real, ...]) -> Real:
    """The result where a literal 0 or 1 settles it, so that a matrix's zeros cost nothing."""
    if name == "where" and not isinstance(args[0], Operand):
        return args[1] if args[0] else args[2]
    if name not in ("add", "subtract", "multiply", "divide"):
        return None
    a, b = args
    neutral = 0 if name in ("add", "subtract") else 1
    if name == "multiply" and (is_literal(a, 0) or is_literal(b, 0)):
        return 0
    if is_literal(b, neutral):
        return a
    return b if is_literal(a, neutral) and name in ("add", "multiply") else None


def apply(name: str, *args: Real) -> Real:
    """The NumPy function of that name, on operands, numbers and small arrays of either."""
    if any(isinstance(arg, np.ndarray | list | tuple) for arg in args):
        boxed = [np.asarray(arg, dtype=object) for arg in args]
        return np.frompyfunc(lambda *items: apply(name, *items), len(args), 1)(*boxed)
    operands = [arg for arg in args if isinstance(arg, Operand)]
    if (result := _shortcut(name, args)) is not None:
        return result.number() if isinstance(result, Operand) and name != "where" else result
    if not operands:
        return getattr(np, name)(*args)
    if name in DERIVED:
        return DERIVED[name](*args)
    return max(operands, key=lambda operand: operand.rank).primitive(name, *args)


def unsupported(name: str) -> TypeError:
    return TypeError(
        f"{name} cannot be compiled. Use + - * / **, abs, comparisons, NumPy's exp, expm1, log, "
        "log1p, logaddexp, sqrt, tanh, cosh, sign, floor, maximum, minimum and where, or "
        "scipy.special's gammaln and expit"
    )


def _operator(name: str) -> Callable[..., Real]:
    return lambda *args: apply(name, *args)


def _reflected(name: str) -> Callable[..., Real]:
    return lambda self, other: apply(name, other, self)


class Operand:
    """A stand-in for a number."""

    rank = 0  # of two kinds of operand, the higher does the work

    def primitive(self, name: str, *args: Real) -> Real:
        raise NotImplementedError

    def number(self) -> Real:
        """Itself, or 0 and 1 for a comparison."""
        return self

    __add__, __radd__ = _operator("add"), _reflected("add")
    __sub__, __rsub__ = _operator("subtract"), _reflected("subtract")
    __mul__, __rmul__ = _operator("multiply"), _reflected("multiply")
    __truediv__, __rtruediv__ = _operator("divide"), _reflected("divide")
    __pow__, __rpow__ = _operator("power"), _reflected("power")
    __neg__, __pos__, __abs__ = _operator("negative"), _operator("positive"), _operator("absolute")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    __and__, __rand__ = _operator("bitwise_and"), _reflected("bitwise_and")
    __or__, __ror__ = _operator("bitwise_or"), _reflected("bitwise_or")
    __invert__ = _operator("invert")

    # NumPy applies a function to an array of objects by calling the method of that name.
    exp, expm1, sqrt = _operator("exp"), _operator("expm1"), _operator("sqrt")
    log, log1p, tanh = _operator("log"), _operator("log1p"), _operator("tanh")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Real, **options: object) -> Real:
        if method != "__call__" or options:
            raise unsupported(f"this use of {ufunc.__name__}")
        return apply(_SYNONYMS.get(ufunc.__name__, ufunc.__name__), *args)

    def __array_function__(
        self, function: Callable[..., Real], _: object, args: tuple[Real, ...], options: object
    ) -> Real:
        if function is not np.where:
            raise unsupported(function.__name__)
        return apply("where", *args)

    def __array_namespace__(self, api_version: str | None = None) -> ModuleType:
        """Under SCIPY_ARRAY_API=1, SciPy asks for this before it calls a ufunc such as gammaln."""
        return np

    def __bool__(self) -> bool:
        raise TypeError(
            "if, and, or, min and max cannot depend on the state, the data or a parameter. "
            "Use np.where(condition, a, b), & and |, np.minimum and np.maximum"
        )

    def __float__(self) -> float:
        raise TypeError(
            "float, int and the math module cannot take the state, the data or a parameter. "
            "Use NumPy's functions, such as np.exp, and scipy.special.gammaln for lgamma"
        )


def larger(a: Real, b: Real) -> Real:
    """The larger, or b if either is NaN."""
    return np.where(a > b, a, b)


def smaller(a: Real, b: Real) -> Real:
    """The smaller, or b if either is NaN."""
    return np.where(a < b, a, b)
