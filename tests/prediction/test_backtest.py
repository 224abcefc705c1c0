"""A backtest learns as Bayes would, never sees the future, and goes on as its file grows."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import peis_cli
from peis_cli.data.arrays import as_series
from peis_cli.data.real_time import in_real_time, starting_row
from peis_cli.models.covariates.design import Design
from peis_cli.models.covariates.subclass import with_design
from peis_cli.models.factor_sv import SV
from peis_cli.prediction.backtest import run, sequence
from peis_cli.prediction.backtest.draws import Problem
from peis_cli.prediction.diagnostics import residual_tests
from peis_cli.prediction.filtering import Filter
from tests.cases import BASIC, simulated
from tests.prediction.exact import sv_predictions

SMALL = {"draws": 16, "particles": 128, "jobs": 1}
FLAGS = [f"--{key}={value}" for key, value in SMALL.items()]
FIXED = [f"--param={key}={value}" for key, value in BASIC.items()]
Y = simulated(SV(**BASIC), 150)[:, 0]
LEARNT = {"fixed": {"phi": 0.98, "sigma2": 0.0225}, "start": 41, **SMALL}


def write(y, name="y.csv"):
    days = pd.bdate_range("2020-01-01", periods=len(y), name="date")
    pd.Series(y, days, name="return").to_csv(name)
    return name


@pytest.mark.parametrize("outlier", [0, 12], ids=["calm", "outlier"])
def test_learnt_scores_are_differences_of_exact_marginal_likelihoods(outlier):
    y = np.random.default_rng(0).normal(size=120)
    y[100] += outlier
    noise2 = np.geomspace(0.005, 50, 3000)[:, None]  # with phi = 0, y is N(0, 0.5 + noise2)
    law = stats.norm(scale=np.sqrt(0.5 + noise2))
    joint = stats.norm.logpdf(np.log(noise2)) + law.logpdf(y).cumsum(axis=1)
    marginal = logsumexp(joint, axis=0)
    pit = np.exp(logsumexp(joint[:, 14:-1] + law.logcdf(y)[:, 15:], axis=0) - marginal[14:-1])
    asked = {"fixed": {"phi": 0.0, "sigma2": 0.5}, "priors": {"noise2": "lognormal(0,1)"}}
    result = peis_cli.backtest(y, "linear-gaussian", start=16, **asked, **SMALL | {"draws": 128})
    assert abs(result.log_score - (marginal[-1] - marginal[14])) < 4 * result.log_score_se < 1.5
    np.testing.assert_allclose(result.predictions.log_score, np.diff(marginal)[14:], atol=0.25)
    np.testing.assert_allclose(result.predictions.pit, pit, atol=0.015)
    assert (102 in result.refreshes) == bool(outlier)


def test_the_total_score_is_within_its_error_through_a_run_of_surprises():
    values = {"c": 0.0, "phi": 0.98, "sigma2": 0.01}
    scale = np.append(np.full(40, 0.6), np.geomspace(1, 8, 20))
    y = scale * np.tile([1.0, -0.5, -1.5, 0.8], 15)
    exact = sv_predictions(y, **values, quantiles=False).log_score[40:].sum()
    result = peis_cli.backtest(y, "sv", values, start=41, **SMALL | {"draws": 128})
    assert abs(result.log_score - exact) < 4 * result.log_score_se < 0.25


def test_later_data_change_no_prediction():
    other = np.append(Y[:70], 3 + 5 * Y[70:100])
    a, b = (peis_cli.backtest(y, "sv", demean=True, **LEARNT).predictions for y in (Y[:100], other))
    pd.testing.assert_frame_equal(a.loc[:70], b.loc[:70], check_exact=True)
    limits = a.filter(regex=r"(q|es)\d").columns
    assert a.loc[71, limits].equals(b.loc[71, limits])
    assert (a.loc[72, limits] != b.loc[72, limits]).all()


def test_a_zeros_tick_and_the_mean_of_lags_come_from_the_past():
    y = np.array([0.5, -1, 0, 2, 0.25, 0, 0.001, 0])
    known = in_real_time(as_series(y, SV), 4, demean=True)
    assert known.rounding[:, 0].tolist() == [0, 0, 0.25, 0, 0, 0.125, 0, 0.0005]
    data = as_series(Y, with_design(SV, Design(lags=2)))
    known = in_real_time(data, starting_row(data, 41), demean=True)
    np.testing.assert_allclose(known.y[:, 0], Y[2:] - Y[:40].mean())
    np.testing.assert_array_equal(known.z[1:, 0], known.y[:-1, 0])


def test_a_grown_file_costs_less_than_a_block_and_gives_a_fresh_runs_numbers(tmp_path, monkeypatch):
    fresh = peis_cli.backtest(Y, "sv", **LEARNT)
    peis_cli.backtest(Y[:-1], "sv", out=tmp_path, **LEARNT)
    spans, predict = [], sequence.predict
    monkeypatch.setattr(sequence, "predict", lambda *a: spans.extend(a[2]) or predict(*a))
    grown = peis_cli.backtest(Y, "sv", out=tmp_path, **LEARNT)
    assert min(spans) >= len(Y) - sequence.BLOCK
    pd.testing.assert_frame_equal(grown.predictions, fresh.predictions, rtol=1e-12)
    assert grown.log_score_se == pytest.approx(fresh.log_score_se)
    spans.clear()
    assert peis_cli.backtest(Y, "sv", out=tmp_path, **LEARNT).log_score == grown.log_score
    assert not spans
    with pytest.raises(peis_cli.InputError, match="holds a run whose data"):
        peis_cli.backtest(np.append(Y[:-1], 1.0), "sv", out=tmp_path, **LEARNT)


def test_the_tests_are_an_exact_filters_and_reject_a_wrong_model():
    y = simulated(SV(**BASIC), 400)[:, 0]
    right, wrong = (
        peis_cli.backtest(y, "sv", BASIC | change, start=1, **SMALL).tests["y"]
        for change in ({}, {"c": -1.5, "phi": 0.0})
    )
    exact = residual_tests(sv_predictions(y, **BASIC, quantiles=False).residual.to_numpy())
    for name in ("kolmogorov_smirnov", "berkowitz", "ljung_box_squares"):
        assert right[name]["p_value"] == pytest.approx(exact[name]["p_value"], abs=0.06)
        assert wrong[name]["p_value"] < 0.001
    assert wrong["q01"]["kupiec"]["p_value"] < 0.001 < right["q01"]["kupiec"]["p_value"]


def test_a_lost_filter_is_counted_and_the_rest_go_on(monkeypatch):
    until = Filter.until

    def losing(self, stop):
        self.lost |= self.name[-1] == 3 and self.t > 30
        return until(self, stop)

    monkeypatch.setattr(Filter, "until", losing)
    result = peis_cli.backtest(Y[:100], "sv", BASIC, start=1, **SMALL)
    assert (result.failures, result.fit) == (1, "quartic")
    assert "filters failed" in result.warnings[0]
    assert result.predictions.notna().all(axis=None)


def test_a_failed_estimate_that_the_inference_finds_harmless_earns_no_warning(monkeypatch):
    draws = Problem.draws_before
    monkeypatch.setattr(Problem, "draws_before", lambda *a: draws(*a)._replace(failures=1))
    result = peis_cli.backtest(Y[:42], "sv", **LEARNT)
    assert result.failures == 1 and "failed" not in str(result.warnings)


def test_the_commands_write_their_files_and_compare_like_with_like(peis):
    common = ["backtest", write(Y), "--model=sv", *FLAGS, "--json"]
    status, out, err = peis(*common, *FIXED, "--start=2020-03-01", "--out=a")
    assert status == 0, err
    first, table = json.loads(out), pd.read_csv("a/predictions.csv")
    assert list(table)[:11] == "t date y log_score pit q01 q05 q95 q99 es01 es05".split()  # noqa: SIM905
    assert (table.t[0], table.date[0], first["periods"]) == (44, "2020-03-02", 107)
    assert first["log_score"] == pytest.approx(table.log_score.sum())
    assert first["tests"]["y"]["q05"]["exceedances"] == (table.y < table.q05).sum()
    written = {name: Path("a", name).read_bytes() for name in ("table.tex", "report.html")}
    assert peis("report", "a").status == 0
    assert written == {name: Path("a", name).read_bytes() for name in written}
    other = json.loads(peis(*common, "--param=c=3", *FIXED[1:], "--start=44", "--out=b").out)
    runs = json.loads(peis("compare", "b", "a", "--json", "--out=c").out)["runs"]
    assert [(run["out"], run["model"]) for run in runs] == [("b", "sv"), ("a", "sv")]
    assert runs[0]["difference"] == pytest.approx(other["log_score"] - first["log_score"])
    assert "b: sv, with c = 3, phi = 0.98" in peis("report", "c").out
    shifted = peis_cli.backtest(peis_cli.read("y.csv", demean=True), "sv", BASIC, start=44, **SMALL)
    np.testing.assert_allclose(shifted.predictions.y, Y[43:] - Y[:43].mean())
    with pytest.raises(peis_cli.InputError, match="different values"):
        peis_cli.compare("a", shifted)


def test_equal_values_in_other_periods_are_not_compared(tmp_path):
    def with_gap(row):
        y = np.where(np.arange(20) == row, np.nan, np.append(Y[:10], [1.0] * 10))
        return peis_cli.backtest(y, "sv", BASIC, start=11, **SMALL)

    a, b = with_gap(14), with_gap(15)
    with pytest.raises(peis_cli.InputError, match=r"different periods.*t = 16 and .*t = 15"):
        peis_cli.compare(a, b)
    with pytest.raises(peis_cli.InputError, match="would replace the run"):
        peis_cli.compare(a, replace(a, out=tmp_path), out=tmp_path, overwrite=True)


def test_inferences_are_compared_by_their_own_figures():
    def infer(phi, y=Y, **more):
        return peis_cli.infer(y, "sv", fixed={"phi": phi, "sigma2": 0.0225}, jobs=1, **more)

    a, b, best = infer(0.98, draws=100), infer(0.9, draws=100), infer(0.9, algorithm="ml")
    odds = np.exp(a.statistics["log_marginal_likelihood"] - b.statistics["log_marginal_likelihood"])
    assert peis_cli.compare(a, b).runs[0]["probability"] == pytest.approx(odds / (1 + odds))
    row, deviance = peis_cli.compare([best, best]).runs[0], -2 * best.statistics["log_likelihood"]
    assert (row["aic"], row["bic"]) == pytest.approx((deviance + 2, deviance + np.log(150)))
    with pytest.raises(peis_cli.InputError, match="one kind"):
        peis_cli.compare(a, best)
    with pytest.raises(peis_cli.InputError, match="different periods"):
        peis_cli.compare(best, infer(0.9, Y[1:], algorithm="ml"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--start=0"], "from 1 to 150"),
        (["--start=151"], "from 1 to 150"),
        (["--start=03/01/2020"], "such as 2020-01-31"),
        (["--start=2021-01-01"], "the data end on"),
        (["--start=5"], "Start later, or fix"),
        (["--start=1", "--demean", *FIXED], "Start later"),
        (["--start=50", "--draws=3"], "from 16"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(peis, flags, message):
    status, _, err = peis("backtest", write(Y), "--model=sv", *flags)
    assert (status, message in err, Path("results").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("fit", "particles", "residual", "warned"),
    [("grid", 512, -5, 1), ("grid", 4096, -5, 0), ("grid", 512, -2, 0), ("quartic", 512, -5, 0)],
)
def test_a_crash_that_no_strict_filter_follows_is_warned_of(fit, particles, residual, warned):
    stored = pd.DataFrame(0.0, [7, 8], sequence.columns(1)).assign(residual=[0, residual])
    doubts = run._doubts(SV(**BASIC), stored, fit, particles)
    assert ["at t = 8" in doubt for doubt in doubts] == [True] * warned
