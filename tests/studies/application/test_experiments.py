"""Tables 5 to 8, on a small model."""

import numpy as np
import pandas as pd
import pytest
import yaml

from peis_cli.inference.provenance import models_of
from peis_cli.inference.store import load
from peis_cli.models.linear_gaussian import LinearGaussian
from peis_cli.reporting.application import tables as application_tables
from peis_cli.studies import paper
from peis_cli.studies.application import replications
from peis_cli.studies.application.config import read_experiment
from peis_cli.studies.config.file import read_config
from tests.inference.helpers import NAMES, PRIORS, exact_posterior, write_series

pytestmark = pytest.mark.usefixtures("brief_training")

SMALL = {
    "model": "linear-gaussian",
    "parameters": {"phi": 0.8, "sigma2": 0.5, "noise2": 1},
    "n": 40,
    "priors": PRIORS,
    "fit": "quadrature",
}
FILTERS = [{"method": "bf", "label": "few", "particles": 32}, {"method": "bf", "particles": 320}]
WALK = {"method": "bf", "label": "walk", "algorithm": "pmmh"}
KINDS = {
    "likelihood-comparison": {"methods": FILTERS, "draws": 3, "evaluations": 3},
    "posterior": {"methods": ["bf"], "draws": 40},
    "is2-comparison": {"methods": [*FILTERS, "peis"], "draws": 20, "replications": 3},
    "mcmc-comparison": {"methods": [WALK, "peis"], "iterations": 60},
}
GROWTH = {
    "likelihood-comparison": (["--draws", 5, "--evaluations", 4], "estimates.csv"),
    "posterior": (["--draws", 60], "trials.csv"),
    "is2-comparison": (["--replications", 5], "replications.csv"),
    "mcmc-comparison": (["--iterations", 100], "trials.csv"),
}


