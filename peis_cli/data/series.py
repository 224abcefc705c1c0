"""Values become a model's data: checked, and differenced if they are prices."""

from dataclasses import dataclass, field, replace

import numpy as np

from peis_cli.data import prices
from peis_cli.data.covariates import align
from peis_cli.data.doubts import kept_warnings, warn
from peis_cli.data.layout.columns import listing
from peis_cli.data.layout.values import suspected_codes
from peis_cli.data.raw import RawSeries
from peis_cli.data.spelling.names import PRICES, Role, role
from peis_cli.data.zeros import ZEROS, Zeros
from peis_cli.errors import InputError, check_choice
from peis_cli.models.base import Model
from peis_cli.models.calls import has_independent_series
from peis_cli.models.covariates.design import Design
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
    """Whether it has so many zeros that they would ruin a fit."""
    design: Design = field(default_factory=Design)
    """What the covariates are. With lags, the first row is period `design.lags + 1`."""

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
        if not model.takes_returns and input in ("auto", "returns"):
            _check_column(raw, model)
        _check_values(raw, model)
        as_given = input == "auto" and not model.takes_returns
        kinds = prices.kinds_held(raw, "returns" if as_given else input)
        if from_prices := "returns" not in kinds:
            y, rows = prices.to_returns(raw, np.array(kinds) == "log-prices")
        elif model.takes_returns:
            prices.check_returns(raw)
        if model._counts:
            _check_counts(raw, model, changed=from_prices or demean)
        rounding, stale = None, False
        if model.takes_returns:
            y, rounding, stale = _treat_zeros(raw, y, rows, kinds, zeros)
        if demean:
            y = y - np.nanmean(y, axis=0)
        data, kept = align(raw, y, rows, model) if model._design else (Observations(y), slice(None))
    dates = None if raw.dates is None else raw.dates[rows[kept]]
    if rounding is not None:
        rounding = np.where(np.isnan(data.y), 0.0, rounding[kept])
    series = Series(
        data.y,
        raw.columns,
        dates,
        raw.source,
        raw.sha256,
        from_prices,
        (*raw.warnings, *warnings),
        stale,
        model._design,
        rounding=rounding,
        covariates=data.covariates,
        future=data.future,
    )
    kind = kinds[0].replace("-", " ") if from_prices or model.takes_returns else "values"
    account = _account(raw, series, kind) + ", zeros taken as missing" * (zeros == "missing")
    return series, account + ", mean removed" * demean + _account_of_covariates(series)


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


def _check_column(raw: RawSeries, model: type[Model]) -> None:
    """A price beats other columns, and a volume loses to them, but this model may be of neither."""
    if model._counts and raw.passed_over:
        names = listing([*raw.columns, *raw.passed_over])
        raise InputError(f"{raw.source}: the counts could be any of {names}. Choose with --column.")
    if rivals := [name for name in raw.passed_over if role(name) not in (*PRICES, Role.VOLUME)]:
        warn(
            f"{raw.source}: the series is taken to be {listing(list(raw.columns))}, and not "
            f"{listing(rivals)}. Say which with --column."
        )


def _check_values(raw: RawSeries, model: type[Model]) -> None:
    dull = [(n, v) for n, v in raw.present() if v.size == 0 or (v.size > 2 and v.min() == v.max())]
    # Among independent series one may well be all zeros, as the best rating's defaults are.
    if dull and not (has_independent_series(model) and len(dull) < len(raw.columns)):
        name, values = dull[0]
        problem = f"is constant at {values[0]:g}" if values.size else "has no values"
        raise InputError(f"{raw.source}: column {name} {problem}. Choose another with --column.")
    for name, column in zip(raw.columns, raw.y.T, strict=True):
        if np.isnan(column).all():
            warn(f"{raw.source}: column {name} has no values.")
        elif (rows := np.flatnonzero(suspected_codes(column))).size:
            warn(raw.suspected_code(name, column[rows[0]], rows))


def _check_counts(raw: RawSeries, model: type[Model], changed: bool) -> None:
    if changed:
        raise InputError(f"{model.name} takes counts as they are. Leave out --demean and --input.")
    y = raw.y[:, 0]
    if (bad := np.flatnonzero((y < 0) | (y > np.floor(y)))).size:
        raise InputError(
            f"{raw.place(bad[0])}: {raw.columns[0]} is {y[bad[0]]:.15g}, but {model.name} takes "
            "counts: 0, 1, 2 and so on. For a rate, give its count, and its base by --exposure."
        )


def _account_of_covariates(series: Series) -> str:
    design, parts = series.design, []
    if design.columns:
        parts.append(f"with {', '.join(dict.fromkeys(design.columns))}")
    if design.lags:
        parts.append(f"{design.lags} lag{'s' * (design.lags > 1)} from period {design.lags + 1} on")
    if design.columns and series.future is not None:
        ahead = int((~np.isnan(np.delete(series.future, design.lagged, axis=1))).all(axis=1).sum())
        parts += [f"{ahead:,} more row{'s' * (ahead > 1)} for a forecast"] * bool(ahead)
    return "; " * bool(parts) + ", ".join(parts)


def _account(raw: RawSeries, series: Series, kind: str) -> str:
    absent = np.isnan(raw.y)
    used = np.flatnonzero(~(absent.any(axis=1) if series.from_prices else absent.all(axis=1)))
    if series.design:  # later rows are the future
        absent = absent[: used[-1] + 1]
    returns = len(series) + series.design.lags
    taken = f"{returns:,} percent log returns" if series.from_prices else "given"
    names = " and ".join(raw.columns) if len(raw.columns) < 3 else listing(list(raw.columns))
    several, plural = len(raw.columns) > 1, "s" * (used.size != 1)
    counted = f"row{plural} of {kind}" if several else kind.removesuffix("s") + plural
    parts = [f"column{'s' * several} {names}", f"{used.size:,} {counted} as {taken}"]
    if series.rounding is not None:
        among = f"the {series.rounding.size:,} returns" if several else "them"
        parts.append(f"{np.count_nonzero(series.rounding):,} of {among} zero")
    if raw.dates is not None:
        flipped = " (newest first in the file)" * bool(raw.lines[0] > raw.lines[-1])
        parts.append(f"{raw.when(used[0])} to {raw.when(used[-1])}{flipped}")
    gaps = np.flatnonzero(absent.any(axis=1))
    shown = raw.first_few(gaps)
    missing = f"{absent.sum():,}" + f" of {absent.size:,} values" * several + f" missing ({shown})"
    return ", ".join([*parts, missing if gaps.size else "none missing"])
