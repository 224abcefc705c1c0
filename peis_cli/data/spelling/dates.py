"""Cells as dates, in the usual spellings."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import takewhile

import numpy as np

from peis_cli.data.doubts import warn
from peis_cli.errors import InputError

Place = Callable[[int], str]
"""Says where the cell of a given index stands, as in "prices.csv, line 7"."""

_MONTH_NAMES = (
    *("jan|ene", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin"),
    *("jul|juil", "aug|aoû|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic"),
)
_MONTH = rf"(?:{'|'.join(_MONTH_NAMES)})[^\W\d]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
TIME = r"\d\d?:\d\d?(?::\d\d?(?:\.\d+)?)?(?: ?[ap]m)?"
_ZONE = (
    r"(?:utc|gmt)?(?P<offset>[-+]\d\d?(?::?\d\d){0,2})(?: utc)?|z|utc|gmt|[ecmp][sd]?t|[cew]es?t"
    r"|[bijk]st|hkt|sgt|msk|ae[sd]t|[a-z]{2,}/[a-z_]{4,}"
)
DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<day>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{4}年\d\d?月\d\d?日"
    rf"|{_DAY}[-/. ]*{_MONTH}[-/, ]*(?:\d{{4}}|\d\d)|{_MONTH}[-/ ]{_DAY}[-/, ]+(?:\d{{4}}|\d\d)"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?|{_MONTH}[-/ ]\d{{4}}|\d{{4}}(?:[-/m]\d\d?|[- ]?q[1-4])"
    r"|\d\d?/\d{4}|\d{8}(?=[ t]\d\d?:))"
    rf"(?:(?:[t_]|,? +)(?P<time>{TIME})(?: ?(?:{_ZONE}))?)?"
)
_DATE = re.compile(DATE, re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)?")
COMPACT = re.compile(
    r"(?P<year>(?:1[6-9]|20)\d\d)(?:(?P<month>0[1-9]|1[0-2])(?:(?P<day>[0-3]\d)"
    r"(?:(?<=(?:19|20)\d{6})[-T_ ]?([0-2]\d)([0-5]\d)?([0-5]\d)?Z?)?)?)?(?:\.0+)?"
)
"""2021, 202101, 20210104, or that with a time, as in 20210104T093000."""
_COUNT = re.compile(r"-?\d+(?:[.,]\d+)?(?:[eE]\+?\d\d?)?")


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell.strip()) is not None


def _year_month_day(text: str, order: str) -> tuple[int, int, int]:
    if text.isdigit():
        return int(text[:4]), int(text[4:6]), int(text[6:])
    fields = re.findall(r"\d+", text)
    year = fields.pop(0 if len(fields[0]) == 4 else -1)
    rest = [int(field) for field in fields]
    if named := [i for i, name in enumerate(_MONTH_NAMES, 1) if re.search(name, text)]:
        rest.insert(0, named[0])
    elif "q" in text:
        rest = [3 * rest[0] - 2]
    elif order == "dmy" and not text[:4].isdigit():
        rest.reverse()
    century = 0 if len(year) == 4 else 2000 if int(year) < 50 else 1900
    return century + int(year), rest[0], rest[1] if len(rest) > 1 else 1


def _from_text(cell: str, order: str) -> tuple[datetime, timedelta]:
    """The local time, and how far it is ahead of UTC."""
    if compact := COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second = compact.groups("0")
        clock = (int(hour), int(minute), int(second))
        return datetime(int(year), int(month) or 1, int(day) or 1, *clock), timedelta()
    if not (match := _DATE.fullmatch(cell.lower())):
        raise ValueError(cell)
    time, offset = match["time"] or "0:0", match["offset"] or "+0"
    hours, minutes, seconds = map(float, [*re.findall(r"[\d.]+", time), "0"][:3])
    if hours > 24 or minutes > 59 or seconds > 60:
        raise ValueError(cell)
    if time.endswith("m"):
        hours = hours % 12 + 12 * time.endswith("pm")
    ahead = [*map(int, re.findall(r"\d\d?", offset)), 0]
    return (
        datetime(*_year_month_day(match["day"], order))
        + timedelta(hours=hours, minutes=minutes, seconds=seconds),
        int(offset[0] + "1") * timedelta(hours=ahead[0], minutes=ahead[1]),
    )


def unix_digits(largest: float) -> int:
    """Unix time's digits below the second: 0, or 3, 6 or 9 for milli-, micro- or nanoseconds."""
    return 3 * sum(bool(largest > bound) for bound in (1e11, 1e14, 1e17))


