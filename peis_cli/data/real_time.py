"""A series as it was known at the time, for predictions that must not see the future."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from peis_cli.data.series import Series
from peis_cli.data.zeros import Zeros
from peis_cli.errors import InputError


def _row_of_date(data: Series, start: object) -> int:
    text, when = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", str(start).strip()), None
    if re.fullmatch(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?", text):
        with suppress(ValueError):
            when = np.datetime64(text)
    if when is None:
        raise InputError(
            f"--start is {start}, but it must be a period, counted from 1, or a date such as "
            "2020-01-31."
        )
    if data.dates is None:
        raise InputError(
            f"{data.source} has no dates, so give --start as a period, counted from 1."
        )
    if when > data.dates[-1]:
        raise InputError(f"--start is {start}, but the data end on {data.dates[-1]}.")
    return int((data.dates < when).sum())


def starting_row(data: Series, start: object) -> int:
    """The row of a period that is counted from 1, or of the first period on or after a date."""
    if isinstance(start, float) and start.is_integer():
        start = int(start)
    text, lags = str(start).strip(), data.design.lags
    if not re.fullmatch(r"-?\d+", text) or (len(text) == 8 and data.dates is not None):
        return _row_of_date(data, start)
    if not lags < int(text) <= lags + len(data):
        raise InputError(
            f"--start is {text}, but it must be a period from {lags + 1:,} to "
            f"{lags + len(data):,}, or a date such as 2020-01-31."
        )
    return int(text) - lags - 1


def before(data: Series, row: int) -> Series:
    """The periods before that row, as if the file ended there."""
    head, dates = data[:row], None if data.dates is None else data.dates[:row]
    rounding = head.rounding if head.rounding is not None and head.rounding.any() else None
    return replace(
        data, y=head.y, rounding=rounding, covariates=head.covariates, future=None, dates=dates
    )


def _rounding_at_the_time(data: Series, first: int) -> np.ndarray | None:
    """A zero's tick is judged from the periods up to its own, or from all those before `first`."""
    if data.rounding is None:
        return None
    rounding = np.zeros_like(data.rounding)
    for series, returns in enumerate(data.y.T):
        rows = np.flatnonzero(data.rounding[:, series])
        ends = np.maximum(rows + 1, first)
        for end in np.unique(ends):
            log_prices = np.nancumsum(returns[:end]) / 100 if data.from_prices else None
            zeros, these = Zeros.of(returns[:end], log_prices), rows[ends == end]
            rounding[these, series] = np.where(zeros.where, zeros.ticks / 2, 0)[these]
    return rounding


def in_real_time(data: Series, first: int, demean: bool) -> Series:
    """The data with nothing in a period that was worked out from later ones, from `first` on."""
    data = replace(data, rounding=_rounding_at_the_time(data, first))
    if not demean:
        return data
    lagged, earlier = data.design.lagged, data.y[:first]
    if data.design.lags:
        earlier = np.vstack([data.z[0, lagged, None], earlier])
    if np.isnan(earlier).all(axis=0).any():
        raise InputError("--demean takes the mean of the periods before --start. Start later.")
    mean, z = np.nanmean(earlier, axis=0), data.z.copy()
    if data.design.lags:
        z[:, lagged] -= mean
    return replace(data, y=data.y - mean, covariates=z if data.design else None)
