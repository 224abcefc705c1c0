"""Forecasts, by simulating the model onward from the ends of smoothed paths."""

from collections.abc import Sequence

import numpy as np

from peis_cli.models.base import Model
from peis_cli.models.simulation import series_names, step_ahead
from peis_cli.prediction.quantities import Statistics, describe, quantities, quantity_names

_FUTURES = 50  # for each path
_PERCENTS = (1, 5, 50, 95, 99)


def forecast_statistics(
    ends: Sequence[tuple[Model, np.ndarray]], horizon: int, rng: np.random.Generator
) -> Statistics:
    """Forecast the quantities, y and its running sum. `ends` hold draws of x_{n+1}'s mean."""
    models = [model for model, _ in ends]
    means = [np.repeat(mean, _FUTURES, axis=1) for _, mean in ends]
    total, periods = np.zeros(1), []
    for _ in range(horizon):
        xs, ys, means = zip(*map(step_ahead, models, means, [rng] * len(models)), strict=True)  # type: ignore[assignment]
        y = np.hstack(ys)
        total = total + y
        draws = np.vstack([np.hstack(list(map(quantities, models, xs))), y, total])
        periods.append(describe(draws, _PERCENTS))
    return {key: np.column_stack([each[key] for each in periods]) for key in periods[0]}


def forecast_names(model: Model) -> list[str]:
    series = series_names(model)
    return [*quantity_names(model), *series, *(f"cumulative_{name}" for name in series)]
