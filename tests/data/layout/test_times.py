"""Rows that come newest first are put right, however their times are named and spelled."""

from datetime import datetime, time, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from peis_cli.data.arrays import as_series
from peis_cli.errors import InputError
from peis_cli.models.base import Model

RETURNS = np.random.default_rng(1).normal(size=30).round(3).tolist()
HOURS = [datetime(2024, 1, 30, 20, 30) + timedelta(hours=i) for i in range(30)]
DAYS = [datetime(2024, 1, 20) + timedelta(i) for i in range(30)]
MONTHS = [datetime(2020 + i // 12, 1 + i % 12, 1) for i in range(30)]


class One(Model):
    takes_returns = True


def unix(moment):
    return int((moment - datetime(1970, 1, 1)).total_seconds())


def newest_first(header, cells):
    rows = [f"{cell},{r}" for cell, r in zip(cells, RETURNS, strict=True)]
    return "\n".join([f"{header},r"] * bool(header) + rows[::-1])


def assert_forward(series, times):
    assert series.y[:, 0].tolist() == RETURNS
    assert (series.dates == np.array(times, "datetime64[us]")).all()
    assert not series.warnings


@pytest.mark.parametrize("name", ["", "ts", "startTime", "t", "E", "time_close", "bar", "Date"])
@pytest.mark.parametrize("unit", ["", ".0", "000", "000000", "000000000"])
def test_unix_time_is_known_in_any_unit_and_under_any_name(read, name, unit):
    assert_forward(read(newest_first(name, [f"{unix(t)}{unit}" for t in HOURS])), HOURS)


def test_uneven_ticks_are_times_to_the_nanosecond(read):
    ticks = 1_700_000_000 * 10**9 + np.random.default_rng(2).integers(1, 900, 30).cumsum()
    series = read(newest_first("x", ticks))
    assert series.y[:, 0].tolist() == RETURNS
    assert series.dates.astype(int).tolist() == ticks.tolist()


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(3).integers(10**9, 2 * 10**9, 30),
        (1.5e12 * np.exp(np.random.default_rng(3).normal(0, 0.01, 30).cumsum())).astype(int),
        (1.5e12 * 0.99 ** np.arange(30)).astype(int),
    ],
    ids=["volumes", "market values", "a steady fall"],
)
def test_other_numbers_of_that_size_are_not_times(read, values):
    series = read(newest_first("x", values), column="r")
    assert (series.dates, series.y[:, 0].tolist()) == (None, RETURNS[::-1])


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        *(("when", f"%Y%m%d{rest}") for rest in ("%H%M", "%H%M%S", "T%H%M%SZ", " %H%M%S")),
        *(("", f"%Y-%m-%d %H:%M{zone}") for zone in (" EST", " Europe/Paris", " GMT+0", "+0000")),
        ("<DATE>,<TIME>", "%Y%m%d,%H%M%S"),
        ("<DTYYYYMMDD>,<TIME>", "%Y%m%d,%H%M"),
        ("", "%Y%m%d,%H%M%S"),
        ("", "%Y.%m.%d,%H:%M"),
        ("Time,Date", "%I:%M %p,%m/%d/%Y"),
        ("Datum,Name,Uhrzeit", "%d.%m.%Y,AB,%H:%M:%S"),
        ("date,time", "%Y-%m-%d 00:00:00,%H:%M"),
        ("date,stamp", "%Y-%m-%d,%Y-%m-%dT%H:%M"),
        ("expiry,when", "2024-06-21,%Y-%m-%d %H:%M"),
        ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M"),
    ],
)
def test_a_date_and_a_time_are_joined_in_one_column_or_several(read, header, spelling):
    assert_forward(read(newest_first(header, [t.strftime(spelling) for t in HOURS])), HOURS)


