"""Returns of exactly zero, from rounded prices and from days without trading."""

import numpy as np
import pytest
from scipy import stats

from peis_cli import InputError, infer, loglik
from peis_cli.data.arrays import as_series
from peis_cli.likelihood.estimator import evaluate
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.factor_sv import SV
from peis_cli.models.observations import Observations
from tests.cases import simulated
from tests.truth import ar1_grid, z_score

TRUTH = {"c": 1.0, "phi": 0.95, "sigma2": 0.05}
RETURNS = simulated(SV(**TRUTH), 700, seed=3)[:, 0]
PENNIES = (1.3 * np.exp(np.cumsum(RETURNS) / 100)).round(2)
FILLED = np.insert(RETURNS, np.repeat(np.arange(5, 700, 5), 2), 0.0)


def test_a_zero_between_prices_stands_for_half_a_tick_of_money(caplog):
    data = as_series(PENNIES, SV, input="prices")
    zero = np.diff(PENNIES) == 0
    assert f"{zero.sum()} of the 699 returns" in caplog.text
    np.testing.assert_allclose(data.rounding[:, 0], zero * 50 * 0.01 / PENNIES[1:], rtol=0.02)
    assert not data.stale


def test_a_rounded_zero_has_the_mean_density_over_its_interval():
    y, half = np.array([0.0, 1.5, 0.0, 0.0, -2.0]), 2.5

    def log_density(value, x):
        sd = np.exp((1 + x) / 2)
        if value:
            return stats.norm.logpdf(value, scale=sd)
        return np.log((2 * stats.norm.cdf(half / sd) - 1) / (2 * half))

    model, data = (
        SV(c=1, phi=0.5, sigma2=0.6),
        Observations(y[:, None], rounding=half * (y == 0)[:, None]),
    )
    methods = [choose_method(model, name, particles=8) for name in ("bf", "peis")]
    found = np.array(
        [[e.log_likelihood for e in evaluate(model, data, methods, (j,))] for j in range(3000)]
    )
    for estimates in found.T:
        assert abs(z_score(estimates, ar1_grid(y, 0.5, 0.6, log_density).log_likelihood)) < 4
        assert stats.sem(np.exp(estimates - estimates.mean())) < 0.02


def test_rounded_prices_give_about_the_estimates_of_the_unrounded():
    rounded = infer(PENNIES, "sv", input="prices", algorithm="ml", jobs=1)
    clean = infer(RETURNS[1:], "sv", algorithm="ml", jobs=1).summary
    assert (np.diff(PENNIES) == 0).mean() > 0.15
    assert (abs(rounded.summary["estimate"] - clean["estimate"]) < 1.5 * clean["se"]).all()
    assert "within half a tick" in rounded.warnings[0]


@pytest.mark.parametrize("y", [FILLED, FILLED - FILLED.mean()], ids=["plain", "demeaned"])
def test_filled_weekends_are_named_and_can_be_taken_as_missing(y):
    with pytest.raises(InputError, match=r"278 returns are exactly zero.*--zeros missing"):
        infer(y, "sv", draws=100, jobs=1)
    data = as_series(y, SV, zeros="missing")
    np.testing.assert_array_equal(np.isnan(data.y[:, 0]), FILLED == 0)


def test_demeaning_does_not_hide_them(read):
    data = read("return\n" + "\n".join(map(str, FILLED)), demean=True)
    assert data.stale
    np.testing.assert_array_equal(data.rounding[:, 0] > 0, FILLED == 0)


def test_a_few_zeros_among_fine_ticks_change_nothing_and_earn_no_warning():
    y = np.where(np.arange(700) % 50 == 0, 0, RETURNS)
    usual, exact = loglik(y, "sv", TRUTH), loglik(y, "sv", TRUTH, zeros="exact")
    error = np.hypot(usual.standard_error, exact.standard_error)
    assert abs(usual.log_likelihood - exact.log_likelihood) < 4 * error + 1e-4
    assert not usual.warnings


def test_a_long_halt_is_refused_though_it_is_a_small_share_of_the_periods():
    y = np.insert(RETURNS, 300, np.zeros(30))
    with pytest.raises(InputError, match="--zeros missing"):
        infer(y, "sv", draws=100, jobs=1)
    assert "30 in a row" in as_series(y, SV).warnings[0]


@pytest.mark.parametrize("start", [0.15, 0.3])
def test_a_coarse_tick_is_not_taken_for_stale_prices(start):
    prices = (start * np.exp(np.cumsum(RETURNS) / 100)).round(2)
    for data in (as_series(prices, SV, input="prices"), as_series(np.diff(np.log(prices)), SV)):
        assert data.stale == (start < 0.2)  # where three returns in four are zero
        assert "stale" not in data.warnings[-1]
        assert "overstates the volatility" in data.warnings[-1]


def test_a_price_that_hardly_ever_moves_is_refused_with_a_way_on():
    with pytest.raises(InputError, match=r"exactly zero.*longer periods"):
        infer((PENNIES / 12).round(2), "sv", input="prices", draws=100, jobs=1)
