"""What `read` returns is treated by a function just as the file is by the command."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from peis_cli import InputError, loglik, read

SV = {"c": 0.0, "phi": 0.9, "sigma2": 0.05}
QUICK = {"method": "bf", "evaluations": 2}


@pytest.fixture
def table(peis):
    rng = np.random.default_rng(1)
    steps = np.where(np.arange(60) % 20 == 7, 0, rng.normal(0.3, 1, 60))
    columns = {"Close": 100 * np.exp(steps.cumsum() / 100), "news": rng.normal(size=60)}
    table = pd.DataFrame(columns, pd.bdate_range("2020-01-01", periods=60, name="Date")).round(4)
    table[::-1].to_csv("prices.csv")
    return table


def by_the_command(peis, model, values, keywords):
    flags = [f"--{k}" if v is True else f"--{k}={v}" for k, v in (QUICK | keywords).items()]
    flags += [f"--param={name}={value}" for name, value in values.items()]
    return json.loads(peis("loglik", "prices.csv", "--model", model, *flags, "--json").out)


@pytest.mark.parametrize(
    ("model", "values", "keywords"),
    [
        ("sv", SV, {}),
        ("sv", SV, {"demean": True, "zeros": "missing"}),
        ("sv", SV | {"beta_news": 0.2, "beta_lag1": 0.1}, {"covariates": "news", "lags": 1}),
        ("linear-gaussian", {"phi": 0.99, "sigma2": 200, "noise2": 200}, {}),
    ],
)
def test_keywords_of_read_or_of_the_function_are_the_flags(peis, table, model, values, keywords):
    expected = by_the_command(peis, model, values, keywords)
    early = loglik(read("prices.csv", **keywords), model, values, **QUICK)
    late = loglik(read("prices.csv"), model, values, **QUICK, **keywords)
    for found in (early, late):
        assert (found.estimates, found.warnings) == (expected["estimates"], expected["warnings"])


def test_covariates_from_elsewhere_are_matched_to_the_files_dates(table):
    values, data = SV | {"beta_news": 0.2, "beta_lag1": 0.1}, read("prices.csv", lags=1)
    named = loglik(data, "sv", values, covariates=["news"], **QUICK)
    apart = loglik(data, "sv", values, covariates=table[["news"]][::-1], **QUICK)
    assert apart.estimates == named.estimates


def test_the_frame_has_the_files_own_values_even_once_the_file_is_gone(table):
    data = pickle.loads(pickle.dumps(read(Path("prices.csv"), column=["Close"], covariates="news")))
    Path("prices.csv").unlink()
    assert np.array_equal(data.frame, table) and list(data.frame.index) == list(table.index)
    assert "2020-01-01" in repr(data)
    assert loglik(data, "sv", SV, covariates=None, **QUICK).observations == 59


def test_demean_takes_the_mean_from_an_array():
    y = np.random.default_rng(2).normal(1, 1, 40)
    found = loglik(y, "sv", SV, demean=True, **QUICK)
    assert found.estimates == pytest.approx(loglik(y - y.mean(), "sv", SV, **QUICK).estimates)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: read("none.csv"), "no such file"),
        (lambda: read("prices.csv", column="Clos"), "Did you mean Close"),
        (lambda: read("prices.csv", input="price"), "Did you mean prices"),
        (lambda: read("prices.csv", demean="no"), "True or False"),
        (lambda: read("prices.csv", covariates=pd.DataFrame({"a": [1]})), "only the names"),
        (lambda: loglik("prices.csv", "sv", SV), r"pass peis_cli.read\('prices.csv'\)"),
        (lambda: loglik(read("example:eur-usd-gbp"), "sv", SV), "2 series .* takes 1"),
    ],
)
def test_a_mistake_is_refused_with_its_fix(table, call, message):
    with pytest.raises(InputError, match=message):
        call()
