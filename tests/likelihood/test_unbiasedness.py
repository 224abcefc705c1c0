"""Short series, few particles and frequent resampling: where a wrong weight shows."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from peis_cli.likelihood.methods import choose_method
from peis_cli.models.bivariate_sv import BivariateSV
from peis_cli.models.factor_sv import SV, TwoFactorSV
from tests.cases import BIVARIATE, TWO_FACTOR, both_fits, repeated
from tests.truth import sv_grid, z_score

ROUGH = {"c": 0.2, "phi": 0.8, "sigma2": 0.4}
WHOLE = np.array([0.5, -2.2, 0.1, 1.6, -0.7, 0.0, 1.1])
GAPS = np.array([np.nan, -2.2, np.nan, np.nan, 3.0, -0.3, np.nan])


def every_method(model):
    def method(name, particles, **settings):
        if "eis" in name:
            settings.setdefault("fit", "quadrature" if model._shocks.gaussian else "regression")
        return choose_method(model, name, particles=particles, **settings)

    methods = [
        method("bf", 9, threshold=0.9),
        method("bf", 10, threshold=1, antithetic=True),
        method("apf0", 11, threshold=0.9),
        method("eis", 2),
        method("peis", 2, threshold=1),
        method("peis", 6, threshold=0.99),
        method("peis", 3, threshold=0.99, antithetic=False),
        method("peis", 18, weights="ordinary"),
    ]
    if "nu_state" in model.values:
        partial = [method("eis-partial", 4), method("peis-partial", 4, threshold=1)]
        return [*methods, *partial, method("peis", 2, fit="quadrature", threshold=1)]
    regression = method("peis", 4, fit="regression", threshold=1)
    return [
        *methods,
        method("sisr2", 5, threshold=0.9),
        regression,
        method("eis", 2, fit="quartic"),
    ]


@pytest.mark.parametrize(
    ("extra", "y"),
    [
        ({}, WHOLE),
        ({"rho": -0.7}, WHOLE),
        ({"nu": 5}, WHOLE),
        ({"rho": -0.7, "nu": 5}, WHOLE),
        ({"rho": -0.7, "nu": 5, "nu_state": 5}, WHOLE),
        ({}, GAPS),
        ({"rho": -0.8, "nu": 5}, GAPS),
    ],
    ids=["plain", "leverage", "t", "leverage-t", "t-states", "gaps", "leverage-gaps"],
)
def test_every_method_is_unbiased_against_a_grid_filter(extra, y):
    model = SV(**ROUGH, **extra)
    exact = sv_grid(y, **ROUGH, **extra).log_likelihood
    methods = every_method(model)
    for method, estimates in zip(methods, repeated(model, y, methods, 3000), strict=True):
        assert abs(z_score(estimates, exact)) < 4, method
        assert stats.sem(np.exp(estimates - exact)) < 0.03, method  # or the test has no power


def reference_filter(model, y, size=400_000):
    """A bootstrap filter in NumPy that never resamples, and its relative standard error."""
    rng = np.random.default_rng(0)
    start, shock = np.array(model.initial_covariance()), np.array(model.transition_covariance())
    start = start if start.ndim == 2 else np.diag(start)
    x, log_weights = rng.multivariate_normal(np.zeros(len(start)), start, size).T, 0.0
    for row in y:
        seen = np.flatnonzero(~np.isnan(row))
        if len(seen) == len(row):
            log_weights += model.log_measurement(row, x)
        elif len(seen):
            log_weights += stats.norm.logpdf(row[seen], scale=np.exp(x[seen[0]] / 2))
        nu = model.values.get("nu_state")
        noise = (
            rng.standard_t(nu, x.shape) * np.sqrt(1 - 2 / nu) if nu else rng.normal(size=x.shape)
        )
        x = np.array(model.transition_mean(row, x)) + np.sqrt(shock)[:, None] * noise
    total = logsumexp(log_weights) - np.log(size)
    return total, stats.sem(np.exp(log_weights - total))


ROUGH_FACTORS = TWO_FACTOR | {"phi_1": 0.9, "phi_2": 0.3, "sigma2_1": 0.1, "sigma2_2": 0.4}
ROUGH_PAIR = BIVARIATE | {"phi_1": 0.7, "sigma2_1": 0.3, "phi_3": 0.8, "sigma2_3": 0.2}
PAIRS = np.column_stack([WHOLE, WHOLE[::-1] * 0.5 + WHOLE * 0.4])[:5]
PAIRS_WITH_GAPS = np.array([[1.0, np.nan], [np.nan, np.nan], [0.3, 1.2], [np.nan, -2.0]])


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (TwoFactorSV(**ROUGH_FACTORS), WHOLE[:, None]),
        (TwoFactorSV(**ROUGH_FACTORS, nu_state=6), WHOLE[:, None]),
        (BivariateSV(**ROUGH_PAIR), PAIRS),
        (BivariateSV(**ROUGH_PAIR), PAIRS_WITH_GAPS),
    ],
    ids=["two-factor", "two-factor-t-states", "bivariate", "bivariate-gaps"],
)
def test_every_method_agrees_with_a_very_large_bootstrap_filter(model, y):
    reference, error = reference_filter(model, y)
    methods = every_method(model)
    for method, estimates in zip(methods, repeated(model, y, methods, 1500), strict=True):
        ratios = np.exp(estimates - reference)
        assert abs(ratios.mean() - 1) < 4 * np.hypot(error, stats.sem(ratios)) < 0.3, method


@pytest.mark.parametrize("n", [1, 2])
def test_series_of_length_one_and_two_work(n):
    model, y = SV(**ROUGH), WHOLE[:n]
    exact = sv_grid(y, **ROUGH).log_likelihood
    for estimates in repeated(model, y, [*both_fits(model), choose_method(model, "apf0")], 200):
        assert abs(z_score(estimates, exact)) < 4


def test_the_full_density_is_unbiased_where_a_jump_takes_q_of_lambda_far_from_its_prior():
    values = {"c": 0.0, "phi": 0.5, "sigma2": 0.3, "rho": -0.2, "nu": 30, "nu_state": 4}
    model, y = SV(**values), np.array([0.1, 0.2, 6.0])
    exact = sv_grid(y, **values, span=(-15, 20), points=1000).log_likelihood
    (estimates,) = repeated(model, y, [choose_method(model, "eis-full", particles=2000)], 400)
    assert abs(z_score(estimates, exact)) < 4
    assert stats.sem(np.exp(estimates - exact)) < 0.01
