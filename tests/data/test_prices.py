"""The right column is differenced once, and what would mislead a model is named."""

import json
import logging

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import peis_cli
from peis_cli.data.arrays import as_series
from peis_cli.data.layout.source import load
from peis_cli.data.reader import parse
from peis_cli.data.series import prepare
from peis_cli.models.base import Model

DAYS = pd.bdate_range("2021-03-01", periods=121, name="Date")
RETURNS = 1.2 * np.random.default_rng(5).normal(size=120)
PRICES = 80 * np.exp(np.append(0, RETURNS).cumsum() / 100)


class One(Model):
    takes_returns = True


def as_file(columns):
    return pd.DataFrame(columns, DAYS).to_csv()


@pytest.mark.parametrize("price", ["close", "Price", "AB.Close", "CLOSEPRICE"])
@pytest.mark.parametrize(
    "other",
    [
        *("close_time", "closeTime", "Last Update", "last_trade_date", "close_ts", "last_size"),
        *("Prev Close", "preClose", "prevclose", "Prior close", "close_lag1", "Yesterday's close"),
        *("close_ma20", "Price/Earnings", "log_close"),
    ],
)
def test_a_column_that_only_has_a_price_in_its_name_is_not_the_price(read, price, other):
    assert_allclose(read(as_file({other: PRICES[::-1], price: PRICES})).y[:, 0], RETURNS)


@pytest.mark.parametrize("settle", ["Settle", "Settlement Price", "PX_SETTLE"])
def test_a_settlement_price_beats_another_securitys_close_but_not_its_own(read, settle):
    others = {"SPY close": PRICES[::-1], "Prior Settle": PRICES + 1, "Open": PRICES + 2}
    assert_allclose(read(as_file(others | {settle: PRICES})).y[:, 0], RETURNS)
    for own in ("Last", "Price"):
        assert read(as_file({settle: PRICES + 1, own: PRICES})).columns == (own,)


def test_a_plain_name_beats_an_unknown_one_unless_the_model_takes_both(read):
    text = as_file({"close_of_index": PRICES[::-1], "Close": PRICES})
    assert read(text).columns == ("Close",)
    assert read(text, series=2).columns == ("close_of_index", "Close")


@pytest.mark.parametrize("name", ["log_close", "lnPrice", "Log(Adj Close)", "logp", "log_usd"])
@pytest.mark.parametrize("level", [1, 1 / 80])
@pytest.mark.parametrize("input", ["auto", "prices", "log-prices"])
def test_log_prices_are_not_logged_again(read, name, level, input):
    assert_allclose(read(as_file({name: np.log(level * PRICES)}), input=input).y[:, 0], RETURNS)


def test_the_logs_of_round_prices_are_known_under_a_price_s_name():
    logs = np.log(pd.Series(PRICES.round(2), name="Close"))
    assert_allclose(as_series(logs, One, input="prices").y[:, 0], 100 * np.diff(logs))


def test_a_share_in_london_is_no_logarithm(read):
    assert_allclose(read(as_file({"AB LN Equity": PRICES / 10})).y[:, 0], RETURNS)


@pytest.mark.parametrize(
    "column",
    [
        {"log10_close": np.log10(PRICES)},
        {"log_close": 100 * np.log(PRICES)},
        {"x": -np.log(PRICES)},
    ],
)
def test_what_may_be_some_other_logarithm_gets_a_question(refusal, column):
    assert "--input log-prices" in refusal(as_file(column))


@pytest.mark.parametrize("data", [PRICES, list(PRICES), pd.Series(PRICES), np.log(PRICES / 80)])
def test_prices_passed_as_returns_get_a_warning(data):
    assert "look like prices" in as_series(data, One).warnings[0]
    assert not as_series(data, Model).warnings


def test_returns_that_kept_the_name_of_their_prices_get_no_warning():
    assert not as_series(pd.Series(RETURNS, name="Close"), One).warnings


@pytest.mark.parametrize("code", [-99, -99.99, -999, -9999, 999.9, 99999])
def test_a_code_for_a_missing_value_in_an_array_gets_a_warning(code):
    (warning,) = as_series(np.insert(RETURNS, [7, 20], code), One).warnings
    assert f"position 7: {code} in y looks like a code for a missing value (2 in all)" in warning
    assert not as_series(np.append(abs(code) * RETURNS, code), Model).warnings


@pytest.mark.parametrize(
    ("new", "old"), [(2, 1), (3, 2), (3, 1), (4, 1), (7, 1), (20, 1), (1, 2), (2, 3), (1, 10)]
)
@pytest.mark.parametrize("day", [1, 60, 120])
def test_an_unadjusted_split_is_named_with_its_date_and_ratio(read, new, old, day):
    prices = np.where(np.arange(121) < day, PRICES, PRICES * old / new)
    (warning,) = read(as_file({"Close": prices})).warnings
    assert f"line {day + 2}" in warning
    assert f"on {DAYS[day]:%Y-%m-%d}" in warning
    assert f"unadjusted {'reverse ' * (new < old)}split of {new} for {old}" in warning
    (warning,) = as_series(100 * np.diff(np.log(prices)), One).warnings
    assert f"split of {new} for {old}" in warning


