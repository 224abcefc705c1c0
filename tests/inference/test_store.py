import shutil
from pathlib import Path

import pytest

from peis_cli import infer
from peis_cli.errors import InputError
from peis_cli.inference import store
from peis_cli.inference.provenance import models_of
from peis_cli.inference.settings import InferSettings
from peis_cli.likelihood import estimator
from peis_cli.models.factor_sv import SV
from peis_cli.models.linear_gaussian import LinearGaussian
from tests.commands.test_benchmark_survival import cluster  # noqa: F401
from tests.inference.helpers import PRIORS, Y, infer_small

pytestmark = pytest.mark.usefixtures("brief_training")

FORMAT_1 = Path(__file__).with_name("format-1")
SAMPLERS = [
    {"algorithm": "is2"},
    {"algorithm": "pimh", "burn_in": 5},
    {"algorithm": "pmmh", "burn_in": 5},
]
NOISY = {"method": "bf", "particles": 32}


def same(one, other):
    return one.as_dict() == other.as_dict() and one.draws.equals(other.draws)


def stop_at(stage_to_stop, share):
    def progress(stage, done, total):
        if stage == stage_to_stop and done >= share * total:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("sampler", SAMPLERS, ids=lambda sampler: sampler["algorithm"])
def test_a_stopped_run_with_a_torn_last_line_resumes_to_the_same_digits(
    tmp_path, monkeypatch, sampler
):
    whole = infer_small(**sampler, **NOISY)
    monkeypatch.setattr("peis_cli.inference.target._BATCH_WORK", 500_000)
    with pytest.raises(KeyboardInterrupt):
        infer_small(out=tmp_path, progress=stop_at("Sampling", 0.4), **sampler, **NOISY)
    with pytest.raises(InputError, match="unfinished"):
        models_of(store.load(tmp_path), LinearGaussian)
    kept = (tmp_path / "trials.csv").read_bytes()[:-30]
    (tmp_path / "trials.csv").write_bytes(kept)
    assert same(infer_small(out=tmp_path, **sampler, **NOISY), whole)
    assert (tmp_path / "trials.csv").read_bytes().startswith(kept.rpartition(b"\n")[0])
    assert same(store.load(tmp_path), whole)


@pytest.mark.parametrize("sampler", SAMPLERS, ids=lambda sampler: sampler["algorithm"])
def test_more_draws_cost_only_the_new_ones(tmp_path, monkeypatch, sampler):
    whole = infer_small(**sampler, **NOISY)
    part = infer_small(out=tmp_path, draws=120, **sampler, **NOISY)
    names, evaluate = [], estimator.evaluate
    monkeypatch.setattr(estimator, "evaluate", lambda *a: names.append(a[3]) or evaluate(*a))
    assert same(infer_small(out=tmp_path, **sampler, **NOISY), whole)
    new = whole.statistics["evaluations"] - part.statistics["evaluations"]
    assert len([name for name in names if name != ("compile",)]) == new
    assert 0 < new < 80 if sampler["algorithm"] == "pmmh" else new == 80  # a walk screens its steps


def test_the_number_of_workers_changes_no_digit():
    for options in [*SAMPLERS, {"algorithm": "ml", "priors": None, "draws": None}]:
        assert same(infer_small(jobs=2, **options, **NOISY), infer_small(**options, **NOISY))


def test_another_seed_gives_other_draws_and_no_file_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not set(infer_small(seed=1).draws["phi"]) & set(infer_small().draws["phi"])
    assert not list(tmp_path.iterdir())


def test_a_folder_refuses_other_settings_or_data_until_told_to_overwrite(tmp_path):
    infer_small(out=tmp_path)
    before = (tmp_path / "draws.csv").read_bytes()
    other = {"out": tmp_path, "priors": PRIORS | {"phi": "uniform(0,1)"}}
    with pytest.raises(InputError, match=r"priors\.phi is normal"):
        infer_small(**other)
    with pytest.raises(InputError, match="whose data is"):
        infer(Y[::-1], LinearGaussian, priors=PRIORS, out=tmp_path)
    assert (tmp_path / "draws.csv").read_bytes() == before
    assert same(infer_small(**other, overwrite=True), infer_small(priors=other["priors"]))


