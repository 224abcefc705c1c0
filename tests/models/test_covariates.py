"""Models with covariates, against SciPy, Kalman filters and grids."""

import json
import math
from decimal import Decimal, localcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import peis_cli
from peis_cli import InputError, Model, coefficients, parameter
from peis_cli.inference.parameters.specification import make_space
from peis_cli.models.bivariate_sv import BivariateSV
from peis_cli.models.calls import method
from peis_cli.models.counts import NegativeBinomial, Poisson
from peis_cli.models.covariates.design import Design
from peis_cli.models.covariates.subclass import with_design
from peis_cli.models.factor_sv import SV
from peis_cli.models.identity import behaviour, first_difference
from tests.cases import BASIC, BIVARIATE
from tests.truth import kalman, sv_grid, z_score

N = 80
RNG = np.random.default_rng(0)
Z = pd.DataFrame({"A": RNG.standard_normal(N + 3), "B": RNG.uniform(0, 2, N + 3)})
AR = {"phi": 0.8, "sigma2": 0.3}
LINEAR = AR | {"noise2": 0.5, "mu": 1.0, "beta_A": -2.0, "beta_lag1": 0.4, "beta_lag2": -0.3}


def test_an_arx_model_with_gaps_equals_the_kalman_filter_and_forecasts_with_its_own_lags():
    y = peis_cli.simulate("linear-gaussian", LINEAR, N, covariates=Z[["A"]], lags=2).y.to_numpy()
    y, a = np.where(np.arange(N) == 20, np.nan, y), Z.A.mask(Z.index == 40)
    net = y[2:] - 1 + 2 * a[2:N].to_numpy() - 0.4 * y[1:-1] + 0.3 * y[:-2]
    exact = kalman(net, 0.8, 0.3, 0.3 / 0.36, 1.0, 0.5)
    found = peis_cli.loglik(
        y, "linear-gaussian", LINEAR, covariates=a[:N], lags=2, fit="quadrature"
    )
    assert found.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-8)
    assert found.observations == N - 2 - 3 - 1
    result = peis_cli.smooth(y, "linear-gaussian", LINEAR, covariates=a, lags=2, horizon=3, jobs=1)
    assert list(result.states.index) == list(range(3, N + 1))
    error = 5 / 2048**0.5  # in sds, for that many paths
    assert (abs(result.states.x_1_mean - exact.mean[:, 0]) < error * exact.sd[:, 0]).all()
    means = list(y[-2:])
    for h in (1, 2, 3):
        state = 0.8**h * exact.mean[-1, 0]
        means.append(1 - 2 * a[N + h - 1] + 0.4 * means[-1] - 0.3 * means[-2] + state)
    assert (abs(result.forecast.y_mean - means[2:]) < error * result.forecast.y_sd).all()
    # The second step inherits 0.4 of the first one's errors, so the lags must be each path's own.
    first = 0.64 * exact.sd[-1, 0] ** 2 + 0.3
    second = 1.2**2 * first + 0.3 + (1 + 0.4**2) * 0.5
    assert result.forecast.y_sd[2] == pytest.approx(second**0.5, rel=0.02)


class Panel(Model):
    """Five noisy series, whose common factor is pushed by the second covariate."""

    series = 5
    beta = coefficients()
    z = parameter()

    def log_marginal(self, series, y, x, z):
        return -0.5 * (np.log(2 * np.pi) + (y - self.beta @ z - (series - 1.5) * x[0]) ** 2)

    def transition_mean(self, y, x, z):
        return [0.8 * x[0] + self.z * z[1]]

    def transition_covariance(self):
        return [0.3]

    def initial_covariance(self):
        return [2.0]


PANEL = {"beta_A": 0.7, "beta_B": -0.4, "z": 0.5}


def test_many_series_with_any_gaps_and_a_driven_state_equal_the_kalman_filter():
    rng, z = np.random.default_rng(1), Z[:N].assign(A=Z.A.mask(Z.index == 9))
    y = np.where(rng.random((N, 5)) < 0.5, np.nan, rng.standard_normal((N, 5)))
    drift, loading = np.zeros(N), np.arange(5)[:, None] - 1.5
    for t in range(1, N):
        drift[t] = 0.8 * drift[t - 1] + 0.5 * z.B[t - 1]
    net = y - (z.to_numpy() @ [0.7, -0.4])[:, None] - drift[:, None] * loading.T
    exact = kalman(net, 0.8, 0.3, 2.0, loading, np.eye(5)).log_likelihood
    found = peis_cli.loglik(y, Panel, PANEL, covariates=z, fit="quadrature")
    assert found.log_likelihood == pytest.approx(exact, abs=1e-8)
    with pytest.raises(InputError, match="B is missing in period 4, and Panel's transition"):
        peis_cli.loglik(y, Panel, PANEL | {"z": 0}, covariates=z.assign(B=Z.B.mask(Z.index == 3)))


