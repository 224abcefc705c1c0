"""Transitions whose covariance depends on the state."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import peis_cli
from peis_cli import InputError
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.catalogue import find_model
from peis_cli.models.covariances import moving_root
from peis_cli.models.identity import behaviour, first_difference
from peis_cli.models.simulation import simulate, step_ahead
from tests.cases import repeated, simulated
from tests.truth import grid_filter, z_score

EXAMPLES = Path(__file__).parents[4] / "examples"
Heston = find_model(f"{EXAMPLES}/heston.py:Heston")
UCSV = find_model(f"{EXAMPLES}/unobserved_components.py:UCSV")
HESTON = {"mu": 4e-4, "kappa": 0.1, "theta": 1e-4, "xi": 2e-3, "rho": -0.7}


def heston_grid(y, mu, kappa, theta, xi, rho, v=None):
    """The grid is of V less its first mean."""
    v = np.linspace(1e-6, 4e-4, 400) if v is None else v
    first = theta + xi * rho * (theta / 2 - mu)

    def transition(value):
        seen = not np.isnan(value)
        mean = v + kappa * (theta - v) + (xi * rho * (value - mu + v / 2) if seen else 0)
        return stats.norm.pdf(v, mean[:, None], xi * np.sqrt((1 - seen * rho**2) * v[:, None]))

    def log_density(value, _):
        return stats.norm.logpdf(value, mu - v / 2, np.sqrt(v))

    found = grid_filter(y, v - first, xi * np.sqrt((1 - rho**2) * theta), log_density, transition)
    return found._replace(mean=found.mean + first, filtered_mean=found.filtered_mean + first)


@pytest.fixture(scope="module")
def returns():
    y = simulated(Heston(**HESTON), 40)
    y[[5, 20, 21]] = np.nan
    return y


@pytest.mark.parametrize(("name", "fit"), [("bf", None), ("peis", "grid")])
def test_the_heston_example_is_unbiased_against_a_grid_filter(name, fit, returns):
    model = Heston(**HESTON)
    (estimates,) = repeated(model, returns, [choose_method(model, name, fit=fit)], 100)
    assert abs(z_score(estimates, heston_grid(returns, **HESTON).log_likelihood)) < 4


def test_the_default_stays_precise_where_the_variance_nears_zero():
    values = {"mu": 0.0, "kappa": 0.05, "theta": 6e-5, "xi": 2.3e-3, "rho": -0.7}
    y = np.random.default_rng(0).normal(0, 0.002, 60)
    y = np.where(abs(y) < 4e-4, 4e-4, y)  # so that an even grid can resolve each density
    y[-1] = np.nan
    exact = heston_grid(y, **values, v=np.arange(1, 1000) * 1.2e-7).log_likelihood
    found = peis_cli.loglik(y, Heston, values, evaluations=50, jobs=1)
    assert abs(found.log_likelihood - exact) < 0.1
    assert np.var(found.estimates) < 0.02


def test_ml_warns_of_a_grid_sum_that_is_a_few_tenths_off_there():
    fixed = {"mu": 0.0, "theta": 6e-5, "xi": 2.3e-3, "rho": -0.7}
    y = np.random.default_rng(1).normal(0, 7e-4, 80)
    y = np.where(abs(y) < 4e-4, 4e-4, y)
    (warning,) = peis_cli.infer(y, Heston, algorithm="ml", fixed=fixed, jobs=1).warnings
    assert re.search(r"is 0\.\d (above|below) the unbiased estimate", warning)


def test_its_states_are_the_grid_smoothers(returns):
    states, exact = peis_cli.smooth(returns, Heston, HESTON).states, heston_grid(returns, **HESTON)
    assert (abs(states.x_1_mean - exact.mean[:, 0]) < 0.15 * exact.sd[:, 0]).all()
    np.testing.assert_allclose(states.x_1_sd, exact.sd[:, 0], rtol=0.15)
    assert (abs(states.x_1_filtered - exact.filtered_mean[:, 0]) < 0.15 * exact.sd[:, 0]).all()


def filter_without_the_trend(y, gamma, size, rng):
    """Particles of the two log variances, each with a Kalman filter of the trend."""
    (h, g), mean, variance, total = rng.normal(-1, 1, (2, size)), 0.0, 100.0, 0.0
    for value in y:
        spread = variance + np.exp(h)
        log_weight = -0.5 * (np.log(2 * np.pi * spread) + (value - mean) ** 2 / spread)
        total += (mass := logsumexp(log_weight)) - np.log(size)
        points = (np.arange(size) + rng.random()) / size
        kept = np.exp(log_weight - mass)[:-1].cumsum().searchsorted(points)
        mean = (mean + variance / spread * (value - mean))[kept]
        variance = (variance * np.exp(h) / spread + np.exp(g))[kept]
        h, g = np.array([h, g])[:, kept] + rng.normal(0, gamma, (2, size))
    return total


@pytest.mark.parametrize(("name", "variance"), [("UCSV", 0.1), ("Integrated", 0.005)])
def test_unobserved_components_agree_with_a_filter_that_integrates_out_the_trend(name, variance):
    model = find_model(f"{EXAMPLES}/unobserved_components.py:{name}")(gamma=0.2)
    y = simulated(UCSV(gamma=0.2), 40, seed=1)
    exact = filter_without_the_trend(y[:, 0], 0.2, 200_000, np.random.default_rng(0))
    (estimates,) = repeated(model, y, [choose_method(model, particles=200)], 30)
    assert abs(estimates.mean() - exact) < 4 * np.hypot(stats.sem(estimates), 0.007)  # its error
    assert estimates.var() < variance


def test_where_the_trends_variance_swamps_the_noise_a_low_estimate_is_warned_of():
    y = simulated(UCSV(gamma=0.2), 200, seed=4)
    exact = filter_without_the_trend(y[:, 0], 0.2, 5000, np.random.default_rng(0))
    found = peis_cli.loglik(y, UCSV, {"gamma": 0.2}, evaluations=5, jobs=1)
    assert found.log_likelihood > exact - 1 or "too low" in " ".join(found.warnings)


def test_simulations_and_forecasts_scale_each_shock_by_the_last_state():
    model, rng = UCSV(gamma=0.2), np.random.default_rng(0)
    x = simulate(model, 1000, rng).x
    assert stats.kstest(np.diff(x[:, 0]) * np.exp(-x[:-1, 2] / 2), "norm").pvalue > 0.001
    before, _, law = step_ahead(model, np.repeat([[0], [0], [0], [1], [1], [2.0]], 1000, 1), rng)
    after = step_ahead(model, law, rng)[0]
    assert stats.kstest((after[0] - before[0]) * np.exp(-before[2] / 2), "norm").pvalue > 0.001


@pytest.mark.parametrize("factor", [[[1, 0], [2, 0], [3, 1]], [[0, 0], [1, 2], [0.1, 0.2]]])
def test_a_moving_root_is_one_where_the_covariance_is_singular(factor):
    matrix = np.inner(factor, factor)
    kind = type("Singular", (UCSV,), {"transition_covariance": lambda _, y, x: x[0] * matrix})
    root = moving_root(kind(gamma=1), [0], [0.3], []).astype(float)
    np.testing.assert_allclose(root @ root.T, 0.3 * matrix, atol=1e-14)


def test_a_variance_that_turns_negative_stops_a_simulation():
    kind = type("Unfloored", (Heston,), {"transition_covariance": lambda _, y, x: [1e-4 * x[0]]})
    with pytest.raises(InputError, match=r"in period \d+ .* not positive semidefinite"):
        peis_cli.simulate(kind, HESTON, 1000)


def test_the_regression_fit_refuses_a_moving_covariance():
    with pytest.raises(InputError, match="needs a transition_covariance that takes no arguments"):
        peis_cli.loglik([0.1], UCSV, {"gamma": 0.2}, fit="regression")


@pytest.mark.parametrize(
    ("model", "name", "edit"),
    [
        (UCSV, "transition_covariance", lambda s, y, x: [np.exp(x[1]), s.gamma**2, s.gamma**2]),
        (
            find_model(f"{EXAMPLES}/seasonal_poisson.py:SeasonalPoisson"),
            "transition_mean",
            lambda s, y, x: [x[0], -sum(x[1:]), *x[1:-2], 1.01 * x[-2]],
        ),
    ],
    ids=["a moving variance", "a state without a shock"],
)
def test_a_stored_run_would_notice_an_edit(model, name, edit):
    was, same, now = (
        behaviour(type("Mine", (model,), change), {}, model.parameters)
        for change in ({}, {}, {name: edit})
    )
    assert (first_difference(was, same), first_difference(was, now)) == (None, name)
