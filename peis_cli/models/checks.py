"""Try a model on a few values before a run, so that a mistake in it gets a plain message."""

import dataclasses
import re
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model, Real, Vector
from peis_cli.models.calls import DrawsForPaths, has_independent_series, method
from peis_cli.models.covariances import MAX_READ, as_matrix, constant_root, moves
from peis_cli.models.form import form_of
from peis_cli.models.observations import Observations

MAX_STATES = 32
_REQUIRED = ("log_measurement", "transition_mean", "transition_covariance", "initial_covariance")


def _mistake(model: type[Model] | Model, method: str, problem: str) -> InputError:
    code = getattr(model, method).__code__
    return InputError(f"{code.co_filename}, line {code.co_firstlineno}: {method} {problem}")


def check_definition(model: type[Model]) -> None:
    required = _REQUIRED[has_independent_series(model) :]
    if missing := [name for name in required if not model.defines(name)]:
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


def _check_covariance(
    model: Model, name: str, result: Vector, states: int | None = None, where: str = ""
) -> np.ndarray:
    if len(_shape(result) or ()) not in (1, 2):
        raise _mistake(model, name, f"must return a list of variances or a matrix, not {result}.")
    matrix = as_matrix(result)
    if len(matrix) not in range(1, MAX_STATES + 1) or matrix.shape != (states or len(matrix),) * 2:
        needed = states or f"from 1 to {MAX_STATES}"
        raise _mistake(model, name, f"must have a row for each state, {needed} in all.")
    scale = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    if (abs(matrix - matrix.T) <= 1e-5 * abs(matrix) + 1e-8 * scale).all():
        with suppress(np.linalg.LinAlgError):
            constant_root(matrix)
            return matrix
    shown = matrix.tolist() if len(matrix) <= MAX_READ else f"diagonal {matrix.diagonal().tolist()}"
    problem = f"is not symmetric and positive semidefinite for {model}{where}: {shown}."
    raise _mistake(model, name, problem)


@np.errstate(all="ignore")
def state_count(model: Model) -> int:
    return len(_check_covariance(model, "initial_covariance", model.initial_covariance()))


@np.errstate(all="ignore")
def check_covariances(model: Model) -> None:
    """Check those that need no data."""
    states, name = state_count(model), "transition_covariance"
    if not moves(model):
        _check_covariance(model, name, model.transition_covariance(), states)


def _check_shocks(model: Model, y: np.ndarray, x: np.ndarray, z: np.ndarray) -> None:
    name, where = "transition_covariance", f" at x = {x.tolist()}" * moves(model)
    _check_covariance(model, name, method(model, name)(y, x, z), len(x), where)
    if model._shocks.gaussian:
        return
    if moves(model):
        diagonal = all(row == column for row, column in form_of(model).entries)
    else:
        diagonal = not np.tril(as_matrix(model.transition_covariance()), -1).any()
    if not diagonal:
        raise _mistake(model, name, "must be diagonal with t state shocks.")


def _check_what_is_read(model: Model) -> None:
    if len(read := form_of(model).read) > MAX_READ:
        raise InputError(
            f"{model.name}'s density of y, and what is nonlinear in its transition, read "
            f"{', '.join(f'x[{i}]' for i in read)}, but may read at most {MAX_READ} states. Where "
            "they read a sum of states, make that sum a state of its own."
        )


def _trial_states(model: Model) -> np.ndarray:
    """A row for each: the start's mean, and some standard deviations to either side."""
    sd = np.sqrt(as_matrix(model.initial_covariance()).diagonal())
    return _frozen(model.initial_mean() + np.outer([0, -1, 1, -4, 4], sd))


