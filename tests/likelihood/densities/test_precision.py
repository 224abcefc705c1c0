"""Where large terms could cancel: precise observations, and states far from zero."""

import numpy as np
import pytest

from peis_cli import InputError, Model, loglik, parameter, smooth
from peis_cli.likelihood.methods import choose_method
from tests.cases import every_fit, repeated
from tests.truth import kalman, z_score

RNG = np.random.default_rng(0)
WALK, NOISE = RNG.normal(size=80).cumsum(), RNG.normal(size=80)


class Level(Model):
    """A random walk seen with noise. It reads y, to no effect, so its transition is regressed."""

    start, start2, shock2, noise2 = parameter(), parameter(0), parameter(0), parameter(0)
    feedback = parameter(optional=True)

    def log_measurement(self, y, x):
        return -0.5 * (np.log(2 * np.pi * self.noise2) + (y[0] - x[0]) ** 2 / self.noise2)

    def transition_mean(self, y, x):
        return [x[0] if self.feedback is None else x[0] + self.feedback * y[0]]

    def transition_covariance(self):
        return [self.shock2]

    def initial_mean(self):
        return [self.start]

    def initial_covariance(self):
        return [self.start2]


class Sum(Model):
    """Only the sum of two states is seen, and that precisely."""

    noise2 = parameter(0)

    def log_measurement(self, y, x):
        return -0.5 * (np.log(2 * np.pi * self.noise2) + (y[0] - x[0] - x[1]) ** 2 / self.noise2)

    def transition_mean(self, y, x):
        return [x[0], 0.5 * x[1]]

    def transition_covariance(self):
        return [1.0, 2.0]

    def initial_covariance(self):
        return [1e6, 3.0]


def level_problem(level, start, start2, shock2, noise2):
    y = level + shock2**0.5 * WALK + noise2**0.5 * NOISE
    values = {"start": start, "start2": start2, "shock2": shock2, "noise2": noise2}
    return values, y, kalman(y - start, 1.0, shock2, start2, 1.0, noise2).log_likelihood


@pytest.mark.parametrize("extra", [{}, {"feedback": 0.0}], ids=["linear", "regressed"])
@pytest.mark.parametrize(
    "case",
    [
        (1000, 0, 1e6, 1400, 1e-10),
        (0, 0, 1, 1, 1e-18),
        (1e9, 1e9, 4, 1, 1),
        (1e6, 0, 1e13, 1, 1),
        (1e9, 0, 1e19, 1, 1),
        (1000, 1000, 1, 1e-14, 1),
    ],
    ids=["precise", "very precise", "far", "far and diffuse", "further", "nearly constant"],
)
def test_the_likelihood_is_a_kalman_filters_to_rounding(case, extra):
    values, y, exact = level_problem(*case)
    model = Level(**values, **extra)
    np.testing.assert_allclose(repeated(model, y, every_fit(model), 2), exact, rtol=0, atol=1e-4)


def test_so_it_is_for_a_precise_sum_of_states():
    y, model = 500 + WALK, Sum(noise2=1e-8)
    exact = kalman(y, np.diag([1, 0.5]), np.diag([1, 2]), np.diag([1e6, 3]), [[1, 1]], 1e-8)
    found = repeated(model, y, every_fit(model), 2)
    np.testing.assert_allclose(found, exact.log_likelihood, rtol=0, atol=0.01)


def test_the_laplace_filter_is_right_far_from_zero():
    values, y, exact = level_problem(1e9, 1e9, 4, 1, 0.01)
    model = Level(**values)
    (estimates,) = repeated(model, y, [choose_method(model, "sisr2")], 100)
    assert abs(z_score(estimates, exact)) < 4


@pytest.mark.parametrize("method", ["peis", "sisr2"])
@pytest.mark.parametrize("case", [(1000, 0, 1e6, 1400, 1e-26), (1e15, 1e15, 4, 1, 1)])
def test_what_a_double_cannot_hold_is_refused(case, method):
    values, y, _ = level_problem(*case)
    with pytest.raises(InputError, match="floating point cannot carry"):
        loglik(y, Level, values, method=method, evaluations=2)
    with pytest.raises(InputError, match="floating point cannot carry"):
        smooth(y, Level, values)