def _from_counts(cells: list[str]) -> np.ndarray:
    """A spreadsheet's days or Unix time, as far as the first unreadable cell."""
    counts = [Decimal(cell.replace(",", ".")) for cell in takewhile(_COUNT.fullmatch, cells)]
    if (largest := float(max(map(abs, counts)))) < 1e5:
        return np.datetime64("1899-12-30") + np.array([round(86400 * c) for c in counts], "m8[s]")
    digits = unix_digits(largest)
    ticks = (int(count * 10 ** max(0, 6 - digits)) for count in counts)
    return np.array([*takewhile(lambda n: abs(n) < 2**63, ticks)], f"M8[{'un'[digits > 6]}s]")


def _parse(cells: list[str], order: str) -> np.ndarray:
    """The dates as far as the first unreadable one."""
    if all(map(_ISO.fullmatch, cells)):
        with suppress(ValueError):
            return np.array(cells, "datetime64")
    compact = sum(COMPACT.fullmatch(cell) is not None for cell in cells)
    # Some Unix times look like a date and an hour by chance. A short number never does.
    if _COUNT.fullmatch(cells[0]) and compact < (len(cells) if len(cells[0]) > 8 else 1):
        return _from_counts(cells)
    times = []
    with suppress(ValueError, OverflowError, IndexError):
        for cell in cells:
            times.append(_from_text(cell, order))
    dates = np.array([local.isoformat() for local, _ in times], "datetime64[us]")
    # Daily data keep their local day. Others move to UTC, where no hour comes twice.
    if len({local.date() for local, _ in times}) < len(times):
        dates -= np.array([ahead for _, ahead in times], "timedelta64[us]")
    return dates


def to_dates(
    cells: list[str], order: str, place: Place, clock: list[str] | None = None
) -> np.ndarray:
    """Read a column of dates, with the times of day from `clock` if the dates have none.

    `order` is "dmy", "mdy" or "auto", and settles 01/02/2024.
    """
    cells = [cell.strip() for cell in cells]
    two_ways = any(re.match(r"(?:\D+ )?\d\d?[-/.]\d\d?[-/.]", cell) for cell in cells)
    orders = ["dmy", "mdy"] if order == "auto" and two_ways else [order]
    readings = {key: _parse(cells, key) for key in orders}
    whole = {key: dates for key, dates in readings.items() if len(dates) == len(cells)}
    if not whole:
        bad = max(map(len, readings.values()))
        raise InputError(
            f"{place(bad)}: {cells[bad][:40]!r} is not a date"
            + (" with the others' order of day and month" if order == "auto" and two_ways else "")
            + (f" under --dates {order}" if order != "auto" else "")
            + ". Mend it, or pass --dates ignore to take the rows in the file's order."
        )
    dates = _settle(whole, cells, place) if len(whole) == 2 else next(iter(whole.values()))
    if two_ways and not re.search(r"\d{4}", cells[0]) and not is_ordered(dates):
        raise InputError(
            f"{place(first_out_of_order(dates))}: the dates have two-digit years and are out of "
            "order. Write the years in full, or pass --dates ignore to keep the file's order."
        )
    if clock is None or (dates != dates.astype("datetime64[D]")).any():
        return _coarsest(dates)
    days = dates.astype("datetime64[D]")
    return to_dates([f"{day} {time}" for day, time in zip(days, clock, strict=True)], "auto", place)


def _settle(readings: dict[str, np.ndarray], cells: list[str], place: Place) -> np.ndarray:
    """Choose between day first and month first, unless the rows' order depends on it."""
    dmy, mdy = readings["dmy"], readings["mdy"]
    if (dmy == mdy).all():
        return dmy
    first = int(np.argmax(dmy != mdy))
    doubt = f"{place(first)}: {cells[first]!r} may have the day or the month first"
    if (np.argsort(dmy, kind="stable") != np.argsort(mdy, kind="stable")).any():
        raise InputError(
            f"{doubt}, which changes the rows' order. Pass --dates dmy or --dates mdy."
        )
    longest_gap = {key: np.diff(np.sort(d)).max(initial=0) for key, d in readings.items()}
    order = min(readings, key=longest_gap.__getitem__)
    warn(
        f"{doubt}. The values are the same either way; the dates are taken as {order}. "
        "Pass --dates dmy or --dates mdy to say."
    )
    return readings[order]


def _coarsest(dates: np.ndarray) -> np.ndarray:
    """The same dates in days or seconds if that loses nothing, so that they print briefly."""
    coarser = (dates.astype(f"datetime64[{unit}]") for unit in ("D", "s"))
    return next((rounded for rounded in coarser if (rounded == dates).all()), dates)


def is_ordered(dates: np.ndarray) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())


def first_out_of_order(dates: np.ndarray) -> int:
    rises = dates[1:] > dates[:-1]
    return 1 + int(np.argmax(rises != (rises.mean() >= 0.5)))
