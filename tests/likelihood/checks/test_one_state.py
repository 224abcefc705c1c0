"""`auto` and the check of a fit for one state, against filters that share no code with them."""

import numpy as np
import pytest

import peis_cli
from peis_cli.likelihood.checks import one_state
from peis_cli.likelihood.checks.choice import settle
from peis_cli.likelihood.checks.hidden_crash import missed_at_gaps
from peis_cli.likelihood.densities.catalogue import cheap_fit
from peis_cli.likelihood.densities.grid import search
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.estimator import evaluate
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.factor_sv import SV
from tests.cases import BASIC, observed
from tests.likelihood.densities.test_grid import JUMPY, PEGGED, PLAIN
from tests.one_state import Bent, problem, sv_exact
from tests.truth import sv_grid


@pytest.mark.parametrize(
    "number", [n for n in range(60) if n % 6 > 3 and not problem(n).model.nu_state]
)
def test_auto_is_right_for_folded_and_threshold_models(number):
    model, y, exact = problem(number)
    found = peis_cli.loglik(y, Bent, model.values)
    assert abs(found.log_likelihood - exact()) < 4 * found.standard_error + 0.05
    assert found.variance < 0.5
    assert not found.warnings


def test_auto_is_right_where_the_papers_fit_is_warned_of():
    exact, found = sv_exact(PEGGED, **JUMPY), peis_cli.loglik(PEGGED, "sv", JUMPY, fit="auto")
    assert abs(found.log_likelihood - exact) < 4 * found.standard_error + 0.05
    assert not found.warnings
    papers = peis_cli.loglik(PEGGED, "sv", JUMPY, fit="regression")
    assert papers.fit == "regression"
    assert papers.log_likelihood < exact - 1
    assert "--fit auto" in papers.warnings[0]


def test_auto_keeps_the_cheap_fit_for_ordinary_data_and_the_check_changes_no_estimate():
    found = peis_cli.loglik(PLAIN, "sv", BASIC)
    assert found.fit == cheap_fit(SV(**BASIC))
    assert not found.warnings
    method = choose_method(SV(**BASIC), fit=found.fit)
    [alone] = evaluate(SV(**BASIC), observed(PLAIN), [method], (2013, "loglik", 7))
    assert found.estimates[7] == alone.log_likelihood


@pytest.mark.parametrize("day", [300, 399, 400, 590])
def test_a_check_by_stretches_sees_a_jump_wherever_it_falls(monkeypatch, day):
    monkeypatch.setattr(one_state, "_STRETCH", 200)
    monkeypatch.setattr(one_state, "_OVERLAP", 50)
    model, y = SV(**JUMPY), np.tile(PLAIN, 2) / 30
    y[day:] *= 1000
    method = choose_method(model, fit="regression")
    assert "misses a jump" in settle([model], observed(y), method, (1,)).warnings[0]


def test_a_crash_that_a_gap_may_hide_is_summed_and_warned_of():
    """By its own sum the grid is over 5 too low here, and so would confirm a low estimate."""
    y = np.append([0.5, -0.3] * 5, [np.nan, 8, -6.4, 5.6, -7.2, 8, 4.8])
    model, data = SV(c=0, phi=0.95, sigma2=0.15, rho=-0.9, nu=6), observed(y)
    exact = sv_grid(y, **model.values, span=(-6, 11), points=160).log_likelihood
    dynamics = bind(model, data)
    grid = search.solve(dynamics, data, search.FOR_SUMS)
    missed = missed_at_gaps(dynamics, data, grid.lattice)
    assert missed > 5
    assert grid.log_likelihood + missed == pytest.approx(exact, abs=0.05)
    (warning,) = settle([model], data, choose_method(model), (1,)).warnings
    assert "after a gap" in warning
    assert not settle([model], data[~np.isnan(y)], choose_method(model), (1,)).warnings
