import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.special import softmax

from peis_cli.inference.sampling.diagnostics import inefficiency, inefficiency_error, r_hat
from peis_cli.inference.sampling.summary import STATISTICS, summarise_chains, summarise_weighted
from peis_cli.inference.weights import resample
from peis_cli.likelihood.averages import log_mean


def ar1(phi, shape, rng):
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(shape))


def gamma_by_importance(count, rng):
    x = rng.exponential(6, count)
    return x[:, None], stats.gamma.logpdf(x, 4) - stats.expon.logpdf(x, scale=6)


def test_weighted_statistics_are_those_of_the_target():
    rng = np.random.default_rng(0)
    row = summarise_weighted(["x"], *gamma_by_importance(20_000, rng), rng).loc["x"]
    for name, true in zip(
        STATISTICS, [4, 2, 1, 4.5, *stats.gamma.ppf([0.05, 0.95], 4)], strict=True
    ):
        assert row[name] == pytest.approx(true, abs=4 * row[f"{name}_se"])


@pytest.mark.parametrize("chained", [False, True])
def test_standard_errors_agree_with_the_spread_over_seeds(chained):
    def summarise(rng):
        if chained:
            return summarise_chains(["x"], ar1(0.7, (2, 1000), rng)[..., None], rng)
        return summarise_weighted(["x"], *gamma_by_importance(1000, rng), rng)

    tables = np.array([summarise(np.random.default_rng(i)).to_numpy()[0, :12] for i in range(60)])
    ratios = tables[:, 1::2].mean(axis=0) / tables[:, ::2].std(axis=0, ddof=1)
    assert np.abs(np.log(ratios)).max() < 3.5 / np.sqrt(2 * 59)


def test_the_log_mean_has_the_error_that_its_spread_shows():
    found = np.array(
        [log_mean(row) for row in np.random.default_rng(0).normal(-900, 1, (400, 500))]
    )
    assert found[:, 0].mean() == pytest.approx(-899.5, abs=4 * stats.sem(found[:, 0]))
    assert found[:, 1].mean() == pytest.approx(found[:, 0].std(), rel=4 / np.sqrt(800))


def test_a_draw_of_no_weight_changes_no_statistic_even_if_infinite():
    rng, values = np.random.default_rng(0), np.append(np.arange(50.0), np.inf)[:, None]
    row = summarise_weighted(["x"], values, np.append(np.zeros(50), -np.inf), rng).loc["x"]
    assert row["mean"] == pytest.approx(24.5)
    assert np.isfinite(row).all()


@given(st.lists(st.floats(-30, 30) | st.just(-np.inf), max_size=30), st.integers(1, 200))
def test_resampling_copies_each_draw_as_often_as_its_weight_asks(log_weights, count):
    log_weights = np.array([0.0, *log_weights])
    chosen = resample(log_weights, count, np.random.default_rng(count))
    copies = np.bincount(chosen, minlength=len(log_weights))
    assert np.abs(copies - count * softmax(log_weights)).max() < 1


@pytest.mark.parametrize("phi", [0.0, 0.5, 0.97])
def test_the_inefficiency_of_an_autoregression_is_the_known_one(phi):
    found = [inefficiency(c) for c in ar1(phi, (40, 4, 10_000), np.random.default_rng(0))]
    assert np.mean(found) == pytest.approx((1 + phi) / (1 - phi), rel=0.1)


@pytest.mark.parametrize("phi", [0.0, 0.8])
def test_the_inefficiency_has_the_error_that_its_spread_shows(phi):
    chains = ar1(phi, (300, 1, 40_000), np.random.default_rng(0))
    spread = np.std([inefficiency(chain) for chain in chains], ddof=1)
    error = np.mean([inefficiency_error(chain) for chain in chains])
    assert error == pytest.approx(spread, rel=3 / np.sqrt(2 * 299))


def test_r_hat_notices_a_shifted_a_wider_a_drifting_and_a_stuck_chain():
    chains = np.random.default_rng(0).standard_normal((4, 1000))
    last = np.arange(4)[:, None] == 3
    assert r_hat(chains) == pytest.approx(1, abs=0.005)
    for faulty in (chains + last, chains * (1 + 2 * last), chains[:1] + np.linspace(0, 2, 1000)):
        assert r_hat(faulty) > 1.05
    assert r_hat(np.ones((2, 10))) == inefficiency(np.ones((2, 10))) == np.inf