@pytest.fixture
def run(peis, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "peis_cli.reporting.application.report.draw_figures", lambda folder, result: []
    )

    def run(kind, *flags, out="run", **changes):
        config = {"kind": kind} | SMALL | KINDS[kind] | changes
        (tmp_path / "small.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        return peis("benchmark", "--config", "small.yaml", "--jobs", 1, "--out", out, *flags)

    return run


def summary(folder="run"):
    return pd.read_csv(f"{folder}/summary.csv", index_col=0)


def untimed(folder):
    return summary(folder).filter(regex="^(?!.*(seconds|relative|^efficiency|optimal))")


@pytest.mark.parametrize("kind", KINDS)
def test_an_extended_run_keeps_its_work_and_equals_a_fresh_one(run, tmp_path, kind):
    flags, journal = GROWTH[kind]
    assert run(kind).status == 0
    before = (tmp_path / "run" / journal).read_text()
    assert run(kind, *flags).status == run(kind, *flags, out="fresh").status == 0
    after, fresh = ((tmp_path / name / journal).read_text() for name in ("run", "fresh"))
    assert after.startswith(before)
    assert before.count("\n") < after.count("\n") == fresh.count("\n")
    assert untimed("run").equals(untimed("fresh"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_says_it_is_simulated_and_is_rewritten_from_its_summary(run, peis, tmp_path, kind):
    first, folder = run(kind), tmp_path / "run"
    tables = {
        name: (folder / name).read_text() for name in ("table.tex", "table.csv", "report.html")
    }
    assert all(
        "simulated data" in text for text in (first.out, tables["table.tex"], tables["report.html"])
    )
    for path in folder.glob("*.*"):
        if path.stem not in ("run", "summary"):
            path.unlink()
    assert peis("report", "run").out == first.out
    assert {name: (folder / name).read_text() for name in tables} == tables


@pytest.mark.parametrize(
    ("kind", "label", "key", "size"),
    [
        ("likelihood-comparison", "few", "draws", 2),
        ("is2-comparison", "few", "replications", 2),
        ("mcmc-comparison", "walk", "iterations", 40),
    ],
)
def test_a_column_can_be_run_apart_at_its_own_size(run, kind, label, key, size):
    run(kind, "--methods", label, f"--{key}", size)
    alone = untimed("run").loc[label].drop("variance_ratio", errors="ignore")
    run(kind, "--methods", "peis" if label == "walk" else "bf")
    assert list(summary()[key]) == [size, KINDS[kind][key]]
    assert untimed("run").loc[label, alone.index].equals(alone)


def test_table_5_follows_the_papers_formulas(run):
    run(
        "likelihood-comparison",
        "--draws",
        10,
        "--evaluations",
        20,
        methods=[*FILTERS, "peis"],
        baseline="bf",
    )
    table, rows = summary(), pd.read_csv("run/estimates.csv")
    variances = rows.groupby(["method", "draw"])["log_likelihood"].var().groupby("method").mean()
    few, many = table.loc["few"], table.loc["bf"]
    assert few["variance"] == pytest.approx(variances["few"])
    assert 5 < few["variance_ratio"] < 25  # a tenth of the particles
    assert table.loc["peis", "variance"] < 1e-12  # it is exact for this model
    assert few["optimal_particles"] == pytest.approx(32 * few["variance"])
    times = few["likelihood_seconds"] / many["likelihood_seconds"]
    assert few["efficiency"] == pytest.approx(few["variance_ratio"] * times)


def test_table_6_on_data_is_the_exact_posterior_and_names_its_file(run, tmp_path):
    outcome = run("posterior", "--data", write_series(tmp_path), "--draws", 1000)
    assert (abs(summary()["mean"] - exact_posterior()[0]) < 4 * summary()["mean_se"]).all()
    assert "60 observations of y.csv" in outcome.out
    assert "simulated" not in outcome.out
    assert len(models_of(load(tmp_path / "run"), LinearGaussian)) == 1000


def test_table_7s_replications_centre_on_the_exact_posterior(run, tmp_path):
    run("is2-comparison", "--data", write_series(tmp_path), "--draws", 100, "--replications", 12)
    rows, table = pd.read_csv("run/replications.csv").groupby("method"), summary()
    answers = rows[[*(f"mean_{name}" for name in NAMES), "log_marginal_likelihood"]]
    mean, _, evidence = exact_posterior()
    assert (abs(answers.mean() - [*mean, evidence]) < 4.5 * answers.sem()).all(axis=None)
    cost = rows["mean_phi"].var() * rows["seconds"].mean()
    assert table["relative_phi"].to_dict() == pytest.approx((cost / cost["peis"]).to_dict())


@pytest.mark.parametrize("correlation", [0.0, 0.95])
def test_table_7s_errors_are_the_spread_of_its_figures(correlation):
    rng = np.random.default_rng(0)

    def measured():  # each replication has no failures, two seconds and one answer
        base, noise = rng.standard_normal((2, 200))
        own = 3 * (correlation * base + np.sqrt(1 - correlation**2) * noise)[:150]
        rows = [np.column_stack([0 * x, np.full(len(x), 2), 5 + x]) for x in (own, base)]
        return replications._measured(*rows, 1, ["a"])

    found = pd.DataFrame(measured() for _ in range(1000))
    for name in ("variance_a", "relative_a"):
        assert found[name].mean() == pytest.approx(9, abs=4 * found[name].sem())
        assert found[f"{name}_se"].mean() == pytest.approx(found[name].std(), rel=4 / 2000**0.5)


def test_table_5s_ratios_are_at_the_draws_that_both_columns_have(run):
    run("likelihood-comparison", methods=["bf", {"method": "bf", "label": "same", "draws": 1}])
    assert list(summary()["variance_ratio"]) == [1, 1]
    assert summary()["variance"].nunique() == 2


@pytest.mark.parametrize("fit", ["regression", "quadrature"])
def test_samples_go_to_every_regression_fit_and_the_table_names_each_fit(run, fit):
    methods = ["eis", {"method": "peis", "fit": "regression"}, {"method": "peis", "label": "q"}]
    methods[2]["fit"] = "quadrature"
    out = " ".join(run("likelihood-comparison", methods=methods, fit=fit, samples=10).out.split())
    assert f"eis by {fit}" in out
    assert "peis by regression with S = 10; q by quadrature." in out


def test_table_8_shows_that_noise_lowers_the_acceptance_rate(run):
    run("mcmc-comparison", "--iterations", 1000, methods=[FILTERS[0], "peis"])
    table = summary()
    assert table.loc["few", "acceptance_rate"] < table.loc["peis", "acceptance_rate"] - 0.15
    assert table.loc["few", "inefficiency_phi"] > table.loc["peis", "inefficiency_phi"] > 1
    rate = table["acceptance_rate"]  # rejections come in runs, so its error is above the binomial
    assert (table["acceptance_rate_se"] / np.sqrt(rate * (1 - rate) / 900))["few"] > 1
    assert list(table["burn_in"]) == [100, 100]


@pytest.mark.parametrize(
    ("kind", "flags", "changes", "message"),
    [
        ("posterior", ["--replications", 5], {}, "--replications: replications does not apply"),
        ("posterior", ["--shard", "1/2"], {}, "--shard is for a study"),
        ("posterior", ["--column", "a"], {}, "--column is for reading --data"),
        ("posterior", ["--data", "y.csv", "--n", 5], {}, "does not go with --data"),
        ("posterior", ["--draws", 5], {}, "--draws: draws is 5"),
        ("posterior", [], {"methods": ["bf", "eis"]}, "takes one method"),
        ("posterior", [], {"priors": {"phi": "flat"}}, "small.yaml, line 9: the prior of phi"),
        ("posterior", ["--n", "100,200"], {}, "give one n"),
        ("posterior", ["--methods", "bf"], {"methods": [WALK]}, "small.yaml, line 16: algorithm"),
        ("posterior", [], {"n": None}, "give --data"),
        ("mcmc-comparison", [], {"burn_in": 50}, "at most 40"),
        ("is2-comparison", [], {"replications": None}, "replications is missing"),
    ],
)
def test_a_bad_config_gets_one_message_and_leaves_no_folder(
    run, tmp_path, kind, flags, changes, message
):
    outcome = run(kind, *flags, **changes)
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "run").exists()


def test_a_stored_column_is_not_mixed_with_other_settings(run):
    run("is2-comparison")
    assert "few.particles is 32, not 64" in run("is2-comparison", "--particles", 64).err
    assert "draws is 20, not 30" in run("is2-comparison", "--draws", 30).err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model: sv\ndraws: 5", "line 2: draws is for a config of one data set"),
        ("kind: posterior\npriors: {phi: uniform(0,1)}", "line 2: a comma ends a value"),
    ],
)
def test_a_likely_slip_gets_its_cause(peis, tmp_path, text, message):
    (tmp_path / "slip.yaml").write_text(text)
    assert message in peis("benchmark", "--config", "slip.yaml").err


