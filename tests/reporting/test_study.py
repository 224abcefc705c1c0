import math
import os
import shutil
import subprocess
from html.parser import HTMLParser
from types import SimpleNamespace

import pytest

from peis_cli.reporting.render.figures import drawing
from peis_cli.reporting.render.table import as_text
from peis_cli.reporting.study import plots
from peis_cli.reporting.study.report import write_study
from peis_cli.studies.config.file import read_config
from peis_cli.studies.simulation.config import read_study
from peis_cli.studies.simulation.results import read_results
from tests.studies.helpers import (
    made_up_rows,
    no_plots,  # noqa: F401
    read_csv,
    small_study,
    store_rows,
)

pytestmark = pytest.mark.usefixtures("no_plots")

TITLE = r"a_b 5% R&D #1 \end{table} $x^2$ ~ <b>bold</b> Łódź λ=10 Σ 波動"
LABELS = ["_[1]*", r"$\oops$", "<i>", "=SUM(A1)", *(f"a rather long label {i}" for i in range(4))]
DOCUMENT = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"


@pytest.fixture
def awkward(tmp_path):
    methods = [{"method": "peis", "label": label} for label in LABELS]
    study = small_study(tmp_path, title=TITLE, methods=methods, n=[10, 20, 30, 40, 50])
    return store_rows(study, tmp_path / "awkward")


def table_3(folder, **flags):
    study = read_study(read_config("table3.yaml").override(trajectories=3, **flags))
    return store_rows(study, folder / "table3")


@pytest.mark.skipif(
    not shutil.which("pdflatex") and os.environ.get("CI") != "true", reason="needs pdflatex"
)
def test_the_latex_compiles_and_fits_the_page(tmp_path, awkward):
    inputs = ""
    for folder in (awkward, table_3(tmp_path)):
        write_study(folder)
        for name in ("table", "variance", "time", "efficiency"):
            inputs += rf"\input{{{folder.name}/{name}}}\clearpage"
    (tmp_path / "paper.tex").write_text(DOCUMENT % inputs)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert "Float too large" not in done.stdout
    assert r"a\_b 5\% R\&D \#1 \textbackslash{}end" in (awkward / "table.tex").read_text()
    assert "continued" not in (tmp_path / "table3/table.tex").read_text()


def test_titles_and_labels_stay_text_in_the_page(awkward):
    write_study(awkward)
    parser, texts, tags = HTMLParser(), [], set()
    parser.handle_data, parser.handle_starttag = texts.append, lambda tag, _: tags.add(tag)
    parser.feed((awkward / "report.html").read_text())
    assert {TITLE, *LABELS} <= set(texts)
    assert not tags & {"b", "i", "script", "link"}


def test_the_plots_put_each_variance_on_log_axes_with_its_error_bar(awkward, monkeypatch):
    figures = []

    def save(drawn, folder):
        drawn.figure.draw_without_rendering()  # which fails if a label is taken for mathematics
        figures.append(drawn.figure)

    monkeypatch.setattr(plots, "save", save)
    results = read_results(awkward)
    plots.draw_plots(results, awkward)
    rows = [results.rows[n, LABELS[1]] for n in results.plan.n]
    for figure, per_period in zip(figures, (1, 0.005), strict=True):
        axes = figure.axes[0]
        line, _, (bars,) = axes.containers[1]
        assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
        assert list(line.get_xdata()) == pytest.approx([row.n * per_period for row in rows])
        assert list(line.get_ydata()) == [row.variance for row in rows]
        (_, low), (_, high) = bars.get_segments()[0]
        assert high - low == pytest.approx(2 * 1.96 * rows[0].variance_se, rel=0.02)
        assert len(figure.legends[0].get_texts()) == len(LABELS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("milliseconds", [20.287499843917776, 28_000 / 1024, 30_000 / 1024])
def test_a_single_time_gets_an_axis_however_it_rounds(milliseconds):
    row = SimpleNamespace(variance=2.0, variance_se=0.5, seconds=1.0)
    plan = SimpleNamespace(n=[100], methods=[SimpleNamespace(name="a", title="A", fit=True)])
    results = SimpleNamespace(rows={(100, "a"): row}, plan=plan, partial=False)
    with drawing() as figure:
        axes = plots._draw(figure, results, lambda row: milliseconds, "time")
        figure.draw_without_rendering()
    low, high = axes.get_xlim()
    assert 1.01 * low < milliseconds < high / 1.01


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("change", [{}, {"log_likelihood": 1.0}, {"log_likelihood": math.nan}])
def test_a_single_point_or_none_is_plotted_without_complaint(tmp_path, change):
    study = small_study(tmp_path, n=100, methods="peis", trajectories=1)
    store_rows(study, tmp_path, [row._replace(**change) for row in made_up_rows(study.plan)])
    assert all(picture.png for picture in plots.draw_plots(read_results(tmp_path), tmp_path))


def test_the_papers_variances_stand_beside_ours_on_the_screen_and_the_page_only(tmp_path):
    folder = table_3(tmp_path)
    shown = as_text(write_study(folder))
    assert "in the paper 35.96 34.20 0.644 0.291 0.155 0.056" in " ".join(shown.split())
    assert "<td>35.96</td>" in (folder / "report.html").read_text()
    assert "paper" not in (folder / "table.tex").read_text()


def test_the_measures_csv_files_have_methods_across_and_n_down(tmp_path):
    write_study(store_rows(small_study(tmp_path), tmp_path))
    summary = {(row["n"], row["method"]): row for row in read_csv(tmp_path / "summary.csv")}
    tables = {
        name: read_csv(tmp_path / f"{name}.csv") for name in ("variance", "time", "efficiency")
    }
    assert all(list(rows[0])[:4] == ["n", "bf", "eis", "peis"] for rows in tables.values())
    assert tables["variance"][1]["peis_se"] == summary["60", "peis"]["variance_se"]
    assert float(tables["time"][1]["peis"]) == pytest.approx(60 * 5e-6)
    # BF has four times EIS's variance, and in EIS's time can have five times the particles.
    assert float(tables["efficiency"][0]["bf"]) == pytest.approx(4 / 5)
    assert float(tables["efficiency"][0]["bf_limit"]) == pytest.approx(4)


def test_an_efficiency_that_the_density_leaves_no_time_for_is_said_to_be_undefined(tmp_path):
    table = write_study(store_rows(small_study(tmp_path, baseline="bf"), tmp_path))
    assert "Efficiency (N = 16) 1.00 n/a n/a" in " ".join(as_text(table).split())
    assert any("density alone" in note for note in table.notes)
    assert read_csv(tmp_path / "efficiency.csv")[0]["eis"] == ""


def test_a_partial_run_and_mixed_cpus_are_flagged_in_every_table(tmp_path, caplog):
    study = small_study(tmp_path)
    store_rows(study, tmp_path, [row for row in made_up_rows(study.plan) if row.trajectory < 2])
    write_study(store_rows(study, tmp_path, [], cpu="Another CPU"))
    files = [*tmp_path.glob("*.tex"), tmp_path / "report.html"]
    assert len(files) == 5
    for text in (caplog.text, *(path.read_text() for path in files)):
        assert "partial: it has 2 trajectories with 3 evaluations each, of the planned 4" in text
        assert "different CPUs (Another CPU; Test CPU)" in text
