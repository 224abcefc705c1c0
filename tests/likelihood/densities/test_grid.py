"""The grid density, against filters that share no code with it."""

import numpy as np
import pytest

from peis_cli.likelihood.densities.grid import density, search
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.estimator import evaluate_often
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.factor_sv import SV
from peis_cli.models.linear_gaussian import LinearGaussian
from peis_cli.models.observations import Observations
from tests.cases import BASIC, observed, repeated, simulated
from tests.one_state import KINDS, problem, sv_exact
from tests.truth import kalman_log_likelihood, sv_grid, z_score

PLAIN = simulated(SV(**BASIC), 300)[:, 0]
PEGGED = np.where(np.arange(300) < 150, PLAIN / 30, np.where(np.arange(300) == 150, 15, PLAIN))
JUMPY = {"c": -2.0, "phi": 0.97, "sigma2": 0.05, "nu_state": 10.0}


def summed(model, data, accuracy=search.FOR_SUMS):
    solution = search.solve(bind(model, data), data, accuracy)
    assert solution.exact
    return solution.log_likelihood


@pytest.mark.parametrize("number", [n for n in range(48) if KINDS[n % len(KINDS)] != "threshold"])
def test_the_grids_own_sum_is_the_likelihood_through_jumps_and_modes(number):
    model, y, exact = problem(number)
    assert summed(model, observed(y)) == pytest.approx(exact(), abs=0.005)


@pytest.mark.parametrize(
    "values",
    [
        {"phi": 0.9, "sigma2": 1e3, "noise2": 1e-10},
        {"phi": 1 - 1e-9, "sigma2": 1.0, "noise2": 100.0},
        {"phi": -0.999, "sigma2": 1e-3, "noise2": 1.0},
    ],
)
def test_the_grid_finds_its_range_and_spacing_at_any_scale(values):
    model = LinearGaussian(**values)
    y = simulated(model, 100)
    y[50:] += 30 * max(model.sigma2, model.noise2) ** 0.5
    assert summed(model, observed(y)) == pytest.approx(kalman_log_likelihood(model, y), abs=0.005)


def test_the_grid_finds_a_far_level_that_does_not_pull_at_its_edge():
    model = SV(c=0.0, phi=0.999, sigma2=0.0004, nu_state=3.0)
    y = np.append(PLAIN[:20], PLAIN[20:60] / 100)
    assert summed(model, observed(y)) == pytest.approx(sv_exact(y, **model.values), abs=0.005)


def test_a_missing_return_under_leverage_widens_the_transition():
    values, y = BASIC | {"rho": -0.8, "nu": 1e9}, PLAIN[:40].copy()
    y[[3, 20, 21]] = np.nan
    exact = sv_grid(y, **BASIC, rho=-0.8, points=250).log_likelihood
    assert summed(SV(**values), observed(y)) == pytest.approx(exact, abs=0.005)


def test_zeros_leave_a_t_state_likelihood_finite_and_free_of_the_range(monkeypatch):
    y, half_tick = np.round(PEGGED[100:200], 1), 0.05
    data = Observations(y[:, None], rounding=half_tick * (y[:, None] == 0))
    model = SV(**JUMPY | {"nu_state": 4.0})
    exact = sv_exact(y, **model.values, half_tick=half_tick)
    assert (y == 0).sum() > 20
    for sds in (6.5, 200):
        monkeypatch.setattr(search, "_FIRST_SDS", sds)
        assert summed(model, data) == pytest.approx(exact, abs=0.005)


def test_estimates_stay_even_where_the_volatility_is_far_below_a_tick():
    y, model = np.where(abs(np.arange(100) - 50) < 20, 0, PLAIN[:100]), SV(**JUMPY)
    data = Observations(y[:, None], rounding=0.005 * (y[:, None] == 0))
    method, names = choose_method(model, fit="grid"), [(j,) for j in range(20)]
    found = [each.log_likelihood for each in evaluate_often(model, data, method, names)]
    assert abs(np.array(found) - sv_exact(y, **JUMPY, half_tick=0.005)).max() < 0.2


def test_the_estimate_is_unbiased_on_a_grid_that_is_far_too_narrow_and_coarse(monkeypatch):
    monkeypatch.setattr(search, "_MAX_ROUNDS", 1)
    monkeypatch.setattr(search, "_FIRST_POINTS", 7)
    monkeypatch.setattr(search, "_FIRST_SDS", 0.7)
    monkeypatch.setattr(density, "_DEFENCE", 1.0)
    model, y = SV(**JUMPY | {"c": 0.0, "phi": 0.7, "sigma2": 0.5}), PLAIN[:4]
    method, names = choose_method(model, fit="grid"), [(j,) for j in range(2000)]
    found = [each.log_likelihood for each in evaluate_often(model, observed(y), method, names)]
    assert np.std(found) > 0.05
    assert abs(z_score(found, sv_exact(y, **model.values))) < 4


def test_the_grids_estimates_are_all_but_exact():
    model = SV(**JUMPY)
    [found] = repeated(model, PEGGED, [choose_method(model, fit="grid")], 10)
    assert abs(found - sv_exact(PEGGED, **JUMPY)).max() < 0.05
