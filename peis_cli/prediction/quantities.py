"""The states and a model's signals, and the statistics of their draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peis_cli.models.base import Model
from peis_cli.models.simulation import state_names

Statistics = dict[str, np.ndarray]
"""Each statistic, with a row for each quantity and a column for each period."""


def quantity_names(model: Model) -> list[str]:
    return [*state_names(model), *model.signals(np.asarray(model.initial_mean(), dtype=float))]


def quantities(model: Model, x: np.ndarray) -> np.ndarray:
    """The states, which are the first axis of x, and after them the signals."""
    return np.stack(np.broadcast_arrays(*x, *model.signals(x.copy()).values()))


def describe(draws: np.ndarray, percents: Sequence[int] = (5, 50, 95)) -> Statistics:
    """Summarise the draws along the last axis, which this sorts in place."""
    draws.sort()  # much quicker than the partitions that quantiles of unsorted draws take
    levels = np.quantile(draws, np.divide(percents, 100), axis=-1, method="median_unbiased")
    named = {f"q{percent:02}": level for percent, level in zip(percents, levels, strict=True)}
    return {"mean": draws.mean(axis=-1), "sd": draws.std(axis=-1), **named}


def pooled(batches: Sequence[Statistics]) -> Statistics:
    """The statistics of equal batches together. A quantile is the mean of theirs."""
    stacks = {key: np.array([batch[key] for batch in batches]) for key in batches[0]}
    sd = np.sqrt((stacks["sd"] ** 2).mean(axis=0) + stacks["mean"].var(axis=0))
    return {key: stack.mean(axis=0) for key, stack in stacks.items()} | {"sd": sd}


def tabulate(names: Sequence[str], statistics: Statistics, index: str) -> pd.DataFrame:
    """Columns such as `x_1_mean`, in rows that count from 1."""
    pairs = ((i, name, key) for i, name in enumerate(names) for key in statistics)
    table = pd.DataFrame({f"{name}_{key}": statistics[key][i] for i, name, key in pairs})
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name=index))
