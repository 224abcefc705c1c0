import json
import shutil

import pandas as pd
import pytest

from tests.inference.helpers import NAMES, Y, brief_training, write_series  # noqa: F401
from tests.studies.helpers import process, wait_until

pytestmark = pytest.mark.usefixtures("brief_training")

RUN = ("infer", "y.csv", "--model", "linear-gaussian", "--jobs", 1)


@pytest.fixture(autouse=True)
def _data(tmp_path):
    write_series(tmp_path)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("peis_cli.reporting.posterior.draw_figures", lambda folder, result: [])


@pytest.mark.parametrize(
    ("algorithm", "keys", "statistics"),
    [
        ("is2", {"log_marginal_likelihood", "effective_sample_size"}, {"mean", "sd", "mean_se"}),
        (
            "pimh",
            {"log_marginal_likelihood", "acceptance_rate"},
            {"mean", "sd", "mean_se", "r_hat"},
        ),
        ("ml", {"log_likelihood"}, {"estimate", "se"}),
    ],
)
def test_json_has_the_promised_keys(peis, no_figures, algorithm, keys, statistics):
    size = [] if algorithm == "ml" else ["--draws", 40]
    found = json.loads(peis(*RUN, "--algorithm", algorithm, *size, "--json").out)
    assert all(isinstance(found[key], float) for key in keys)
    assert list(found["parameters"]) == NAMES
    assert all(isinstance(found["parameters"]["phi"][key], float) for key in statistics)


def test_a_run_states_its_priors_writes_its_files_and_is_reported_again(peis, tmp_path):
    arguments = (*RUN[2:], "--algorithm", "pimh", "--draws", 80, "--prior", "phi=normal(0.5,1)")
    outcome = peis("infer", tmp_path / "y.csv", *arguments, "--out", "results/run")
    folder = tmp_path / "results/run"
    assert "Prior of phi: normal(mean=0.5, sd=1)." in outcome.out
    assert "cut to -1 < phi < 1, and renormalised" in outcome.out
    draws = pd.read_csv(folder / "draws.csv")
    assert list(draws) == ["chain", "draw", *NAMES]
    assert draws.set_index(["chain", "draw"]).index.levshape == (4, 20)
    assert all((folder / name).stat().st_size for name in ("posterior.pdf", "trace.png"))
    assert not any(str(tmp_path).encode() in path.read_bytes() for path in folder.glob("*.*"))
    page = (folder / "report.html").read_bytes()
    for name in ("draws.csv", "trials.csv", "report.html"):
        (folder / name).unlink()
    assert peis("report").out == outcome.out
    assert (folder / "report.html").read_bytes() == page


def test_the_default_folder_is_found_again_by_the_same_command_only(peis, tmp_path, no_figures):
    assert peis(*RUN, "--draws", 20).status == peis(*RUN, "--draws", 20, "--seed", 1).status == 0
    assert "Going on" in peis(*RUN, "--draws", 30).err
    assert len(list((tmp_path / "results").iterdir())) == 2


def test_a_killed_run_resumes_to_the_same_draws(peis, tmp_path, no_figures):
    run = (*RUN, "--algorithm", "pimh", "--burn-in", 0, "--draws")
    assert peis(*run, 20, "--out", "whole").status == 0
    folder = shutil.copytree(tmp_path / "whole", tmp_path / "killed")
    size = (folder / "trials.csv").stat().st_size
    with process("peis_cli", *run, 100_000, "--out", "killed", cwd=tmp_path):
        wait_until(lambda: (folder / "trials.csv").stat().st_size > size)
    assert "unfinished" in peis("report", "killed").err
    assert peis(*run, 600, "--out", "killed").out == peis(*run, 600, "--out", "whole").out
    assert (folder / "draws.csv").read_bytes() == (tmp_path / "whole/draws.csv").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--algorithm", "pmh"], "Did you mean"),
        (["--draws", 0], "--draws is 0"),
        (["--sequence", "halton"], "unknown sequence"),
        (["--algorithm", "pimh", "--sequence", "sobol"], "does not apply to pimh"),
        (["--chains", 2], "--chains does not apply to is2"),
        (["--algorithm", "pimh", "--draws", 20, "--chains", 10], "from 1 to 5"),
        (["--algorithm", "ml", "--prior", "phi=uniform(0,1)"], "ml uses no prior"),
        (["--particles", 0], "particles is 0"),
        (["--particles", 7], "even number"),
        (["--prior", "phi"], "NAME=VALUE"),
        (["--prior", "phi=normal(0)"], "normal(mean, sd)"),
        (["--estimate", "nu"], "unknown linear-gaussian parameter"),
        (["--seed", -1], "seed is -1"),
        (["--jobs", 0], "--jobs is 0"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_folder(peis, tmp_path, arguments, message):
    outcome = peis(*RUN, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err.splitlines()[-1]
    assert not (tmp_path / "results").exists()
