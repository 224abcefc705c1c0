import errno
import json
import socket
import statistics

import numpy as np
import pytest

from peis_cli.likelihood.estimator import Estimate
from peis_cli.studies.simulation.replay import replay
from tests.studies.helpers import (
    log_likelihoods,
    no_plots,  # noqa: F401
    read_csv,
    small_study,
    stored_rows,
    write_config,
)
from tests.truth import kalman_log_likelihood

pytestmark = pytest.mark.usefixtures("no_plots")


@pytest.fixture
def benchmark(peis, tmp_path):
    """Run the small study, with flags and with changes to its config. It goes to `run`."""

    def run(*flags, out="run", **changes):
        config = write_config(tmp_path, **changes).name
        return peis("benchmark", "--config", config, "--jobs", 1, "--out", out, *flags)

    return run


@pytest.fixture
def fresh(benchmark):
    assert benchmark(out="fresh").status == 0
    return log_likelihoods("fresh")


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_summary_is_the_papers_variance_of_the_stored_estimates(benchmark):
    outcome = benchmark()
    assert outcome.status == 0
    assert "P-EIS" in outcome.out
    stored, summary = log_likelihoods("run"), read_csv("run/summary.csv")
    assert len(stored) == len(set(stored.values())) == 2 * 4 * 3 * 3
    assert len(summary) == 2 * 3
    for row in summary:
        variances = [
            statistics.variance(float(stored[row["n"], i, j, row["method"]]) for j in "012")
            for i in "0123"
        ]
        assert float(row["variance"]) == pytest.approx(statistics.mean(variances))
        assert float(row["variance_se"]) == pytest.approx(statistics.stdev(variances) / 2)


def test_simulate_writes_the_very_trajectories_that_benchmark_evaluates(benchmark, peis, tmp_path):
    linear = {"model": "linear-gaussian", "parameters": {"phi": 0.8, "sigma2": 1, "noise2": 0.5}}
    assert "zero but for rounding" in " ".join(benchmark(**linear).out.split())
    assert peis("simulate", "--config", "small.yaml", "--out", "run").status == 0
    model, stored = small_study(tmp_path, **linear).model, log_likelihoods("run")
    for i, y in enumerate(np.load("run/n60.npz")["y"]):
        assert float(stored["60", str(i), "0", "peis"]) == pytest.approx(
            kalman_log_likelihood(model, y), abs=1e-8
        )


def test_run_json_names_no_path_and_no_host(benchmark, tmp_path):
    benchmark(out=tmp_path / "run")
    text = (tmp_path / "run/run.json").read_text()
    assert json.loads(text)["format_version"] == 2
    assert json.loads(text)["cpu"]
    assert str(tmp_path) not in text
    assert f'"{socket.gethostname()}"' not in text


def test_a_study_that_grows_computes_only_what_is_new(benchmark, fresh):
    benchmark("--methods", "P-EIS", "--n", 60, "--trajectories", 2, "--evaluations", 2)
    first = stored_rows("run")
    assert benchmark().status == 0
    assert first.items() <= stored_rows("run").items()  # even the times
    assert log_likelihoods("run") == fresh


def test_asking_for_less_loses_nothing(benchmark, fresh, tmp_path):
    before = snapshot(tmp_path / "fresh")
    assert benchmark("--methods", "peis,bf", "--trajectories", 2, out="fresh").status == 0
    assert snapshot(tmp_path / "fresh") == before


def test_a_torn_last_line_is_computed_again(benchmark, fresh, tmp_path):
    path = tmp_path / "fresh/evaluations.csv"
    path.write_bytes(path.read_bytes()[:-333])
    assert benchmark(out="fresh").status == 0
    assert log_likelihoods("fresh") == fresh


def test_a_full_disk_is_one_line_and_the_run_goes_on_afterwards(benchmark, fresh, monkeypatch):
    def fills_up(file, position, content):
        file.write(content[: 2000 - position])
        if position + len(content) > 2000:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("peis_cli.runs.journal._write_at", fills_up)
        outcome = benchmark()
    assert outcome.status == 1
    assert outcome.err.startswith("error: cannot write run/evaluations.csv: No space left")
    assert benchmark().status == 0
    assert log_likelihoods("run") == fresh


def test_shards_add_up_to_the_whole_and_a_missing_one_is_named(benchmark, peis, fresh):
    assert [benchmark("--shard", shard).status for shard in ("3/3", "1/3")] == [0, 0]
    partial = peis("report", "run")
    assert "Shards missing or unfinished: 2/3." in partial.err
    assert "(partial run)" in partial.out
    assert {row["trajectories"] for row in read_csv("run/summary.csv")} == {"3"}
    assert "warning" not in benchmark("--shard", "2/3", "--overwrite").err
    assert log_likelihoods("run") == fresh


