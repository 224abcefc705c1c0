"""Results print and plot themselves, and `load` gives them back from their folders."""

import json
import pickle
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import peis_cli
from peis_cli import InputError, load

ROOT = Path(__file__).parents[2]
RELEASED, REFERENCE = ROOT / "tests" / "format-1" / "results", ROOT / "results" / "reference"
CHAINS, WEIGHTED = RELEASED / "counts-counts-pimh-39eeb6", RELEASED / "returns-sv-is2-28b432"
SV = {"c": 0.0, "phi": 0.9, "sigma2": 0.1}
Y = peis_cli.simulate("sv", SV, 60).y.set_axis(pd.bdate_range("2020-01-01", periods=60))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out, y = tmp_path_factory.mktemp("runs"), Y.mask(Y.index == "2020-03-20").rename("a<b")
    ml = {"algorithm": "ml", "jobs": 1}
    found = {
        "loglik": peis_cli.loglik(y, "sv", SV),
        "ml": peis_cli.infer(y, "sv", fixed={"phi": 0.9, "sigma2": 0.1}, out=out / "ml", **ml),
        "smooth": peis_cli.smooth(y, "sv", SV | {"c": 5}, horizon=3, particles=8, out=out / "s"),
        "backtest": peis_cli.backtest(y, "sv", SV, start=31, particles=256, out=out / "b", jobs=1),
    }
    other = peis_cli.infer(y, "sv", fixed={"phi": 0.5, "sigma2": 0.1}, **ml)
    return found | {"compare": peis_cli.compare(found["ml"], other, out=out / "c")}


@pytest.mark.parametrize("kind", ["loglik", "ml", "smooth", "backtest", "compare"])
def test_a_result_prints_and_plots_itself_and_so_does_its_folder(results, kind):
    result, style = results[kind], dict.copy(matplotlib.rcParams)
    cells = pd.Series([result._repr_html_()]).str.extractall("<td>([-\\d.,]+)</td>")[0]
    assert len(cells) and all(cell in str(result) for cell in cells)
    assert isinstance(figure := result.plot(), Figure) and figure.axes[0].has_data()
    assert dict.copy(matplotlib.rcParams) == style
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    if kind != "loglik":
        again = load(result.out)
        assert (type(again), str(again)) == (type(result), str(result))
        assert again.plot().axes[0].has_data()


def test_a_smoothing_comes_back_to_the_last_digit_and_with_its_warnings(results):
    result, again = results["smooth"], load(str(results["smooth"].out))
    for table in ("states", "forecast"):
        pd.testing.assert_frame_equal(
            getattr(again, table), getattr(result, table), check_exact=True, check_dtype=False
        )
    assert "Warning: c is 5, far from" in str(again) and again.warnings == result.warnings


def test_plot_takes_a_figures_name(results):
    assert results["smooth"].plot("residuals").axes[0].get_title() == "Quantiles"
    assert len(load(CHAINS).plot("trace").axes[0].lines) == 2
    with pytest.raises(InputError, match="The choices are states, residuals"):
        results["smooth"].plot("trace")


def test_a_notebooks_table_escapes_a_users_text(results):
    shown = replace(results["ml"], warnings=["a<b"])._repr_html_()
    assert "a&lt;b" in shown and "a<b" not in shown


@pytest.mark.parametrize(
    "folder",
    [CHAINS, WEIGHTED, RELEASED / "study", *(REFERENCE / f"table{i}" for i in (1, 5, 7, 8))],
    ids=lambda folder: folder.name,
)
def test_a_released_run_opens_as_its_summary_and_is_left_untouched(folder):
    before = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    result, expected = load(folder), pd.read_csv(folder / "summary.csv").select_dtypes("number")
    assert result.summary[expected.columns].to_numpy() == pytest.approx(expected, nan_ok=True)
    assert result.plot().axes[0].has_data()
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == before


def test_a_loaded_run_prints_the_commands_table(peis):
    shutil.copytree(RELEASED / "table5", "copy")
    assert str(load("copy")).startswith(peis("report", "copy").out.rstrip())


def test_a_posterior_without_its_draws_prints_but_says_why_it_cannot_plot():
    result = load(REFERENCE / "table6")
    assert "sigma2_3" in str(result)
    for action in (
        result.plot,
        result.to_arviz,
        lambda: peis_cli.smooth(Y, "sv", posterior=result),
    ):
        with pytest.raises(InputError, match="without its draws"):
            action()


def test_a_released_smoothing_opens_and_admits_what_it_lacks():
    result = load(RELEASED.with_name("smoothing"))
    stored = pd.read_csv(result.out / "forecast.csv")
    assert result.forecast["cumulative_y_q01"].tolist() == pytest.approx(stored["cumulative_y_q01"])
    assert "value at risk" in str(result) and "stored no warnings" in str(result)
    assert result.failures is None and result.plot().axes[0].get_ylabel() == "volatility"


def test_a_smoothings_report_is_written_again_as_it_was(results, peis):
    folder = shutil.copytree(results["smooth"].out, Path("results/copy"))
    written = {name: (folder / name).read_bytes() for name in ("table.tex", "report.html")}
    for name in written:
        (folder / name).unlink()
    assert peis("report").status == 0
    assert written == {name: (folder / name).read_bytes() for name in written}


@pytest.mark.parametrize("released", [RELEASED.with_name("smoothing"), WEIGHTED])
def test_what_a_report_adds_to_a_released_run_belongs_to_it(peis, released):
    folder = shutil.copytree(released, Path("copy"))
    assert peis("report", folder).status == 0
    known = {"run.json", *json.loads((folder / "run.json").read_text())["files"]}
    assert "report.html" in {path.name for path in folder.glob("[!.]*")} <= known


def test_a_folder_that_is_no_finished_run_is_refused(results, tmp_path):
    cut = shutil.copytree(results["smooth"].out, tmp_path / "cut")
    (cut / "states.csv").write_text("\n".join((cut / "states.csv").read_text().split("\n")[:9]))
    unfinished = RELEASED / "returns-sv-smooth-936b58"
    for folder, cause in {tmp_path: "holds no run", cut: "damaged", unfinished: "unfin"}.items():
        with pytest.raises(InputError, match=cause):
            load(folder)


@pytest.mark.parametrize("folder", [CHAINS, WEIGHTED], ids=["pimh", "is2"])
def test_arviz_gets_each_chains_draws_in_order(folder):
    posterior, draws = load(folder).to_arviz().posterior, pd.read_csv(folder / "draws.csv")
    assert list(posterior.data_vars) == list(
        json.loads((folder / "summary.json").read_text())["parameters"]
    )
    for name in posterior.data_vars:
        expected = np.array([chain[name] for _, chain in draws.groupby("chain")])
        assert posterior[name].to_numpy() == pytest.approx(expected)


def test_arviz_gets_chains_of_one_length():
    result = load(CHAINS)
    posterior = replace(result, draws=result.draws[:-1]).to_arviz().posterior
    assert dict(posterior.sizes) == {"chain": 2, "draw": 9}


def test_to_arviz_says_what_it_needs(results, monkeypatch):
    with pytest.raises(InputError, match="a maximum has no posterior"):
        results["ml"].to_arviz()
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match="pip install arviz"):
        load(CHAINS).to_arviz()
