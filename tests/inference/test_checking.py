"""`auto` in inference: a series with jumps gets the exact answer, and a run keeps its fit."""

import json

import numpy as np
import pytest
from scipy import optimize

import peis_cli
from tests.one_state import Bent, problem, sv_exact

FIXED = {"c": -2.0, "phi": 0.97, "sigma2": 0.05}
Y = np.random.default_rng(0).normal(size=120) * np.repeat([0.3, 0.01, 3, 0.2], 30)


def exact(nu):
    return sv_exact(Y, **FIXED, nu_state=nu)


def test_the_maximum_for_the_states_tails_is_the_exact_one():
    best = optimize.minimize_scalar(lambda nu: -exact(nu), bounds=(2.2, 10))
    found = peis_cli.infer(Y, "sv", algorithm="ml", fixed=FIXED, estimate=["nu_state"], jobs=1)
    row = found.summary.loc["nu_state"]
    assert row["estimate"] == pytest.approx(best.x, abs=0.03 * row["se"])
    assert row["simulation_se"] == 0
    assert not found.warnings


def test_a_run_stores_the_fit_that_auto_chose_and_goes_on_with_it(tmp_path):
    model, y, _ = problem(46)
    fixed = {name: value for name, value in model.values.items() if name != "q"}
    asked = {"fixed": fixed, "priors": {"q": "exponential(1)"}, "out": tmp_path, "jobs": 1}
    first = peis_cli.infer(y[:50], Bent, draws=20, **asked)
    assert first.settings["fit"] == "grid"
    assert json.loads((tmp_path / "run.json").read_text())["config"]["fit"] == "grid"
    longer = peis_cli.infer(y[:50], Bent, draws=30, fit="auto", **asked)
    assert longer.weighted_draws["q"][:20].equals(first.weighted_draws["q"])
    with pytest.raises(peis_cli.InputError, match="fit is grid, not quadrature"):
        peis_cli.infer(y[:50], Bent, draws=30, fit="quadrature", **asked)