@pytest.mark.parametrize(
    "clock",
    [
        lambda t: time(t.hour, t.minute),
        lambda t: timedelta(hours=t.hour, minutes=t.minute),
        lambda t: t.replace(1900, 1, 1),
        lambda t: (t.hour + t.minute / 60) / 24,
        lambda t: 10000 * t.hour + 100 * t.minute,
    ],
)
def test_a_workbook_s_date_and_time_cells_are_joined(read, workbook, clock):
    rows = [[t.date(), clock(t), r] for t, r in zip(HOURS, RETURNS, strict=True)]
    assert_forward(read(workbook(data=[["Date", "Time", "r"], *rows[::-1]])), HOURS)


@pytest.mark.parametrize("header", ["firm,session", "firm,dt", ""])
def test_eight_digits_are_a_day_in_any_column(read, header):
    assert_forward(read(newest_first(header, [f"AB,{day:%Y%m%d}" for day in DAYS])), DAYS)


@pytest.mark.parametrize("spelling", ["%c", "%Y day %j"])
def test_times_in_an_unknown_spelling_are_refused_under_any_name(refusal, spelling):
    assert "is not a date" in refusal(newest_first("x", [day.strftime(spelling) for day in DAYS]))


def test_labels_that_count_through_the_years_are_no_dates_unless_they_fall(read, refusal):
    data = pd.Series(RETURNS, [f"r{1900 + i}" for i in range(30)], name="r")
    for series in (as_series(data, One), read(data.to_csv())):
        assert (series.y[:, 0].tolist(), series.dates, series.warnings) == (RETURNS, None, ())
    assert "is not a date" in refusal(newest_first("x", [f"FY{1990 + i}" for i in range(30)]))


@pytest.mark.parametrize(
    ("name", "spelling"),
    [("t", "%j"), ("date", "%y%m%d"), ("date", "%d%m%Y"), ("", "10:%j"), ("x", "2%j")],
)
def test_a_column_that_runs_backwards_and_holds_no_dates_is_named(read, name, spelling):
    days = [datetime(2024, 1, 1) + timedelta(i) for i in range(30)]
    text = newest_first(name, [day.strftime(spelling).replace(":0", ":") for day in days])
    series = read(text, column="2")
    assert series.y[:, 0].tolist() == RETURNS[::-1]
    assert "runs backwards" in series.warnings[0]
    assert not read(text, column="2", dates="ignore").warnings


def test_event_time_runs_forward_and_a_reversed_index_of_durations_is_named(read):
    assert not read(newest_first("t", range(0, -30, -1)), column="r").warnings
    data = pd.Series(RETURNS, pd.to_timedelta(range(30), "h"))
    assert not as_series(data, One).warnings
    assert "runs backwards" in as_series(data[::-1], One).warnings[0]


