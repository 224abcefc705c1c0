"""The samplers against the exact posterior."""

import math

import numpy as np
import pytest

from peis_cli import infer
from peis_cli.errors import InputError, RunError
from peis_cli.inference.mixture.training import train_proposal
from peis_cli.inference.parameters.specification import make_space
from peis_cli.inference.sampling.posterior import failure_warnings
from peis_cli.inference.target import Target, Trial
from peis_cli.likelihood import estimator
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.factor_sv import SV
from peis_cli.models.linear_gaussian import LinearGaussian
from peis_cli.models.simulation import simulate
from tests.cases import observed
from tests.inference.helpers import NAMES, PRIORS, Y, exact_posterior, infer_small

NOISY = {"method": "bf", "particles": 36}
RETURNS = simulate(SV(c=0, phi=0.95, sigma2=0.04), 300, np.random.default_rng(0)).y


_TRAINED = []


@pytest.fixture
def one_training(monkeypatch):
    """Every sampler would train the same proposal."""

    def remembered(*arguments, **keywords):
        _TRAINED[:] = _TRAINED or [train_proposal(*arguments, **keywords)]
        return _TRAINED[0]

    monkeypatch.setattr("peis_cli.inference.mixture.training.train_proposal", remembered)


@pytest.mark.parametrize("likelihood", [{}, NOISY], ids=["peis", "bf"])
@pytest.mark.parametrize(("algorithm", "draws"), [("is2", 3000), ("pimh", 4000), ("pmmh", 5000)])
def test_each_sampler_finds_the_exact_posterior(one_training, algorithm, draws, likelihood):
    burn_in = None if algorithm == "is2" else 100
    result = infer_small(algorithm=algorithm, draws=draws, burn_in=burn_in, **likelihood)
    (mean, sd, evidence), table, found = exact_posterior(), result.summary, result.statistics
    assert (abs(table["mean"] - mean) < 4 * table["mean_se"]).all()
    assert (abs(table["sd"] - sd) < 4 * table["sd_se"]).all()
    assert (table["mean_se"] < 0.12 * sd).all()
    assert (
        abs(found["log_marginal_likelihood"] - evidence) < 4 * found["log_marginal_likelihood_se"]
    )
    assert found["log_marginal_likelihood_se"] < 0.07
    assert len(result.draws) == draws
    assert (abs(result.draws[NAMES].mean() - mean) < 5 * table["mean_se"]).all()


def test_the_noisy_filter_of_these_tests_has_a_variance_near_one():
    model = LinearGaussian(**dict(zip(NAMES, exact_posterior()[0], strict=True)))
    method = [choose_method(model, "bf", particles=NOISY["particles"])]
    found = [estimator.evaluate(model, observed(Y), method, (i,))[0][0] for i in range(400)]
    assert 0.7 < np.var(found) < 1.5


def test_the_pilot_gives_a_filter_the_particles_for_a_variance_near_one(one_training):
    assert 32 <= infer_small(method="bf").statistics["particles"] <= 72


@pytest.mark.parametrize("algorithm", ["pimh", "pmmh"])
def test_a_chain_estimates_each_proposal_once_and_never_its_current_draw(
    one_training, monkeypatch, algorithm
):
    infer_small(draws=20)
    seen, evaluate = [], estimator.evaluate

    def counted(model, y, methods, name, *guess):
        seen.extend([model.phi] * str(name[-2:][0]).startswith("chain"))
        return evaluate(model, y, methods, name, *guess)

    monkeypatch.setattr(estimator, "evaluate", counted)
    result = infer_small(algorithm=algorithm, draws=101, chains=2, burn_in=10, **NOISY)
    walking = algorithm == "pmmh"  # which screens its steps, and adds 500 importance draws
    assert len(seen) == len(set(seen)) == result.statistics["evaluations"] - 500 * walking
    assert len(seen) < 70 if walking else len(seen) == 121
    assert list(result.draws.groupby("chain").size()) == [51, 50]
    moves = (result.draws.groupby("chain")["phi"].diff().dropna() != 0).sum()
    assert 0 <= round(result.statistics["acceptance_rate"] * 101) - moves <= 2


