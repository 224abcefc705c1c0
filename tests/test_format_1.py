"""Runs that peis 1.0.0 stored are reported, found and extended as that release would.

`format-1/results` holds what it wrote for the commands below, less its pictures and pages.
`format-1/extended` holds what it wrote when they were given the larger sizes, and
`format-1/smoothing` the tables of a finished `smooth`. Never rewrite them.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peis_cli

STORED = Path(__file__).with_name("format-1")
RUNS = {  # each default folder's command, the larger sizes, and the file that grows
    "study": ("benchmark --config study.yaml", "--trajectories 3 --evaluations 3", "evaluations"),
    "table5": (
        "benchmark --config table5.yaml --data returns.csv",
        "--draws 3 --evaluations 3",
        "estimates",
    ),
    "returns-sv-is2-28b432": (
        "infer returns.csv --model sv --param c=0 --prior phi=beta(20,1.5)",
        "--draws 30",
        "trials",
    ),
    "counts-counts-pimh-39eeb6": (
        "infer counts.csv --model counts.py:Counts --algorithm pimh --chains 2 --burn-in 3",
        "--draws 30",
        "trials",
    ),
}


@pytest.fixture(autouse=True)
def _in_a_copy(peis, tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr("peis_cli.reporting.study.report.draw_plots", lambda *_: [])
    monkeypatch.setattr("peis_cli.reporting.posterior.draw_figures", lambda *_: [])


def folders(parent):
    return {path.name for path in Path(parent, "results").iterdir()}


def assert_same_figures(path, released, ignored="^$"):
    expected = pd.read_csv(released)
    columns = expected.columns[~expected.columns.str.contains(ignored)]
    found = pd.read_csv(path)[columns]
    pd.testing.assert_frame_equal(found, expected[columns], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_is_reported_with_its_own_figures(peis, name):
    folder, released = Path("results", name), STORED / "results" / name
    (folder / "table.tex").unlink()
    assert peis("report", folder).status == 0
    assert_same_figures(folder / "summary.csv", released / "summary.csv")

    def rows(path):
        return [line for line in (path / "table.tex").read_text().splitlines() if " & " in line]

    assert rows(folder) == rows(released) != []


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_is_found_by_its_command_and_extended_to_the_releases_numbers(peis, name):
    command, larger, journal = RUNS[name]
    assert peis(*command.split(), *larger.split(), "--jobs", 1).status == 0
    assert folders(".") == folders(STORED)
    before, after = (Path(root, "results", name, f"{journal}.csv") for root in (STORED, "."))
    assert after.read_bytes().startswith(before.read_bytes())
    expected = list((STORED / "extended" / name).iterdir())
    assert len(expected) == 2
    for path in expected:
        assert_same_figures(Path("results", name, path.name), path, "seconds|^efficiency|optimal")


def test_every_estimate_of_a_released_study_is_replayed():
    rows = pd.read_csv("results/study/evaluations.csv")
    places = rows[["n", "trajectory", "evaluation", "method"]].to_dict("records")
    replayed = [peis_cli.replay("results/study", **place) for place in places]
    assert replayed == pytest.approx(list(rows["log_likelihood"]), rel=1e-9)


def test_a_released_smoothing_is_found_by_its_command(peis):
    values = (f"--param={each}" for each in ("c=0", "phi=0.95", "sigma2=0.05"))
    assert peis("smooth", "returns.csv", "--model=sv", *values, "--jobs=1").status == 0
    assert folders(".") == folders(STORED)


def test_a_released_run_on_a_users_model_admits_what_it_cannot_know_and_then_learns_it(peis):
    name = "counts-counts-pimh-39eeb6"
    command = (*RUNS[name][0].split(), "--draws=20", "--jobs=1", f"--out=results/{name}", "--json")
    file, caution = Path("counts.py"), "did not record what Counts computes"
    text = file.read_text()
    file.write_text(text.replace("[0.1]", "[0.2]"))
    assert "whose model_digest is" in peis(*command).err
    shutil.copy(STORED / "counts.py", file)
    first = peis(*command)
    assert first.err.count(caution) == first.out.count(caution) == 1
    file.write_text(f"# A comment.\n{text}")
    again = peis(*command)
    assert (again.status, caution in again.err) == (0, False)


def test_the_papers_experiments_still_train_the_releases_proposal(peis):
    assert peis(*RUNS["table5"][0].split(), "--out=fresh", "--jobs=1").status == 0
    found, released = (
        json.loads((folder / "proposal-eis.json").read_text())["mixture"]
        for folder in (Path("fresh"), STORED / "results" / "table5")
    )
    for component, expected in zip(found, released, strict=True):
        for key, value in expected.items():
            assert np.array(component[key]) == pytest.approx(np.array(value), rel=1e-4)
