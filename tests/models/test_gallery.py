"""The examples' likelihoods against a grid filter, whose densities are SciPy's."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import peis_cli
from peis_cli.models.catalogue import find_model
from peis_cli.models.checks import check_on_paths
from peis_cli.models.covariates.design import Design
from peis_cli.models.covariates.subclass import with_design
from tests.truth import ar1_grid, grid_filter, z_score

EXAMPLES = Path(__file__).parents[2] / "examples"
N, AR = 60, {"phi": 0.9, "sigma2": 0.1}
PERIODS = np.arange(N)


def assert_exact(y, name, values, exact, **covariates):
    found = peis_cli.loglik(y, f"{EXAMPLES}/{name}", values, evaluations=100, jobs=1, **covariates)
    assert found.standard_error < 0.02
    assert abs(z_score(found.estimates, exact)) < 4


def draw(name, values, n=N, **covariates):
    return peis_cli.simulate(f"{EXAMPLES}/{name}", values, n, **covariates)


def is_uniform(levels):
    return stats.kstest(levels, "uniform").pvalue > 1e-3


def test_sv_with_return_jumps():
    name = "sv_jumps.py:JumpSV"
    values = AR | {"mu": 0.2, "c": -0.3, "rate": 0.1, "jump_mean": -2, "jump_sd": 3}

    def mixed(function, y, x):
        variance = np.exp(x - 0.3)
        return 0.9 * function(y, 0.2, variance**0.5) + 0.1 * function(
            y, -1.8, (variance + 9) ** 0.5
        )

    long = draw(name, values, 5000)
    assert is_uniform(mixed(stats.norm.cdf, long.y, long.x_1))
    exact = ar1_grid(
        y := long.y[:N], **AR, log_density=lambda *at: np.log(mixed(stats.norm.pdf, *at))
    )
    assert_exact(y, name, values, exact.log_likelihood)


def test_sv_in_the_mean_with_a_lag():
    name = "sv_in_mean.py:SVInMean"
    values = AR | {"mu": 0.2, "c": -0.3, "premium": -0.5, "beta_lag1": 0.4}

    def law(x):
        return stats.norm(0.2 - 0.5 * np.exp(x - 0.3), np.exp((x - 0.3) / 2))

    long = draw(name, values, 5000, lags=1)
    net = (long.y - 0.4 * long.y.shift(fill_value=0)).to_numpy()
    assert is_uniform(law(long.x_1).cdf(net))
    exact = ar1_grid(net[1:N], **AR, log_density=lambda y, x: law(x).logpdf(y))
    assert_exact(long.y[:N], name, values, exact.log_likelihood, lags=1)


def test_realized_sv_with_leverage_and_gaps_in_either_series():
    name = "realized_sv.py:RealizedSV"
    values = AR | {"c": -0.3, "rho": -0.6, "bias": -0.2, "noise2": 0.3}
    long = draw(name, values, 5000)
    assert is_uniform(stats.norm.cdf(long.y_1, 0, np.exp((long.x_1 - 0.3) / 2)))
    assert is_uniform(stats.norm.cdf(long.y_2, long.x_1 - 0.5, 0.3**0.5))
    y, grid = long[["y_1", "y_2"]][:N].to_numpy(copy=True), np.linspace(-6, 6, 300)
    y[::11, 0], y[::4, 1] = np.nan, np.nan
    sd = np.exp((grid - 0.3) / 2)

    def log_density(t, x):
        terms = stats.norm.logpdf(y[t, 0], 0, sd), stats.norm.logpdf(y[t, 1], x - 0.5, 0.3**0.5)
        return np.nansum(terms, axis=0)

    def transition(t):
        if np.isnan(y[t, 0]):
            return stats.norm.pdf(grid, 0.9 * grid[:, None], 0.1**0.5)
        mean = 0.9 * grid - 0.6 * 0.1**0.5 * y[t, 0] / sd
        return stats.norm.pdf(grid, mean[:, None], 0.064**0.5)

    exact = grid_filter(PERIODS, grid, (0.1 / 0.19) ** 0.5, log_density, transition)
    assert_exact(y, name, values, exact.log_likelihood)


def test_rating_classes_with_one_frailty_gaps_and_a_class_that_never_defaults():
    name, levels, rng = "frailty.py:Frailty", [-15, -5, -4, -2.5], np.random.default_rng(0)
    values = AR | {f"c_{i}": level for i, level in enumerate(levels, 1)}
    firms = pd.DataFrame(rng.integers(100, 400, (N, 4)), columns=list("ABCD"))
    drawn = draw(name, values, covariates=firms)
    y = drawn.iloc[:, :4].to_numpy()
    expected = (firms * expit(levels + drawn[["x_1"]].to_numpy())).sum()
    assert (abs(y.sum(axis=0) - expected) < 4 * expected**0.5).all()
    y = np.where(rng.random(y.shape) < 0.3, np.nan, y)

    def log_density(t, x):
        terms = stats.binom.logpmf(y[t], firms.to_numpy()[t], expit(levels + x[:, None]))
        return np.nansum(terms, axis=1)

    exact = ar1_grid(PERIODS, **AR, log_density=log_density)
    assert_exact(y, name, values, exact.log_likelihood, covariates=firms)
    model = with_design(find_model(f"{EXAMPLES}/{name}"), Design(tuple("ABCD")))(**values)
    check_on_paths(model, forecasts=True, z=firms.to_numpy(float))
    with pytest.raises(peis_cli.InputError, match="number of firms"):
        peis_cli.loglik(y, f"{EXAMPLES}/{name}", values)
