"""Trajectories drawn from a model."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.checks import as_matrix, check_model


class Trajectory(NamedTuple):
    y: np.ndarray  # (n, series)
    x: np.ndarray  # (n, states)


def state_shocks(model: Model, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of x_{t+1} minus its mean, one a row."""
    root = np.linalg.cholesky(as_matrix(model.transition_covariance()))
    shocks = rng.standard_normal((count, len(root))) @ root.T
    return shocks * np.sqrt(model._shocks.sample_lambda(shocks.shape, rng))


def simulate(model: Model, n: int, rng: np.random.Generator) -> Trajectory:
    check_model(model)
    root = np.linalg.cholesky(as_matrix(model.initial_covariance()))
    x = model.initial_mean() + root @ rng.standard_normal(len(root))
    path = Trajectory(np.empty((n, model.series)), np.empty((n, len(x))))
    with np.errstate(all="ignore"):
        for t, shock in enumerate(state_shocks(model, n, rng)):
            path.x[t], path.y[t] = x, model.observe(x, rng)
            x = model.transition_mean(path.y[t], x) + shock
    if not np.isfinite(path.y).all():
        raise InputError(f"a simulation of {model} overflowed. Use tamer parameters.")
    return path


class _Many:
    """A generator whose every draw is an array of them."""

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self._rng, self._count = rng, count

    def __getattr__(self, name: str) -> Any:
        return partial(getattr(self._rng, name), size=self._count)


def step_ahead(model: Model, mean: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """x, y and the next transition mean for many paths, a column each, from their last one."""
    count = mean.shape[1]
    x = mean + state_shocks(model, count, rng).T
    y = np.array(model.observe(x.copy(), _Many(rng, count)), dtype=float)  # type: ignore[arg-type]
    means = model.transition_mean(y.copy(), x.copy())  # `h = x[0]; h += c` would change x
    return x, y, np.array([np.broadcast_to(each, count) for each in means])


def series_names(model: Model | type[Model]) -> list[str]:
    return ["y"] if model.series == 1 else [f"y_{i}" for i in range(1, model.series + 1)]


def state_names(model: Model) -> list[str]:
    return [f"x_{i}" for i in range(1, len(model.initial_covariance()) + 1)]