ZONES = [timezone(timedelta(hours=-5 + i // 15)) for i in range(30)]
MIXED = [
    t.replace(tzinfo=timezone(timedelta())).astimezone(z) for t, z in zip(HOURS, ZONES, strict=True)
]
INDEXES = {
    "ISO strings": ([f"{day:%Y-%m-%d}" for day in DAYS], DAYS),
    "other strings": (pd.Index([f"{day:%d/%m/%Y}" for day in DAYS], dtype="string"), DAYS),
    "compact strings": ([f"{day:%Y%m%d}" for day in DAYS], DAYS),
    "categories": (pd.CategoricalIndex([f"{day:%b %d, %Y}" for day in DAYS]), DAYS),
    "months": ([f"{month:%Y%m}" for month in MONTHS], MONTHS),
    "dates": ([day.date() for day in DAYS], DAYS),
    "periods": (pd.PeriodIndex(DAYS, freq="D"), DAYS),
    "YYYYMMDD": ([int(f"{day:%Y%m%d}") for day in DAYS], DAYS),
    "Unix time": ([1000 * unix(t) for t in HOURS], HOURS),
    "Unix time as floats": ([1e9 * unix(t) for t in HOURS], HOURS),
    "ticker and date": (pd.MultiIndex.from_product([["AB"], DAYS]), DAYS),
    "date and number": (pd.MultiIndex.from_product([DAYS, [10107]]), DAYS),
    "date and time": (pd.MultiIndex.from_tuples([(t.date(), t.time()) for t in HOURS]), HOURS),
    "mixed offsets": (pd.Index(MIXED, dtype=object), HOURS),
    "mixed offsets as text": ([t.isoformat() for t in MIXED], HOURS),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_any_index_of_times_orders_the_rows(kind):
    index, times = INDEXES[kind]
    assert_forward(as_series(pd.Series(RETURNS, index)[::-1], One), times)


@pytest.mark.parametrize("start", [0, 1990, 43000, 202001])
@pytest.mark.parametrize("name", [None, "t", "date"])
def test_an_index_of_other_integers_keeps_the_row_order(start, name):
    data = pd.Series(RETURNS[:12], pd.RangeIndex(start, start + 12, name=name))[::-1]
    series = as_series(data, One)
    assert (series.dates, series.y[:, 0].tolist()) == (None, data.tolist())
    assert bool(series.warnings) == (name == "date" or start in (1990, 202001))


@pytest.mark.parametrize(
    ("index", "words"),
    [
        (pd.MultiIndex.from_product([["A", "B"], DAYS[:15]]), "stacks 2 securities"),
        ([*DAYS[:29], DAYS[0]], "position 29 repeats the date"),
        ([*DAYS[:29], pd.NaT], "position 29"),
        ([*map(str, DAYS[:29]), "Total"], "position 29: 'Total'"),
    ],
)
def test_an_index_that_cannot_order_the_rows_is_refused_with_a_fix_for_python(index, words):
    with pytest.raises(InputError, match=f"{words}[^-]*(-\\d[^-]*)*to_numpy"):
        as_series(pd.Series(RETURNS, index), One)


@pytest.mark.parametrize(
    "spell",
    [
        lambda day: day.toordinal(),
        lambda day: day.year + day.timetuple().tm_yday / 366,
        lambda day: f"{day:%y%m%d}",
        lambda day: f"{day:%b %d}",
    ],
)
def test_any_column_that_runs_steadily_backwards_is_named(read, spell):
    days = [datetime(2024, 1, 1) + timedelta(i) for i in range(30)]
    assert "runs backwards" in read(newest_first("x", map(spell, days)), column="r").warnings[0]


def test_row_numbers_that_count_down_get_no_warning(read):
    assert not read(newest_first("x", range(30)), column="r").warnings


def test_an_index_of_tuples_or_intervals_orders_the_rows():
    tuples = pd.Index([("AB", day) for day in DAYS], tupleize_cols=False)
    intervals = pd.IntervalIndex.from_arrays([day - timedelta(1) for day in DAYS], DAYS)
    for index in (tuples, intervals):
        assert_forward(as_series(pd.Series(RETURNS, index)[::-1], One), DAYS)


def test_returns_grouped_by_year_and_month_are_read():
    data = pd.Series(RETURNS, pd.DatetimeIndex(MONTHS, name="Date"))
    series = as_series(data.groupby([data.index.year, data.index.month]).sum(), One)
    assert (series.y[:, 0].tolist(), series.warnings) == (RETURNS, ())


def test_parts_of_dates_under_other_names_are_not_read_backwards_in_silence(read):
    rows = [
        f"{day},{month},2021,{(-1) ** day * day / 7:.3f}"
        for month in (3, 2, 1)
        for day in range(28, 0, -1)
    ]
    assert (
        "Tag runs backwards" in read("\n".join(["Tag,Monat,Jahr,r", *rows]), column="r").warnings[0]
    )


def test_a_year_and_a_months_name_make_a_date(read):
    series = read("Year,Month,r\n2021,Feb,0.5\n2021,January,-1.5\n2020,Dec,2.5\n")
    assert series.y[:, 0].tolist() == [2.5, -1.5, 0.5]
    assert str(series.dates[0]) == "2020-12-01"
