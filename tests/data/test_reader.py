import hashlib
import io
import sys
from math import log, nan

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from peis_cli.data.arrays import as_series
from peis_cli.data.reader import read_series
from peis_cli.errors import InputError
from peis_cli.models.base import Model


class One(Model):
    takes_returns = True


class Two(One):
    series = 2


def test_one_line_says_what_was_read(read, caplog):
    read("date,close\n2020-01-06,12\n2020-01-03,NA\n2020-01-02,11\n2020-01-01,10\n")
    assert caplog.messages == [
        "data.csv: column close, 3 prices as 2 percent log returns, 2020-01-01 to 2020-01-06 "
        "(newest first in the file), 1 missing (2020-01-03)."
    ]


def test_with_several_series_that_line_counts_missing_values_and_not_rows(read, caplog):
    read("a,b,c\n1,,\n,-2,1\n-1,2,\n3,-1,-2\n", series=3, returns=False)
    assert caplog.messages == [
        "data.csv: columns a, b, c, 4 rows of values as given, "
        "4 of 12 values missing (line 2, line 3, line 4)."
    ]


def test_two_prices_are_differenced_on_the_dates_that_both_have(read):
    series = read("date,a,b\n2020-01-01,50,20\n2020-01-02,,21\n2020-01-03,55,22\n", series=2)
    assert_allclose(series.y, [[100 * log(1.1), 100 * log(1.1)]])
    assert str(series.dates[0]) == "2020-01-03"


def test_a_missing_return_leaves_the_other_series_alone(read):
    assert_array_equal(read("a,b\n1,\n-1,-2\n", series=2).y, [[1, nan], [-1, -2]])


def test_other_models_take_prices_only_when_asked(read):
    text = "close\n100\n101\n103\n"
    assert read(text, returns=False).y[:, 0].tolist() == [100, 101, 103]
    assert len(read(text, returns=False, input="prices").y) == 2


@pytest.mark.parametrize("values", [[0.7], [-0.7], [0.0], [0.7, 0.72], [0.3, 1.9], [3.0, -1.0]])
@pytest.mark.parametrize("header", ["", "y\n"])
def test_one_or_two_returns_are_a_series(read, header, values):
    assert read(header + "\n".join(map(str, values))).y[:, 0].tolist() == values


@pytest.mark.parametrize("n", [1, 2, 50])
def test_a_simulated_file_is_read_to_the_last_digit(read, n):
    draws = np.random.default_rng(n).normal(size=(n, 3))
    rows = [",".join(map(repr, [t, *row])) for t, row in enumerate(draws.tolist(), 1)]
    assert_array_equal(read("\n".join(["t,y_1,y_2,x_1", *rows]), series=2).y, draws[:, :2])
    assert_array_equal(read("\n".join(["t,y,x_1,x_2", *rows])).y, draws[:, :1])


def test_demeaning_ignores_missing_values(read):
    assert_array_equal(read("r\n-1\nNA\n5\n", demean=True).y[:, 0], [-3, nan, 3])


def test_shuffled_rows_are_sorted_with_a_warning(read, caplog):
    series = read("date,r\n2020-01-02,1\n2020-01-06,3\n2020-01-03,-2\n")
    assert series.y[:, 0].tolist() == [1, -2, 3]
    assert "line 4: the dates are out of order" in caplog.text


def test_an_order_of_day_and_month_that_changes_no_value_is_only_a_warning(read, caplog):
    series = read("date,r\n01/11/2020,1\n01/12/2020,-2\n01/01/2021,3\n")
    assert str(series.dates[0]) == "2020-11-01"
    assert "--dates dmy" in caplog.text


def test_standard_input_is_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1\n-2\n")))
    series = read_series("-", One)
    assert (series.source, series.y.tolist()) == ("stdin", [[1], [-2]])
    assert series.sha256 == hashlib.sha256(b"1\n-2\n").hexdigest()


def test_a_missing_file_a_folder_and_an_unknown_example_are_refused(tmp_path):
    for source, words in [
        (tmp_path / "absent.csv", "no such file"),
        (tmp_path, "readable file"),
        ("example:eurusd", "Did you mean eur-usd"),
    ]:
        with pytest.raises(InputError, match=words):
            read_series(source, One)


def test_the_examples_span_a_fixed_window_of_the_published_rates():
    one, two = read_series("example:eur-usd", One), read_series("example:eur-usd-gbp", Two)
    assert (str(two.dates[0]), str(two.dates[-1])) == ("1999-01-05", "2023-12-29")
    assert_array_equal(one.y[:, 0], two.y[:, 0])
    assert_allclose(two.y.sum(axis=0), [100 * log(1.105 / 1.1789), 100 * log(0.86905 / 0.7111)])


def test_arrays_and_lists_are_taken_as_given_and_left_unchanged():
    data = np.array([100.0, 101.0, 105.0])
    y = as_series(data, One).y
    assert y.tolist() == [[100], [101], [105]]
    y[0] = 0
    assert data[0] == 100
    assert_array_equal(as_series([[1, None], [2, 3]], Two).y, [[1, nan], [2, 3]])


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_pandas_index_orders_and_dates_the_rows(zone):
    days = pd.DatetimeIndex(["2020-01-06", "2020-01-03", "2020-01-02"], tz=zone)
    prices = pd.Series([11, pd.NA, 10], days, dtype="Float64", name="AB")
    series = as_series(prices, One, input="prices")
    assert_allclose(series.y, [[100 * log(1.1)]])
    assert (series.columns, str(series.dates[0])) == (("AB",), "2020-01-06")
    assert as_series(series, One) is series


@pytest.mark.parametrize("data", [[], 3.0, ["a"], [1, np.inf], [[1, 2]], [1j], [nan], [2, 2, 2]])
def test_unusable_arrays_are_refused(data):
    with pytest.raises(InputError):
        as_series(data, One)