@pytest.mark.parametrize(
    "moves", [[-20], [-25], [-29], [-42], [-56], [25], [-33, 9, -7, 11, -6], [-50, -14, 12, -9]]
)
def test_a_crash_is_not_taken_for_a_split(read, moves):
    factors = np.ones(121)
    factors[60 : 60 + len(moves)] += np.array(moves) / 100
    assert not read(as_file({"Close": PRICES * factors.cumprod()})).warnings


def test_a_file_is_read_once_and_then_prepared_for_any_model(tmp_path):
    (tmp_path / "ab.csv").write_text(as_file({"Close": PRICES}))
    raw = parse(*load(tmp_path / "ab.csv"))
    assert_allclose(prepare(raw, One, "auto", False)[0].y[:, 0], RETURNS)
    assert_allclose(prepare(raw, Model, "auto", False)[0].y[:, 0], PRICES)


def test_every_result_lists_the_reader_s_warnings_and_each_is_shown_once(tmp_path, caplog):
    data = pd.Series(RETURNS, DAYS[1:]).iloc[[1, 0, *range(2, 120)]]
    values = {"c": 0, "phi": 0.9, "sigma2": 0.05}
    fixed = {"phi": 0.9, "sigma2": 0.05}
    for run in (
        lambda: peis_cli.loglik(data, "sv", values, evaluations=2, jobs=1),
        lambda: peis_cli.smooth(data, "sv", values, jobs=1),
        lambda: peis_cli.infer(data, "sv", algorithm="ml", fixed=fixed, out=tmp_path, jobs=1),
    ):
        caplog.clear()
        warnings = run().warnings
        assert "out of order" in warnings[0]
        assert warnings == [r.message for r in caplog.records if r.levelno == logging.WARNING]
    stored = [json.loads(path.read_text()) for path in tmp_path.glob("*.json")]
    assert warnings in [each.get("warnings") for each in stored]


def test_warnings_are_kept_when_the_logger_is_silenced(read, caplog):
    caplog.set_level(logging.ERROR, "peis_cli")
    assert "blank line" in read("r\n0.5\n\n-1.25\n2\n").warnings[0]


@pytest.mark.parametrize("other", ["Close(t-1)", "close_1d_ago", "adj_close_factor", "last_id"])
def test_a_lag_or_an_attribute_of_the_close_is_never_chosen_unasked(refusal, other):
    assert "--column" in refusal(as_file({other: PRICES[::-1], "Fixing": PRICES}))


@pytest.mark.parametrize("rounded", [lambda x: x.round(6), lambda x: x.astype("f4").astype(float)])
def test_rounded_logs_of_round_prices_are_known_under_any_name(read, rounded):
    series = read(as_file({"p": rounded(np.log(PRICES.round(2)))}))
    assert_allclose(series.y[:, 0], 100 * np.diff(np.log(PRICES.round(2))), atol=2e-4)


@pytest.mark.parametrize("level", [0.001, 0.05, 0.69, 1.1, 2.3, 4.6, 7.45, 11])
@pytest.mark.parametrize("calm", [1, 0.1, 0.01])
def test_a_quoted_exchange_rate_is_no_logarithm(read, level, calm):
    rates = (level * (PRICES / 80) ** calm).round(5 if level > 0.5 else 7)
    series = read(as_file({"rate": rates}), input="prices")
    assert_allclose(series.y[:, 0], 100 * np.diff(np.log(rates)))
    assert "logs" not in str(read(as_file({"Close": rates})).warnings)


def test_what_may_be_logs_under_a_plain_name_gets_a_warning_until_confirmed(read):
    text = as_file({"Close": np.log(PRICES)})
    assert "--input log-prices" in read(text).warnings[0]
    assert not read(text, input="prices").warnings


def test_a_share_whose_ticker_is_log_can_be_read_as_prices(read, refusal):
    text = as_file({"LOG.MC.Close": PRICES / 5})
    assert "--input prices" in refusal(text)
    assert_allclose(read(text, input="prices").y[:, 0], RETURNS)


@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize("kind", [np.asarray, np.expm1], ids=["log", "simple"])
@pytest.mark.parametrize("new", [2, 3, 4])
def test_a_split_is_named_in_returns_of_any_kind(unit, kind, new):
    returns = RETURNS / 100 - np.log(new) * (np.arange(120) == 60)
    (warning,) = as_series(unit * kind(returns), One).warnings
    assert f"split of {new} for 1" in warning


@pytest.mark.parametrize("code", [-32768, 1e30])
def test_any_whole_number_that_dwarfs_the_rest_is_named_as_a_code(code):
    assert "looks like a code" in as_series(np.insert(RETURNS, 7, code), One).warnings[0]
