"""Data and parameters on which a fit with a fixed schedule goes wrong."""

import numpy as np
import pytest

from peis_cli.likelihood.densities.gaussian import quadrature, regression
from peis_cli.likelihood.estimator import evaluate
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.bivariate_sv import BivariateSV
from peis_cli.models.factor_sv import SV, TwoFactorSV
from tests.cases import BASIC, BIVARIATE, TWO_FACTOR, every_fit, observed, repeated, simulated
from tests.truth import sv_grid, z_score

PLAIN = simulated(SV(**BASIC), 1000)[:, 0]
DAY = np.arange(len(PLAIN))
SERIES = {
    "25-sigma day": np.where(DAY == 100, -25 * PLAIN.std(), PLAIN),
    "calm, then a jump": np.where(DAY < 150, PLAIN / 20, np.where(DAY == 150, 8, PLAIN)),
    "10% zeros": np.where(np.random.default_rng(1).random(len(DAY)) < 0.1, 0, PLAIN),
    "100 times too small": PLAIN / 100,
    "100 times too large": PLAIN * 100,
}


@pytest.mark.parametrize("case", SERIES)
def test_every_fit_matches_the_grid_filter_on_awkward_data(case):
    model, y = SV(**BASIC), SERIES[case]
    exact = sv_grid(y, **BASIC, span=(-15, 15), points=600).log_likelihood
    for estimates in repeated(model, y, every_fit(model), 60):
        assert abs(z_score(estimates, exact)) < 4
        assert estimates.var() < 0.05


@pytest.mark.parametrize("case", SERIES)
def test_they_match_it_with_leverage_too(case):
    model, y = SV(**BASIC, rho=-0.5), SERIES[case][:180]
    exact = sv_grid(y, **BASIC, rho=-0.5, span=(-13, 13), points=400).log_likelihood
    for estimates in repeated(model, y, every_fit(model), 60):
        assert abs(z_score(estimates, exact)) < 4


@pytest.mark.parametrize(
    ("change", "span"),
    [
        ({"phi": 0.0}, None),
        ({"phi": -0.5}, None),
        ({"phi": 0.9999}, (-6, 6)),
        ({"sigma2": 1e-6}, None),
        ({"sigma2": 2.0}, (-25, 15)),
    ],
    ids=str,
)
def test_every_fit_matches_the_grid_filter_at_extreme_parameters(change, span):
    model, y = SV(**BASIC | change), PLAIN[:300]
    exact = sv_grid(y, **BASIC | change, span=span).log_likelihood
    for estimates in repeated(model, y, every_fit(model), 200):
        assert abs(z_score(estimates, exact)) < 4


def heavy_tailed_pairs():
    y = simulated(BivariateSV(**BIVARIATE), 1000)
    y *= np.sqrt(4 / np.random.default_rng(2).chisquare(4, y.shape))
    return np.where(abs(y) < 0.03, 0, y)


def test_no_fit_fails_on_draws_from_the_papers_priors():
    rng, y = np.random.default_rng(3), heavy_tailed_pairs()
    for _ in range(60):
        values = {}
        for i, scale in zip("123", (0.035, 0.035, 0.0075), strict=True):
            values[f"c_{i}"], values[f"phi_{i}"] = rng.normal(), rng.random()
            values[f"sigma2_{i}"] = scale / rng.gamma(2.5)
        model = BivariateSV(**values)
        assert np.ptp(repeated(model, y, every_fit(model), 1)) < 3


@pytest.mark.parametrize("sigma2_3", [0.2, 0.7])
def test_every_fit_converges_where_the_correlation_makes_the_density_convex(sigma2_3):
    model = BivariateSV(**BIVARIATE | {"phi_3": 0.9, "sigma2_3": sigma2_3})
    means = repeated(model, heavy_tailed_pairs(), every_fit(model), 20).mean(axis=1)
    assert np.ptp(means) < 1


def test_forward_weights_beat_ordinary_ones_and_no_resampling():
    model = TwoFactorSV(**TWO_FACTOR | {"nu": 100})
    methods = [choose_method(model, name, fit="quadrature") for name in ("peis", "eis")]
    methods.append(choose_method(model, fit="quadrature", weights="ordinary"))
    peis, eis, ordinary = repeated(model, simulated(model, 10_000), methods, 40).var(axis=1)
    assert 3 * peis < eis < ordinary / 10


@pytest.mark.parametrize(
    ("module", "fit"), [(quadrature, "quadrature"), (regression, "regression")]
)
def test_an_estimate_whose_fit_was_cut_short_is_kept_and_marked(monkeypatch, module, fit):
    monkeypatch.setattr(module, "_MAX_ROUNDS", 1)
    model = SV(**BASIC | {"sigma2": 2.0})
    (estimate,) = evaluate(model, observed(PLAIN), [choose_method(model, fit=fit)], (1,))
    assert estimate.status == "not-converged"
    assert np.isfinite(estimate.log_likelihood)


@pytest.mark.parametrize("name", ["bf", "apf0", "sisr2", "eis", "peis"])
def test_data_that_overflow_give_a_failure_and_no_exception(name):
    model = SV(**BASIC)
    (estimate,) = evaluate(model, observed(np.full(20, 1e200)), [choose_method(model, name)], (1,))
    assert estimate.status == "not-finite"


def test_the_fit_converges_where_leverage_makes_the_transition_explosive():
    """In a crash, leverage of the wrong sign lowers the volatility, which swells the next shock."""
    rng, y = np.random.default_rng(4), PLAIN[:400].copy()
    y[200:260] = 6 * y[200:260] - 2
    for _ in range(30):
        values = {"c": rng.normal(), "nu": 2 + rng.exponential(4)}
        for i in "12":
            values |= {f"phi_{i}": rng.uniform(0.4, 1), f"rho_{i}": rng.uniform(0.5, 0.95)}
            values[f"sigma2_{i}"] = 0.035 / rng.gamma(2.5)
        model = TwoFactorSV(**values)
        assert np.isfinite(repeated(model, y, [choose_method(model)], 1)).all()
