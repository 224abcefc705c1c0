"""Each period's z, from the data's columns and from y's lags."""

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.covariates.design import Design
from peis_cli.models.observations import Observations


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
