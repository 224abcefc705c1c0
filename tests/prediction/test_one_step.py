"""Log scores, PITs and quantiles against exact filters, on crash days too."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma

import peis_cli
from peis_cli.models.catalogue import find_model
from peis_cli.models.factor_sv import SV
from peis_cli.prediction.cells import RULES
from tests.cases import BASIC, BIVARIATE, simulated
from tests.prediction.exact import ar1_predictions, residual, sv_predictions

EXAMPLES = Path(__file__).parents[2] / "examples"


def predictions(y, model, values, start=1, **more):
    return peis_cli.backtest(y, model, values, start=start, jobs=1, **{"draws": 16} | more)


@pytest.mark.parametrize("more", [{}, {"rho": -0.8, "nu": 5}], ids=["basic", "leverage-t"])
def test_each_prediction_agrees_with_a_grid_filter_through_two_crashes(more):
    y = simulated(SV(**BASIC | more), 90)[:, 0]
    y[[60, 80]] = -25, 60
    result, exact = (
        predictions(y, "sv", BASIC | more, 41),
        sv_predictions(y, **BASIC | more, first=40),
    )
    found = result.predictions[exact.columns]
    for key, tolerance in {"log_score": 0.08, "pit": 0.004, "residual": 0.04}.items():
        np.testing.assert_allclose(found[key], exact[key], atol=tolerance)
    limits = exact.filter(regex="^(q|es)")
    np.testing.assert_allclose(found[limits.columns], limits, rtol=0.02)
    assert exact.pit[61] < 1e-5
    assert found.pit[61] == pytest.approx(exact.pit[61], rel=0.15)
    assert abs(result.log_score - exact.log_score.sum()) < 4 * result.log_score_se < 0.3


def test_smooth_gives_the_same_scores_and_residuals():
    y = simulated(SV(**BASIC), 150)[:, 0]
    y[[70, 71, 100]] = np.nan, np.nan, -25
    found = peis_cli.smooth(y, "sv", BASIC, particles=32, jobs=1).states
    exact = sv_predictions(y, **BASIC, quantiles=False)
    for key in ("log_score", "residual"):
        np.testing.assert_allclose(found[key], exact[key], atol=0.12)
        assert abs(found[key] - exact[key]).mean() < 0.015


def test_a_counts_pit_is_drawn_evenly_from_the_range_that_it_covers():
    model, values = f"{EXAMPLES}/poisson.py:Poisson", {"c": 0.5, "phi": 0.8, "sigma2": 0.1}
    y = simulated(find_model(model)(**values), 200)[:, 0]
    y[150] = 60
    mass, below, above = ar1_predictions(y, 0.8, 0.1, lambda x: stats.poisson(np.exp(0.5 + x)))
    found = predictions(y, model, values, particles=1024).predictions
    np.testing.assert_allclose(found.log_score, np.log(mass), atol=0.1)
    shares = ((found.pit - below) / mass)[mass > 0.05]
    assert shares.between(-0.05, 1.05).all()
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    ends = stats.norm.isf([above[150] + mass[150], above[150]])
    assert ends[0] - 0.02 < found.residual[151] < ends[1] + 0.02
    assert (found.filter(like="q") % 1 == 0).all(axis=None)


def test_durations_with_a_pole_at_zero_have_exact_pits():
    values = {"c": 0.0, "phi": 0.8, "sigma2": 0.1, "shape": 0.7}
    y = simulated(find_model(model := f"{EXAMPLES}/duration.py:Duration")(**values), 40)[:, 0]
    y[[20, 30]] = 1e-9, 200

    def weibull(x):
        return stats.weibull_min(0.7, scale=np.exp(x) / gamma(1 + 1 / 0.7))

    _, below, above = ar1_predictions(y, 0.8, 0.1, weibull)
    found = predictions(y, model, values).predictions
    np.testing.assert_allclose(found.residual, list(map(residual, below, above)), atol=0.03)


def test_observations_that_reveal_the_state_are_simulated_and_outliers_integrated():
    y = np.random.default_rng(0).normal(size=30)
    y[20] = 30
    values = {"phi": 0.5, "sigma2": 1.0, "noise2": 1e-8}
    found = predictions(y, "linear-gaussian", values, 2, particles=256).predictions
    np.testing.assert_allclose(found.residual, y[1:] - 0.5 * y[:-1], atol=0.05)
    np.testing.assert_allclose(found.log_score, stats.norm.logpdf(y[1:], 0.5 * y[:-1]), atol=0.01)
    np.testing.assert_allclose(found.q01, 0.5 * y[:-1] - 2.326, atol=0.06)
    np.testing.assert_allclose(found.es05, 0.5 * y[:-1] - 2.063, atol=0.05)


def test_each_of_two_series_has_its_own_marginal_predictions():
    values = BIVARIATE | {"c_2": 2.0, "c_3": 0.0, "sigma2_3": 1e-10}  # so they are independent
    y = simulated(find_model("bivariate-sv")(**values), 25)
    found = predictions(y, "bivariate-sv", values).predictions
    exact = [sv_predictions(y[:, i], **BASIC | {"c": 2.0 * i}) for i in (0, 1)]
    np.testing.assert_allclose(found.log_score, exact[0].log_score + exact[1].log_score, atol=0.04)
    for i, own in enumerate(exact, 1):
        np.testing.assert_allclose(found[f"pit_{i}"], own.pit, atol=0.005)
        np.testing.assert_allclose(found[f"q01_{i}"], own.q01, rtol=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_cells_give_a_t_laws_tails_and_quantiles_at_any_place_and_scale(seed):
    rng = np.random.default_rng(seed)
    law = stats.t(rng.uniform(3, 50), rng.normal(0, 100), 10 ** rng.uniform(-4, 4))
    cells, sound = RULES[0].apply(law.pdf, np.sort(law.rvs((1, 128), rng)))
    assert sound.all()
    for level in (1e-4, 0.01, 0.5):
        assert cells.tails(law.ppf([level]), np.zeros(1))[0] == pytest.approx(level, rel=0.03)
    assert law.cdf(cells.up_to(0.01)[0]) == pytest.approx(0.01, rel=0.015)
