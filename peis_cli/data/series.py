"""Numbers become a model's data: in order, checked, and differenced if they are prices."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from peis_cli.data.dates import Place, first_out_of_order, is_ordered
from peis_cli.data.names import PRICES, Role, role
from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations

log = logging.getLogger(__name__)

INPUTS = ("auto", "returns", "prices")

_ENOUGH_TO_JUDGE = 12
"""Returns are all positive by chance once in 4,096 series of this length."""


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


def _in_date_order(series: Series, place: Place) -> tuple[Series, Place]:
    """The series oldest first, and where each of its rows now comes from."""
    if series.dates is None:
        return series, place
    order = np.argsort(series.dates, kind="stable")
    dates = series.dates[order]
    if (repeats := np.flatnonzero(dates[1:] == dates[:-1])).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{place(second)} repeats the date {dates[repeats[0]]} of "
            f"{place(first).rpartition(', ')[2]}. Keep one row a date, choose a security with "
            "--select COLUMN=VALUE, or pass --dates ignore to take the rows as they stand."
        )
    if not is_ordered(series.dates):
        where = place(first_out_of_order(series.dates))
        log.warning(f"{where}: the dates are out of order, so the rows were sorted by date.")
    return replace(series, y=series.y[order], dates=dates), lambda row: place(int(order[row]))


def _check_values(series: Series) -> None:
    for name, column in zip(series.columns, series.y.T, strict=True):
        values = column[~np.isnan(column)]
        if values.size == 0:
            problem = "has no values"
        elif values.size > 2 and values.min() == values.max():
            problem = f"is constant at {values[0]:g}"
        else:
            continue
        raise InputError(f"{series.source}: column {name} {problem}. Choose another with --column.")


def _holds_prices(series: Series, model: type[Model], input: str) -> bool:
    if input != "auto" or not model.takes_returns:
        return input == "prices"
    verdicts = {
        name: _looks_like_prices(column[~np.isnan(column)], role(name))
        for name, column in zip(series.columns, series.y.T, strict=True)
    }
    for name, verdict in verdicts.items():
        if verdict is None:
            raise InputError(
                f"{series.source}: column {name} is hardly ever negative, yet is not clearly a "
                "price. Say what it holds with --input prices or --input returns."
            )
    if len(set(verdicts.values())) > 1:
        raise InputError(
            f"{series.source}: of columns {' and '.join(verdicts)}, one looks like prices and one "
            "like returns. Choose others with --column, or pass --input prices or --input returns."
        )
    return all(verdicts.values())


def _looks_like_prices(values: np.ndarray, named: Role) -> bool | None:
    """Prices are positive and stay near their last value; returns change sign. None if unclear."""
    if named in PRICES:
        return True
    positive = values[values > 0]
    if positive.size < 2 or positive.size < 0.8 * values.size:
        return None if values.size >= _ENOUGH_TO_JUDGE and values.min() >= 0 else False
    logs = np.log(positive)
    smooth = np.median(np.abs(np.diff(logs))) < 0.2
    if values.size < _ENOUGH_TO_JUDGE:
        if named is Role.RETURN or not smooth or values.min() < 0:
            return False
        return True if positive.min() > 10 else None if values.size > 2 else False
    if not smooth:
        return False if values.min() < 0 or named is Role.RETURN else None
    # Gross returns, such as 1.002, are smooth too, but forget their past at once.
    forgetful = (
        values.size >= 30 and np.diff(logs).var() > logs.var() and abs(np.median(logs)) < 0.1
    )
    return None if forgetful or named is Role.RETURN else True


def _to_returns(series: Series, place: Place) -> Series:
    """100 times the log difference, between the dates on which every column has a price."""
    if (bad := np.argwhere(series.y <= 0)).size:
        row, column = bad[0]
        raise InputError(
            f"{place(row)}: column {series.columns[column]} has {series.y[row, column]:g}, but a "
            "price must be above zero. Mend it or write NA; if these are returns, pass "
            "--input returns."
        )
    rows = np.flatnonzero(~np.isnan(series.y).any(axis=1))
    if rows.size < 2:
        raise InputError(
            f"{series.source}: a return needs two periods with prices in "
            f"{' and '.join(series.columns)}. If these are returns, pass --input returns."
        )
    y = 100 * np.diff(np.log(series.y[rows]), axis=0)
    if (jumps := np.argwhere(np.abs(y) > 100 * np.log(5))).size:
        log.warning(
            f"{place(rows[jumps[0, 0] + 1])}: the price in column {series.columns[jumps[0, 1]]} "
            "moves more than fivefold. Check for a typing error, a split or a wrong --decimal."
        )
    dates = None if series.dates is None else series.dates[rows[1:]]
    return replace(series, y=y, dates=dates, from_prices=True)


def prepare(
    given: Series, place: Place, model: type[Model], input: str, demean: bool
) -> tuple[Series, str]:
    """The model's data, and an account of how they came from the given values."""
    ordered, place = _in_date_order(given, place)
    _check_values(ordered)
    prices = _holds_prices(ordered, model, input)
    series = _to_returns(ordered, place) if prices else ordered
    absent = np.isnan(ordered.y)
    unused = absent.any(axis=1) if prices else absent.all(axis=1)
    kind = "prices" if prices else "returns" if model.takes_returns else "values"
    parts = [f"column{'s' * (len(given.columns) > 1)} {' and '.join(given.columns)}"]
    count = f"{(~unused).sum():,} {kind.removesuffix('s' * int((~unused).sum() == 1))}"
    parts.append(
        f"{count} as {len(series.y):,} percent log returns" if prices else f"{count} as given"
    )
    if ordered.dates is not None and given.dates is not None:
        first, last = ordered.dates[~unused][[0, -1]]
        flipped = " (newest first in the file)" * bool(given.dates[0] > given.dates[-1])
        parts.append(f"{first} to {last}{flipped}")
    parts.append(_missing(ordered, place))
    if demean:
        series = replace(series, y=series.y - np.nanmean(series.y, axis=0))
        parts.append("mean removed")
    return series, ", ".join(parts)


def _missing(series: Series, place: Place) -> str:
    rows = np.flatnonzero(np.isnan(series.y).any(axis=1))
    if not rows.size:
        return "none missing"
    shown = [
        place(row).rpartition(", ")[2] if series.dates is None else str(series.dates[row])
        for row in rows[:3]
    ]
    return f"{rows.size:,} missing ({', '.join(shown)}{', ...' * (rows.size > 3)})"
