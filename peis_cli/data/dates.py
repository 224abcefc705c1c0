"""Cells as dates, in the usual spellings."""

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from peis_cli.errors import InputError

log = logging.getLogger(__name__)

Place = Callable[[int], str]
"""Says where the cell of a given index stands, as in "prices.csv, line 7"."""

_MONTH_NAMES = (
    *("jan|ene", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin"),
    *("jul|juil", "aug|aoû|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic"),
)
_MONTH = rf"(?:{'|'.join(_MONTH_NAMES)})[^\W\d]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
TIME = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<day>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{4}年\d\d?月\d\d?日"
    rf"|{_DAY}[-/. ]*{_MONTH}[-/, ]*(?:\d{{4}}|\d\d)|{_MONTH}[-/ ]{_DAY}[-/, ]+(?:\d{{4}}|\d\d)"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?|{_MONTH}[-/ ]\d{{4}}|\d{{4}}(?:[-/m]\d\d?|[- ]?q[1-4])"
    r"|\d\d?/\d{4}|\d{8}(?=[ t]\d\d?:))"
    rf"(?:(?:t|,? +)(?P<time>{TIME}) ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?"
)
_DATE = re.compile(DATE, re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?")
COMPACT = re.compile(r"((?:1[6-9]|20)\d\d)(?:(0[1-9]|1[0-2])([0-3]\d)?)?")
"""2021, 202101 or 20210104."""
SERIAL = re.compile(r"(\d{5}|\d{9,13})([.,]\d+)?")
"""A spreadsheet's count of days, or Unix time in seconds or milliseconds."""


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell.strip()) is not None


def _year_month_day(text: str, order: str) -> tuple[int, int, int]:
    if compact := COMPACT.fullmatch(text):
        return int(compact[1]), int(compact[2] or 1), int(compact[3] or 1)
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


def _from_text(cell: str, order: str) -> datetime:
    if COMPACT.fullmatch(cell):
        return datetime(*_year_month_day(cell, order))
    if not (match := _DATE.fullmatch(cell.lower())):
        raise ValueError(cell)
    day = datetime(*_year_month_day(match["day"], order))
    if not (time := match["time"]):
        return day
    hours, minutes, seconds = map(float, [*re.findall(r"[\d.]+", time), "0"][:3])
    if time.endswith("m"):
        hours = hours % 12 + 12 * time.endswith("pm")
    return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _zone_offset(cell: str) -> timedelta:
    zone = re.search(r":[\d.]+ ?([-+])(\d\d):?(\d\d)?$", cell)
    if not zone:
        return timedelta()
    return int(zone[1] + "1") * timedelta(hours=int(zone[2]), minutes=int(zone[3] or 0))


def _from_serial(cell: str, order: str) -> datetime:
    count = float(cell.replace(",", "."))
    if count < 1e5:
        return datetime(1899, 12, 30) + timedelta(seconds=round(count * 86400))
    return datetime(1970, 1, 1) + timedelta(seconds=count / 1000 if count > 1e11 else count)


def _parse(cells: list[str], order: str) -> np.ndarray:
    """The dates as far as the first unreadable one."""
    if all(map(_ISO.fullmatch, cells)):
        with suppress(ValueError):
            return np.array(cells, "datetime64[us]")
    serial = SERIAL.fullmatch(cells[0])
    dates = []
    with suppress(ValueError, OverflowError, IndexError):
        for cell in cells:
            dates.append((_from_serial if serial else _from_text)(cell, order))
    # Daily data keep their local day. Others move to UTC, where no hour comes twice.
    if len({date.date() for date in dates}) < len(dates):
        dates = [date - _zone_offset(cell) for date, cell in zip(dates, cells, strict=False)]
    return np.array([date.isoformat() for date in dates], "datetime64[us]")


def to_dates(cells: list[str], order: str, place: Place) -> np.ndarray:
    """Read a column of dates. `order` is "dmy", "mdy" or "auto", and settles 01/02/2024."""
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
    return coarsest(dates)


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
    log.warning(
        f"{doubt}. The values are the same either way; the dates are taken as {order}. "
        "Pass --dates dmy or --dates mdy to say."
    )
    return readings[order]


def coarsest(dates: np.ndarray) -> np.ndarray:
    """The same dates in days or seconds if that loses nothing, so that they print briefly."""
    coarser = (dates.astype(f"datetime64[{unit}]") for unit in ("D", "s"))
    return next((rounded for rounded in coarser if (rounded == dates).all()), dates)


def is_ordered(dates: np.ndarray) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())


def first_out_of_order(dates: np.ndarray) -> int:
    rises = dates[1:] > dates[:-1]
    return 1 + int(np.argmax(rises != (rises.mean() >= 0.5)))
