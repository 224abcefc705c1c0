"""Covariates stay beside their y. Each one here is its row's number, so that a slip would show."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import peis_cli
from peis_cli.commands.reading import Reading
from peis_cli.data.arrays import as_series
from peis_cli.data.frames import Given
from peis_cli.errors import InputError
from peis_cli.models.covariates.rows import covariates_ahead
from peis_cli.models.covariates.subclass import with_design
from peis_cli.models.factor_sv import SV
from tests.cases import BASIC

N = 30
DAYS = pd.date_range("2020-01-01", periods=N, name="date")
RETURNS = np.random.default_rng(0).standard_normal(N)
TABLE = pd.DataFrame({"y": RETURNS, "A": np.arange(N) + 0.5}, index=DAYS)


def from_file(folder, table, model="sv", **flags):
    table.to_csv(path := folder / "data.csv")
    return Reading(**flags).series(str(path), model)


def from_python(data, future=False, **keywords):
    unset = dict.fromkeys(("covariates", "variance_covariates", "lags", "exposure"))
    named = Given.among(unset | keywords)
    return as_series(data, with_design(SV, named.design), given=named, future=future)


@pytest.mark.parametrize(("y", "other"), [("claims", "price"), ("quantity", "promotion")])
def test_counts_are_never_chosen_as_prices_would_be_by_their_name(tmp_path, y, other):
    table = pd.DataFrame({y: np.arange(N) % 7, other: np.arange(N) % 2}, index=DAYS)
    with pytest.raises(InputError, match=f"could be any of {other}, {y}"):
        from_file(tmp_path, table, "poisson")
    for flags in ({"column": y}, {"covariates": other}):
        assert from_file(tmp_path, table, "poisson", **flags).y[:, 0].tolist() == list(table[y])


def test_another_model_warns_if_a_price_beat_a_series_that_is_no_quote(tmp_path):
    table = pd.DataFrame({"price": RETURNS, "open": RETURNS, "sales": RETURNS}, index=DAYS)
    [warning] = from_file(tmp_path, table, "linear-gaussian").warnings
    assert "taken to be price, and not sales. " in warning


@settings(max_examples=40)
@given(
    gaps=st.sets(st.integers(0, N - 4), max_size=4),
    holes=st.sets(st.integers(0, N - 4), max_size=3),
    lags=st.integers(0, 2),
    ways=st.tuples(*[st.booleans()] * 3),
)
def test_covariates_stay_aligned_through_order_prices_gaps_lags_and_select(
    tmp_path_factory, gaps, holes, lags, ways
):
    (newest_first, prices, stacked), table = ways, TABLE.copy()
    if prices:
        table["y"] = 50 * np.exp(RETURNS.cumsum() / 100)
    table.iloc[[*gaps, -2, -1], 0] = np.nan
    table.iloc[list(holes), 1] = np.nan
    y = 100 * np.log(table.y.dropna()).diff().iloc[1:] if prices else table.y.iloc[:-2]
    z = pd.concat([table.A[y.index], *(y.shift(k) for k in range(1, lags + 1))], axis=1)
    flags = {"covariates": "A", "lags": lags, "input": "prices" if prices else "returns"}
    if stacked:
        table = pd.concat([(table + 7).assign(ticker="X"), table.assign(ticker="GE")]).sort_index()
        flags["select"] = "ticker=GE"
    data = from_file(tmp_path_factory.getbasetemp(), table[:: -1 if newest_first else 1], **flags)
    np.testing.assert_allclose(data.y[:, 0], y.where(z.notna().all(axis=1))[lags:], rtol=1e-9)
    np.testing.assert_allclose(data.z, z[lags:], rtol=1e-9)
    assert list(data.dates) == list(y.index[lags:].to_numpy().astype(data.dates.dtype))
    np.testing.assert_array_equal(data.future[:, 0], [N - 1.5, N - 0.5])
    np.testing.assert_allclose(data.future[0, 1:], y[::-1][:lags], rtol=1e-9)
    lost = (y.notna() & z.isna().any(axis=1))[lags:].any()
    assert any("counts as missing" in warning for warning in data.warnings) == lost


def test_pandas_covariates_are_matched_by_index_and_others_by_position():
    y, shuffled = TABLE.y[2:-3], TABLE[["A"]].sample(frac=1, random_state=0)
    for data in (
        from_python(y[::-1], covariates=shuffled),
        from_python(y.to_numpy(), future=True, covariates=TABLE[["A"]][2:]),
        from_python(TABLE.assign(y=y)[2:][::-1], covariates="A"),
    ):
        np.testing.assert_array_equal(np.hstack([data.y, data.z]), TABLE[2:-3])
        np.testing.assert_array_equal(data.future[:, 0], TABLE.A[-3:])


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (RETURNS[1:], {"covariates": TABLE[["A"]]}, "A has 30 rows, but the data have 29"),
        (TABLE.y, {"covariates": TABLE[["A"]][1:]}, "exactly one row for 2020-01-01"),
        (RETURNS, {"covariates": np.ones((N, 1))}, "must be a DataFrame"),
        (RETURNS, {"covariates": {"A": ["up"] * N}}, "values of A are not all numbers"),
        (RETURNS, {"covariates": "A"}, "A names a column, but there is none"),
        (TABLE.y, {"covariates": TABLE.A, "variance_covariates": -TABLE.A}, "two different"),
        (TABLE.y, {"covariates": TABLE.A.rename("lag1"), "lags": 1}, "two parameters called"),
        (RETURNS, {"lags": N}, "30 lags leave nothing"),
        (RETURNS, {"exposure": np.ones(N)}, "for the built-in count models"),
    ],
)
def test_covariates_that_do_not_fit_the_data_are_refused(data, keywords, message):
    with pytest.raises(InputError, match=message):
        peis_cli.loglik(data, "sv", BASIC, **keywords)


COUNTS = TABLE.assign(y=np.arange(N) % 4)


@pytest.mark.parametrize(
    ("table", "model", "flags", "message"),
    [
        (TABLE.assign(A="Monday"), "sv", {"covariates": "A"}, "line 2: 'Monday'.*0/1 columns"),
        (TABLE, "sv", {"covariates": "y", "column": "y"}, "both y and a covariate"),
        (TABLE, "sv", {"covariates": "B"}, "unknown column 'B'"),
        (TABLE.assign(A=np.nan), "sv", {"covariates": "A"}, "A has no values"),
        (TABLE, "bivariate-sv", {"lags": 1}, "--lags is for one"),
        (COUNTS, "poisson", {"variance_covariates": "A"}, "for the built-in SV models"),
        (COUNTS - 1, "poisson", {"column": "y"}, "line 2: y is -1, but poisson takes counts"),
        (COUNTS / 2, "negative-binomial", {"column": "y"}, "line 3: y is 0.5"),
        (COUNTS, "poisson", {"column": "y", "demean": True}, "takes counts as they are"),
        (COUNTS.assign(A=-1), "poisson", {"exposure": "A"}, "line 2: the exposure A is -1"),
        (COUNTS.assign(A=0), "poisson", {"exposure": "A"}, "line 3: the exposure A is 0"),
    ],
)
def test_a_file_that_does_not_suit_the_model_is_refused(tmp_path, table, model, flags, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, table, model, **flags)


@pytest.mark.parametrize(
    ("column", "clause"),
    [(3.0, "B is constant at 3"), (1e6 - 2 * TABLE.A, "B is collinear with A")],
)
def test_a_redundant_covariate_is_named_and_never_estimated(tmp_path, column, clause):
    data = from_file(tmp_path, TABLE.assign(B=column), covariates="A,B")
    assert clause in data.warnings[0]
    with pytest.raises(InputError, match=clause.removesuffix(" A")):
        peis_cli.infer(data, "sv", estimate=["mu"])


def test_a_counts_lags_are_logs_and_a_dummy_may_be_true_or_false(tmp_path):
    data = from_file(tmp_path, COUNTS.assign(A=RETURNS > 0), "poisson", covariates="A", lags=1)
    np.testing.assert_array_equal(data.z.T, [RETURNS[1:] > 0, np.log1p(COUNTS.y[:-1])])


def test_a_forecast_is_refused_without_its_covariates_or_its_lags():
    y = np.append(RETURNS[:-2], [np.nan, np.nan])
    data = from_python(y, covariates=TABLE[["A"]])
    assert len(covariates_ahead(data.design, data, 2)) == 2
    with pytest.raises(InputError, match=r"--horizon 3 needs A .* have it in 2"):
        covariates_ahead(data.design, data, 3)
    data = from_python(np.append(y, 1.0), lags=2)
    with pytest.raises(InputError, match="the last 2 values of y"):
        covariates_ahead(data.design, data, 1)
