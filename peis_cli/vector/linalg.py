"""Small symmetric matrices in plain arithmetic, which a formula unrolls completely."""

from functools import reduce
from itertools import combinations
from operator import and_

import numpy as np

from peis_cli.vector.arithmetic import Real


def symmetric(a: np.ndarray) -> np.ndarray:
    """The lower triangle and its mirror image. The upper one is then never computed."""
    return np.where(np.tri(len(a), dtype=bool), a, a.T)


def ldl(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unit lower triangle L and the pivots d of a = L diag(d) L'."""
    rest, lower = np.array(a, dtype=object), np.eye(len(a), dtype=object)
    for j in range(len(a) - 1):
        below = slice(j + 1, None)
        lower[below, j] = rest[below, j] * (1 / rest[j, j])
        rest[below, below] -= np.tril(np.outer(lower[below, j], rest[below, j]))
    return lower, rest.diagonal()


def cholesky(a: np.ndarray) -> np.ndarray:
    lower, pivots = ldl(a)
    return lower * pivots**0.5


def invert_lower(lower: np.ndarray) -> np.ndarray:
    inverse = np.eye(len(lower), dtype=object)
    for i, row in enumerate(lower):
        inverse[i] = (inverse[i] - row[:i] @ inverse[:i]) * (1 / row[i])
    return inverse


def solve(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The matrix x with a x = b, for a positive definite a."""
    lower, pivots = ldl(a)
    x = np.array(b, dtype=object)
    for i in range(len(a)):
        x[i] -= lower[i, :i] @ x[:i]
    for i in reversed(range(len(a))):
        x[i] = x[i] * (1 / pivots[i]) - lower[i + 1 :, i] @ x[i + 1 :]
    return x


def is_positive_definite(a: np.ndarray) -> Real:
    return reduce(and_, (pivot > 0 for pivot in ldl(a)[1]))


def raise_eigenvalues(a: np.ndarray, floor: Real) -> np.ndarray:
    """The nearest matrix with no eigenvalue below the floor, by Jacobi's rotations."""
    size = len(a)
    vectors = np.eye(size, dtype=object)
    for i, j in list(combinations(range(size), 2)) * (1 if size == 2 else size + 1):
        gap = a[j, j] - a[i, i]
        radius = np.sqrt(gap * gap + 4 * a[j, i] * a[j, i]) + 1e-300
        tangent = 2 * a[j, i] / (gap + np.where(gap < 0, -radius, radius))
        rotation = np.eye(size, dtype=object)
        rotation[i, i] = rotation[j, j] = cosine = 1 / np.sqrt(1 + tangent * tangent)
        rotation[i, j], rotation[j, i] = tangent * cosine, -tangent * cosine
        a, vectors = symmetric(rotation.T @ a @ rotation), vectors @ rotation
        a[i, j] = a[j, i] = 0
    return symmetric(vectors * [np.maximum(value, floor) for value in a.diagonal()] @ vectors.T)
