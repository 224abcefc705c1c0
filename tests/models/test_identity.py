"""A model is known by what it computes."""

import json
import sys

import numpy as np
import pytest

import peis_cli
from peis_cli import InputError
from peis_cli.models.bivariate_sv import BivariateSV
from peis_cli.models.catalogue import find_model
from peis_cli.models.identity import behaviour, first_difference
from tests.inference.helpers import Y, brief_training, write_series  # noqa: F401
from tests.studies.helpers import no_plots  # noqa: F401

SOURCE = """
import numpy as np
from peis_cli import Model, parameter
from identity_constants import NOISE

class Level(Model):
    phi = parameter(-1, 1, prior="uniform(0,1)")
    drift = parameter(optional=True)

    def log_measurement(self, y, x):
        error = np.where(abs(y[0]) > 400, 400, y[0]) - x[0]
        return -0.5 * (error**2 / NOISE + np.log(2 * np.pi * NOISE))

    def transition_mean(self, y, x):
        return [self.phi * x[0] + (0 if self.drift is None else 1 * self.drift)]

    def transition_covariance(self):
        return [0.5]

    def initial_covariance(self):
        return [2.0]

    def initial_mean(self):
        return [0.0]

    def observe(self, x, rng):
        return [x[0] + NOISE**0.5 * rng.standard_normal()]

    def signals(self, x):
        return {"level": 3 * x[0]}
"""
INFER = ("infer", "y.csv", "--model=level.py:Level", "--draws=20", "--jobs=1", "--json")


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    monkeypatch.setattr("peis_cli.reporting.posterior.draw_figures", lambda *_: [])

    def write(old="", new="", noise=1.0):
        assert old in SOURCE
        (tmp_path / "identity_constants.py").write_text(f"NOISE = {noise}")
        (tmp_path / "level.py").write_text(SOURCE.replace(old, new))
        return find_model(f"{tmp_path}/level.py:Level")

    write_series(tmp_path)
    return write


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("-0.5 *", "-0.500001 *", "log_measurement"),
        ("> 400", "> 450", "log_measurement"),
        ("abs(y[0]) > 400", "(abs(y[0]) > 400) | (y[0] == 0)", "log_measurement"),
        ("self.phi * x[0]", "self.phi * np.minimum(x[0], 8)", "transition_mean"),
        ("self.phi * x[0]", "min(self.phi, 0.98) * x[0]", "transition_mean"),
        ("1 * self.drift", "2 * self.drift", "transition_mean"),
        ("[0.5]", "[0.50001]", "transition_covariance"),
        ("[2.0]", "[2.1]", "initial_covariance"),
        ("[0.0]", "[0.001]", "initial_mean"),
        ("standard_normal()", "standard_t(30)", "observe"),
        ("3 * x", "4 * x", "signals"),
        ('"level"', '"height"', "signals"),
        ("(-1, 1,", "(-0.5, 1,", "range of a parameter"),
        ("class Level", "# A comment.\nclass Level", None),
        ("error**2 / NOISE", "(error / np.sqrt(NOISE)) * error * NOISE**-0.5", None),
        ("    drift =", "    unused = parameter(optional=True)\n    drift =", None),
    ],
)
def test_an_edit_counts_exactly_when_it_changes_an_answer(write, old, new, part):
    before = behaviour(write(noise=0.7), {}, ["phi", "drift"])
    assert first_difference(before, behaviour(write(old, new, 0.7), {}, ["phi", "drift"])) == part


def test_models_in_two_folders_each_import_their_own_namesake(write, tmp_path):
    write()
    (tmp_path / "other").mkdir()
    (tmp_path / "other/level.py").write_text(SOURCE)
    (tmp_path / "other/identity_constants.py").write_text("NOISE = 5.0")
    models = [find_model(f"{tmp_path}/{folder}/level.py:Level") for folder in ("other", ".")]
    assert [model.observe.__globals__["NOISE"] for model in models] == [5, 1]


