"""Which columns say when each row was observed, known by their values as well as their names."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peis_cli.data.doubts import warn
from peis_cli.data.layout.table import DataTable
from peis_cli.data.spelling.dates import COMPACT, TIME, is_date, to_dates, unix_digits
from peis_cli.data.spelling.names import Role
from peis_cli.data.spelling.numbers import is_number, to_numbers

PLAIN_INDEX = "the index"
"""The label of a pandas index of numbers whose name does not say that they are times."""

_NAMED = (Role.DATE, Role.TIME)
# A workbook may keep a time of day as a moment on the first day of its calendar.
_CLOCK = re.compile(rf"(?:(?:1899|1900|1904|1970)-\d\d-\d\d )?({TIME})", re.IGNORECASE)
_CALENDAR = [[day] for day in range(1, 32)]
_YEAR_IN_TEXT = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|\d\d?[-/.]\d\d?[-/.]\d\d")


class TimeColumns(NamedTuple):
    day: list[int]
    """One column of dates, or the year, month and day, or none."""
    clock: list[int]
    """One column with the time of day, or the hour, minute and second, or none."""

    def cells(self, table: DataTable) -> list[tuple[str, ...]]:
        return list(zip(*map(table.cells, self.day + self.clock), strict=True))


def _mostly(matches: list[object]) -> bool:
    return bool(matches) and 2 * sum(map(bool, matches)) >= len(matches)


def _repeats(table: DataTable, columns: list[int]) -> bool:
    """Whether the columns' cells typically come more than once, and so cannot order the rows."""
    return 2 * len(set(zip(*map(table.cells, columns), strict=True))) <= len(table.rows) + 1


def find_times(table: DataTable) -> TimeColumns:
    columns = range(len(table.labels) if len(table.labels) > 1 else 0)
    names = [table.name(i).lower() for i in columns]

    def parts(*wanted: str) -> list[int]:
        found = [names.index(part) for part in wanted if part in names]
        cells = (cell for i in found for cell in table.present(i))
        whole = all(cell.isdigit() or is_date(f"{cell} 2000") for cell in cells)  # a month's name
        return found if wanted[0] in names and whole else []

    day = parts("year", "month", "day")
    if len(day) < 2 or "month" not in names:
        day = []
    doubts = {i: doubt for i in columns if (doubt := date_doubt(table, i)) is not None}
    dated = [i for i in doubts if not _is_clock(table, i)] or list(doubts)

    def rank(i: int) -> tuple[int, ...]:
        unnamed = table.role(i) not in _NAMED
        return _repeats(table, [i]), names[i] != "date", names[i] == "year", doubts[i], unnamed

    best = sorted(dated, key=rank)[:1]
    if not day or (_repeats(table, day) and not _repeats(table, best)):
        day = best
    if not day:
        return TimeColumns([], [])
    after = day[-1] + 1
    if len(set(TimeColumns(day, []).cells(table))) == len(table.rows):
        # The days alone order the rows, so only an unmistakable time next to them is joined on.
        beside = after in columns and _mostly([*map(_CLOCK.fullmatch, table.present(after))])
        return TimeColumns(day, [after] * beside)
    clocks = [i for i in sorted(columns, key=after.__gt__) if i not in day and _is_clock(table, i)]
    return TimeColumns(day, parts("hour", "minute", "second") or clocks[:1])


def date_doubt(table: DataTable, column: int) -> int | None:
    """0 if the column surely holds dates, 1 or 2 if it probably does, and None if it does not."""
    cells, role = table.present(column), table.role(column)
    if _mostly([is_date(cell) for cell in cells]):
        return 0
    if not cells or role in (Role.SECURITY, Role.VOLUME):
        return None
    compact = [match for cell in cells if (match := COMPACT.fullmatch(cell))]
    smallest_part = "day" if table.labels[column] else "month"
    if len(compact) == len(cells) and all(match[smallest_part] for match in compact):
        return 0 if role in _NAMED or column == 0 else 1
    if not _mostly([is_number(cell) for cell in cells]):
        # Dates in an unknown spelling are refused later: skipped, they could hide a reversed order.
        if role is Role.DATE:
            dated = _mostly([re.search(r"\d", cell) and not _CLOCK.match(cell) for cell in cells])
            return 2 if dated else None
        yearly = _mostly([_YEAR_IN_TEXT.search(cell) for cell in cells])
        return 2 if yearly and not (_repeats(table, [column]) or _are_serial(cells)) else None
    counts = np.abs(to_numbers(cells, "point"))
    if role is Role.DATE:
        serial = all(re.fullmatch(r"\d{5}([.,]\d+)?", cell) for cell in cells)
        if serial or 2 * len(compact) >= len(cells):
            return 2
    if role in _NAMED and np.median(counts) >= 1e8 and (role is Role.DATE or counts.min() >= 1e8):
        return 0
    return 1 if counts.min() >= 1e8 and _ticks_like_unix_time(table.cells(column)) else None


