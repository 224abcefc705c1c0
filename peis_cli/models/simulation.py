"""Trajectories drawn from a model."""

from operator import add
from typing import NamedTuple

import numpy as np

from peis_cli.models.base import Model, Vector


class Trajectory(NamedTuple):
    y: np.ndarray  # (n, series)
    x: np.ndarray  # (n, states)


def as_matrix(covariance: Vector) -> np.ndarray:
    """A covariance that a model may have given by its diagonal."""
    given = np.asarray(covariance, dtype=float)
    return np.diag(given) if given.ndim == 1 else given


def state_shocks(model: Model, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of x_{t+1} minus its mean, one a row."""
    root = np.linalg.cholesky(as_matrix(model.transition_covariance()))
    shocks = rng.standard_normal((count, len(root))) @ root.T
    if (nu := model.values.get("nu_state")) is not None:
        shocks *= np.sqrt((nu - 2) / rng.chisquare(nu, shocks.shape))
    return shocks


def simulate(model: Model, n: int, rng: np.random.Generator) -> Trajectory:
    root = np.linalg.cholesky(as_matrix(model.initial_covariance()))
    x = (model.initial_mean() + root @ rng.standard_normal(len(root))).tolist()
    ys, xs = [], []
    for shock in state_shocks(model, n, rng).tolist():
        y = model.observe(x, rng)
        ys.append(y)
        xs.append(x)
        x = list(map(add, model.transition_mean(y, x), shock))
    return Trajectory(np.array(ys, dtype=float), np.array(xs, dtype=float))
