from dataclasses import dataclass
from functools import partial

import pytest

from peis_cli.errors import InputError
from peis_cli.runs.files import DEFAULT_FOLDER
from peis_cli.runs.folder import Job
from peis_cli.runs.ledger import Ledger
from peis_cli.runs.runner import Task, Workspace
from peis_cli.runs.settings import Settings, added, kept


@dataclass(frozen=True, kw_only=True)
class Before(Settings):
    power: int | None = kept(2)
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class After(Settings):
    """A later release has changed one default, and added a setting."""

    power: int | None = kept(3)
    seed: int = 0
    sign: int | None = added(default=-1, implied=1)


def powers(settings, asked, keys):
    asked += keys
    return [(i, getattr(settings, "sign", 1) * i**settings.power) for (i,) in keys]


def run(settings, out, count=4, **options):
    """The folder, the values that it holds, and the keys that had to be computed."""
    config = {"model_digest": "", "model_behaviour": {}} | settings.recorded()
    name = partial(settings.folder_name, "y.csv", "sv", "test", settings.seed)
    job, asked = Job("test", config, ["rows.csv"], settings.merge, name), []
    with Workspace(out=out, jobs=1, **options).open(job) as runner:
        ledger = Ledger(runner.path("rows.csv"), {"i": int}, {"value": int})
        compute = partial(powers, settings.as_in(runner.config), asked)
        tasks = [Task([(i,), (i + 1,)], compute) for i in range(0, count, 2)]
        runner.complete("Powers", "pairs", ledger, tasks)
    return runner.folder, [value for (value,) in ledger.leading((), range(count))], asked


def test_only_the_rows_that_are_lacking_are_computed_and_each_is_stored_once(tmp_path):
    run(Before(), tmp_path)
    path = tmp_path / "rows.csv"
    path.write_text(path.read_text().replace("1,1\n", ""))
    assert run(Before(), tmp_path, 6)[1:] == ([0, 1, 4, 9, 16, 25], [(1,), (4,), (5,)])
    assert len(path.read_text().splitlines()) == 7


def test_a_new_default_changes_a_new_run_and_never_a_stored_one(tmp_path):
    run(Before(), tmp_path, 2)
    assert run(After(), tmp_path)[1] == run(After(sign=1), tmp_path)[1] == [0, 1, 4, 9]
    with pytest.raises(InputError, match="sign is 1, not -1"):
        run(After(sign=-1), tmp_path)
    assert run(After(), None)[1] == run(After(), tmp_path, overwrite=True)[1] == [0, -1, -8, -27]


def test_an_added_setting_changes_the_default_folder_only_when_it_is_set(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = run(Before(), DEFAULT_FOLDER)[0]
    assert run(After(), DEFAULT_FOLDER) == (old, [0, 1, 4, 9], [])
    assert run(After(sign=-1), DEFAULT_FOLDER)[0] != old