def test_sv_with_leverage_is_the_plain_model_for_the_return_net_of_mean_and_scale():
    values = BASIC | {"rho": -0.6, "mu": 3.0, "beta_A": 2.0, "gamma_B": -1.0}
    z = {"covariates": Z[["A"]][:N], "variance_covariates": Z[["B"]][:N]}
    drawn = peis_cli.simulate("sv", values, N, **z)
    net = ((drawn.y - 3 - 2 * drawn.A) * np.exp(drawn.B / 2)).to_numpy(copy=True)
    np.testing.assert_allclose(net, peis_cli.simulate("sv", BASIC | {"rho": -0.6}, N).y, atol=1e-12)
    net[30], z["covariates"] = np.nan, Z.A.mask(Z.index == 30)[:N]
    exact = sv_grid(net, **BASIC, rho=-0.6).log_likelihood + Z.B[:N].drop(30).sum() / 2
    found = peis_cli.loglik(drawn.y.to_numpy(), "sv", values, evaluations=200, jobs=1, **z)
    assert abs(z_score(found.estimates, exact)) < 4
    assert found.standard_error < 0.01


def test_each_of_two_series_has_its_own_mean_and_covariates():
    own = {"mu_2": 1, "beta_A_1": 2, "beta_A_2": -1, "gamma_B_1": 0.5, "gamma_B_2": -0.3}
    model = with_design(BivariateSV, Design(("A",), 0, ("B",)))(**BIVARIATE | own)
    y, x, z = [0.3, -0.2], [0.1, 0.2, 0.3], np.array([0.4, 1.5])
    mean, sd, rho = [0.8, 0.6], np.exp(np.array([0.85, -0.25]) / 2), np.tanh(1.3 / 2)
    law = stats.multivariate_normal(mean, np.outer(sd, sd) * [[1, rho], [rho, 1]])
    assert model.log_measurement(y, x, z) == pytest.approx(law.logpdf(y))
    assert model.log_marginal(1, -0.2, x, z) == pytest.approx(stats.norm(0.6, sd[1]).logpdf(-0.2))
    assert list(model.signals(x, z).values()) == pytest.approx([*sd, rho])


def log_gamma(a):
    """To 60 digits, by Stirling's series once the argument has been raised above 1000."""
    rise = math.prod((a + k for k in range(1000)), start=Decimal(1))
    a += 1000
    series = 1 / (12 * a) - 1 / (360 * a**3) + 1 / (1260 * a**5)
    return (a - Decimal("0.5")) * a.ln() - a + Decimal(2 * math.pi).ln() / 2 + series - rise.ln()


@given(
    y=st.integers(0, 200) | st.integers(0, 10**14),
    sds=st.floats(-3, 3) | st.floats(-30, 30),
    size=st.none() | st.floats(-3, 30).map(lambda power: 10**power),
)
@np.errstate(all="ignore")
def test_count_densities_lose_no_digits_at_any_count_or_size(y, sds, size):
    c = math.log(y + 1) + sds * min(1, (1 / (y + 1) + 1 / (size or math.inf)) ** 0.5)
    with localcontext(prec=80):
        count, mean = Decimal(y), Decimal(c).exp()
        exact = count * mean.ln() - log_gamma(count + 1) - mean
        if size:
            r = Decimal(size)
            exact += mean + log_gamma(count + r) - log_gamma(r)
            exact += r * r.ln() - (count + r) * (r + mean).ln()
    model = NegativeBinomial(c=c, size=size, **AR) if size else Poisson(c=c, **AR)
    # Rounding c itself to a double moves the density by about this much.
    limit = 1e-11 + 3e-14 * abs(sds) * min(y, size or y) ** 0.5
    assert model.log_measurement([float(y)], [0.0]) == pytest.approx(float(exact), 1e-12, limit)


def test_negative_binomial_draws_have_the_stated_mean_and_variance():
    n, values = 20_000, {"c": 0.5, "phi": 0.0, "sigma2": 1e-12, "size": 2.0}
    y = peis_cli.simulate("negative-binomial", values, n, exposure=np.full(n, 3.0)).y
    law = stats.nbinom(2, 2 / (2 + 3 * np.exp(0.5)))
    seen, expected = np.bincount(np.minimum(y, 15).astype(int)), [*law.pmf(range(15)), law.sf(14)]
    assert stats.chisquare(seen, n * np.array(expected)).pvalue > 1e-3


def test_the_maximum_does_not_depend_on_a_covariates_units_or_origin():
    values = AR | {"c": 1.0, "beta_A": 0.5}
    drawn = peis_cli.simulate("poisson", values, N, covariates=Z.A, exposure=Z.B)
    drawn = drawn[["y", "A", "B"]]
    plain, odd = (
        peis_cli.infer(data, "poisson", algorithm="ml", covariates="A", exposure="B", jobs=1)
        for data in (drawn, drawn.assign(A=1e9 * (drawn.A + 2000)))
    )
    assert odd.statistics["converged"]
    np.testing.assert_allclose(1e9 * odd.summary.loc["beta_A"], plain.summary.loc["beta_A"], 0.01)
    assert abs(plain.summary.estimate["beta_A"] - 0.5) < 3 * plain.summary.se["beta_A"]


