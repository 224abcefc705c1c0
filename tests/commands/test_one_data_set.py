"""`loglik`, `smooth` and `models`, as a user runs them."""

import errno
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peis_cli
from peis_cli.likelihood.effort import optimal_particles
from tests.cases import BASIC
from tests.truth import sv_grid

SV = ["--model", "sv", *(f"--param={name}={value}" for name, value in BASIC.items())]
RETURNS = peis_cli.simulate("sv", BASIC, 300).y.set_axis(pd.bdate_range("2020-01-02", periods=300))


@pytest.fixture(autouse=True)
def returns_file(peis):
    RETURNS.rename("=$r_{").to_csv("returns.csv", index_label="date")


def test_loglik_agrees_with_a_grid_filter_and_with_the_python_function(peis):
    found = json.loads(peis("loglik", "returns.csv", *SV, "--json").out)
    exact = sv_grid(RETURNS.to_numpy(), **BASIC).log_likelihood
    assert abs(found["log_likelihood"] - exact) < 4 * found["standard_error"] < 0.05
    assert found["log_likelihood"] == pytest.approx(np.log(np.exp(found["estimates"]).mean()))
    assert found["variance"] == pytest.approx(np.var(found["estimates"], ddof=1))
    assert (found["observations"], found["failures"], found["warnings"]) == (300, 0, [])
    assert found["estimates"] == peis_cli.loglik(RETURNS, "sv", BASIC, jobs=2).estimates
    assert found["estimates"] != peis_cli.loglik(RETURNS, "sv", BASIC, seed=1).estimates
    assert f"{found['log_likelihood']:.4f}" in peis("loglik", "returns.csv", *SV).out


def test_prices_on_standard_input_give_the_likelihood_of_their_returns(peis):
    prices = "\n".join(map(repr, (50 * np.exp(np.append(0, RETURNS).cumsum() / 100)).tolist()))
    found = json.loads(peis("loglik", "-", *SV, "--input=prices", "--json", stdin=prices).out)
    assert found["estimates"] == pytest.approx(peis_cli.loglik(RETURNS, "sv", BASIC).estimates)


def test_json_lists_the_warning_of_a_file_system_without_locks(peis, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "no locks here")

    monkeypatch.setattr("fcntl.flock", flock)
    data = RETURNS[:40].to_csv()
    for command in (
        ["smooth", "-", *SV, "--particles=8"],
        ["infer", "-", *SV[:4], "--algorithm=ml", "--out=fit"],
        ["compare", "fit", "fit"],
    ):
        status, out, err = peis(*command, "--json", stdin=data)
        assert status == 0, err
        shown = [line[9:] for line in err.splitlines() if line.startswith("warning: ")]
        assert sorted(json.loads(out)["warnings"]) == sorted(shown)
        assert any("without locks" in warning for warning in shown)


def test_with_one_evaluation_what_needs_a_spread_is_null(peis):
    found = json.loads(peis("loglik", "returns.csv", *SV, "--evaluations=1", "--json").out)
    assert [found[key] for key in ("standard_error", "variance", "suggested_particles")] == [
        None
    ] * 3


@pytest.mark.parametrize(
    ("scale", "flags", "warning"),
    [
        (0.01, [], "far from the data's scale"),
        (1, ["--method=bf", "--particles=3"], "the weights are uneven"),
        (1e200, ["--fit=quadrature"], "20 of 20 estimates are not finite"),
    ],
)
def test_loglik_warns_of_an_answer_not_to_trust(peis, scale, flags, warning):
    status, out, err = peis("loglik", "-", *SV, *flags, "--json", stdin=(RETURNS * scale).to_csv())
    assert status == 0
    assert warning in err
    assert warning in " ".join(json.loads(out)["warnings"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv", *SV], "absent.csv"),
        (["returns.csv", *SV, "--param=rho=2"], "rho is 2, but sv needs -1 < rho < 1"),
        (["returns.csv", *SV, "--param=nu=ten"], "give one finite number"),
        (["returns.csv", *SV, "--param=phi=0.5"], "gives phi twice"),
        (["returns.csv", "--model=svv"], "Did you mean sv?"),
        (["returns.csv", "--model=sv"], "needs a value for c, phi, sigma2"),
        (["returns.csv", *SV, "--method=pies"], "unknown method 'pies'"),
        (["returns.csv", *SV, "--particles=7"], "use 6 or 8, not 7"),
        (["returns.csv", *SV, "--particles=1"], "from 2 to"),
        (["returns.csv", *SV, "--method=peis-full"], "has no nu_state"),
        (["returns.csv", *SV, "--param=nu_state=5", "--method=sisr2"], "needs Gaussian state"),
        (["returns.csv", *SV, "--param=nu_state=5", "--fit=quartic"], "use auto"),
        (
            ["returns.csv", *SV, "--param=nu_state=5", "--method=peis-full", "--fit=quadrature"],
            "fitted by regression",
        ),
        (["returns.csv", *SV, "--method=bf", "--fit=regression"], "fits no density"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(peis, arguments, message):
    status, out, err = peis("loglik", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_smooth_writes_the_path_by_date_and_replaces_no_other_run(peis, monkeypatch):
    found = json.loads(peis("smooth", "returns.csv", *SV, "--horizon=3", "--out=s", "--json").out)
    states = pd.read_csv("s/states.csv", parse_dates=["date"])
    assert list(states.date) == list(RETURNS.index)
    expected = peis_cli.smooth(RETURNS, "sv", BASIC, jobs=2).states
    np.testing.assert_allclose(states.volatility_mean, expected.volatility_mean, rtol=1e-13)
    assert found["last"]["volatility_mean"] == expected.volatility_mean.iloc[-1]
    assert len(found["forecast"]) == len(pd.read_csv("s/forecast.csv")) == 3
    assert Path("s/states.png").stat().st_size > 10_000

    assert peis("report", "s").status == 0
    with monkeypatch.context() as patch:
        patch.delattr(
            "peis_cli.prediction.run.estimate_states"
        )  # the refusal comes before any work
        assert peis("smooth", "returns.csv", *SV, "--out=s").status == 2
    assert peis("smooth", "returns.csv", *SV, "--out=s", "--overwrite", "--horizon=-1").status == 2
    assert Path("s/forecast.csv").exists()
    same = peis("smooth", "returns.csv", "--model=sv", "--from=s", "--out=./s/", "--overwrite")
    assert "would replace the posterior" in same.err
    assert "volatility" in peis("smooth", "returns.csv", *SV, "--out=s", "--overwrite").out
    assert not Path("s/forecast.csv").exists()


def test_models_lists_every_parameter_and_method(peis):
    listed = json.loads(peis("models", "--json").out)
    volatility, counts = ["sv", "two-factor-sv", "bivariate-sv"], ["poisson", "negative-binomial"]
    assert list(listed["models"]) == [*volatility, "linear-gaussian", *counts]
    words = set(peis("models").out.split())
    assert {"sigma2_3", "[nu_state]", "noise2", "sisr2", "peis-partial"} <= words


def test_the_optimal_number_of_particles_is_the_papers():
    assert round(optimal_particles(158.2, 0.567, 0.00188)) == 311
    assert round(optimal_particles(5.5, 0.567, 0.00205)) == 42
    assert optimal_particles(14_786, 0, 0.001) == 14_786


def test_help_loads_no_numerical_package():
    check = "import sys, peis_cli.commands.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
