"""Derivatives of plain arithmetic, by dual numbers."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import gammaln

from peis_cli.vector.arithmetic import Operand, Real, apply

# The partial derivatives of each primitive, given its result and its arguments.
_RULES: dict[str, Callable[..., tuple[Real, ...]]] = {
    "add": lambda _, a, b: (1, 1),
    "subtract": lambda _, a, b: (1, -1),
    "multiply": lambda _, a, b: (b, a),
    "divide": lambda quotient, a, b: (1 / b, -quotient * (1 / b)),
    "negative": lambda _, x: (-1,),
    "absolute": lambda _, x: (np.sign(x),),
    "sqrt": lambda root, x: (0.5 / root,),
    "exp": lambda value, x: (value,),
    "expm1": lambda value, x: (value + 1,),
    "log": lambda _, x: (1 / x,),
    "log1p": lambda _, x: (1 / (1 + x),),
    # A difference will do: derivatives only ever shape a proposal.
    "gammaln": lambda _, x: ((gammaln(1.001 * x) - gammaln(0.999 * x)) / (0.002 * x),),
}


class Dual(Operand):
    """A value with its gradient. A dual of duals carries second derivatives."""

    rank = 1

    def __init__(self, value: Real, gradient: Sequence[Real]) -> None:
        self.value, self.gradient = value, gradient

    def primitive(self, name: str, *args: Real) -> Real:
        values, gradients = zip(*(_parts(arg, len(self.gradient)) for arg in args), strict=True)
        result = apply(name, *values)
        directions = zip(*gradients, strict=True)
        if name == "where":
            return Dual(result, [apply(name, values[0], a, b) for _, a, b in directions])
        if name not in _RULES:  # a comparison or floor, which is flat between its steps
            return result
        partials = _RULES[name](result, *values)
        chain = (zip(partials, slopes, strict=True) for slopes in directions)
        return Dual(result, [sum(partial * slope for partial, slope in links) for links in chain])


def _parts(number: Real, size: int) -> tuple[Real, Sequence[Real]]:
    return (number.value, number.gradient) if isinstance(number, Dual) else (number, [0] * size)


def linearise(function: Callable[[np.ndarray], Real], x: Real) -> tuple[np.ndarray, np.ndarray]:
    """A vector function's value and Jacobian at x."""
    size = len(x)
    seeded = [Dual(x[i], [int(i == j) for j in range(size)]) for i in range(size)]
    values, rows = zip(*(_parts(out, size) for out in function(np.array(seeded))), strict=True)
    return np.array(values, dtype=object), np.array(rows, dtype=object)


def expand(function: Callable[[np.ndarray], Real], x: Real) -> tuple[np.ndarray, np.ndarray]:
    """A scalar function's gradient and Hessian at x."""
    return linearise(lambda inner: linearise(lambda z: [function(z)], inner)[1][0], x)
