"""Quadratic functions, and what they do to a Gaussian when they tilt it. Plain arithmetic."""

import math
from typing import NamedTuple, Self

import numpy as np

from peis_cli.likelihood.dynamics.covariance import Covariance
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.linalg import invert_lower, ldl, symmetric

_LARGEST_ROUNDING = 1e-4  # of a state, in the kernel's standard deviations
SHARPEST = (_LARGEST_ROUNDING / np.finfo(float).eps) ** 2
"""The most that the sum of C_ii x_i^2 may be."""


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

    def shifted(self, shift: np.ndarray) -> "Quadratic":
        """The function of x that is this one at shift + x, less a constant."""
        return Quadratic(self.gradient(shift), self.C)

    def after(self, shift: np.ndarray, matrix: np.ndarray) -> "Quadratic":
        """The function of x that is this one at shift + matrix x, less a constant."""
        return Quadratic(matrix.T @ self.gradient(shift), symmetric(matrix.T @ self.C @ matrix))


def log_ratio(own: Covariance, shock: np.ndarray, normal: np.ndarray, log_scale: Real) -> Real:
    """log p/q of a shock that q made from standard normals.

    `log_scale` is the log Jacobian of that map, less that of the transition's own. The kernel does
    not enter, so however poor or large it is, it cannot bias the weight.
    """
    return log_scale + 0.5 * (normal @ normal - shock @ (own.precision @ shock))


def is_too_sharp(kernel: Quadratic, x: np.ndarray) -> Real:
    """Whether rounding x to a double moves the kernel enough to spoil a log weight."""
    return kernel.C.diagonal() @ (x * x) > SHARPEST


class Tilted:
    """N(f, own covariance) times exp(kernel(x)), for any f.

    That is chi(f) times the density of N(offset + gain f, covariance), where
    log chi(f) = constant + log_chi(f).
    """

    def __init__(self, own: Covariance, kernel: Quadratic) -> None:
        lower, pivots = ldl(own.precision + kernel.C)
        unit, variances = invert_lower(lower).T, 1 / pivots
        self.own, self.kernel = own, kernel
        self.covariance = symmetric(unit * variances @ unit.T)
        self.root = unit * variances**0.5
        self.offset = self.covariance @ kernel.b
        self.gain = self.covariance @ own.precision
        self.pull = self.gain - np.eye(len(unit), dtype=int)
        self.log_chi = Quadratic(own.precision @ self.offset, symmetric(kernel.C @ self.gain))
        self.log_scale = 0.5 * np.log(own.precision_determinant * np.prod(variances))
        self.constant = 0.5 * kernel.b @ self.offset + self.log_scale

    def draw(self, mean: np.ndarray, f: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, Real]:
        """x and log p/q, where the transition `mean` is f in the kernel's coordinates."""
        shock = self.offset + self.pull @ f + self.root @ normal
        return mean + shock, log_ratio(self.own, shock, normal, self.log_scale)