def test_counts_in_the_trillions_reveal_the_state_and_give_its_density():
    values, z = AR | {"c": 1.0, "beta_A": 0.5}, {"covariates": Z.A, "exposure": 1e12 * (Z.B + 1)}
    y = peis_cli.simulate("poisson", values, len(Z), **z).y.to_numpy()
    x = np.log(y / z["exposure"]) - 1 - 0.5 * Z.A
    exact = kalman(x.to_numpy(), 0.8, 0.3, 0.3 / 0.36, 1.0, 0.0).log_likelihood - np.log(y).sum()
    found = peis_cli.loglik(y, "poisson", values, **z)
    assert (found.log_likelihood, found.failures) == (pytest.approx(exact, abs=1e-4), 0)


def test_the_prior_scales_with_a_covariate_and_integrates_to_one_in_the_searchs_coordinates():
    model, y = with_design(SV, Design(("A",))), Z[["B"]].to_numpy()
    spaces = [
        make_space(model, y, BASIC, {}, ["mu"], z=k * (Z[["A"]].values + 1)) for k in (1, 1e6)
    ]
    sds = [space.priors["beta_A"].arguments[1] for space in spaces]
    assert sds[0] == pytest.approx(1e6 * sds[1]) == pytest.approx(2.5 * y.std() / Z.A.std(), 0.02)
    axis = np.linspace(-50, 50, 201)
    density = np.exp(spaces[1].log_prior(np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2)))
    assert density.sum() * 0.5**2 == pytest.approx(1, abs=1e-6)


def test_a_released_models_own_arguments_and_names_keep_their_meaning():
    class Old(SV):
        mu = parameter()
        beta = parameter()

        def transition_mean(self, y, x, z=0.5, shift=1.0):
            return [z * x[0] + shift + self.mu + self.beta]

    model = Old(**BASIC, mu=10, beta=100)
    assert method(model, "transition_mean")([0.0], [2.0], np.empty(0)) == [112.0]
    assert model.log_measurement([0.3], [0.0]) == SV(**BASIC).log_measurement([0.3], [0.0])


def test_an_edit_to_the_use_of_a_covariate_changes_a_models_identity():
    class Edited(Panel):
        def transition_mean(self, y, x, z):
            return [0.8 * x[0] + self.z * z[0]]

    found = [behaviour(with_design(each, Design(("A", "B"))), PANEL) for each in (Panel, Edited)]
    assert first_difference(*found) == "transition_mean"


STUDY = """\
model: linear-gaussian
parameters: {phi: 0.8, sigma2: 0.3, noise2: 0.5, mu: 1, beta_A: -2, beta_lag1: 0.4, beta_lag2: -0.3}
covariates: [A]
lags: 2
covariates_file: z.csv
n: 40
methods: [peis]
fit: quadrature
particles: 8
trajectories: 1
evaluations: 2
"""
FLAGS = ["--model=linear-gaussian", "--covariates=A", "--lags=2", "--jobs=1", "--json"]


def test_a_study_simulates_from_its_covariates_file_and_knows_its_values(peis):
    Z.to_csv("z.csv", index=False)
    Path("study.yaml").write_text(STUDY)
    assert peis("benchmark", "--config=study.yaml", "--jobs=1", "--out=run").status == 0
    assert peis("simulate", "--config=study.yaml", "--format=csv", "--out=.").status == 0
    stored = pd.read_csv("run/evaluations.csv").log_likelihood[0]
    values = [f"--param={name}={value}" for name, value in LINEAR.items()]
    again = peis("loglik", "n40/trajectory-0000.csv", *FLAGS, *values, "--fit=quadrature")
    assert json.loads(again.out)["log_likelihood"] == pytest.approx(stored, abs=1e-8)
    row = {"n": 40, "trajectory": 0, "evaluation": 0, "method": "peis"}
    assert peis_cli.replay("run", **row) == pytest.approx(stored, abs=1e-12)
    assert "A has 83 rows, but n is 90" in peis("simulate", "--config=study.yaml", "--n=90").err
    (2 * Z).to_csv("z.csv", index=False)
    assert "other values" in peis("benchmark", "--config=study.yaml", "--out=run").err
    with pytest.raises(InputError, match=r"z\.csv has changed"):
        peis_cli.replay("run", **row)


def test_a_stored_inference_knows_its_covariates(peis):
    drawn = peis_cli.simulate("linear-gaussian", LINEAR, N, covariates=Z.A, lags=2)
    drawn.to_csv("y.csv")
    fixed = [f"--param={name}={value}" for name, value in LINEAR.items() if name != "beta_A"]
    infer = ["infer", "y.csv", *FLAGS, "--algorithm=ml", "--fit=quadrature", *fixed]
    folder = json.loads(peis(*infer).out)["out"]
    smooth = peis("smooth", "y.csv", *FLAGS, "--lags=1", "--from", folder)
    assert "had --covariates A --lags 2, not --covariates A --lags 1" in smooth.err
    drawn.assign(A=drawn.A + 1).to_csv("y.csv")
    assert "covariates or lags have other values" in peis(*infer, "--out", folder).err
    assert json.loads(peis(*infer).out)["out"] != folder