def test_an_edit_that_touches_one_observation_counts(write):
    edit = ("abs(y[0]) > 400", f"(abs(y[0]) > 400) | (y[0] == {Y[7]})")
    found = [behaviour(write(*each), {}, ["phi"], Y[:, None]) for each in ((), edit)]
    assert "on the data" in first_difference(*found)


def test_a_behaviour_that_a_run_has_stored_stays_the_same(write):
    stored = {
        "range of a parameter": [0.14663929, 0.0],
        "initial_covariance": [31.65750964, 31.6575],
        "transition_covariance": [15.54640478, 15.5464],
        "initial_mean": [0.0, 0.0],
        "log_measurement": [-6633.12922137, -8250.1657],
        "transition_mean": [-16.44425769, 40.4181],
        "log_marginal": [1377672.76973187, 1377672.7697],
        "observe": [-68.28796439, -29.4936],
        "signals": [34342.02413219, 34543.6721],
        "log_measurement or transition_mean on the data": [-154.36735324, 0.0],
    }
    assert first_difference(stored, found := behaviour(write(), {}, ["phi"], Y[:, None])) is None
    assert found.keys() >= stored.keys()


def test_another_librarys_last_digits_do_not_count(monkeypatch):
    mine = type("Mine", (BivariateSV,), {})
    free = [name for name, declared in mine.parameters.items() if not declared.optional]
    before = behaviour(mine, {}, free)
    for name in ("exp", "log", "log1p", "sinh", "sqrt"):
        exact = getattr(np, name)
        monkeypatch.setattr(np, name, lambda x, exact=exact: exact(x) * (1 + 2**-52))
    after = behaviour(mine, {}, free)
    assert after != before
    assert first_difference(before, after) is None


@pytest.mark.usefixtures("brief_training")
def test_a_class_whose_global_changed_meets_neither_its_old_run_nor_its_posterior(write, tmp_path):
    model, options = write(), {"draws": 20, "jobs": 1, "out": tmp_path / "run"}
    first = peis_cli.infer(Y, model, **options)
    assert peis_cli.infer(Y, model, **options).draws.equals(first.draws)
    model.log_measurement.__globals__["NOISE"] = 2.0
    with pytest.raises(InputError, match="model has changed since, in its log_measurement"):
        peis_cli.infer(Y, model, **options)
    for posterior in (first, tmp_path / "run"):
        with pytest.raises(InputError, match="Level has changed since that inference"):
            peis_cli.smooth(Y[:30], model, posterior=posterior)


@pytest.mark.usefixtures("brief_training")
def test_the_default_folder_follows_the_model_and_not_its_text(write, peis):
    def run(*edit, **constants):
        write(*edit, **constants)
        found = json.loads(peis(*INFER).out)
        return found["out"], found["log_marginal_likelihood"]

    first, edited = run(), run(noise=2.0)
    assert first[0] != edited[0]
    assert first[1] != edited[1]
    assert run("3 * x[0]}", "4 * x[0]}  # no posterior depends on a signal") == first
    assert run(noise=2.0) == edited


@pytest.mark.usefixtures("no_plots", "brief_training")
@pytest.mark.parametrize("kind", [{}, {"kind": "posterior", "draws": 20}], ids=["study", "table 6"])
def test_a_study_notices_an_edit_in_an_imported_file(write, peis, tmp_path, monkeypatch, kind):
    monkeypatch.setattr("peis_cli.reporting.application.report.draw_figures", lambda *_: [])
    config = {"model": "level.py:Level", "parameters": {"phi": 0.5}, "methods": "peis"}
    sizes = {"n": 20, "particles": 8, "trajectories": 1, "evaluations": 2}
    (tmp_path / "c.yaml").write_text(json.dumps(config | (kind or sizes)))
    command = ("benchmark", "--config=c.yaml", "--jobs=1", *(["--data=y.csv"] if kind else []))
    for edit in ((), ("class Level", "# A comment.\nclass Level")):
        write(*edit)
        assert peis(*command).status == 0
    write(noise=2.0)
    assert "model has changed since" in peis(*command).err
    if not kind:
        with pytest.raises(InputError, match="has changed since"):
            peis_cli.replay("results/c", n=20, trajectory=0, evaluation=0, method="peis")
