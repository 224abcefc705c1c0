"""Values become a model's data: checked, and differenced if they are prices."""

from dataclasses import dataclass

import numpy as np

from peis_cli.data import prices
from peis_cli.data.doubts import kept_warnings, warn
from peis_cli.data.raw import RawSeries
from peis_cli.data.values import suspected_codes
from peis_cli.errors import InputError, check_choice
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations

INPUTS = ("auto", "returns", "prices", "log-prices")


@dataclass(frozen=True)
class Series(Observations):
    """Observations, with where they came from. Prices are already differenced."""

    columns: tuple[str, ...]
    dates: np.ndarray | None
    """One datetime64 for each row of `y`."""
    source: str
    """A file's name without its folder, "stdin", "example:NAME" or "data"."""
    sha256: str
    """Of the bytes that were read."""
    from_prices: bool = False
    warnings: tuple[str, ...] = ()
    """The reader's warnings. They have been shown already, so a result only lists them."""


def prepare(raw: RawSeries, model: type[Model], input: str, demean: bool) -> tuple[Series, str]:
    """The model's data, and an account of how they came from the given values."""
    check_choice("input", input, INPUTS)
    y, rows = raw.y, np.arange(len(raw.y))
    with kept_warnings() as warnings:
        _check_values(raw)
        as_given = input == "auto" and not model.takes_returns
        kinds = prices.kinds_held(raw, "returns" if as_given else input)
        if from_prices := "returns" not in kinds:
            y, rows = prices.to_returns(raw, np.array(kinds) == "log-prices")
        elif model.takes_returns:
            prices.check_returns(raw)
        if demean:
            y = y - np.nanmean(y, axis=0)
    dates = None if raw.dates is None else raw.dates[rows]
    series = Series(
        y, raw.columns, dates, raw.source, raw.sha256, from_prices, (*raw.warnings, *warnings)
    )
    kind = kinds[0].replace("-", " ") if from_prices or model.takes_returns else "values"
    return series, _account(raw, series, kind) + ", mean removed" * demean


def _check_values(raw: RawSeries) -> None:
    for name, values in raw.present():
        if values.size == 0 or (values.size > 2 and values.min() == values.max()):
            problem = f"is constant at {values[0]:g}" if values.size else "has no values"
            raise InputError(
                f"{raw.source}: column {name} {problem}. Choose another with --column."
            )
    for name, column in zip(raw.columns, raw.y.T, strict=True):
        if (rows := np.flatnonzero(suspected_codes(column))).size:
            warn(
                f"{raw.place(rows[0])}: {column[rows[0]]:g} in {name} looks like a code for a "
                f"missing value ({rows.size:,} in all), but is used as given. If so, make it NaN."
            )


def _account(raw: RawSeries, series: Series, kind: str) -> str:
    absent = np.isnan(raw.y)
    used = np.flatnonzero(~(absent.any(axis=1) if series.from_prices else absent.all(axis=1)))
    taken = f"{len(series.y):,} percent log returns" if series.from_prices else "given"
    parts = [
        f"column{'s' * (len(raw.columns) > 1)} {' and '.join(raw.columns)}",
        f"{used.size:,} {kind.removesuffix('s' * (used.size == 1))} as {taken}",
    ]
    if raw.dates is not None:
        flipped = " (newest first in the file)" * bool(raw.lines[0] > raw.lines[-1])
        parts.append(f"{raw.when(used[0])} to {raw.when(used[-1])}{flipped}")
    gaps = np.flatnonzero(absent.any(axis=1))
    shown = ", ".join(map(raw.when, gaps[:3])) + ", ..." * (gaps.size > 3)
    return ", ".join([*parts, f"{gaps.size:,} missing ({shown})" if gaps.size else "none missing"])