def test_a_study_refuses_the_flags_of_an_experiment(peis):
    assert "--data is for a config of one data set" in peis("benchmark", "--data", "y.csv").err


@pytest.mark.parametrize(
    ("table", "columns", "sizes"),
    [
        (5, 3, {"draws": 100, "evaluations": 20}),
        (6, 1, {"draws": 10_000}),
        (7, 7, {"draws": 500, "replications": 250}),
        (8, 7, {"iterations": 50_000, "burn_in": 5000}),
    ],
)
def test_the_shipped_configs_are_the_papers_experiments(table, columns, sizes):
    experiment = read_experiment(read_config(f"table{table}.yaml"), None, None)
    plan, kind = experiment.plan, experiment.kind
    assert [column.sizes for column in plan.columns.values()] == [sizes] * columns
    assert paper.is_comparable(plan)
    assert plan.simulated_at == {k: float(row.split()[0]) for k, row in paper.POSTERIOR.items()}
    if table != 6:
        keys = [each.key for each in application_tables.measures(kind, plan, {})]
        rows = {label: dict.fromkeys([*keys, "seconds"], np.nan) for label in plan.columns}
        shown = list(application_tables.measures(kind, plan, rows))
        theirs = application_tables.panels(kind, plan, rows, shown)[1]
        assert len(theirs.rows) == {5: 6, 7: 11, 8: 11}[table]
        assert all(cell for row in theirs.rows for cell in row)


def test_the_papers_figures_are_not_set_beside_another_fit():
    config = read_config("table5.yaml").override(fit="quadrature")
    columns = read_experiment(config, None, None).plan.columns.values()
    printed = [paper.printed_column("likelihood-comparison", column) for column in columns]
    assert list(map(bool, printed)) == [True, False, False]
