"""With a linear Gaussian model the EIS density is the smoothing density, so nothing is random."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peis_cli.models.base import Model
from peis_cli.models.declarations import parameter
from peis_cli.models.linear_gaussian import LinearGaussian
from tests.cases import every_fit, repeated, simulated
from tests.truth import kalman, kalman_log_likelihood

TRANSITION = np.array([[0.9, 0.1, 0.0], [-0.2, 0.6, 0.3], [0.1, 0.0, -0.4]])
SHOCK = np.array([[0.5, 0.2, -0.1], [0.2, 0.3, 0.05], [-0.1, 0.05, 0.4]])
START = np.array([[2.0, -0.5, 0.3], [-0.5, 1.0, 0.0], [0.3, 0.0, 0.1]])
LOADING = np.array([[1.0, 0.5, -0.3], [0.0, 1.0, 0.7]])


class Two(Model):
    """Two series and full matrices."""

    series, states = 2, 2
    noise2 = parameter(0)

    def log_marginal(self, series, y, x):
        error = y - LOADING[series, : self.states] @ x
        return -0.5 * (np.log(2 * np.pi * self.noise2) + error**2 / self.noise2)

    def log_measurement(self, y, x):
        return self.log_marginal(0, y[0], x) + self.log_marginal(1, y[1], x)

    def transition_mean(self, y, x):
        return TRANSITION[: self.states, : self.states] @ x

    def transition_covariance(self):
        return SHOCK[: self.states, : self.states]

    def initial_covariance(self):
        return START[: self.states, : self.states]


class Three(Two):
    states = 3


class Feedback(Two):
    """A transition that reads y takes the path of nonlinear ones, yet is still linear in x."""

    def transition_mean(self, y, x):
        return super().transition_mean(y, x) + 0.3 * np.asarray(y)


def all_estimates(model, y, particles=10):
    methods = every_fit(model, "eis", particles=particles) + every_fit(model, particles=particles)
    return repeated(model, y, methods, 2)


@settings(max_examples=40)
@given(
    phi=st.floats(-0.999, 0.999),
    sigma2=st.floats(1e-4, 1e3),
    noise2=st.floats(1e-3, 1e3),
    n=st.integers(1, 70),
    pairs=st.integers(1, 20),
)
def test_eis_and_peis_equal_the_kalman_filter(phi, sigma2, noise2, n, pairs):
    model = LinearGaussian(phi=phi, sigma2=sigma2, noise2=noise2)
    y = simulated(model, n)
    exact = kalman_log_likelihood(model, y)
    np.testing.assert_allclose(all_estimates(model, y, 2 * pairs), exact, rtol=1e-8, atol=1e-8)


def test_they_equal_it_on_a_long_series_with_gaps():
    model = LinearGaussian(phi=0.9, sigma2=0.3, noise2=0.5)
    y = simulated(model, 3000)
    y[::7] = y[100:150] = np.nan
    np.testing.assert_allclose(all_estimates(model, y), kalman_log_likelihood(model, y), rtol=1e-13)


@pytest.mark.parametrize("kind", [Two, Three])
def test_they_equal_it_in_two_and_three_dimensions(kind):
    y, m = np.random.default_rng(0).normal(size=(200, 2)), kind.states
    y[::5, 0] = y[::7, 1] = np.nan
    exact = kalman(
        y, TRANSITION[:m, :m], SHOCK[:m, :m], START[:m, :m], LOADING[:, :m], 0.7 * np.eye(2)
    )
    np.testing.assert_allclose(all_estimates(kind(noise2=0.7), y), exact.log_likelihood, rtol=1e-12)


def test_they_equal_it_when_the_transition_reads_the_data():
    y, drift = np.random.default_rng(0).normal(size=(200, 2)), [np.zeros(2)]
    for row in y[:-1]:
        drift.append(TRANSITION[:2, :2] @ drift[-1] + 0.3 * row)
    rest = y - np.array(drift) @ LOADING[:, :2].T
    exact = kalman(
        rest, TRANSITION[:2, :2], SHOCK[:2, :2], START[:2, :2], LOADING[:, :2], 0.7 * np.eye(2)
    )
    np.testing.assert_allclose(
        all_estimates(Feedback(noise2=0.7), y), exact.log_likelihood, rtol=1e-12
    )
