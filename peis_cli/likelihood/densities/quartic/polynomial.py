"""Polynomials in a few variables, whose coefficients may be numbers or a formula's symbols."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from peis_cli.vector.arithmetic import Real

Powers = tuple[int, ...]
"""A monomial's power of each variable."""


@cache
def all_powers(variables: int, degree: int) -> list[Powers]:
    """The monomials up to that degree, the lowest degree first."""
    every = itertools.product(range(degree + 1), repeat=variables)
    return sorted((powers for powers in every if sum(powers) <= degree), key=sum)


def raised(powers: Powers, variable: int, by: int) -> Powers:
    return (*powers[:variable], powers[variable] + by, *powers[variable + 1 :])


class Polynomial(dict[Powers, Real]):
    """A coefficient for each monomial that has one."""

    @classmethod
    def total(cls, terms: Iterable[tuple[Powers, Real]]) -> "Polynomial":
        found = cls()
        for powers, coefficient in terms:
            found[powers] += coefficient
        return found

    def __missing__(self, powers: Powers) -> int:
        return 0

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial.total([*self.items(), *other.items()])

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        pairs = itertools.product(self.items(), other.items())
        return Polynomial.total(
            (tuple(map(sum, zip(p, q, strict=True))), a * b) for (p, a), (q, b) in pairs
        )

    def times(self, factor: Real) -> "Polynomial":
        return Polynomial({powers: factor * value for powers, value in self.items()})

    def only(self, keep: Callable[[Powers], bool]) -> "Polynomial":
        return Polynomial({powers: value for powers, value in self.items() if keep(powers)})

    def derivative(self, variable: int) -> "Polynomial":
        """It also turns a series in Hermite polynomials into that of its derivative."""
        terms = ((p, value) for p, value in self.items() if p[variable])
        return Polynomial({raised(p, variable, -1): p[variable] * value for p, value in terms})

    def blurred(self, variance: int = 1) -> "Polynomial":
        """The function x -> E self(x + z), for independent normals z with that variance.

        Its coefficients are also those of this polynomial in the Hermite polynomials He, and a
        variance of -1 turns those back.
        """
        found = self
        for i in range(len(next(iter(self), ()))):
            found = Polynomial.total(
                (raised(p, i, -k), math.comb(p[i], k) * _moment(k, variance) * value)
                for p, value in found.items()
                for k in range(0, p[i] + 1, 2)
            )
        return found

    def _moved(self, variable: int, amount: Real, times: int | None = None) -> "Polynomial":
        """With `amount`, or that times another variable, added to a variable (Horner's scheme)."""
        found, degree = Polynomial(self), max(powers[variable] for powers in self)
        for lowest in range(1, degree + 1):
            for power in range(degree, lowest - 1, -1):
                for powers in [each for each in found if each[variable] == power]:
                    below = raised(powers, variable, -1)
                    found[below if times is None else raised(below, times, 1)] += (
                        amount * found[powers]
                    )
        return found

    def shifted(self, shift: np.ndarray) -> "Polynomial":
        """The function x -> self(shift + x)."""
        found = self
        for variable, amount in enumerate(shift):
            found = found._moved(variable, amount)
        return found

    def after(self, upper: np.ndarray) -> "Polynomial":
        """The function x -> self(upper x), for an upper triangular matrix."""
        found = self
        for i in reversed(range(len(upper))):
            for j in range(i + 1, len(upper)):
                found = found._moved(i, upper[i, j], times=j)
            found = Polynomial({p: value * upper[i, i] ** p[i] for p, value in found.items()})
        return found


def _moment(order: int, variance: int) -> int:
    """An even moment of a normal."""
    return math.prod(range(1, order, 2)) * variance ** (order // 2)


def hermite_values(z: np.ndarray, degree: int) -> dict[Powers, Real]:
    """The products of Hermite polynomials He(z_i), up to that degree in all."""
    rows = [[1, value] for value in z]
    for row, k in itertools.product(rows, range(1, degree)):
        row.append(row[1] * row[k] - k * row[k - 1])
    every = all_powers(len(z), degree)
    return {p: math.prod(row[k] for row, k in zip(rows, p, strict=True)) for p in every}
