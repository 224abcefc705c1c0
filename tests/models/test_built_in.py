import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import solve_discrete_lyapunov

from peis_cli.errors import InputError
from peis_cli.models.bivariate_sv import BivariateSV
from peis_cli.models.factor_sv import SV, TwoFactorSV
from peis_cli.models.linear_gaussian import LinearGaussian
from peis_cli.models.simulation import simulate
from tests.cases import BASIC, BIVARIATE, TWO_FACTOR
from tests.truth import unit_shock

MODERATE = st.floats(-4, 4)
N = 30_000


@given(y=MODERATE, x=MODERATE, c=MODERATE, nu=st.none() | st.floats(2.1, 200))
def test_the_return_density_is_scipys(y, x, c, nu):
    model, sd = SV(**BASIC | {"c": c} | ({"nu": nu} if nu else {})), np.exp((c + x) / 2)
    expected = unit_shock(nu).logpdf(y / sd) - np.log(sd)
    assert model.log_measurement([y], [x]) == pytest.approx(expected, rel=1e-10, abs=1e-10)


@given(y=st.tuples(MODERATE, MODERATE), x=st.tuples(MODERATE, MODERATE, MODERATE))
def test_the_bivariate_density_and_its_marginals_are_scipys(y, x):
    model = BivariateSV(**BIVARIATE | {"c_1": 0.3, "c_2": -0.2})
    sd, rho = np.exp(np.add(x[:2], [0.3, -0.2]) / 2), np.tanh((1 + x[2]) / 2)
    law = stats.multivariate_normal(cov=np.outer(sd, sd) * [[1, rho], [rho, 1]])
    assert model.log_measurement(y, x) == pytest.approx(law.logpdf(y), rel=1e-9, abs=1e-9)
    for i in (0, 1):
        assert model.log_marginal(i, y[i], x) == pytest.approx(stats.norm.logpdf(y[i], 0, sd[i]))


def test_a_correlation_that_rounds_to_one_keeps_its_density():
    value = BivariateSV(**BIVARIATE).log_measurement([1.0, 1.0], [0.0, 0.0, 59.0])
    assert value == pytest.approx(-np.log(2 * np.pi) + 30 - np.log(2) - 0.5)


def test_two_factors_start_from_their_stationary_covariance():
    innovation = np.sqrt(np.outer([0.005, 0.03], [0.005, 0.03])) * [[1, 0.1], [0.1, 1]]
    expected = solve_discrete_lyapunov(np.diag([0.995, 0.9]), innovation)
    np.testing.assert_allclose(TwoFactorSV(**TWO_FACTOR).initial_covariance(), expected)


def has_law(sample, law):
    return stats.kstest(sample, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("nu_state", [None, 5])
def test_simulated_shocks_have_the_stated_laws_and_timing(nu_state):
    values = TWO_FACTOR | {"c": 1.0, "nu": 5} | ({"nu_state": nu_state} if nu_state else {})
    y, x = simulate(TwoFactorSV(**values), N, np.random.default_rng(0))
    eps = y[:, 0] * np.exp(-(1 + x.sum(axis=1)) / 2)
    assert has_law(eps, unit_shock(5))
    for state, (phi, sigma2, rho) in zip(
        x.T, [(0.995, 0.005, -0.2), (0.9, 0.03, -0.5)], strict=True
    ):
        eta = ((state[1:] - phi * state[:-1]) / sigma2**0.5 - rho * eps[:-1]) / (1 - rho**2) ** 0.5
        assert has_law(eta, unit_shock(nu_state))
        assert abs(np.corrcoef(eta, eps[:-1])[0, 1]) < 4 / N**0.5


def test_simulated_pairs_have_the_stated_correlation():
    y, x = simulate(BivariateSV(**BIVARIATE), N, np.random.default_rng(0))
    (z1, z2), rho = (y * np.exp(-x[:, :2] / 2)).T, np.tanh((1 + x[:, 2]) / 2)
    rest = (z2 - rho * z1) / np.sqrt(1 - rho**2)
    assert has_law(z1, stats.norm) and has_law(rest, stats.norm)
    assert abs(np.corrcoef(z1, rest)[0, 1]) < 4 / N**0.5


def test_a_simulation_starts_from_the_stationary_law():
    model, rng = LinearGaussian(phi=0.9, sigma2=0.19, noise2=3), np.random.default_rng(0)
    assert has_law([simulate(model, 1, rng).y[0, 0] for _ in range(2000)], stats.norm(0, 2))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (TWO_FACTOR | {"phi_1": 1.2}, "phi_1 is 1.2, but two-factor-sv needs -1 < phi_1 < 1"),
        (TWO_FACTOR | {"nu": 2}, "needs nu > 2"),
        (TWO_FACTOR | {"c": np.nan}, "needs a finite c"),
        (TWO_FACTOR | {"phi1": 0.5}, "Did you mean phi_1"),
        ({k: v for k, v in TWO_FACTOR.items() if k != "rho_2"}, "needs a value for rho_2"),
    ],
)
def test_bad_parameters_are_named(values, message):
    with pytest.raises(InputError, match=message):
        TwoFactorSV(**values)


@pytest.mark.parametrize("nu", [99_999, 100_001, 1e16])
def test_t_returns_tend_to_normal_ones(nu):
    found = SV(**BASIC, nu=nu).log_measurement([1.5], [0.0])
    assert found == pytest.approx(
        stats.norm.logpdf(1.5) + (3 - 6 * 2.25 + 2.25**2) / (4 * nu), abs=2e-9
    )