def _are_serial(cells: list[str]) -> bool:
    """Whether labels differ only in one rising number, as r1900 and r1901 do, so hide no order."""
    parts = [re.split(r"(\d+)", cell) for cell in cells]
    if any(len(each) != 3 or each[::2] != parts[0][::2] for each in parts):
        return False
    return all(int(first[1]) < int(second[1]) for first, second in pairwise(parts))


def _ticks_like_unix_time(cells: list[str]) -> bool:
    """Unlike volumes and market values, times move by whole hours, or one way by short steps."""
    counts = to_numbers(cells, "point")
    counts = counts[np.isfinite(counts)]
    seconds = counts / 10 ** unix_digits(np.abs(counts).max(initial=0))
    steps = np.diff(seconds)
    steps = steps[steps != 0]
    if not steps.size or seconds.min() < 1e8 or seconds.max() > 2.5e9:
        return False
    steady = abs(np.sign(steps).mean()) > 0.8 and np.median(np.abs(steps)) < 8 * 86400
    return bool((steady and 20 * steps.size > seconds.size) or (steps.round(3) % 3600 == 0).all())


def _is_clock(table: DataTable, column: int) -> bool:
    """Whether a column holds times of day, as 09:30, 093000, 930 or a fraction of a day."""
    cells = table.present(column)
    timed = table.role(column) is Role.TIME or table.name(column).strip("<>").lower() == "time"
    digits = r"\d{1,6}|0\.\d+" if timed else r"\d{3,4}00" if not table.labels[column] else "$^"
    return _mostly([_CLOCK.match(cell) or re.fullmatch(digits, cell) for cell in cells])


def _clock_cells(table: DataTable, columns: list[int]) -> list[str]:
    """The times of day as text such as 09:30:00."""
    cells = [":".join(row[i].strip() for i in columns) for row in table.rows]
    if all(map(str.isdecimal, cells)):
        width = 2 * ((max(map(len, cells)) + 1) // 2)
        return [":".join(re.findall("..", cell.zfill(width).ljust(4, "0"))) for cell in cells]
    if all(re.fullmatch(r"0(\.\d+)?", cell) for cell in cells):
        seconds = (round(86400 * float(cell)) for cell in cells)
        return [f"{s // 3600}:{s // 60 % 60}:{s % 60}" for s in seconds]
    return [_CLOCK.sub(r"\1", cell) for cell in cells]


def read_times(table: DataTable, times: TimeColumns, order: str) -> np.ndarray | None:
    """Each row's date and time. Without any, a column that hints at a reversed order is named."""
    if times.day:
        days = ["-".join(row[i].strip() for i in times.day) for row in table.rows]
        if len(times.day) == 2:  # a year and a month
            days = [f"{month}-1" for month in days]
        clock = _clock_cells(table, times.clock) if times.clock else None
        return to_dates(days, order, table.place, clock)
    for i in range(len(table.labels) if len(table.labels) > 1 else 0):
        if _runs_backwards(table, i):
            warn(
                f"{table.source}: {table.name(i)} runs backwards, but holds no dates, so the "
                "first row is taken as the oldest. If it is the newest, reverse the rows."
            )
    return None


def _runs_backwards(table: DataTable, column: int) -> bool:
    """Whether a column that is named like a time mostly falls, or any other falls steadily."""
    cells = table.cells(column)
    keys = [[*map(float, re.findall(r"(?:^-)?\d+\.?\d*", cell))] for cell in cells]
    falls, rises = (sum(map(order, keys, keys[1:])) for order in (list.__gt__, list.__lt__))
    yearly = all(map(COMPACT.fullmatch, table.present(column)))
    if (
        (yearly and (column == 0 or not rises))
        or table.role(column) in (*_NAMED, Role.COUNTER)
        or _is_clock(table, column)
    ):
        return falls > 3 * rises
    # Row numbers run backwards because the rows were put in order.
    numbering = table.labels[column] == (PLAIN_INDEX,) or (
        not rises
        and all(map(str.isdecimal, cells))
        and keys[-1] <= [1]
        and keys[0] <= [2 * len(keys)]
    )
    # A price may fall by steps, but a day or a month of the calendar repeats as it falls.
    varied = 2 * len(set(cells)) > len(cells) or all(key in _CALENDAR for key in keys)
    return not numbering and varied and falls > 5 * rises + 8
