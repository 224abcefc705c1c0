"""A model's covariances, and their roots: matrices L with L L' equal to the covariance.

A root has a column for each independent shock, so a singular covariance has few columns.
"""

import numpy as np

from peis_cli.models.base import Model, Vector
from peis_cli.models.calls import argument_count, method
from peis_cli.vector.arithmetic import Operand, Real, apply, is_literal

MAX_READ = 4
"""The most states that a fit puts nodes on, at 3^states nodes. So many are also unrolled."""

_ZERO = 1e-12  # a variance given other states, as a share of the whole, that is only rounding
_NEGATIVE = -1e-8  # and one that is more than rounding


def as_matrix(covariance: Vector) -> np.ndarray:
    """A covariance that a model may have given by its diagonal."""
    given = np.asarray(covariance, dtype=float)
    return np.diag(given) if given.ndim == 1 else given


def moves(model: Model | type[Model]) -> bool:
    """Whether the transition's covariance is a function of the state, the data or covariates."""
    return argument_count(model, "transition_covariance") > 0


def _is_regular(covariance: Vector) -> bool:
    given = np.asarray(covariance, dtype=float)
    if given.ndim == 1 or given.size == 1:
        return all(variance > 0 for variance in given.flat)
    try:
        return bool((np.linalg.cholesky(given).diagonal() ** 2 > _ZERO * given.diagonal()).all())
    except np.linalg.LinAlgError:
        return False


@np.errstate(all="ignore")
def is_reduced(model: Model, start: Vector | None = None) -> bool:
    """Whether the state is large or a covariance singular, so that only its root can be used.

    `start` is the model's initial covariance, if that is at hand.
    """
    start = model.initial_covariance() if start is None else start
    if len(start) > MAX_READ or not _is_regular(start):
        return True
    if not moves(model):
        return not _is_regular(model.transition_covariance())
    y, z = np.ones(model.series), np.ones(len(model._design))
    x = np.array(model.initial_mean(), float)
    return not _is_regular(method(model, "transition_covariance")(y, x, z))


def is_plain(model: Model) -> bool:
    """Whether the model is like the paper's: a small state with constant, regular covariances."""
    return not (moves(model) or is_reduced(model))


@np.errstate(all="ignore")
def constant_root(covariance: Vector) -> np.ndarray:
    """A root with as many columns as the covariance's rank, but at least one.

    It is Cholesky's unless that would divide by a small pivot, so it is smooth in the parameters.
    """
    matrix = as_matrix(covariance)
    if not (np.isfinite(matrix).all() and (matrix.diagonal() >= 0).all()):
        raise np.linalg.LinAlgError("A variance is negative or not finite.")
    if _is_regular(matrix):
        return np.linalg.cholesky(matrix)
    sd = np.sqrt(matrix.diagonal())
    rest, columns = np.where(matrix == 0, 0, matrix / np.outer(sd, sd)), []
    while np.isfinite(rest).all() and (pivots := rest.diagonal()).max() > _ZERO:
        j = np.argmax(pivots > 0.01 * pivots.max())
        columns.append(rest[:, j] / pivots[j] ** 0.5)
        rest = rest - np.outer(columns[-1], columns[-1])
    if not abs(rest).max() < -_NEGATIVE:
        raise np.linalg.LinAlgError("A covariance is not positive semidefinite.")
    return sd[:, None] * np.transpose(columns or [0 * sd])


def moving_root(model: Model, y: Vector, x: Vector, z: Vector) -> np.ndarray:
    """The square, lower triangular root of the next state's covariance, in plain arithmetic.

    A column is zero where its state has no shock of its own, and NaN where a variance is negative.
    """
    given = np.array(method(model, "transition_covariance")(y, x, z), dtype=object)
    if given.ndim == 1:
        return np.diag(np.array([apply("sqrt", variance) for variance in given], dtype=object))
    rest, root = np.tril(given), np.zeros(given.shape, dtype=object)
    for j in range(len(given)):
        pivot, whole, below = rest[j, j], given[j, j], slice(j + 1, None)
        if pivot is not whole:
            rounding = (pivot <= _ZERO * whole) & (pivot >= _NEGATIVE * whole)
            pivot = apply("where", rounding, 0, pivot)
        root[j, j] = sd = apply("sqrt", pivot)
        if not is_literal(sd, 0):
            root[below, j] = rest[below, j] * apply("where", sd == 0, 0, 1 / sd)
            rest[below, below] -= np.tril(np.outer(root[below, j], root[below, j]))
    return root


class _Each(Operand):
    """A value on each of many paths, which a model's method sees as one number."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    def primitive(self, name: str, *args: Real) -> Real:
        from scipy.special import gammaln

        function = gammaln if name == "gammaln" else getattr(np, name)
        return _Each(function(*(getattr(arg, "values", arg) for arg in args)))

    def number(self) -> Real:
        return _Each(1.0 * self.values)


@np.errstate(divide="ignore")  # by a zero, whose quotient is then left unused
def roots_on_paths(model: Model, y: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """`moving_root` for arguments with a column for each path. Each entry is a number or a row."""
    root = moving_root(model, *(np.array([_Each(row) for row in rows]) for rows in (y, x, z)))
    return np.frompyfunc(lambda entry: getattr(entry, "values", entry), 1, 1)(root)
