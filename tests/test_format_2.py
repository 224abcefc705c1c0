"""Runs that peis 1.1.0 stored open whole, and go on as that release would.

`format-2` holds what it wrote for the commands below, less its pictures and pages, and in
`extended` what it wrote for the longer ones. Never rewrite them.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import peis_cli
from tests.test_format_1 import assert_same_figures

STORED = Path(__file__).with_name("format-2")
KNOWN = "--model sv --param phi=0.95 --param sigma2=0.05 --jobs 1"
SMALL = "--start 51 --draws 16 --particles 64"
RUNS = {  # each folder's command, and the table that it keeps as an attribute
    "is2": (f"infer returns.csv {KNOWN} --draws 20", "summary"),
    "ml": (f"infer returns.csv {KNOWN} --algorithm ml", "summary"),
    "smoothing": (f"smooth returns.csv {KNOWN} --param c=0 --particles 8 --horizon 2", "states"),
    "learnt": (f"backtest returns.csv {KNOWN} {SMALL}", "predictions"),
    "fixed": (f"backtest returns.csv {KNOWN} {SMALL} --param c=0", "predictions"),
    "comparison": ("compare results/learnt results/fixed", "summary"),
}
LONGER = {
    "is2": (f"infer returns.csv {KNOWN} --draws 30", "weighted_draws.csv"),
    "learnt": (f"backtest longer.csv {KNOWN} {SMALL}", "predictions.csv"),
}


@pytest.fixture(autouse=True)
def _in_a_copy(peis, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_opens_with_its_own_figures(name):
    folder, table = Path("results", name), RUNS[name][1]
    assert json.loads((folder / "run.json").read_text())["format_version"] == 2
    result, stored = peis_cli.load(folder), pd.read_csv(folder / f"{table}.csv")
    figures = stored.select_dtypes(float)
    assert figures.size
    found = getattr(result, table)[figures.columns].to_numpy(float)
    assert found == pytest.approx(figures.to_numpy(), rel=1e-12, nan_ok=True)
    assert str(result)


@pytest.mark.parametrize("name", LONGER)
def test_a_stored_run_is_extended_to_its_releases_numbers(peis, name):
    command, file = LONGER[name]
    assert peis(*command.split(), f"--out=results/{name}").status == 0
    assert_same_figures(Path("results", name, file), STORED / "extended" / file)
