import os
import shutil
from pathlib import Path

import pytest

from tests.studies.helpers import (
    no_plots,  # noqa: F401
    process,
    read_csv,
    small_study,
    store_rows,
)

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "results/old")


@pytest.mark.usefixtures("no_plots")
def test_stored_results_of_format_version_1_open(peis, folder):
    outcome = peis("report", folder)
    assert outcome.status == 0
    assert "Shards missing or unfinished: 3/3." in outcome.err
    # BF's first trajectory is (-50, -52) and its second (-60, -64): variances of 2 and 8.
    bf, peis_row = read_csv(folder / "summary.csv")
    assert (bf["trajectories"], bf["variance"]) == ("2", "5.0")
    assert float(bf["variance_se"]) == pytest.approx(3)
    assert (bf["variance_ratio"], bf["efficiency"], bf["efficiency_limit"]) == (
        "16.0",
        "2.0",
        "8.0",
    )
    assert (peis_row["method"], peis_row["failures"]) == ("peis", "1")


@pytest.mark.usefixtures("no_plots")
def test_a_folder_without_its_evaluations_gives_the_same_report(peis, tmp_path):
    methods = ["bf", {"method": "peis", "label": "@NA"}]
    folder = store_rows(small_study(tmp_path, methods=methods), tmp_path / "run")
    whole = peis("report", folder)
    (folder / "evaluations.csv").unlink()
    written = {path: path.read_bytes() for path in folder.iterdir()}
    (folder / "table.tex").unlink()
    assert peis("report", folder) == whole
    assert {path: path.read_bytes() for path in folder.iterdir()} == written


@pytest.mark.usefixtures("no_plots")
def test_with_no_argument_it_takes_the_runs_directly_under_results(peis, folder):
    reference = shutil.copytree(folder, folder.parent / "reference/table1")
    assert peis("report").status == 0
    assert (folder / "report.html").exists()
    assert not (reference / "report.html").exists()


def test_without_a_writable_home_or_unicode_the_report_is_written_in_silence(tmp_path):
    folder = store_rows(small_study(tmp_path, title="Café"), tmp_path / "run")
    bare = {"HOME": os.devnull, "PYTHONIOENCODING": "ascii"}
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("XDG", "MPL"))}
    with process("peis_cli", "report", folder, env=kept | bare) as running:
        err = running.communicate()[1]
    assert (running.returncode, len(err.splitlines())) == (0, 1)
    for name in ("variance-n", "variance-time"):
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "report.html").read_text().count('src="data:image/png;base64,') == 2


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("run.json", '"format_version": 1', '"format_version": 3', "has format version 3"),
        ("run.json", "{", "", "run.json is damaged"),
        ("run.json", '"seed"', '"sede"', "damaged at config.seed"),
        ("evaluations-2-of-3.csv", "-64.0", "oops", "evaluations-2-of-3.csv, line 4"),
        ("evaluations-2-of-3.csv", "30,1,0,bf", "30,0,0,bf", "a second, different estimate"),
    ],
)
def test_a_damaged_folder_is_one_line(peis, folder, name, old, new, message):
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    outcome = peis("report", folder)
    assert (outcome.status, len(outcome.err.splitlines())) == (2, 1)
    assert message in outcome.err


@pytest.mark.parametrize("arguments", [(), ("nowhere",), (".",)])
def test_where_there_is_no_run_nothing_is_written(peis, tmp_path, arguments):
    outcome = peis("report", *arguments)
    assert outcome.status == 2
    assert "peis benchmark" in outcome.err
    assert not list(tmp_path.iterdir())
