"""Whether values are prices, log prices or returns, and how prices become returns."""

import re

import numpy as np

from peis_cli.data.doubts import warn
from peis_cli.data.layout.values import suspected_codes
from peis_cli.data.raw import RawSeries
from peis_cli.data.spelling.names import PRICES, Role, logarithm, role
from peis_cli.errors import InputError

_ENOUGH_TO_JUDGE = 12
"""Returns are all positive by chance once in 4,096 series of this length."""

_SHARES = [(3, 2), (5, 2), *((n, 1) for n in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50, 100))]
_SPLITS = np.array([*_SHARES, *((old, new) for new, old in _SHARES)])
"""New shares for old. Splits of 4 for 3 and 5 for 4 are left out: they are the size of a crash."""
_SPLIT_MOVES = 100 * np.log(_SPLITS[:, 1] / _SPLITS[:, 0])


def kinds_held(raw: RawSeries, input: str) -> list[str]:
    """For each column, "returns", "prices" or "log-prices", as `input` says or the values show."""
    if input not in ("auto", "prices"):
        return [input] * len(raw.columns)
    kinds = [_kind(*column, priced=input == "prices") for column in raw.present()]
    if "unclear" in kinds:
        raise InputError(
            f"{raw.source}: column {raw.columns[kinds.index('unclear')]} does not look like "
            "returns, yet is not clearly a price. Say what it holds with --input prices, "
            "--input log-prices or --input returns."
        )
    if len({kind == "returns" for kind in kinds}) > 1:
        raise InputError(
            f"{raw.source}: of columns {' and '.join(raw.columns)}, one looks like prices and one "
            "like returns. Choose others with --column, or pass --input prices or --input returns."
        )
    for (name, values), kind in zip(raw.present(), kinds, strict=True):
        if kind == "prices" and (logarithm(name) or (input == "auto" and _may_be_logs(values))):
            warn(
                f"{raw.source}: {name} is taken as prices, but may hold their logs. "
                "If it does, pass --input log-prices."
            )
    return kinds


def _kind(name: str, values: np.ndarray, priced: bool) -> str:
    """`priced` says that the user has called them prices."""
    if _are_logs(name, values):
        return "log-prices"
    if priced:
        return "prices"
    named = role(name)
    if named is Role.LOG_PRICE or (logarithm(name) and named in PRICES):
        return "unclear"
    return "prices" if named in PRICES else _kind_by_values(values, named is Role.RETURN)


def _memory(values: np.ndarray) -> float:
    """The first autocorrelation, which is near 1 for prices and near 0 for returns."""
    scaled = values / np.abs(values).max()
    return float(1 - np.diff(scaled).var() / (2 * scaled.var()))


def _are_logs(name: str, values: np.ndarray) -> bool:
    """Whether these are natural logs of prices: named so, or the logs of round numbers."""
    if np.abs(values).max() > 25 or re.search(r"\d", logarithm(name)):
        return False
    if values.size < _ENOUGH_TO_JUDGE:
        return bool(logarithm(name)) and role(name) in PRICES
    # LOG is a ticker too. Taken for logs, its prices would move by a tenth on an ordinary day.
    named = logarithm(name) and (values.min() <= 0 or np.median(np.abs(np.diff(values))) < 0.05)
    wanders = _memory(values) > 0.5 or values.min() > 0
    return bool((named or _undo_to_ticks(values)) and wanders and role(name) is not Role.RETURN)


def _undo_to_ticks(logs: np.ndarray) -> bool:
    """Whether the exponentials are round numbers, even if the logs were rounded in their turn."""
    prices = np.exp(logs)
    for tick in 10.0 ** -np.arange(6 if logs.max() < 15 else 0):
        ticks = np.round(prices / tick)
        # Over a short range exp is straight, and would carry round values to round ones.
        telling = np.ptp(prices) * np.ptp(logs) > 8 * tick and np.unique(ticks).size > 20
        if (np.abs(prices - tick * ticks) <= (0.1 * tick if telling else 1e-13 * prices)).all():
            return True
    return False


def _may_be_logs(values: np.ndarray) -> bool:
    """Logs of prices are small, have more digits than a quote, and hardly move for their size."""
    if values.size < _ENOUGH_TO_JUDGE or values.min() < 1.5 or values.max() > 12:
        return False
    computed = (np.abs(values - values.round(5)) > 2e-6).mean() > 0.3
    return bool(computed and np.median(np.abs(np.diff(np.log(values)))) < 0.004)


def _kind_by_values(values: np.ndarray, named_return: bool = False) -> str:
    """Prices are positive and stay near their last value; returns change sign and forget it."""
    positive, few = values[values > 0], values.size < _ENOUGH_TO_JUDGE
    if positive.size < 2 or positive.size < 0.8 * values.size:
        odd = not few and (values.min() >= 0 or _memory(values) > 0.9)
        return "unclear" if odd else "returns"
    logs = np.log(positive)
    smooth = np.median(np.abs(np.diff(logs))) < 0.2
    if few:
        if named_return or not smooth or values.min() < 0:
            return "returns"
        return "prices" if positive.min() > 10 else "unclear" if values.size > 2 else "returns"
    if not smooth:
        return "returns" if values.min() < 0 or named_return else "unclear"
    # Gross returns, such as 1.002, are smooth too, but forget their past at once.
    gross = values.size >= 30 and np.diff(logs).var() > logs.var() and abs(np.median(logs)) < 0.1
    return "unclear" if gross or named_return else "prices"


