"""Try a model on a few values before a run, so that a mistake in it gets a plain message."""

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model, Vector

MAX_STATES = 4  # the quadrature has 3^states nodes, and every matrix is unrolled
_REQUIRED = ("log_measurement", "transition_mean", "transition_covariance", "initial_covariance")


def as_matrix(covariance: Vector) -> np.ndarray:
    """A covariance that a model may have given by its diagonal."""
    given = np.asarray(covariance, dtype=float)
    return np.diag(given) if given.ndim == 1 else given


def _mistake(model: type[Model] | Model, method: str, problem: str) -> InputError:
    code = getattr(model, method).__code__
    return InputError(f"{code.co_filename}, line {code.co_firstlineno}: {method} {problem}")


def check_definition(model: type[Model]) -> None:
    if missing := [method for method in _REQUIRED if not model.defines(method)]:
        raise InputError(f"{model.name} does not define {', '.join(missing)}. A model needs each.")


def _check_shape(model: Model, method: str, result: object, shape: tuple[int, ...]) -> None:
    try:
        found = np.shape(np.asarray(result, dtype=float))
    except (TypeError, ValueError):
        found = None
    if found != shape or result is None:
        wanted = f"a list of {shape[0]} number{'s' * (shape[0] > 1)}" if shape else "one number"
        given = " ".join(repr(result).split())
        hint = "y and x are vectors: write y[0] and x[0]"
        raise _mistake(model, method, f"must return {wanted}, not {given}. ({hint}.)")


def _check_covariance(model: Model, method: str, states: int | None = None) -> np.ndarray:
    result = getattr(model, method)()
    if np.ndim(result) not in (1, 2):
        raise _mistake(model, method, f"must return a list of variances or a matrix, not {result}.")
    matrix = as_matrix(result)
    if len(matrix) not in range(1, MAX_STATES + 1) or matrix.shape != (states or len(matrix),) * 2:
        needed = states or f"from 1 to {MAX_STATES}"
        raise _mistake(model, method, f"must have a row for each state, {needed} in all.")
    scale = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    correlation = matrix / scale
    symmetric = np.allclose(correlation, correlation.T)
    if not (symmetric and np.isfinite(scale).all() and np.linalg.eigvalsh(correlation)[0] > 0):
        raise _mistake(model, method, f"is not positive definite for {model}: {matrix.tolist()}.")
    return matrix


def _check_support(model: Model, y: np.ndarray, rows: np.ndarray, states: np.ndarray) -> None:
    """Each observation must have a density at one or more of the trial states."""
    possible = np.zeros(len(rows), dtype=bool)
    for x in states:
        spread = np.broadcast_to(x[:, None], (len(x), len(rows)))
        possible |= model.log_measurement(y[rows].T, spread) > -np.inf
    if not possible.all():
        row = rows[~possible][0]
        raise InputError(
            f"observation {row + 1} is {', '.join(f'{value:g}' for value in y[row])}, to which "
            f"{model} gives no density. Check the data and the parameters."
        )


@np.errstate(all="ignore")
def check_model(model: Model, y: np.ndarray | None = None) -> None:
    """Check that the model's methods agree in shape, and can take the data `y` if given."""
    check_definition(type(model))
    start = _check_covariance(model, "initial_covariance")
    shock = _check_covariance(model, "transition_covariance", len(start))
    if "nu_state" in model.values and np.tril(shock, -1).any():
        raise _mistake(model, "transition_covariance", "must be diagonal with t state shocks.")
    _check_shape(model, "initial_mean", model.initial_mean(), (len(start),))
    x = np.asarray(model.initial_mean(), dtype=float)
    if y is None:
        drawn = model.observe(x, np.random.default_rng(0))
        _check_shape(model, "observe", drawn, (model.series,))
        y = np.array([drawn], dtype=float)
    rows = np.flatnonzero(~np.isnan(y).any(axis=1))
    first = y[rows[0]] if len(rows) else np.ones(model.series)
    _check_shape(model, "log_measurement", model.log_measurement(first, x), ())
    _check_shape(model, "transition_mean", model.transition_mean(first, x), x.shape)
    if model.source_digest:  # a built-in model has a density everywhere
        _check_support(model, y, rows, x + np.outer([0, -1, 1, -4, 4], np.sqrt(start.diagonal())))
