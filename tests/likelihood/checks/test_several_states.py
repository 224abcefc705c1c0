"""The check of a fit for several states: it is right, or says that it may not be."""

import re

import numpy as np
import pytest

import peis_cli
from peis_cli.likelihood.checks import several_states
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.factor_sv import TwoFactorSV
from tests.cases import TWO_FACTOR, observed, simulated
from tests.truth import sv_grid, two_factor_grid
from tests.two_states import KINDS, problem


def loglik(model, y, **settings):
    return peis_cli.loglik(y, type(model), model.values, jobs=1, **settings)


def remedy(found):
    """The settings that the warning of a missed mode gives as flags."""
    (warning,) = (each for each in found.warnings if "misses a jump or a mode" in each)
    flags = re.findall(r"--(\w+) (\w+)", warning)
    return {key: int(value) if value.isdigit() else value for key, value in flags}


@pytest.mark.parametrize("number", range(len(KINDS)), ids=KINDS)
def test_two_states_are_right_or_warned_of(number):
    model, y, exact = problem(number, n=48)
    found = loglik(model, y, evaluations=200)  # a peg's estimates have heavy tails
    warned = any("too low" in warning for warning in found.warnings)
    allowed = 0.4 if KINDS[number] == "folded" else 0.3  # the check warns of a lost mode from 0.4
    error = abs(found.log_likelihood - exact())
    assert error < allowed or (warned and "ordinary" not in KINDS[number])


def test_a_missed_mode_is_warned_of_and_the_advice_works():
    model, y, exact = problem(39)
    found, truth = loglik(model, y), exact()
    assert found.log_likelihood < truth - 1
    assert abs(loglik(model, y, **remedy(found)).log_likelihood - truth) < 0.2


def test_a_jump_that_the_papers_density_misses_is_warned_of_and_the_advice_works():
    values = TWO_FACTOR | {"nu": 1e4, "nu_state": 5}
    model = TwoFactorSV(**values)
    y = simulated(model, 50)
    y[25] = -20
    found, truth = loglik(model, y, method="peis-full"), two_factor_grid(y, **values)
    assert found.log_likelihood < truth - 1
    assert abs(loglik(model, y, **remedy(found)).log_likelihood - truth) < 0.3


def test_a_missed_jump_is_found_in_its_own_stretch_of_a_long_series():
    model = TwoFactorSV(**TWO_FACTOR | {"nu": 1e4, "nu_state": 5})
    y = simulated(model, 1500)
    y[1000] = -20 * y[950:1050].std()
    found = several_states.cross_check(
        model, observed(y), choose_method(model, "peis-full"), (0,), 1
    )
    assert found.periods.start <= 1000 < found.periods.stop


@pytest.mark.parametrize("extra", [{}, {"nu_state": 5}])
def test_ordinary_series_pass_the_check(extra):
    model = TwoFactorSV(**TWO_FACTOR | extra)
    for seed in range(10):
        data = observed(simulated(model, 1000, seed))
        assert several_states.cross_check(model, data, choose_method(model), (seed,), 1) is None


@pytest.mark.parametrize(("rho", "hidden"), [(-0.9, True), (-0.3, False)])
def test_a_crash_that_a_gap_may_hide_is_warned_of(rho, hidden):
    """The second factor is all but zero, so a grid filter for one state gives the truth."""
    y = np.append(np.random.default_rng(0).normal(0, 0.4, 10), [np.nan, 8, -6.4, 5.6, -7.2, 8, 4.8])
    truth = sv_grid(y, c=0, phi=0.95, sigma2=0.15, rho=rho, nu=6, span=(-6, 11), points=160)
    second = {"phi_2": 0.1, "sigma2_2": 1e-5, "rho_2": 1e-4}
    found = loglik(TwoFactorSV(c=0, phi_1=0.95, sigma2_1=0.15, rho_1=rho, nu=6, **second), y)
    assert (found.log_likelihood < truth.log_likelihood - 0.4) == hidden
    assert any("after a gap" in warning for warning in found.warnings) == hidden


@pytest.mark.parametrize("lucky", [("rival", "afresh"), ("rival", "afresh", "again")])
def test_a_gap_is_warned_of_only_if_a_larger_filter_finds_it_too(monkeypatch, lucky):
    class Lucky(several_states.Pilot):
        def mean(self, count):
            value, error = super().mean(count)
            return value + 2 * (self._name[-1] in lucky), error

    monkeypatch.setattr(several_states, "Pilot", Lucky)
    model = TwoFactorSV(**TWO_FACTOR)
    data = observed(simulated(model, 50))
    found = several_states.cross_check(model, data, choose_method(model), (1,), 1.0)
    assert bool(found) == ("again" in lucky)
