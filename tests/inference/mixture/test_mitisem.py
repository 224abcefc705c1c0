import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from peis_cli.inference.mixture import mitisem
from peis_cli.inference.mixture.density import Component, Mixture, fit_mixture
from peis_cli.inference.weights import effective_size

SCALE = np.array([[1.0, 0.6], [0.6, 2.0]])
TWO = Mixture(
    (
        Component(0.3, np.array([-5.0, 0]), SCALE, 4.0),
        Component(0.7, np.array([4.0, 1]), np.eye(2), 9.0),
    )
)


def test_a_mixture_has_the_density_of_its_t_components():
    points = np.random.default_rng(0).normal(0, 4, (20, 2))
    parts = (p * stats.multivariate_t(m, s, df).pdf(points) for p, m, s, df in TWO.components)
    assert np.exp(TWO.log_density(points)) == pytest.approx(sum(parts))


def test_a_mixtures_draws_follow_its_density():
    direction = np.array([1.0, -2.0])

    def cdf(x):
        return sum(
            p * stats.t.cdf(x, df, m @ direction, np.sqrt(direction @ s @ direction))
            for p, m, s, df in TWO.components
        )

    assert (
        stats.kstest(TWO.sample(40_000, np.random.default_rng(0)) @ direction, cdf).pvalue > 0.001
    )


def test_a_longer_sample_begins_with_the_shorter_one():
    short, long = (TWO.sample(count, np.random.default_rng(0)) for count in (7, 1000))
    assert (long[:7] == short).all()


def test_weighted_em_recovers_a_mixture_from_draws_of_another_density():
    source = stats.multivariate_t([0, 0], 25 * np.eye(2), 3, seed=0)
    points = source.rvs(40_000)
    weights = softmax(TWO.log_density(points) - source.logpdf(points))
    start = Mixture(tuple(Component(0.5, np.array([x, 0.0]), np.eye(2), 6.0) for x in (-1, 1)))
    fitted = fit_mixture(start, points, weights, np.eye(2))
    for found, true in zip(fitted.components, TWO.components, strict=True):
        assert found.probability == pytest.approx(true.probability, abs=0.03)
        assert found.location == pytest.approx(true.location, abs=0.12)
        assert found.scale == pytest.approx(true.scale, abs=0.25)
        assert found.df == pytest.approx(true.df, rel=0.3)


def test_training_points_are_250_antithetic_pairs():
    one = Component(1.0, np.array([4.0, 1]), SCALE, 5.0)
    points = mitisem.training_points(Mixture((one,)), np.random.default_rng(0))
    assert (points[:250] + points[250:]) / 2 == pytest.approx(np.tile(one.location, (250, 1)))


def _trained(log_density):
    rng = np.random.default_rng(0)
    mixture, sample = mitisem.train(lambda x, _: log_density(x), np.zeros(2), np.eye(2), rng)
    guarded = mixture.joined(sample.tails())
    points = guarded.sample(20_000, rng)
    return mixture, points, softmax(log_density(points) - guarded.log_density(points))


def test_a_normal_target_needs_one_component():
    mixture, _, weights = _trained(stats.multivariate_normal([1, -1], SCALE).logpdf)
    assert len(mixture.components) == 1
    assert effective_size(weights) > 0.85 * len(weights)


def test_a_funnel_gets_more_components_and_its_true_spread():
    mixture, points, weights = _trained(
        lambda x: stats.norm.logpdf(x[:, 0]) + stats.norm.logpdf(x[:, 1], 0, np.exp(0.7 * x[:, 0]))
    )
    squares = points[:, 1] ** 2
    error = np.sqrt(weights**2 @ (squares - weights @ squares) ** 2)
    assert len(mixture.components) > 1
    assert effective_size(weights) > 0.75 * len(weights)
    assert weights @ squares == pytest.approx(np.exp(2 * 0.7**2), abs=4 * error)


def test_a_short_training_with_thirty_parameters_keeps_what_the_mode_knew():
    rng, d = np.random.default_rng(0), 30
    log_density = stats.multivariate_normal(np.zeros(d)).logpdf
    size = mitisem.short_round(d)
    mixture, _ = mitisem.train(lambda x, _: log_density(x), np.zeros(d), np.eye(d), rng, size)
    points = mixture.sample(5000, rng)
    assert effective_size(softmax(log_density(points) - mixture.log_density(points))) > 2500
