"""The density for t state shocks that can jump."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import peis_cli
from peis_cli.likelihood.densities.jumps.patterns import patterns
from peis_cli.likelihood.estimator import fit_density
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.particles.particle_pass import ParticlePass
from peis_cli.models.factor_sv import SV, TwoFactorSV
from peis_cli.models.shocks import StudentShocks
from peis_cli.vector.tables import read
from tests.cases import BASIC, TWO_FACTOR, observed, repeated, simulated
from tests.truth import sv_grid, two_factor_grid, unit_shock, z_score


def passes(model, y, count, **settings):
    """The density, which has no noise, and the log-likelihoods of that many passes through it."""
    method = choose_method(model, fit="quadrature", **settings)
    density = fit_density(model, observed(y), method, ())
    runs = [ParticlePass(density, method.sampling, (1, j)) for j in range(count)]
    for run in runs:
        run.finish()
    assert density.converged
    return density, np.array([run.log_likelihood for run in runs])


@pytest.mark.parametrize("nu", [2.5, 5, 10, 100, 1e12])
def test_the_patterns_stand_for_the_t_law(nu):
    fine, _ = patterns(StudentShocks(nu), 1)
    shocks = unit_shock(nu).isf([0.5, 0.2, 0.05, 0.01])
    mixture = stats.norm.pdf(shocks[:, None], scale=fine.lambdas.T**0.5) @ np.exp(fine.log_shares)
    assert mixture == pytest.approx(unit_shock(nu).pdf(shocks), rel=0.05)


@pytest.mark.parametrize("day", [0, 4, 9])
@pytest.mark.parametrize("settings", [{"particles": 4}, {"particles": 3, "antithetic": False}])
def test_it_is_unbiased_where_a_period_has_several_kernels(day, settings):
    values = {"c": 0.0, "phi": 0.9, "sigma2": 0.2, "rho": -0.4, "nu": 30, "nu_state": 3}
    y = np.where(np.arange(10) == day, -30, np.random.default_rng(day).normal(size=10))
    exact = sv_grid(y, **values, span=(-12, 18), points=600).log_likelihood
    density, estimates = passes(SV(**values), y, 5000, threshold=1, **settings)
    assert np.diff(read(density.periods, "kernels")).max() > 1
    assert abs(z_score(estimates, exact)) < 4
    assert stats.sem(np.exp(estimates - exact)) < 0.02


def test_it_follows_a_peg_and_its_end():
    values = BASIC | {"rho": -0.1, "nu": 200, "nu_state": 5}
    y = np.random.default_rng(0).normal(size=120) * np.repeat([1, 0.05, 1], 40)
    y[80] = -15
    exact = sv_grid(y, **values, span=(-11, 10), points=350).log_likelihood
    _, estimates = passes(SV(**values), y, 40)
    assert abs(z_score(estimates, exact)) < 4
    assert estimates.var() < 0.5


@pytest.mark.parametrize(
    ("seed", "change"),
    [
        (0, {}),
        (1, {"nu": 1000}),
        (2, {"nu": 1000, "rho_1": 0.0, "rho_2": 0.0}),
        (3, {"nu": 1000, "phi_2": 0.6, "sigma2_2": 0.1}),
    ],
)
def test_two_factors_are_right_through_a_twenty_sigma_day(seed, change):
    values = TWO_FACTOR | {"nu_state": 5} | change
    model = TwoFactorSV(**values)
    y = simulated(model, 60, seed)
    y[30] = -20 * y.std()
    (estimates,) = repeated(model, y, [choose_method(model)], 20)
    assert abs(logsumexp(estimates) - np.log(20) - two_factor_grid(y, **values)) < 0.3
    assert estimates.var() < 0.5


def test_on_an_ordinary_series_its_variance_is_far_below_the_full_densitys():
    model = TwoFactorSV(**TWO_FACTOR, nu_state=10)
    y = simulated(model, 300)
    (full,) = repeated(model, y, [choose_method(model, "peis-full")], 60)
    assert passes(model, y, 60)[1].var() < full.var() / 2


def test_a_pass_that_approaches_its_end_with_fewer_particles_is_unbiased(monkeypatch):
    values = BASIC | {"rho": -0.5, "nu": 10, "nu_state": 5}
    model, y = SV(**values), np.random.default_rng(0).normal(size=30)
    method = choose_method(model, fit="quadrature", particles=20)
    density, estimates = fit_density(model, observed(y), method, ()), []
    monkeypatch.setattr(type(density), "enough", 6)
    for j in range(500):
        run = ParticlePass(density, method.sampling, (j,))
        run.approach(29)
        run.finish()
        estimates.append(run.log_likelihood)
    assert abs(z_score(estimates, sv_grid(y, **values).log_likelihood)) < 4
    assert stats.sem(estimates) < 0.01


def test_the_filter_sees_a_jump_of_one_of_two_states():
    """The first factor all but stands still, so that a grid for the second gives the truth."""
    values = {"c": 0.0, "nu": 10, "nu_state": 5}
    still = {"phi_1": 0.96, "sigma2_1": 1e-9, "rho_1": 0.0}
    model = TwoFactorSV(**values, **still, phi_2=0.95, sigma2_2=0.03, rho_2=-0.5)
    y = np.random.default_rng(0).normal(size=40) * np.repeat([1, 1000], [34, 6])
    exact = sv_grid(y, **values, phi=0.95, sigma2=0.03, rho=-0.5, span=(-5, 22), points=500)
    states = peis_cli.smooth(y, type(model), model.values, jobs=1).states
    errors = (states.x_2_filtered - exact.filtered_mean[:, 0]) / exact.filtered_sd[:, 0]
    assert abs(errors).max() < 0.2
