"""The states and a model's signals, and the statistics of their draws."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from peis_cli.models.base import Model
from peis_cli.models.calls import method, takes_z
from peis_cli.models.simulation import state_names
from peis_cli.runs.files import write_csv

Statistics = dict[str, np.ndarray]
"""Each statistic, with a row for each quantity and a column for each period."""


def quantity_names(model: Model) -> list[str]:
    x, z = np.asarray(model.initial_mean(), dtype=float), np.ones(len(model._design))
    with np.errstate(all="ignore"):
        return [*state_names(model), *method(model, "signals")(x, z)]


def quantities(model: Model, x: np.ndarray, z: np.ndarray | None = None) -> np.ndarray:
    """The states, which are the first axis of x, and after them the signals.

    The covariates are the first axis of z. Its next ones are x's next, such as the periods.
    """
    if not takes_z(model, "signals"):
        return np.stack(np.broadcast_arrays(*x, *model.signals(x.copy()).values()))
    # With one axis of paths, `beta @ z` means the same here as in the model's other methods.
    paths, z = x.reshape(len(x), -1), np.empty(0) if z is None else z
    z = np.broadcast_to(z.reshape(z.shape + (1,) * (x.ndim - z.ndim)), (len(z), *x.shape[1:]))
    with np.errstate(divide="ignore"):  # an exposure may be zero
        signals = method(model, "signals")(paths.copy(), z.reshape(len(z), paths.shape[1]))
    return np.stack(np.broadcast_arrays(*paths, *signals.values())).reshape(-1, *x.shape[1:])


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


def with_dates_as_text(table: pd.DataFrame) -> pd.DataFrame:
    flat = table.reset_index()
    return flat.astype({"date": str}) if "date" in flat else flat


def write_table(path: Path, table: pd.DataFrame) -> None:
    flat = with_dates_as_text(table)
    write_csv(path, list(flat.columns), flat.itertuples(index=False))


def read_table(path: Path, index: str) -> pd.DataFrame:
    """Read what `write_table` wrote. It goes through text, as pandas' parser may lose a digit."""
    table = pd.read_csv(path, dtype=object)
    table = table.astype({key: float for key in table if key != "date"} | {index: int})
    if "date" in table:
        table["date"] = pd.to_datetime(table["date"], format="ISO8601")
    return table.set_index(index)
