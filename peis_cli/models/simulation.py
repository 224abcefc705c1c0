"""Trajectories drawn from a model."""

from typing import NamedTuple

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.calls import DrawsForPaths, method
from peis_cli.models.checks import check_model
from peis_cli.models.covariances import constant_root, moves, moving_root, roots_on_paths
from peis_cli.models.covariates.rows import feed_back, without_lags
from peis_cli.models.form import form_of


class Trajectory(NamedTuple):
    y: np.ndarray  # (n, series)
    x: np.ndarray  # (n, states)


def _unit_shocks(model: Model, count: int, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Independent shocks of unit variance, `count` rows of them."""
    normals = rng.standard_normal((count, rank))
    return normals * np.sqrt(model._shocks.sample_lambda(normals.shape, rng))


def state_shocks(model: Model, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of x_{t+1} minus its mean, one a row. A root that moves has yet to scale them."""
    if moves(model):
        return _unit_shocks(model, count, len(model.initial_mean()), rng)
    root = constant_root(model.transition_covariance())
    return _unit_shocks(model, count, root.shape[1], rng) @ root.T


def _root_at(model: Model, t: int, y: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    root = moving_root(model, y.copy(), x.copy(), z).astype(float)
    if np.isnan(root).any() and np.isfinite([*y, *x]).all():
        raise InputError(
            f"in period {t + 1} of a simulation of {model}, at x = {x.tolist()}, "
            "transition_covariance is not positive semidefinite. Floor it with np.maximum."
        )
    return root


def simulate(
    model: Model, n: int, rng: np.random.Generator, given: np.ndarray | None = None
) -> Trajectory:
    """n periods, given rows of the design's `columns`. The lags start at zero and are fed back."""
    z = np.zeros((n + 1, len(model._design)))
    if given is not None:
        z[:n] = without_lags(model._design, given[:n])
    check_model(model, z=z[:1])
    observe, mean = method(model, "observe"), method(model, "transition_mean")
    root, moving = constant_root(model.initial_covariance()), moves(model)
    x = model.initial_mean() + root @ rng.standard_normal(root.shape[1])
    path = Trajectory(np.empty((n, model.series)), np.empty((n, len(x))))
    with np.errstate(all="ignore"):
        for t, shock in enumerate(state_shocks(model, n, rng)):
            path.x[t], path.y[t] = x, observe(x, rng, z[t])
            step = _root_at(model, t, path.y[t], x, z[t]) @ shock if moving else shock
            x = mean(path.y[t], x, z[t]) + step
            feed_back(model, path.y[t], z[t], z[t + 1])
    if not np.isfinite(path.y).all():
        raise InputError(f"a simulation of {model} overflowed. Use tamer parameters.")
    return path


def for_each_path(z: np.ndarray | None, count: int) -> np.ndarray:
    """A period's covariates with a column for each path, whether they have one already or not."""
    columns = np.empty((0, 1)) if z is None else z[:, None] if z.ndim == 1 else z
    return np.array(np.broadcast_to(columns, (len(columns), count)))


def states_from(model: Model, law: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A draw of x for each of many paths, a column each, from its law.

    A law is the transition mean, and below it the entries of the covariance's root if that moves.
    """
    form = form_of(model) if moves(model) else None
    shocks = state_shocks(model, law.shape[1], rng).T
    x = law[: len(shocks)] + (0 if form else shocks)
    for (row, column), entry in zip(form.entries if form else (), law[len(x) :], strict=True):
        x[row] += entry * shocks[column]
    return x


def observe_paths(
    model: Model, x: np.ndarray, rng: np.random.Generator, z: np.ndarray
) -> np.ndarray:
    """A draw of y for each column of x."""
    count = x.shape[1]
    y = method(model, "observe")(x.copy(), DrawsForPaths(rng, count), for_each_path(z, count))
    return np.array(y, dtype=float)


def step_ahead(
    model: Model, law: np.ndarray, rng: np.random.Generator, z: np.ndarray | None = None
) -> tuple[np.ndarray, ...]:
    """x, y and the next state's law for many paths, a column each, from their last law.

    `z` is the covariates of the period that is drawn: one vector, or a column for each path.
    """
    count, form = law.shape[1], form_of(model) if moves(model) else None
    z, x = for_each_path(z, count), states_from(model, law, rng)
    y = observe_paths(model, x, rng, z)
    # Copies, since `h = x[0]; h += c` would change x.
    entries = form.pack(roots_on_paths(model, y, x, z)) if form else []
    means = method(model, "transition_mean")(y.copy(), x.copy(), z)
    return x, y, np.array([np.broadcast_to(each, count) for each in (*means, *entries)])


def as_columns(model: Model, path: Trajectory, given: np.ndarray) -> dict[str, np.ndarray]:
    """y, the states and the covariates that were given, under their names."""
    own, covariates = [*series_names(model), *state_names(model)], model._design.columns
    if taken := [name for name in covariates if name in ("t", *own)]:
        raise InputError(f"a simulation has its own column {taken[0]}. Rename that covariate.")
    return dict(zip([*own, *covariates], [*path.y.T, *path.x.T, *given.T], strict=True))


def series_names(model: Model | type[Model]) -> list[str]:
    return ["y"] if model.series == 1 else [f"y_{i}" for i in range(1, model.series + 1)]


def state_names(model: Model) -> list[str]:
    return [f"x_{i}" for i in range(1, len(model.initial_covariance()) + 1)]
