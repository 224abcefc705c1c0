from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import peis_cli
from peis_cli.models.factor_sv import SV
from peis_cli.models.linear_gaussian import LinearGaussian
from tests.cases import BASIC, simulated
from tests.likelihood.test_exactness import LOADING, SHOCK, START, TRANSITION, Two
from tests.prediction.helpers import smooth_over
from tests.truth import kalman, kalman_linear_gaussian, sv_grid

LINEAR = {"phi": 0.95, "sigma2": 0.1, "noise2": 1.0}


def assert_matches(states, exact):
    """With 2,048 paths, a mean's standard error is about 0.03 sd."""
    for i, (mean, sd) in enumerate(zip(exact.mean.T, exact.sd.T, strict=True)):
        name = f"x_{i + 1}"
        assert (abs(states[f"{name}_mean"] - mean) < 0.15 * sd).all()
        np.testing.assert_allclose(states[f"{name}_sd"], sd, rtol=0.15)
        assert (abs(states[f"{name}_filtered"] - exact.filtered_mean[:, i]) < 0.15 * sd).all()


def test_smoothing_matches_the_kalman_smoother_early_and_late():
    model = LinearGaussian(**LINEAR)
    y = simulated(model, 1000)
    y[300:320] = y[-1] = np.nan
    states, exact = (
        peis_cli.smooth(y, LinearGaussian, LINEAR).states,
        kalman_linear_gaussian(model, y),
    )
    assert_matches(states, exact)
    band = (states.x_1_q95 - exact.mean[:, 0]) / exact.sd[:, 0]
    assert band.mean() == pytest.approx(stats.norm.ppf(0.95), abs=0.02)


def test_smoothing_matches_it_in_two_dimensions():
    y = np.random.default_rng(0).normal(size=(100, 2))
    y[::5, 0] = y[::7, 1] = np.nan
    exact = kalman(y, TRANSITION[:2, :2], SHOCK[:2, :2], START[:2, :2], LOADING[:, :2], np.eye(2))
    assert_matches(peis_cli.smooth(y, Two, {"noise2": 1}).states, exact)


@pytest.mark.parametrize(
    ("extra", "gaps"),
    [({}, []), ({"rho": -0.8, "nu": 5}, [3, 50, 51]), ({"rho": -0.7, "nu": 5, "nu_state": 5}, [])],
    ids=["plain", "leverage-gaps", "t-states"],
)
def test_smoothing_matches_the_grid_smoother(extra, gaps):
    values = BASIC | extra
    y = simulated(SV(**values), 150)
    y[gaps] = np.nan
    result = peis_cli.smooth(y, "sv", values)
    assert_matches(result.states, sv_grid(y, **values, span=(-5, 5), points=300))
    np.testing.assert_allclose(
        result.states.volatility_q50, np.exp(result.states.x_1_q50 / 2), rtol=1e-3
    )
    assert not result.warnings


def test_later_data_leave_the_filtered_values_unchanged():
    y = simulated(SV(**BASIC), 100)
    changed = np.concatenate([y[:45], 3 * y[45:80]])
    first, second = (peis_cli.smooth(data, "sv", BASIC).states for data in (y, changed))
    assert first.volatility_filtered.loc[:45].equals(second.volatility_filtered.loc[:45])
    assert second.volatility_mean[45] > first.volatility_mean[45]


def test_forecasts_match_the_kalman_filter():
    model = LinearGaussian(**LINEAR)
    y = simulated(model, 50)
    y[3] = np.nan
    ahead = peis_cli.smooth(y, LinearGaussian, LINEAR, horizon=8).forecast
    exact = kalman_linear_gaussian(model, np.append(y, [np.nan] * 8))
    mean, sd = exact.mean[-8:, 0], exact.sd[-8:, 0]
    np.testing.assert_allclose(ahead.x_1_mean, mean, atol=0.06)
    np.testing.assert_allclose(ahead.x_1_sd, sd, rtol=0.06)
    np.testing.assert_allclose(ahead.y_q01, stats.norm.ppf(0.01, mean, np.hypot(sd, 1)), atol=0.1)
    np.testing.assert_allclose(ahead.cumulative_y_mean, ahead.y_mean.cumsum())


def test_a_posterior_gives_the_mixture_over_its_draws():
    models = [LinearGaussian(**LINEAR | {"noise2": noise2}) for noise2 in (0.1, 10)]
    y = simulated(models[0], 60)
    y[3] = np.nan
    draws = [models[0]] * 300 + [models[1]] * 300
    found = smooth_over(draws, y).states
    a, b = (kalman_linear_gaussian(model, y) for model in models)
    sd = np.sqrt((a.sd**2 + b.sd**2) / 2 + (a.mean - b.mean) ** 2 / 4)
    filtered = (a.filtered_mean + b.filtered_mean) / 2
    assert_matches(found, a._replace(mean=(a.mean + b.mean) / 2, sd=sd, filtered_mean=filtered))


@pytest.mark.parametrize("size", [10, 25])
def test_the_filter_follows_an_outlier_without_seeing_past_it(size):
    y = simulated(SV(**BASIC), 120)
    y[70] = size
    states = peis_cli.smooth(y, "sv", BASIC).states
    assert_matches(states, sv_grid(y, **BASIC, span=(-5, 7)))
    shorter = peis_cli.smooth(y[:73], "sv", BASIC).states
    assert shorter.x_1_filtered.equals(states.x_1_filtered.loc[:73])


def test_a_posterior_from_other_data_earns_a_warning():
    y = simulated(SV(**BASIC), 200)
    fit = peis_cli.infer(y, "sv", algorithm="ml", fixed={"phi": 0.98, "sigma2": 0.02}, jobs=1)
    assert not peis_cli.smooth(y, "sv", posterior=fit).warnings
    found = peis_cli.smooth(y[:50], "sv", posterior=replace(fit, warnings=["a doubt."]))
    assert "other data" in found.warnings[0] and "a doubt." in found.warnings[1]
    assert "maximum likelihood estimate of c." in str(found) and "phi = 0.98" in str(found)


def test_the_filters_take_every_stratum_of_a_posterior():
    """The filtered mean is half of y less mu, so that over all the draws it is zero."""
    values, y = {"phi": 0.0, "sigma2": 1.0, "noise2": 1.0}, np.arange(-2.0, 3)
    means = np.linspace(-4, 4, 256)
    found = smooth_over([LinearGaussian(**values, mu=mu) for mu in means], y).states
    assert abs(found.x_1_filtered.mean()) < 0.04  # the lower strata alone give 0.125


def test_the_quantiles_of_a_count_are_counts():
    values = {"c": 3.0, "phi": 0.5, "sigma2": 0.3}
    ahead = peis_cli.smooth([20, 30, 25], "poisson", values, horizon=4, particles=8).forecast
    assert (ahead.filter(regex="^(cumulative_)?y_q") % 1 == 0).all(axis=None)
