import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

from peis_cli.inference.mixture.density import Component, Mixture
from peis_cli.inference.mixture.funnel import measure_funnel
from peis_cli.inference.sampling.quasi_random import (
    SCRAMBLINGS,
    quasi_random_sample,
    uniforms,
    widened,
)
from peis_cli.inference.sampling.summary import error_of_log_mean, summarise_groups
from peis_cli.inference.search.newton import Mode
from peis_cli.inference.weights import effective_size, resample_evenly
from tests.inference.mixture.test_mitisem import TWO


def funnel(x):
    """A normalised log density, in which x_0's spread grows with x_1 and its mean moves too."""
    level = stats.norm.logpdf(x[:, 0], 0.5 * x[:, 1], np.exp(0.7 * x[:, 1]))
    return level + stats.norm.logpdf(x[:, 1])


def _proposal():
    mode = Mode(np.zeros(2), np.array([[1.25, 0.5], [0.5, 1]]), np.ones(2), True)
    bulk = Mixture((Component(1.0, mode.point, mode.covariance, 12.0),))
    guarded = bulk.joined(Component(0.1, mode.point, 3 * mode.covariance, 3.0))
    return guarded._replace(funnel=measure_funnel(funnel, mode, np.array([False, True])))


def _weighted(count, seed):
    points = quasi_random_sample(source := widened(_proposal()), count, (seed,))
    return points, funnel(points) - source.log_density(points)


def test_each_scrambling_has_one_point_in_each_equal_interval_of_each_coordinate():
    cells = (uniforms(64 * SCRAMBLINGS, 5, (1,)) * 64).astype(int).reshape(64, SCRAMBLINGS, 5)
    assert (np.arange(64) == np.sort(cells, axis=0).T).all()
    assert len({tuple(each) for each in cells[:, :, 0].T}) == SCRAMBLINGS


def test_even_the_first_draws_of_a_scrambling_follow_the_mixtures_density():
    points = np.vstack([quasi_random_sample(TWO, 20, (seed,)) for seed in range(100)])
    direction = np.array([1.0, -2.0])

    def cdf(x):
        return sum(
            p * stats.t.cdf(x, df, m @ direction, np.sqrt(direction @ s @ direction))
            for p, m, s, df in TWO.components
        )

    assert stats.kstest(points @ direction, cdf).pvalue > 0.001


def test_a_longer_quasi_random_sample_begins_with_the_shorter_one():
    assert (_weighted(1003, 0)[0][:27] == _weighted(27, 0)[0]).all()


def test_a_straightened_funnel_has_even_weights_whose_mean_is_one():
    proposal, rng = _proposal(), np.random.default_rng(0)
    for each, even in ((proposal, True), (proposal._replace(funnel=None), False)):
        points = each.sample(20_000, rng)
        weights = np.exp(funnel(points) - each.log_density(points))
        assert weights.mean() == pytest.approx(1, abs=4 * stats.sem(weights))
        assert (effective_size(weights) > 0.85 * len(weights)) == even


def test_quasi_random_errors_are_honest_and_beat_independent_draws():
    found, seeds, count = [], 60, 1280
    for seed in range(seeds):
        points, weights = _weighted(count, seed)
        row = summarise_groups(["a", "b"], points, weights, SCRAMBLINGS).loc["b"]
        evidence = logsumexp(weights) - np.log(count), error_of_log_mean(weights, SCRAMBLINGS)
        found.append([row[["mean", "mean_se"]], row[["q95", "q95_se"]], evidence])
    values, errors = np.moveaxis(found, 2, 0)
    spread = values.std(axis=0, ddof=1)
    assert np.abs(np.log(errors.mean(axis=0) / spread)).max() < 3.5 / np.sqrt(2 * (seeds - 1))
    assert (abs(values.mean(axis=0) - [0, stats.norm.ppf(0.95), 0]) < 4 * spread / seeds**0.5).all()
    assert spread[0] ** 2 < 1 / count / 5


def test_even_resampling_keeps_the_weights_and_the_mean_with_copies_together():
    points, weights = _weighted(5000, 0)
    chosen = resample_evenly(points, weights, np.random.default_rng(0))
    assert np.abs(np.bincount(chosen, minlength=5000) - 5000 * softmax(weights)).max() < 1
    assert np.count_nonzero(np.diff(chosen)) + 1 == len(set(chosen))
    assert abs(points[chosen, 1].mean() - softmax(weights) @ points[:, 1]) < 0.1 / 5000**0.5
