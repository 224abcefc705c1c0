"""A regular covariance matrix, with its root and its inverse at hand."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from peis_cli.models.base import Vector
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.linalg import invert_lower, symmetric


@dataclass(frozen=True)
class Covariance:
    """A covariance matrix in the forms that formulas need."""

    matrix: np.ndarray
    root: np.ndarray
    precision: np.ndarray
    precision_determinant: Real

    @classmethod
    def of(cls, covariance: Vector) -> Self:
        given = np.asarray(covariance, dtype=float)
        if given.size == 1 and (variance := given.item()) > 0:  # four times as quick
            forms = np.array([variance, math.sqrt(variance), 1 / variance]).reshape(3, 1, 1)
            return cls(forms[0], forms[1], forms[2], 1 / variance)
        return cls._of_several(given)

    @classmethod
    @np.errstate(all="ignore")
    def _of_several(cls, given: np.ndarray) -> Self:
        if given.ndim == 2:
            precision = np.linalg.inv(given)
            return cls(given, np.linalg.cholesky(given), precision, np.linalg.det(precision))
        # In arrays of objects the zeros are integers, which a Bundle compiles in.
        matrix, root, precision = (
            np.diag(f.astype(object)) for f in (given, given**0.5, 1 / given)
        )
        return cls(matrix, root, precision, 1 / given.prod())

    @classmethod
    def of_root(cls, root: np.ndarray) -> Self:
        """From a regular, lower triangular root, in plain arithmetic."""
        whiten = invert_lower(root)
        determinant = np.prod(whiten.diagonal()) ** 2
        return cls(symmetric(root @ root.T), root, symmetric(whiten.T @ whiten), determinant)


NO_COVARIANCE = Covariance(np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0)), 1)
"""Stands where a model has no one regular matrix, so that a formula which assumes one fails."""
