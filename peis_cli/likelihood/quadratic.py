"""Quadratic functions, and what they do to a Gaussian when they tilt it. Plain arithmetic."""

import math
from typing import NamedTuple, Self

import numpy as np

from peis_cli.models.base import Real
from peis_cli.vector.linalg import invert_lower, ldl, symmetric


def coefficient_count(states: int) -> int:
    return states + states * (states + 1) // 2


def monomials(x: np.ndarray) -> np.ndarray:
    """The terms of b'x - x'Cx/2, in the order of `Quadratic.coefficients`."""
    lower = zip(*np.tril_indices(len(x)), strict=True)
    return np.array([*x, *(x[i] * (-0.5 * x[j] if i == j else -x[j]) for i, j in lower)])


class Quadratic(NamedTuple):
    """The function b'x - x'Cx/2."""

    b: np.ndarray
    C: np.ndarray

    @classmethod
    def of(cls, coefficients: np.ndarray) -> Self:
        states = (math.isqrt(8 * len(coefficients) + 9) - 3) // 2
        C = np.zeros((states, states), dtype=object)
        C[np.tril_indices(states)] = coefficients[states:]
        return cls(coefficients[:states], symmetric(C))

    @classmethod
    def around(cls, centre: np.ndarray, gradient: np.ndarray, C: np.ndarray) -> Self:
        return cls(gradient + C @ centre, C)

    @property
    def coefficients(self) -> np.ndarray:
        """b, then the lower triangle of C."""
        return np.array([*self.b, *self.C[np.tril_indices(len(self.b))]])

    def __call__(self, x: np.ndarray) -> Real:
        half = np.tril(self.C, -1) + np.diag(0.5 * self.C.diagonal())
        return sum(x[i] * (self.b[i] + -half[i] @ x) for i in range(len(x)))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self.b - self.C @ x

    def mean(self, centre: np.ndarray, covariance: np.ndarray) -> Real:
        """Its expectation, for an x with that mean and covariance."""
        return self(centre) - 0.5 * (self.C * symmetric(covariance)).sum()

    def after(self, shift: np.ndarray, matrix: np.ndarray) -> "Quadratic":
        """The function of x that is this one at shift + matrix x, less a constant."""
        return Quadratic(matrix.T @ self.gradient(shift), symmetric(matrix.T @ self.C @ matrix))


class Tilted:
    """N(f, precision^-1) times exp(kernel(x)), for any f.

    That is chi(f) times the density of N(offset + gain f, covariance), where
    log chi(f) = constant + log_chi(f).
    """

    def __init__(self, precision: np.ndarray, determinant: Real, kernel: Quadratic) -> None:
        lower, pivots = ldl(precision + kernel.C)
        unit, variances = invert_lower(lower).T, 1 / pivots
        self.covariance = symmetric(unit * variances @ unit.T)
        self.root = unit * variances**0.5
        self.offset = self.covariance @ kernel.b
        self.gain = self.covariance @ precision
        self.log_chi = Quadratic(precision @ self.offset, symmetric(kernel.C @ self.gain))
        self.constant = 0.5 * (kernel.b @ self.offset + np.log(determinant * np.prod(variances)))
