"""States of many elements, whose covariances are singular."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import peis_cli
from peis_cli import InputError, Model, coefficients, parameter
from peis_cli.likelihood.estimator import evaluate
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.catalogue import find_model
from peis_cli.models.covariances import constant_root
from peis_cli.models.covariates.design import Design
from peis_cli.models.covariates.subclass import with_design
from peis_cli.models.observations import Observations
from tests.cases import repeated, simulated
from tests.truth import kalman_with_drift, z_score

SEASONAL = str(Path(__file__).parents[4] / "examples/seasonal_poisson.py:SeasonalPoisson")
VALUES = {"beta_z": 0.7, "noise2": 0.5, "level2": 0.2, "start2": 1.0}


class Structural(Model):
    """A level, its slope and seasons. One shock moves both of the first, and z scales it."""

    states = 13
    beta = coefficients()
    noise2, level2, start2 = parameter(0), parameter(0), parameter()

    def log_measurement(self, y, x, z):
        error = y[0] - x[0] - x[2] - self.beta @ z
        return -0.5 * (np.log(2 * np.pi * self.noise2) + error**2 / self.noise2)

    def transition_mean(self, y, x, z):
        return [x[0] + x[1], 0.9 * x[1] + 0.1 * z[0], -sum(x[2:]), *x[2:-1]]

    def shocks(self, scale):
        trend, season = np.eye(self.states)[:3].T @ [1, 0.3, 0], np.eye(self.states)[2]
        return scale * self.level2 * np.outer(trend, trend) + 0.1 * np.outer(season, season)

    def transition_covariance(self, y, x, z):
        return self.shocks(np.maximum(z[0], 0))

    def initial_covariance(self):
        return [self.start2, 0] + [self.start2] * (self.states - 2)

    def observe(self, x, rng, z):
        return [x[0] + x[2] + self.beta @ z + self.noise2**0.5 * rng.standard_normal()]


class Longest(Structural):
    states = 32

    def transition_covariance(self):
        return self.shocks(1)


def problem(kind, n, **values):
    """A model with data that have gaps, and the Kalman smoother's answers."""
    model, rng = with_design(kind, Design(("z",)))(**VALUES | values), np.random.default_rng(n)
    z, m = rng.normal(size=(n, 1)), kind.states
    y = rng.normal(size=n).cumsum() + np.sin(np.arange(n) * np.pi / 6)
    y[3::7] = y[20:26] = np.nan
    transition = np.eye(m, k=-1)
    transition[:3] = [1, 1, *[0] * (m - 2)], [0, 0.9, *[0] * (m - 2)], [0, 0, *[-1] * (m - 2)]
    drifts, loading = 0.1 * z * np.eye(m)[1], np.eye(m)[0] + np.eye(m)[2]
    shocks = [model.shocks(1 if kind is Longest else max(each, 0)) for each in z[:, 0]]
    start = np.diag(model.initial_covariance())

    def exact(y):
        return kalman_with_drift(
            y - 0.7 * z[:, 0], transition, drifts, shocks, start, loading, model.noise2
        )

    return model, y, z, exact


@pytest.mark.parametrize("kind", [Structural, Longest])
@settings(max_examples=25)
@given(
    n=st.integers(1, 90),
    noise2=st.sampled_from([1e-6, 0.5, 100]),
    level2=st.sampled_from([1e-9, 0.2, 50]),
    start2=st.sampled_from([0, 1, 1e6]),
)
def test_peis_equals_the_kalman_filter(kind, n, noise2, level2, start2):
    model, y, z, exact = problem(kind, n, noise2=noise2, level2=level2, start2=start2)
    data, method = Observations(y[:, None], covariates=z), choose_method(model, particles=4)
    [estimate] = evaluate(model, data, [method], (n,))
    assert estimate.status == "ok"
    rounding = 1e-6 + 1e-15 * start2 / noise2
    assert estimate.log_likelihood == pytest.approx(exact(y).log_likelihood, 1e-9, rounding)


