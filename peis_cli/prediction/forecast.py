"""Forecasts, by simulating the model onward from the ends of smoothed paths."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from peis_cli.models.base import Model
from peis_cli.models.covariates.rows import feed_back
from peis_cli.models.simulation import for_each_path, series_names, step_ahead
from peis_cli.prediction.cells import are_whole
from peis_cli.prediction.one_step import QUANTILES, SHORTFALLS
from peis_cli.prediction.quantities import (
    Statistics,
    describe,
    quantities,
    quantity_names,
    tabulate,
)

_FUTURES = 50  # for each path
_PERCENTS = (1, 5, 50, 95, 99)


def _onward(
    model: Model, mean: np.ndarray, ahead: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield one model's quantities and y in each period. A path's lags are its own draws."""
    y = z = np.empty(0)
    for period, known in enumerate(ahead):
        last, z = z, for_each_path(known, mean.shape[1])
        if period:
            feed_back(model, y, last, z)
        x, y, mean = step_ahead(model, mean, rng, z)
        yield quantities(model, x, z), y


def forecast_statistics(
    ends: Sequence[tuple[Model, np.ndarray]], ahead: np.ndarray, rng: np.random.Generator
) -> Statistics:
    """Forecast the quantities, y and its running sum. `ends` hold draws of x_{n+1}'s mean.

    `ahead` has a row of covariates for each period to forecast.
    """
    futures = [
        _onward(model, np.repeat(mean, _FUTURES, axis=1), ahead, rng) for model, mean in ends
    ]
    total, periods = np.zeros(1), []
    for steps in zip(*futures, strict=True):
        drawn, y = map(np.hstack, zip(*steps, strict=True))
        total = total + y
        found = describe(ordered := np.vstack([drawn, y, total]), _PERCENTS)
        for key, quantile in SHORTFALLS.items():
            found[key] = ordered[:, : round(QUANTILES[quantile] * ordered.shape[1])].mean(axis=1)
        periods.append(found | {"whole": are_whole(ordered)})
    return {key: np.column_stack([each[key] for each in periods]) for key in periods[0]}


def forecast_table(model: Model, statistics: Statistics) -> pd.DataFrame:
    """Only the running sums keep their expected shortfalls, which come last."""
    whole = statistics.get("whole", 0) == 1  # a count's quantiles, which are means over batches
    statistics = {
        key: np.where(whole, values.round(), values) if key.startswith("q") else values
        for key, values in statistics.items()
        if key != "whole"
    }
    names = [*quantity_names(model), *series_names(model)]
    table = tabulate(
        [*names, *(f"cumulative_{y}" for y in series_names(model))], statistics, "horizon"
    )
    table = table.drop(columns=[f"{name}_{key}" for name in names for key in SHORTFALLS])
    return table[sorted(table.columns, key=lambda column: column.endswith(tuple(SHORTFALLS)))]
