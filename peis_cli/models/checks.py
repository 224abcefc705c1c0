"""Try a model on a few values before a run, so that a mistake in it gets a plain message."""

import dataclasses
import re
from collections.abc import Callable
from typing import Any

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
    if dataclasses.is_dataclass(model):
        raise InputError(f"{model.name} must not be a dataclass. Its parameters make its __init__.")


def _shape(result: object) -> tuple[int, ...] | None:
    try:
        return None if result is None else np.asarray(result, dtype=float).shape
    except (TypeError, ValueError):
        return None


def _frozen(values: Vector) -> np.ndarray:
    """So that a method which assigns to its argument fails, at its own line."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def _check_shape(model: Model, method: str, result: object, shape: tuple[int, ...]) -> None:
    if _shape(result) != shape:
        wanted = f"a list of {shape[0]} number{'s' * (shape[0] > 1)}" if shape else "one number"
        given = " ".join(repr(result).split())
        hint = "y and x are vectors: write y[0] and x[0]"
        raise _mistake(model, method, f"must return {wanted}, not {given}. ({hint}.)")


def _check_covariance(model: Model, method: str, states: int | None = None) -> np.ndarray:
    result = getattr(model, method)()
    if len(_shape(result) or ()) not in (1, 2):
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


@np.errstate(all="ignore")
def state_count(model: Model) -> int:
    return len(_check_covariance(model, "initial_covariance"))


def _trial_states(model: Model) -> np.ndarray:
    """A row for each: the start's mean, and some standard deviations to either side."""
    sd = np.sqrt(as_matrix(model.initial_covariance()).diagonal())
    return _frozen(model.initial_mean() + np.outer([0, -1, 1, -4, 4], sd))


def _check_support(model: Model, y: np.ndarray, rows: np.ndarray) -> None:
    """The lowest, highest and least whole observations, and a sample, must have a density."""
    seen = y[rows]
    extremes = rows[np.hstack([-seen, seen, abs(seen - seen.round())]).argmax(axis=0)]
    states = _trial_states(model)
    for row in sorted({*extremes, *rows[:: len(rows) // 100 + 1]}):
        if not any(model.log_measurement(y[row], x) > -np.inf for x in states):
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
    if not model._shocks.gaussian and np.tril(shock, -1).any():
        raise _mistake(model, "transition_covariance", "must be diagonal with t state shocks.")
    _check_shape(model, "initial_mean", model.initial_mean(), (len(start),))
    x = _frozen(model.initial_mean())
    if y is None:
        drawn = model.observe(x, np.random.default_rng(0))
        _check_shape(model, "observe", drawn, (model.series,))
        y = np.array([drawn])
    y = _frozen(y)
    rows = np.flatnonzero(~np.isnan(y).any(axis=1))
    first = y[rows[0]] if len(rows) else np.ones(model.series)
    _check_shape(model, "log_measurement", model.log_measurement(first, x), ())
    _check_shape(model, "transition_mean", model.transition_mean(first, x), x.shape)
    if len(rows) and not type(model).__module__.startswith("peis_cli."):  # ours take any number
        _check_support(model, y, rows)


def _check_columnwise(model: Model, method: str, call: Callable[[np.ndarray], Any]) -> None:
    """What a method gives for one column of states must not depend on the other columns."""
    states = _trial_states(model).T
    firsts = [
        [np.ravel(each)[0] for each in call(columns.copy())]
        for columns in (states[:, 1:], states[:, 1:2], states[:, 1:3])
    ]
    if not np.allclose(firsts, firsts[0], rtol=1e-9, atol=0, equal_nan=True):
        problem = "mixes paths, as x[i] is an array of them here. Write sum(x), not np.sum(x)."
        raise _mistake(model, method, problem)


class _Reseeded:
    """A generator whose first draw of each kind is always the same."""

    def __getattr__(self, name: str) -> Any:
        return getattr(np.random.default_rng(0), name)


@np.errstate(all="ignore")
def check_on_paths(model: Model, forecasts: bool) -> None:
    """Check the methods that smoothing and forecasts call on many paths at once."""
    signals = model.signals(_trial_states(model)[0])
    if not isinstance(signals, dict) or any(_shape(value) != () for value in signals.values()):
        raise _mistake(model, "signals", f"must return a dictionary of numbers, not {signals}.")
    if taken := [name for name in signals if re.fullmatch(r"x_.*|y(_\d+)?|cumulative_.*", name)]:
        raise _mistake(model, "signals", f"uses the name {taken[0]}, which is taken. Rename it.")
    _check_columnwise(model, "signals", lambda x: model.signals(x).values())
    if forecasts:
        check_model(model)
        rng: Any = _Reseeded()

        def step(x: np.ndarray) -> Vector:
            return model.transition_mean(np.ones((model.series, x.shape[1])), x)

        _check_columnwise(model, "observe", lambda x: model.observe(x, rng))
        _check_columnwise(model, "transition_mean", step)
