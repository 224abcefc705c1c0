"""The quartic density: its algebra, its map, and its estimates where the bending is large."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

from peis_cli import loglik
from peis_cli.inference.loglik import guarded_error
from peis_cli.likelihood.averages import log_mean
from peis_cli.likelihood.densities.gaussian.nodes import product_rule
from peis_cli.likelihood.densities.quartic import bending
from peis_cli.likelihood.densities.quartic.bending import Bending
from peis_cli.likelihood.densities.quartic.polynomial import Polynomial, all_powers, hermite_values
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.bivariate_sv import BivariateSV
from peis_cli.models.factor_sv import SV, TwoFactorSV
from tests.cases import BASIC, BIVARIATE, TWO_FACTOR, repeated, simulated
from tests.truth import sv_grid, z_score

SEEDS = st.integers(0, 10**6)


@pytest.fixture
def on_numbers(monkeypatch):
    monkeypatch.setattr(bending, "ordinary_log", np.log)


def random_polynomial(rng, variables, degree, size=1.0):
    return Polynomial({p: size * rng.normal() for p in all_powers(variables, degree)})


def value(polynomial, x):
    return sum(c * np.prod(np.power(x, p), axis=-1) for p, c in polynomial.items())


@settings(max_examples=20)
@given(seed=SEEDS, variables=st.integers(1, 3))
def test_a_polynomial_is_shifted_stretched_and_blurred_as_its_values_are(seed, variables):
    rng = np.random.default_rng(seed)
    p, (x, shift) = random_polynomial(rng, variables, 5), rng.normal(size=(2, variables))
    upper, (u, weights) = np.triu(rng.normal(size=(variables,) * 2)), product_rule(variables, 3)
    assert value(p.shifted(shift), x) == pytest.approx(value(p, shift + x))
    assert value(p.after(upper), x) == pytest.approx(value(p, upper @ x))
    assert value(p.blurred(), x) == pytest.approx(weights @ value(p, x + u))
    assert value(p.blurred().blurred(-1), x) == pytest.approx(value(p, x))


@pytest.mark.parametrize("variables", [1, 2, 3])
@pytest.mark.parametrize("size", [1e-3, 0.01, 0.03, 0.1, 1.0, 1e6])
def test_the_map_is_triangular_rises_everywhere_and_has_its_jacobian(on_numbers, variables, size):
    rng = np.random.default_rng(variables)
    bend = Bending(random_polynomial(rng, variables, 4, size), variables, edge=3 + variables)
    for z in rng.normal(size=(40, variables)) * rng.choice([1, 4, 30], (40, 1)):
        steps = 1e-6 * np.eye(variables)
        jacobian = np.array([bend(z + step)[0] - bend(z - step)[0] for step in steps]).T / 2e-6
        assert not np.triu(jacobian, 1).any()
        assert (
            0.05 < jacobian.diagonal().min() <= jacobian.diagonal().max() < 2
        )  # and so it is onto
        assert bend(z)[1] == pytest.approx(np.log(jacobian.diagonal()).sum(), abs=1e-5)


@pytest.mark.parametrize("variables", [1, 2])
def test_the_series_is_right_to_second_order(on_numbers, variables):
    """Halving a cubic tilt divides the error of the log weights, and of log chi, by eight."""
    u, weights = product_rule(variables, 5)

    def errors(size):
        tilt = random_polynomial(np.random.default_rng(0), variables, 3, size)
        bend = Bending(tilt, variables, edge=6)
        log_weights = []
        for z in u:
            x, log_jacobian = bend(z)
            tilted = sum(tilt[p] * each for p, each in hermite_values(x, 3).items())
            log_weights.append(tilted - (x @ x - z @ z) / 2 + log_jacobian)
        return np.array([np.ptp(log_weights), logsumexp(log_weights, b=weights) - bend.log_mean])

    assert (abs(errors(4e-4) / errors(2e-4)) > 7).all()


@pytest.mark.parametrize(
    ("values", "y"),
    [
        ({"sigma2": 0.5}, [0.5, -9.0, 0.1, 1.6, -0.7, 0.0, 1.1]),
        ({"sigma2": 2.0}, [0.01, -2.2, 0.001, 25.0, -0.7, 0.0, 0.02]),
        ({"sigma2": 1.0, "rho": -0.7}, [0.5, -6.0, 0.1, 1.6, -0.01, 4.0, 1.1]),
    ],
    ids=["outlier", "rough", "leverage"],
)
def test_it_is_unbiased_where_the_bending_is_large(values, y):
    """Without the Jacobian, the first two cases are off by over ten standard errors."""
    values = {"c": 0.2, "phi": 0.8} | values
    model, exact = SV(**values), sv_grid(np.array(y), **values, points=700).log_likelihood
    methods = [
        choose_method(model, "eis", fit="quartic", particles=2),
        choose_method(model, fit="quartic", particles=3, antithetic=False, threshold=1),
    ]
    for estimates in repeated(model, y, methods, 3000):
        assert abs(z_score(estimates, exact)) < 4
        assert stats.sem(np.exp(estimates - exact)) < 0.01


def test_it_is_unbiased_when_it_resamples():
    model, y = SV(c=0, phi=0.8, sigma2=1.0), simulated(SV(c=0, phi=0.8, sigma2=1.0), 50)[:, 0]
    method = choose_method(model, fit="quartic", particles=4, threshold=1)
    (estimates,) = repeated(model, y, [method], 3000)
    assert abs(z_score(estimates, sv_grid(y, **model.values).log_likelihood)) < 4
    assert stats.sem(np.exp(estimates - estimates.mean())) < 0.01


@pytest.mark.parametrize(
    "model",
    [SV(**BASIC), TwoFactorSV(**TWO_FACTOR), BivariateSV(**BIVARIATE)],
    ids=lambda m: m.name,
)
def test_it_agrees_with_the_gaussian_density_at_a_hundredth_of_the_variance(model):
    methods = [choose_method(model, fit=fit) for fit in ("quadrature", "quartic")]
    gaussian, quartic = repeated(model, simulated(model, 1000), methods, 40)
    assert abs(z_score(gaussian, quartic.mean())) < 4
    assert quartic.var() < gaussian.var() / 100


@pytest.mark.parametrize("change", [{}, {"phi": 0.9999}, {"sigma2": 2.0}], ids=str)
def test_errors_beyond_four_standard_errors_are_rare(change):
    """Student's t with 19 degrees of freedom has 0.08% there. Unguarded, the first case has 5%."""
    model, y = SV(**BASIC | change), simulated(SV(**BASIC), 30)[:, 0]
    exact = sv_grid(y, **model.values, span=(-25, 15) if change.get("sigma2") else (-7, 7))
    (estimates,) = repeated(model, y, [choose_method(model, fit="quartic")], 2000)
    runs = map(log_mean, np.random.default_rng(0).choice(estimates, (3000, 20)))
    beyond = [abs(mean - exact.log_likelihood) > 4 * guarded_error(error) for mean, error in runs]
    assert np.mean(beyond) < 0.005


def test_it_is_what_loglik_takes_unasked_and_matches_a_grid_filter_to_a_thousandth():
    y = simulated(SV(**BASIC), 500)[:, 0]
    found = loglik(y, "sv", BASIC)
    assert found.fit == "quartic"
    assert found.standard_error < 1e-4
    assert abs(found.log_likelihood - sv_grid(y, **BASIC).log_likelihood) < 4 * found.standard_error