def test_a_run_that_stored_nothing_does_not_block_its_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        infer_small(out=tmp_path, progress=stop_at("Finding the mode", 0))
    assert infer_small(out=tmp_path, seed=1).settings["seed"] == 1


@pytest.mark.parametrize(("algorithm", "draws"), [("is2", 30), ("ml", None)])
def test_stored_models_are_the_draws_with_the_fixed_values(tmp_path, algorithm, draws):
    options = {"fixed": {"noise2": 1.0}, "priors": None, "out": tmp_path}
    result = infer_small(algorithm=algorithm, draws=draws, **options)
    expected = result.draws[["phi", "sigma2"]].assign(noise2=1.0).to_dict("records")
    assert [model.values for model in models_of(store.load(tmp_path), LinearGaussian)] == expected
    assert len(expected) == (draws or 1)


def test_a_folder_of_format_1_opens():
    models = models_of(store.load(FORMAT_1), LinearGaussian)
    first = (FORMAT_1 / "draws.csv").read_text().splitlines()[1].split(",")
    assert len(models) == 20
    assert models[0].values == {"phi": float(first[2]), "sigma2": float(first[3]), "noise2": 1.0}


def test_a_folder_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    options = {"fixed": {"noise2": 1.0}, "priors": None, "out": folder}
    longer, before = infer_small(draws=30, **options), store.load(FORMAT_1).weighted_draws
    assert longer.weighted_draws[:20].to_numpy() == pytest.approx(before.to_numpy())


def test_stored_models_refuses_what_is_not_this_models_whole_run(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="on linear-gaussian, not sv"):
        models_of(store.load(FORMAT_1), SV)
    with pytest.raises(InputError, match="holds no inference"):
        models_of(store.load(tmp_path), SV)
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    (folder / "draws.csv").write_text("chain,draw,phi,sigma2\n0,0,0.5,1\n")
    with pytest.raises(InputError, match=r"draws\.csv is missing or damaged"):
        models_of(store.load(folder), LinearGaussian)
    monkeypatch.setattr(LinearGaussian, "source_digest", "edited")
    with pytest.raises(InputError, match="has changed"):
        models_of(store.load(FORMAT_1), LinearGaussian)


def test_a_dask_cluster_changes_no_digit(cluster):  # noqa: F811
    options = SAMPLERS[2] | NOISY
    assert same(infer_small(scheduler=cluster[0], **options), infer_small(**options))


def test_what_is_left_unset_takes_the_stored_runs_value(tmp_path):
    chosen = {"fit": "regression", "particles": 12, "chains": 8, "burn_in": 3}
    infer_small(out=tmp_path, algorithm="pimh", draws=40, **chosen)
    with pytest.raises(InputError, match="--chains is 8, but here it must be from 1 to 5"):
        infer_small(out=tmp_path, algorithm="pimh", draws=20)
    longer = infer_small(out=tmp_path, algorithm="pimh", draws=80)
    assert same(longer, infer_small(algorithm="pimh", draws=80, **chosen))


def test_threads_change_no_digit(monkeypatch):
    monkeypatch.setattr("peis_cli.likelihood.effort._PYTHON_WORK", 1)
    monkeypatch.setattr("joblib.cpu_count", lambda: 3)
    monkeypatch.setattr("joblib.Parallel", None)
    assert same(infer_small(jobs=None), infer_small())


def test_the_default_draws_are_fewer_only_for_sobol_points_and_a_released_run_keeps_its_own():
    settings = InferSettings()
    wanted = settings.recorded() | {"free": ["a"], "fit": "auto"}
    wanted |= {"model_behaviour": None, "model_digest": ""}
    released = {key: value for key, value in wanted.items() if key != "sequence"}
    assert settings.sized(wanted)["draws"] == 4000
    assert settings.sized(wanted | {"free": list("abcd")})["draws"] == 10_000
    merged = settings.merge(released, settings.sized(wanted))
    assert (merged["draws"], merged["sequence"]) == (10_000, "independent")