def test_a_point_outside_the_prior_is_not_evaluated(monkeypatch):
    space = make_space(LinearGaussian, Y[:, None], {}, PRIORS)
    monkeypatch.setattr(estimator, "evaluate", None)
    target = Target(space, observed(Y), choose_method(space.any_model()))
    [trial] = target.at(np.array([[60.0, 0, 0]]), (1,), [0])
    assert (trial.status, trial.log_target, trial.failed) == ("outside", -math.inf, False)


def _failing(monkeypatch, where, **change):
    evaluate = estimator.evaluate

    def failing(model, *rest):
        return [e._replace(**change) if where(model) else e for e in evaluate(model, *rest)]

    monkeypatch.setattr(estimator, "evaluate", failing)


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_an_estimate_that_is_not_finite_counts_as_zero_and_is_reported(
    one_training, monkeypatch, caplog, value
):
    sound = infer_small().weighted_draws
    _failing(monkeypatch, lambda model: model.phi > 0.8, status="not-finite", log_likelihood=value)
    result, failed = infer_small(), sound["phi"] > 0.8
    assert (result.weighted_draws[NAMES] == sound[NAMES]).all(axis=None)  # none was redrawn
    assert ((result.weighted_draws["log_weight"] == -math.inf) == failed).all()
    assert result.statistics["failures"] == failed.sum() > 0
    assert f"{failed.sum()} of 200 likelihood estimates were not finite" in caplog.text


def test_an_estimate_whose_fit_did_not_converge_is_kept_and_reported(one_training, monkeypatch):
    sound = infer_small()
    _failing(monkeypatch, lambda model: True, status="not-converged")
    result = infer_small()
    assert result.summary.equals(sound.summary)
    assert "200 of 200" in result.warnings[0]


def test_a_run_without_one_finite_estimate_gives_no_answer(one_training, monkeypatch):
    infer_small(draws=20)
    _failing(monkeypatch, lambda model: True, status="not-finite", log_likelihood=math.nan)
    with pytest.raises(RunError, match="no likelihood estimate was finite"):
        infer_small(particles=8)


def test_uneven_weights_and_stuck_chains_are_warned_of(one_training):
    assert not infer_small(draws=500).warnings
    assert "too low to trust" in infer_small(draws=500, method="bf", particles=4).warnings[0]
    assert "R-hat" in infer_small(algorithm="pimh", method="bf", particles=4).warnings[0]


def _infer_sv(y, **options):
    return infer(y, SV, jobs=1, **options)


def test_units_move_the_level_and_hardly_anything_else(brief_training):
    percent, plain = (_infer_sv(RETURNS / unit, draws=1000).summary for unit in (1, 100))
    gaps = percent["mean"] - plain["mean"] - [2 * math.log(100), 0, 0]
    assert (gaps.abs() < 0.2 * percent["sd"]).all()


@pytest.mark.parametrize("algorithm", ["is2", "ml"])
def test_stale_prices_are_warned_of_and_stop_a_search_that_runs_off(caplog, algorithm):
    y = RETURNS.copy()
    y[np.arange(len(y)) % 20 < 8] = 0
    with pytest.raises(InputError, match=r"120 returns are exactly zero.*unbounded"):
        _infer_sv(y, algorithm=algorithm)
    assert "8 in a row, which looks like stale prices" in caplog.text


@pytest.mark.parametrize(("status", "value"), [("not-finite", math.nan), ("not-converged", -1e4)])
def test_a_failure_too_far_out_to_have_weight_is_not_warned_of(status, value):
    def trial(x):
        return Trial("ok", 0.0, -0.5 * x**2, 0.0, (x,))

    sound = [trial(x) for x in [*np.linspace(-3, 3, 50), 9.0, 11.0]]
    far, near = (trial(x)._replace(status=status, log_likelihood=value) for x in (30.0, 1.0))
    assert not list(failure_warnings([*sound, far]))
    assert "2 of 54" in next(failure_warnings([*sound, far, near]))


def test_a_short_series_is_not_warned_of_failures_that_its_prior_rules_out():
    y = np.random.default_rng(1).standard_normal(60)
    found = infer(y, "sv", draws=1000, jobs=1)
    assert found.statistics["failures"] > 0
    assert not found.warnings