def check_returns(raw: RawSeries) -> None:
    """Warn of values that are taken as returns, but look like prices or hold a split."""
    for name, values in raw.present():
        kind = _kind_by_values(values)
        if kind == "prices" or (kind == "unclear" and values.size >= _ENOUGH_TO_JUDGE):
            warn(
                f"{raw.source}: the values of {name} look like prices, but are taken as returns. "
                'If they are prices, pass --input prices (in Python, input="prices") or log-prices.'
            )
    _name_splits_in_returns(raw)


def _name_splits_in_returns(raw: RawSeries) -> None:
    """The returns may be log or simple ones, in percent or as fractions."""
    unknown = np.isnan(raw.y) | np.column_stack([suspected_codes(each) for each in raw.y.T])
    rows = np.flatnonzero(~unknown.any(axis=1))
    # Daily fractions are the size of percent returns within a day, whose jumps are no splits.
    daily = raw.dates is None or raw.dates.dtype == "datetime64[D]"
    fractions = daily and rows.size and 0.003 < np.median(np.abs(raw.y[rows])) < 0.03
    percent = raw.y[rows] * (100 if fractions else 1)
    with np.errstate(all="ignore"):
        simple = np.nan_to_num(100 * np.log1p(percent / 100), nan=-1e3, neginf=-1e3)
    _name_splits(raw, rows, np.where(_off_split(simple) < _off_split(percent), simple, percent))


def _off_split(returns: np.ndarray) -> np.ndarray:
    """How far each large percent log return is from that of the nearest split."""
    off, large = np.full(returns.shape, np.inf), np.abs(returns) > 35
    off[large] = np.abs(returns[large, None] - _SPLIT_MOVES).min(axis=1)
    return off


def to_returns(raw: RawSeries, logged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """100 times the log differences between the rows that have every price, and where each ends.

    `logged` says which columns are logs already.
    """
    if (bad := np.argwhere((raw.y <= 0) & ~logged)).size:
        row, column = bad[0]
        raise InputError(
            f"{raw.place(row)}: column {raw.columns[column]} has {raw.y[row, column]:g}, but a "
            "price must be above zero. Mend it or write NA; if these are returns, pass "
            "--input returns."
        )
    rows = np.flatnonzero(~np.isnan(raw.y).any(axis=1))
    if rows.size < 2:
        raise InputError(
            f"{raw.source}: a return needs two periods with prices in "
            f"{' and '.join(raw.columns)}. If these are returns, pass --input returns."
        )
    logs = raw.y[rows]
    logs[:, ~logged] = np.log(logs[:, ~logged])
    y, ends = 100 * np.diff(logs, axis=0), rows[1:]
    splits = _name_splits(raw, ends, y)
    if (jumps := np.argwhere((np.abs(y) > 100 * np.log(5)) & ~splits)).size:
        warn(
            f"{raw.place(ends[jumps[0, 0]])}: the price in column {raw.columns[jumps[0, 1]]} "
            "moves more than fivefold. Check for a typing error, a split or a wrong --decimal."
        )
    return y, ends


def _name_splits(raw: RawSeries, rows: np.ndarray, returns: np.ndarray) -> np.ndarray:
    """Warn of each percent log return that looks like a split, and mark it. `rows` places them."""
    found = np.zeros(returns.shape, bool)
    for t, column in np.argwhere((np.abs(returns) > 35) & (np.abs(returns) < 500)):
        if split := _split_at(returns[:, column], t):
            found[t, column] = True
            day = "" if raw.dates is None else f" on {raw.when(rows[t])}"
            warn(
                f"{raw.place(rows[t])}: the move of {np.expm1(returns[t, column] / 100):+.0%} in "
                f"{raw.columns[column]}{day} looks like an unadjusted {split}. "
                "If it is one, use adjusted prices."
            )
    return found


def _split_at(returns: np.ndarray, t: int) -> str | None:
    """A split dwarfs the moves around it, and is a customary ratio to within an ordinary move."""
    before, after = returns[max(0, t - 10) : t], returns[t + 1 : t + 11]
    if before.size + after.size < 2:
        return None
    usual = np.hypot.reduce([*before, *after]) / np.sqrt(before.size + after.size)
    nearest = np.abs(_SPLIT_MOVES - returns[t]).argmin()
    (new, old), size = _SPLITS[nearest], abs(_SPLIT_MOVES[nearest])
    slack = np.clip(3 * usual, 0.04 * size, 0.1 * size)
    if size < 8 * usual or abs(returns[t] - _SPLIT_MOVES[nearest]) > slack:
        return None
    # A crash can halve a price too, but it leaves turbulence behind.
    if size < 100 and min(before.size, after.size) > 4 and after.std() > 3 * before.std():
        return None
    return f"{'reverse ' * int(new < old)}split of {new} for {old}"
