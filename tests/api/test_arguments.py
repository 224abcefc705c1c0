"""The Python functions, given what people really pass."""

import json

import numpy as np
import pandas as pd
import pytest

import peis_cli
from peis_cli import InputError
from tests.cases import BASIC

Y = peis_cli.simulate("sv", BASIC, 40).y


def test_a_whole_number_of_any_type_names_the_same_stream():
    plain = peis_cli.simulate("sv", BASIC, 10, seed=1, trajectory=7)
    other = peis_cli.simulate("sv", pd.Series(BASIC), 1e1, seed=np.int64(1), trajectory=7.0)
    assert other.equals(plain)


def test_numpys_numbers_are_stored_and_the_folder_gets_its_report(tmp_path):
    fixed = {"phi": np.float32(0.5), "sigma2": 0.1}
    peis_cli.infer(Y, "sv", algorithm="ml", fixed=fixed, seed=np.int64(3), jobs=1.0, out=tmp_path)
    assert repr(json.loads((tmp_path / "run.json").read_text())["config"]["seed"]) == "3"
    assert "phi = 0.5" in (tmp_path / "table.tex").read_text()
    with pytest.raises(InputError, match="not a study"):
        peis_cli.replay(tmp_path, n=40, trajectory=0, evaluation=0, method="bf")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"draws": 20.5}, "draws is 20.5, but it must be a whole number"),
        ({"draws": "20"}, "must be a number"),
        ({"seed": None}, "seed is None"),
        ({"seed": -1}, "from 0 up"),
        ({"fixed": [0.9]}, "must be a dictionary"),
        ({"fixed": {"nu": None}}, r"fixed\['nu'\] is None"),
        ({"priors": {"phi": (0, 1)}}, "must be text"),
        ({"estimate": {"nu": 10}}, "names alone"),
        ({"estimate": "nu,roh"}, "Did you mean rho"),
        ({"progress": 3}, "must be a function"),
        ({"overwrite": "no"}, "must be True or False"),
    ],
)
def test_a_wrong_type_is_refused_before_anything_is_written(tmp_path, keywords, message):
    with pytest.raises(InputError, match=message):
        peis_cli.infer(Y, "sv", out=tmp_path / "run", **keywords)
    assert not (tmp_path / "run").exists()


def test_a_path_may_begin_with_the_home_folder_and_must_be_a_path(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Y.to_csv(tmp_path / "y.csv")
    assert peis_cli.read("~/y.csv").frame["y"].tolist() == Y.tolist()
    for function in (peis_cli.read, peis_cli.load, lambda out: peis_cli.compare(out=out)):
        with pytest.raises(InputError, match="is a Series, but it must be a path"):
            function(Y)


def test_smooth_needs_the_whole_posterior():
    with pytest.raises(InputError, match="whole result"):
        peis_cli.smooth(Y, "sv", posterior=pd.DataFrame([BASIC]))


def test_dates_left_as_text_still_put_the_oldest_first():
    dated = Y.set_axis(pd.bdate_range("2020-01-02", periods=len(Y)).strftime("%Y-%m-%d"))
    found = [peis_cli.loglik(y, "sv", BASIC, progress=True).estimates for y in (Y, dated[::-1])]
    assert found[0] == found[1]
