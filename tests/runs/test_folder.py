import errno

import pytest

from peis_cli.errors import InputError
from peis_cli.runs.folder import Job, open_run
from peis_cli.runs.locks import WHOLE, Shard
from peis_cli.runs.record import read_record, write_record


def claim(folder, shard=WHOLE, kind="test", config=None, **options):
    return open_run(
        folder, Job(kind, config or {"a": {"b": 1}}, ["out.csv"]), shard=shard, **options
    )


@pytest.mark.parametrize("second", [Shard(1, 2), Shard(2, 3), WHOLE])
def test_a_writer_whose_work_may_overlap_is_refused_until_the_first_is_done(tmp_path, second):
    refused = pytest.raises(InputError, match="already running shard 1/2")
    with claim(tmp_path, Shard(1, 2)), refused, claim(tmp_path, second):
        pass
    with claim(tmp_path, second) as run:
        assert run.record.config == {"a": {"b": 1}}


def test_sibling_shards_run_together_and_each_records_its_cpu(tmp_path):
    with claim(tmp_path, Shard(1, 2)) as first, claim(tmp_path, Shard(2, 2)) as second:
        first.note_cpu("one")
        second.note_cpu("two")
    assert read_record(tmp_path).cpu == ["one", "two"]


def test_a_run_is_not_overwritten_under_a_running_shard(tmp_path):
    changed = claim(tmp_path, Shard(2, 2), config={"a": 2}, overwrite=True)
    with claim(tmp_path, Shard(1, 2)), pytest.raises(InputError, match="already running"), changed:
        pass
    assert read_record(tmp_path).config == {"a": {"b": 1}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"config": {"a": {"b": 2}}}, "a.b is 1, not 2"),
        ({"config": {"a": {"b": 1, "c": 3}}}, "a.c is unset, not 3"),
        ({"kind": "other"}, "kind is test, not other"),
    ],
)
def test_a_change_is_refused_by_its_key(tmp_path, change, message):
    with claim(tmp_path):
        (tmp_path / "out.csv").touch()
    with pytest.raises(InputError, match=message), claim(tmp_path, **change):
        pass


@pytest.mark.parametrize("name", ["out.csv", "run.json"])
def test_a_file_that_peis_did_not_write_survives_overwrite(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=name), claim(tmp_path, overwrite=True):
        pass
    assert (tmp_path / name).read_text() == "{}"


def test_going_on_with_other_package_versions_is_warned_of(tmp_path, caplog):
    with claim(tmp_path) as run:
        (tmp_path / "out.csv").touch()
        run.record.versions["numba"] = "0.1"
        write_record(tmp_path, run.record)
    with claim(tmp_path) as run:
        assert "version of numba is 0.1" in caplog.text
        assert list(run.doubts) == caplog.messages


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_a_killed_shard_resumes_with_one_warning(tmp_path, monkeypatch, caplog, code):
    def flock(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr("fcntl.flock", flock)
    for name in (".folder.lock", ".writer-1-of-2.lock"):
        (tmp_path / name).write_text("1234\nanother-host\n")  # filelock's marker
    with claim(tmp_path, Shard(1, 2)) as run:
        run.note_cpu("one")
    assert read_record(tmp_path).cpu == ["one"]
    assert caplog.text.count("file system without locks") == 1
    assert list(run.doubts) == caplog.messages
