"""Every filtered value is within 0.2 of the filter's sd of the truth, or is doubted."""

import numpy as np
import pytest

import peis_cli
from peis_cli.data.arrays import as_series
from peis_cli.models.base import Model
from peis_cli.models.declarations import parameter
from peis_cli.models.factor_sv import SV
from peis_cli.models.linear_gaussian import LinearGaussian
from peis_cli.prediction import restarts
from peis_cli.prediction.filtering import Filter
from tests.cases import BASIC, simulated
from tests.prediction.helpers import smooth_over
from tests.truth import kalman, kalman_linear_gaussian, sv_grid


class Trend(Model):
    """A level with a slope, from a diffuse start."""

    level2, slope2 = parameter(0), parameter(0)

    def log_measurement(self, y, x):
        return -0.5 * (y[0] - x[0]) ** 2

    def transition_mean(self, y, x):
        return [x[0] + x[1], x[1]]

    def transition_covariance(self):
        return [self.level2, self.slope2]

    def initial_covariance(self):
        return [1e4, 1.0]


def noise(n, *changes):
    """Standard normals with a gap of one period, and an amount added to each span of periods."""
    y = np.random.default_rng(n).normal(size=n)
    for span, amount in [(3, np.nan), *changes]:
        y[span] += amount
    return y


def assert_follows(result, exact):
    errors = result.states.filter(regex=r"x_\d_filtered").to_numpy() - exact.filtered_mean
    assert (abs(errors) < 0.2 * exact.filtered_sd).all()
    assert not [warning for warning in result.warnings if "filter" in warning]


def level(shock, start=1e4, noise2=1.0):
    """The parameters of what is all but a random walk."""
    return {"phi": np.sqrt(1 - shock / start), "sigma2": shock, "noise2": noise2}


def stretches(model, y, size=256):
    return Filter(model, as_series(y, type(model)), size, (1,)).until(len(y))


@pytest.mark.parametrize(
    ("values", "y"),
    [
        (level(1e-3), noise(150, (np.s_[40:], -4))),
        (level(1e-6), noise(2000, (np.s_[1400:], 1))),
        (level(1e-5), noise(1500, (np.s_[:], 40), (np.s_[200:500], np.nan), (1300, 200))),
        (level(1.0), noise(200, (120, 50), (np.s_[150:180], np.nan))),
        (level(1.0, noise2=1e-8), noise(200, (120, 50), (np.s_[150:180], np.nan))),
    ],
    ids=["shift", "slow-late-shift", "slow-gap-late-outlier", "fast", "tiny-noise"],
)
def test_the_filter_follows_the_kalman_filter(values, y):
    exact = kalman_linear_gaussian(LinearGaussian(**values), y)
    assert_follows(peis_cli.smooth(y, LinearGaussian, values, jobs=1), exact)


def test_it_follows_a_break_in_a_trend_of_two_states():
    y = noise(700, (np.s_[500:], 3 + 0.02 * np.arange(200)))[4:]
    exact = kalman(y, [[1, 1], [0, 1]], np.diag([1e-4, 1e-7]), np.diag([1e4, 1]), [1, 0], 1)
    assert_follows(peis_cli.smooth(y, Trend, {"level2": 1e-4, "slope2": 1e-7}, jobs=1), exact)


def test_it_follows_a_break_in_slow_volatility():
    y, values = noise(604)[4:] * np.repeat([0.7, 1.6], 300), {"c": 0, "phi": 0.9997, "sigma2": 1e-4}
    exact = sv_grid(y, **values, span=(-2, 2), points=500)
    assert_follows(peis_cli.smooth(y, "sv", values, jobs=1), exact)


def test_it_follows_a_crash_under_leverage_after_a_gap():
    values = BASIC | {"rho": -0.8, "nu": 5}
    y = simulated(SV(**values), 400)
    y[300:320], y[330] = np.nan, -15
    exact = sv_grid(y, **values, span=(-5, 7), points=300)
    assert_follows(peis_cli.smooth(y, "sv", values, jobs=1), exact)


def test_the_filters_span_the_whole_posterior():
    y = noise(60, (np.s_[:], 3))
    variances = np.geomspace(0.1, 100, 500)  # in order, so that no part stands for the whole
    models = [LinearGaussian(phi=0.9, sigma2=0.1, noise2=each) for each in variances]
    exact = [kalman_linear_gaussian(model, y) for model in models]
    means = np.array([each.filtered_mean for each in exact])
    sd = np.sqrt(np.mean([each.filtered_sd**2 for each in exact], axis=0) + means.var(axis=0))
    assert_follows(
        smooth_over(models, y),
        exact[0]._replace(filtered_mean=means.mean(axis=0), filtered_sd=sd),
    )


@pytest.mark.parametrize("end", [41, 47, 90, 149])
def test_later_data_change_no_earlier_particle(end):
    model, y = LinearGaussian(**level(1e-3)), noise(150, (np.s_[40:], -4))
    whole, part = list(stretches(model, y)), list(stretches(model, y[:end]))
    for field in ("x", "law", "weight"):
        a, b = (np.concatenate([getattr(s, field) for s in run], axis=-2) for run in (whole, part))
        np.testing.assert_array_equal(a[..., :end, :], b)


def test_restarts_look_back_no_further_in_a_longer_series(monkeypatch):
    lengths, fit = [], restarts.Densities
    monkeypatch.setattr(
        restarts, "Densities", lambda *given: lengths.append(len(given[1])) or fit(*given)
    )
    list(stretches(LinearGaussian(**level(0.01)), noise(5000, (np.s_[::250], 30))))
    assert len(lengths) >= 20
    assert max(lengths) < 300  # the filter's memory is 10 periods


def test_it_follows_a_jump_of_a_state_with_t_shocks():
    values = BASIC | {"rho": -0.7, "nu": 5, "nu_state": 5}
    y = simulated(SV(**values), 80)
    y[60:] *= 1000
    exact = sv_grid(y, **values, span=(-5, 22))
    assert_follows(peis_cli.smooth(y, "sv", values, jobs=1), exact)


def test_a_slow_filter_does_not_begin_from_the_anchor_of_a_fast_one():
    y = noise(400, (np.s_[380:], 2))
    fast, slow = (LinearGaussian(**values) for values in (level(1.0), level(1e-4)))
    data = as_series(y, LinearGaussian)
    anchor = Filter(fast, data, 2048, (1,)).distant_anchor()
    assert anchor.t > 350
    (begun := Filter(slow, data, 256, (2,))).begin(400, anchor)
    exact = kalman_linear_gaussian(slow, y)
    assert abs(begun.laws.mean() - exact.filtered_mean[-1, 0]) < 0.2 * exact.filtered_sd[-1, 0]
