"""Values become a model's data: checked, and differenced if they are prices."""

from dataclasses import dataclass, replace

import numpy as np

from peis_cli.data import prices
from peis_cli.data.doubts import kept_warnings, warn
from peis_cli.data.raw import RawSeries
from peis_cli.data.values import suspected_codes
from peis_cli.data.zeros import ZEROS, Zeros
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
    stale: bool = False
    """Whether it has so many more zeros than rounding explains that they would ruin a fit."""

    def with_zeros(self, zeros: str | None) -> "Series":
        """The data for a stored run, which may have begun when zeros were taken as exact."""
        return replace(self, rounding=None) if zeros == "exact" else self


def prepare(
    raw: RawSeries, model: type[Model], input: str, demean: bool, zeros: str | None = None
) -> tuple[Series, str]:
    """The model's data, and an account of how they came from the given values."""
    check_choice("input", input, INPUTS)
    check_choice("zeros", zeros or "auto", ZEROS)
    y, rows = raw.y, np.arange(len(raw.y))
    with kept_warnings() as warnings:
        _check_values(raw)
        as_given = input == "auto" and not model.takes_returns
        kinds = prices.kinds_held(raw, "returns" if as_given else input)
        if from_prices := "returns" not in kinds:
            y, rows = prices.to_returns(raw, np.array(kinds) == "log-prices")
        elif model.takes_returns:
            prices.check_returns(raw)
        rounding, stale = None, False
        if model.takes_returns:
            y, rounding, stale = _treat_zeros(raw, y, rows, kinds, zeros)
        if demean:
            y = y - np.nanmean(y, axis=0)
    dates = None if raw.dates is None else raw.dates[rows]
    series = Series(
        y,
        raw.columns,
        dates,
        raw.source,
        raw.sha256,
        from_prices,
        (*raw.warnings, *warnings),
        stale,
        rounding=rounding,
    )
    kind = kinds[0].replace("-", " ") if from_prices or model.takes_returns else "values"
    account = _account(raw, series, kind) + ", zeros taken as missing" * (zeros == "missing")
    return series, account + ", mean removed" * demean


def _treat_zeros(
    raw: RawSeries, y: np.ndarray, rows: np.ndarray, kinds: list[str], zeros: str | None
) -> tuple[np.ndarray, np.ndarray | None, bool]:
    """The returns, their rounding if any has one, and whether they are stale."""
    found = []
    for returns, values, kind in zip(y.T, raw.y[rows].T, kinds, strict=True):
        log_prices = np.log(values) if kind == "prices" else values
        found.append(Zeros.of(returns, None if kind == "returns" else log_prices))
    where = np.column_stack([each.where for each in found])
    if zeros == "missing":
        return np.where(where, np.nan, y), None, False
    for name, each in zip(raw.columns, found, strict=True):
        each.warn(name, exact=zeros == "exact")
    rounding = np.where(where, np.column_stack([each.ticks for each in found]) / 2, 0)
    stale = any(each.are_ruinous for each in found)
    return y, rounding if where.any() and zeros != "exact" else None, stale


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
    if series.rounding is not None:
        parts.append(f"{np.count_nonzero(series.rounding):,} of them zero")
    if raw.dates is not None:
        flipped = " (newest first in the file)" * bool(raw.lines[0] > raw.lines[-1])
        parts.append(f"{raw.when(used[0])} to {raw.when(used[-1])}{flipped}")
    gaps = np.flatnonzero(absent.any(axis=1))
    shown = ", ".join(map(raw.when, gaps[:3])) + ", ..." * (gaps.size > 3)
    return ", ".join([*parts, f"{gaps.size:,} missing ({shown})" if gaps.size else "none missing"])