def _check_support(model: Model, y: np.ndarray, z: np.ndarray) -> None:
    """The lowest, highest and least whole observations, and a sample, must have a density."""
    independent, marginal = has_independent_series(model), method(model, "log_marginal")
    rows = np.flatnonzero(~(np.all if independent else np.any)(np.isnan(y), axis=1))
    if not len(rows):
        return

    def log_density(row: int, x: np.ndarray) -> float:
        if independent:
            return sum(marginal(i, one, x, z[row]) for i, one in enumerate(y[row]) if one == one)
        return method(model, "log_measurement")(y[row], x, z[row])

    seen = y[rows]
    oddness = np.nan_to_num(np.hstack([-seen, seen, abs(seen - seen.round())]), nan=-np.inf)
    extremes, states = rows[oddness.argmax(axis=0)], _trial_states(model)
    for row in sorted({*extremes, *rows[:: len(rows) // 100 + 1]}):
        if not any(log_density(row, x) > -np.inf for x in states):
            raise InputError(
                f"observation {row + 1 + model._design.lags} is "
                f"{', '.join(f'{value:g}' for value in y[row])}, to which "
                f"{model} gives no density. Check the data and the parameters."
            )


def _nudged(model: Model) -> Model:
    """The model at nearby values, at which no term vanishes by chance, as it would at beta = 0."""
    values = {
        name: value + 0.01 * min(model.parameters[name].high - value, abs(value) or 1)
        for name, value in model.values.items()
    }
    with suppress(Exception):  # a model may refuse values within its parameters' ranges
        return type(model)(**values)
    return model


def _check_missing_covariates(model: Model, data: Observations) -> None:
    """Where a covariate is missing so is y, and the state's next step must not depend on either.

    Under leverage a covariate is in both y and the transition, and cancels.
    """
    model, known = _nudged(model), _trial_covariates(model, data.z)

    def step(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        y = np.ones(model.series)
        with suppress(ValueError):  # there may be no observe, or z may be outside its domain
            y = np.array(method(model, "observe")(x, np.random.default_rng(0), z), dtype=float)
        covariance = method(model, "transition_covariance")(y, x, z)
        return np.append(method(model, "transition_mean")(y, x, z), covariance)

    for column in np.flatnonzero(np.isnan(data.z).any(axis=0)):
        values = np.nan_to_num(data.z[:, column])
        tried = (0, values.min(), values.max() or 1.0)
        trials = [np.where(np.arange(len(known)) == column, value, known) for value in tried]
        steps = np.array([[step(x, z) for x in _trial_states(model)[:3]] for z in trials])
        if not np.allclose(steps, steps[0], rtol=1e-8, atol=1e-10 * abs(steps).max()):
            period = np.isnan(data.z[:, column]).argmax() + 1 + model._design.lags
            raise InputError(
                f"{model._design.names[column]} is missing in period {period}, and {model.name}'s "
                "transition needs it even where y is missing. Fill the gap, or cut the data there."
            )


def _trial_covariates(model: Model, z: np.ndarray | None) -> np.ndarray:
    """The first whole row of covariates, or else ones."""
    whole = np.empty(0) if z is None else z[~np.isnan(z).any(axis=1)]
    return _frozen(whole[0] if len(whole) else np.ones(len(model._design)))


@np.errstate(all="ignore")
def check_model(
    model: Model, data: Observations | None = None, z: np.ndarray | None = None
) -> None:
    """Check that the model's methods agree in shape, and that they can take the data.

    Without data, check that the model can draw some, given the rows of covariates `z`.
    """
    check_definition(type(model))
    states = state_count(model)
    _check_shape(model, "initial_mean", model.initial_mean(), (states,))
    x, given = _frozen(model.initial_mean()), data is not None
    if data is None:
        known = _trial_covariates(model, z)
        drawn = method(model, "observe")(x, np.random.default_rng(0), known)
        _check_shape(model, "observe", drawn, (model.series,))
        data = Observations(np.array([drawn], dtype=float), covariates=known[None])
    if data.z.shape[1] != len(model._design):
        raise InputError(f"{model.name} has other covariates than the data. Read them again.")
    y, z = _frozen(data.y), _frozen(data.z)
    rows = np.flatnonzero(~np.isnan(y).any(axis=1))
    first, known = y[rows[0]] if len(rows) else np.ones(model.series), _trial_covariates(model, z)
    density = "log_marginal" if has_independent_series(model) else "log_measurement"
    _check_shape(model, density, method(model, "log_measurement")(first, x, known), ())
    mean = method(model, "transition_mean")(first, x, known)
    _check_shape(model, "transition_mean", mean, x.shape)
    _check_shocks(model, first, x, known)
    if states > MAX_READ and given:
        _check_what_is_read(model)
    if not type(model).__module__.startswith("peis_cli."):  # ours need no more than the reader does
        _check_support(model, y, z)
        if np.isnan(z).any():
            _check_missing_covariates(model, data)


def _check_columnwise(
    model: Model, method: str, call: Callable[[np.ndarray], Iterable[Real]]
) -> None:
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

    def __getattr__(self, name: str) -> object:
        return getattr(np.random.default_rng(0), name)


@np.errstate(all="ignore")
def check_on_paths(model: Model, forecasts: bool, z: np.ndarray | None = None) -> None:
    """Check the methods that smoothing and forecasts call on many paths at once."""
    known = _trial_covariates(model, z)

    def on_paths(name: str, x: np.ndarray, *arguments: object) -> Real:
        return method(model, name)(*arguments, np.repeat(known[:, None], x.shape[1], axis=1))

    signals = method(model, "signals")(_trial_states(model)[0], known)
    if not isinstance(signals, dict) or any(_shape(value) != () for value in signals.values()):
        raise _mistake(model, "signals", f"must return a dictionary of numbers, not {signals}.")
    if taken := [name for name in signals if re.fullmatch(r"x_.*|y(_\d+)?|cumulative_.*", name)]:
        raise _mistake(model, "signals", f"uses the name {taken[0]}, which is taken. Rename it.")
    _check_columnwise(model, "signals", lambda x: on_paths("signals", x, x).values())
    if forecasts:
        check_model(model, z=z)

        def draw(x: np.ndarray) -> Vector:
            return on_paths("observe", x, x, DrawsForPaths(_Reseeded(), x.shape[1]))

        def step(x: np.ndarray) -> Vector:
            return on_paths("transition_mean", x, np.ones((model.series, x.shape[1])), x)

        _check_columnwise(model, "observe", draw)
        _check_columnwise(model, "transition_mean", step)