def test_another_split_repeats_no_estimate(benchmark, fresh):
    for flags in (("--shard", "1/3"), ("--shard", "2/2"), ("--shard", "9/9"), ()):
        assert benchmark(*flags).status == 0
    assert log_likelihoods("run") == fresh


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 7}, "seed is 2013, not 7"),
        ({"particles": 20}, "particles is 16, not 20"),
        ({"parameters": {"c": 0, "phi": 0.9, "sigma2": 0.05}}, "parameters.phi is 0.95, not 0.9"),
        ({"fit": "quadrature"}, "methods.eis.fit is regression, not quadrature"),
    ],
)
def test_a_changed_study_is_refused_by_key(benchmark, fresh, tmp_path, change, named):
    before = snapshot(tmp_path / "fresh")
    outcome = benchmark(out="fresh", **change)
    assert outcome.status == 2
    assert all(part in outcome.err for part in (named, "--out", "--overwrite"))
    assert snapshot(tmp_path / "fresh") == before


def test_a_model_whose_file_was_edited_is_refused(benchmark, fresh, monkeypatch):
    monkeypatch.setattr("peis_cli.models.factor_sv.SV.source_digest", "edited")
    outcome = benchmark(out="fresh")
    assert outcome.status == 2
    assert "model_digest is unset, not edited" in outcome.err


def test_overwrite_removes_only_what_peis_wrote(benchmark, fresh, tmp_path):
    benchmark("--shard", "1/2")
    mine = [tmp_path / "run" / name for name in ("notes.tex", "evaluations-notes.txt")]
    for path in mine:
        path.write_text("mine")
    assert benchmark("--overwrite", "--seed", 7).status == 0
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert log_likelihoods("run").keys() == fresh.keys()
    assert not set(log_likelihoods("run").values()) & set(fresh.values())


def test_tables_without_their_evaluations_are_not_written_over(benchmark, fresh, tmp_path):
    (tmp_path / "fresh/evaluations.csv").unlink()
    outcome = benchmark(out="fresh")
    assert outcome.status == 2
    assert "without its evaluations" in outcome.err


def test_variants_compete_under_their_labels(benchmark, fresh):
    variant = {"method": "peis", "label": "=few, cheap", "fit": "quadrature", "N": 8}
    outcome = benchmark(methods=[variant, "peis"], baseline="peis")
    assert "=few, cheap" in outcome.out
    summary = read_csv("run/summary.csv")[:2]
    assert [(r["method"], r["particles"]) for r in summary] == [
        ("'=few, cheap", "8"),
        ("peis", "16"),
    ]
    assert summary[1]["variance_ratio"] == "1.0"
    assert log_likelihoods("run")["30", "1", "2", "peis"] == fresh["30", "1", "2", "peis"]
    assert "8 of 8 trajectories are already" in benchmark(methods=[variant, "peis"]).err


def test_failed_estimates_are_stored_counted_and_warned_of(benchmark, monkeypatch):
    def evaluate(model, y, methods, name):
        lost = Estimate(-np.inf, 0.0, 1e-3, 0, "not-finite")
        return [lost, *[Estimate(float(name[-1]), 1e-3, 1e-3, 0, "not-converged")] * 2]

    monkeypatch.setattr("peis_cli.studies.simulation.run.evaluate", evaluate)
    outcome = benchmark(n=30)
    assert outcome.status == 0
    assert "warning: Some estimates failed" in outcome.err
    assert {row["status"] for row in stored_rows("run").values()} == {"not-finite", "not-converged"}
    summary = [(row["failures"], row["variance"]) for row in read_csv("run/summary.csv")]
    assert summary == [("12", ""), ("12", "1.0"), ("12", "1.0")]


def test_one_stored_estimate_can_be_replayed_alone(fresh, tmp_path):
    replayed = replay(tmp_path / "fresh", n=60, trajectory=2, evaluation=1, method="peis")
    assert replayed == float(fresh["60", "2", "1", "peis"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--methods", "bf,pies"), "--methods: unknown method 'pies'. Did you mean peis?"),
        (("--methods", "peis-full"), "--methods: peis-full is for Student's t state shocks"),
        (("--particles", 15), "--particles: eis draws antithetic pairs"),
        (("--evaluations", 1), "--evaluations: evaluations is 1, but it must be at least 2."),
        (("--n", "1e9"), "--n: n is 1e9, but it may be at most 10,000,000."),
        (("--seed", -1), "--seed: seed is -1, but it must be at least 0."),
        (("--shard", "0/2"), "--shard is '0/2'"),
        (("--jobs", 0), "--jobs is 0"),
        (("--config", "tabel1.yaml"), "Did you mean table1.yaml?"),
        (("--out", "small.yaml"), "a file is in the way"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(benchmark, tmp_path, flags, message):
    outcome = benchmark(*flags)
    assert (outcome.status, outcome.out, len(outcome.err.splitlines())) == (2, "", 1)
    assert message in outcome.err
    assert not (tmp_path / "run").exists()
