"""Give a model its covariates, and build each period's z from their columns and from y's lags."""

import hashlib
from collections import Counter
from typing import Any

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.calls import takes_z
from peis_cli.models.design import Design
from peis_cli.models.observations import Observations

_READERS = ("log_measurement", "log_marginal", "transition_mean", "transition_covariance")
_extended: dict[tuple[type[Model], Design], type[Model]] = {}


def with_design(model: type[Model], design: Design) -> type[Model]:
    """The model with these covariates. `beta = coefficients()` becomes beta_A, beta_B and so on."""
    if not design or design == model._design:
        return model
    if (model, design) not in _extended:  # the same class again, so that its kernels are known
        _extended[model, design] = _extend(model, design)
    return _extended[model, design]


def _extend(model: type[Model], design: Design) -> type[Model]:
    pairs = [
        (name, vector.each)
        for key, vector in model._coefficients.items()
        for name in vector.names(key, design)
    ]
    counts = Counter([*model.parameters, *(name for name, _ in pairs)])
    if twice := [name for name, count in counts.items() if count > 1]:
        raise InputError(
            f"{model.name} would have two parameters called {twice[0]}. Give each covariate once, "
            "or rename its column."
        )
    same = {key: getattr(model, key) for key in ("name", "__module__", "__qualname__", "__doc__")}
    extended = type(model)(model.__name__, (model,), {**same, "_design": design, **dict(pairs)})  # type: ignore[misc]
    _check_design(extended, design)
    return extended


def _check_design(model: type[Model], design: Design) -> None:
    if not any(takes_z(model, name) for name in _READERS):
        raise InputError(
            f"{model.name} takes no covariates or lags, as none of its methods has the argument z. "
            "Write log_measurement(self, y, x, z), for instance."
        )
    if design.lags and model.series > 1:
        raise InputError(
            f"{model.name} has {model.series} series, and --lags is for one. Add the lagged "
            "values to the data as columns, and name them in --covariates.",
            "lags",
        )
    if design.variance_covariates and not any(v.in_variance for v in model._coefficients.values()):
        raise InputError(
            f"--variance-covariates is for the built-in SV models. Give {model.name} its columns "
            "by --covariates.",
            "variance_covariates",
        )
    if design.exposure is not None and not model._counts:
        raise InputError(
            f"--exposure is for the built-in count models. Give {model.name} that column by "
            "--covariates.",
            "exposure",
        )


def values_digest(values: np.ndarray) -> str:
    """A hash by which a stored run knows an array again, on any machine."""
    plain = np.where(np.isnan(values), np.nan, values).astype("<f8")
    return hashlib.sha256(plain.tobytes()).hexdigest()


def describe_covariates(design: Design, values: np.ndarray) -> dict[str, Any]:
    """What a stored run records: each flag's value, and a hash of the columns."""
    flags = {key: list(v) if isinstance(v, tuple) else v for key, v in vars(design).items()}
    return flags | {"values_sha256": values_digest(values)}


def stored_design(described: dict[str, Any] | None) -> Design:
    flags = {key: value for key, value in (described or {}).items() if key != "values_sha256"}
    return Design(**{key: tuple(v) if isinstance(v, list) else v for key, v in flags.items()})  # type: ignore[arg-type]


def lag_of(model: Model | type[Model], y: np.ndarray) -> np.ndarray:
    """What y is among later periods' covariates."""
    return np.log1p(y) if model._counts else y


def feed_back(model: Model, y: np.ndarray, z: np.ndarray, following: np.ndarray) -> None:
    """Write the lags of the `following` period's covariates, from this period's y and z."""
    if model._design.lags:
        lagged = model._design.lagged
        following[lagged] = np.concatenate([lag_of(model, y), z[lagged][:-1]])


def without_lags(design: Design, given: np.ndarray) -> np.ndarray:
    """Rows of z from rows of the design's `columns`, with zeros in the places of the lags."""
    return np.insert(given, [design.lagged.start] * design.lags, 0.0, axis=1)


def observations(model: Model | type[Model], y: np.ndarray, given: np.ndarray) -> Observations:
    """The data that a model takes, from y and the rows of its design's `columns`.

    Rows beyond y's are the future. The first periods, which supply the lags, are left out.
    """
    if not (design := model._design):
        return Observations(y)
    if (n := len(y)) <= design.lags:
        raise InputError(f"{design.lags} lags leave nothing of {n} periods. Use fewer.", "lags")
    z = without_lags(design, given)
    if len(z) == n:  # the next period's lags are known, even if nothing else of it is
        z = np.vstack([z, np.full(len(design), np.nan)])
    for lag, column in enumerate(range(design.lagged.start, design.lagged.stop), 1):
        z[lag : n + 1, column] = lag_of(model, y[: n + 1 - lag, 0])
    known, y = z[design.lags : n], y[design.lags :].copy()
    y[np.isnan(known).any(axis=1)] = np.nan
    if design.exposure is not None:
        y[known[:, -1] == 0] = np.nan  # a count that had to be zero says nothing
    return Observations(y, covariates=known, future=z[n:])


def covariates_ahead(design: Design, data: Observations, horizon: int) -> np.ndarray:
    """A row of z for each period of a forecast. Only the first has its lags yet."""
    z = np.full((horizon, len(design)), np.nan)
    if data.future is not None:
        z[: len(data.future)] = data.future[:horizon]
    z[1:, design.lagged] = 0
    if np.isnan(z[:1, design.lagged]).any():
        raise InputError(
            f"a forecast needs the last {design.lags} values of y as its lags, and one is missing. "
            "Fill it in, or end the data before it."
        )
    if (unknown := np.argwhere(np.isnan(z))).size:
        ahead, name = unknown[0, 0], design.names[unknown[0, 1]]
        raise InputError(
            f"--horizon {horizon} needs {name} in as many rows after the last observed y, and the "
            f"data have it in {ahead}. Add rows that leave y empty, or lower --horizon."
        )
    return z