def test_smoothing_filtering_and_forecasts_match_the_kalman_smoother():
    _, y, z, exact = problem(Structural, 48)
    y[44:] = np.nan
    found = peis_cli.smooth(
        y, Structural, VALUES, covariates=pd.DataFrame({"z": z[:, 0]}), horizon=4
    )
    truth = exact(y)
    for i in range(13):
        table = pd.concat([found.states[:44], found.forecast])
        mean, sd, filtered = (table[f"x_{i + 1}_{key}"] for key in ("mean", "sd", "filtered"))
        assert (abs(mean - truth.mean[:, i]) <= 0.15 * truth.sd[:, i] + 1e-12).all()
        np.testing.assert_allclose(sd, truth.sd[:, i], rtol=0.15, atol=1e-12)
        assert not (
            abs(filtered - truth.filtered_mean[:, i]) > 0.15 * truth.filtered_sd[:, i] + 1e-12
        ).any()


def dense_seasonal_likelihood(y, level2, season2, draws):
    """Importance sampling of all the log means at once, around their mode."""
    n, rng = len(y), np.random.default_rng(0)
    level, seasons, rows = np.eye(12 + 2 * n)[0], list(np.eye(12 + 2 * n)[1:12]), []
    for shocks in np.eye(12 + 2 * n)[12:].reshape(n, 2, -1):
        rows.append(level + seasons[0])
        level = level + level2**0.5 * shocks[0]
        seasons = [season2**0.5 * shocks[1] - sum(seasons), *seasons[:-1]]
    prior, mode = np.inner(rows, rows), np.log(y + 0.5)
    for _ in range(30):
        cov = np.linalg.inv(np.linalg.inv(prior) + np.diag(np.exp(mode)))
        mode = cov @ (y - np.exp(mode) * (1 - mode))
    q = stats.multivariate_normal(mode, cov)
    x = q.rvs(draws, rng)
    log_p = stats.poisson.logpmf(y, np.exp(x)).sum(axis=1)
    return logsumexp(
        log_p + stats.multivariate_normal(cov=prior).logpdf(x) - q.logpdf(x), b=1 / draws
    )


def test_the_seasonal_poisson_example_agrees_with_a_dense_importance_sampler():
    model = find_model(SEASONAL)(level2=0.04, season2=0.0025)
    y = simulated(model, 36, seed=3)[:, 0]
    (estimates,) = repeated(model, y, [choose_method(model)], 100)
    assert abs(z_score(estimates, dense_seasonal_likelihood(y, 0.04, 0.0025, 200_000))) < 4
    assert estimates.var() < 0.01


@pytest.mark.parametrize("asked", [{"method": "sisr2"}, {"fit": "regression"}, {"fit": "quartic"}])
def test_what_cannot_take_a_large_state_says_so(asked):
    with pytest.raises(InputError, match="needs at most 4 states, with covariances that are not"):
        peis_cli.loglik([1, 2], SEASONAL, {"level2": 0.04, "season2": 0.0025}, **asked)


@pytest.mark.parametrize(
    "change",
    [
        {"log_measurement": lambda self, y, x: -((y[0] - sum(x[:5])) ** 2)},
        {"transition_mean": lambda self, y, x: [x[2] * x[3] + np.tanh(x[4]), *x[1:]]},
        {"transition_covariance": lambda self, y, x: [np.exp(sum(x[2:5]))] + [0] * 11},
    ],
)
def test_a_model_that_reads_five_states_is_refused(change):
    greedy = type("Greedy", (find_model(SEASONAL),), change)
    with pytest.raises(InputError, match=r"read x\[0\], x\[1\], x\[2\], x\[3\], x\[4\], but may"):
        peis_cli.loglik([1, 2], greedy, {"level2": 0.04, "season2": 0.0025})


@given(states=st.integers(1, 32), rank=st.integers(1, 32), seed=st.integers(0, 10**6))
def test_a_root_has_the_covariances_rank_whatever_the_states_units(states, rank, seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(states, rank)) * 10 ** rng.uniform(-6, 6, (states, 1))
    factor[1:][rng.random(states - 1) < 0.3] = 0
    root, sd = constant_root(factor @ factor.T), np.linalg.norm(factor, axis=1)
    assert root.shape == (states, min(rank, np.count_nonzero(sd)))
    assert (abs(root @ root.T - factor @ factor.T) <= 1e-11 * np.outer(sd, sd)).all()
