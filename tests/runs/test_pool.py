import importlib
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from peis_cli.errors import InputError, RunError
from peis_cli.models.user_file import load_model
from peis_cli.runs.pool import Pool
from tests.commands.test_benchmark_survival import cluster  # noqa: F401


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_come_in_order_and_only_one_job_stays_in_this_process(jobs):
    with Pool(jobs) as pool:
        squares, pids = zip(*pool.map(lambda i: (i * i, os.getpid()), range(20)), strict=True)
    assert list(squares) == [i * i for i in range(20)]
    assert (os.getpid() in pids) == (jobs == 1)


@pytest.mark.parametrize("filters", [None, "", "default::DeprecationWarning"])
def test_the_callers_warning_filters_are_left_as_they_were(monkeypatch, filters):
    monkeypatch.delenv("PYTHONWARNINGS", raising=False)
    if filters is not None:
        monkeypatch.setenv("PYTHONWARNINGS", filters)
    with Pool(2) as pool:
        assert list(pool.map(abs, [-1, -2])) == [1, 2]
    assert os.environ.get("PYTHONWARNINGS") == filters


def test_a_workers_input_error_reaches_the_parent():
    def refuse(task):
        raise InputError("no good")

    with pytest.raises(InputError, match="no good"), Pool(2) as pool:
        list(pool.map(refuse, range(4)))


def test_a_scheduler_that_does_not_answer_is_one_message(monkeypatch):
    monkeypatch.setattr("peis_cli.runs.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(RunError, match="no Dask scheduler answers"), Pool(scheduler=address):
            pass


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dask\[distributed\]"), Pool(scheduler="unused"):
        pass


MODEL = """
import at_the_top
from peis_cli.models.linear_gaussian import LinearGaussian

class Mine(LinearGaussian):
    @staticmethod
    def answer():
        from in_a_method.below import VALUE
        return at_the_top.VALUE + VALUE
"""


@pytest.mark.parametrize("where", ["loky", "dask"])
def test_workers_older_than_a_model_import_its_siblings(where, request, tmp_path, monkeypatch):
    options = {"scheduler": request.getfixturevalue("cluster")[0]} if where == "dask" else {}
    with Pool(2, **options) as pool:
        assert list(pool.map(abs, [-1] * 4)) == [1] * 4
    for value, as_file in ((1, True), (2, False)):  # the second's modules have the first's names
        folder = tmp_path / str(value)
        (folder / "in_a_method").mkdir(parents=True)
        (folder / "travelling.py").write_text(MODEL)
        siblings = ["at_the_top.py", "in_a_method/__init__.py", "in_a_method/below.py"]
        for name in siblings:
            (folder / name).write_text(f"VALUE = {value}")
        monkeypatch.setattr(sys, "path", sys.path + ([] if as_file else [str(folder)]))
        if as_file:
            model = load_model(folder / "travelling.py", "Mine")
        else:
            model = importlib.import_module("travelling").Mine
        assert model.answer() == 2 * value
        with Pool(2, **options) as pool:
            assert list(pool.map(abs, [-1])) == [1]
            folder.rename(tmp_path / f"unseen from another machine {value}")
            assert list(pool.map(lambda model: model.answer(), [model] * 4)) == [2 * value] * 4
        for name in ("travelling", "at_the_top", "in_a_method", "in_a_method.below"):
            sys.modules.pop(name, None)

    monkeypatch.setitem(sys.modules, "only_here", only_here := type(sys)("only_here"))
    for function in (lambda _: only_here, lambda _: __import__("only_here")):
        message = "could not import .* No module named 'only_here'"
        with pytest.raises(RunError, match=message), Pool(2, **options) as pool:
            list(pool.map(function, [0]))


def test_dask_workers_that_join_late_are_given_work(tmp_path):
    from distributed import LocalCluster

    def meet(task):
        """Wait until six tasks run at once, which one thread's share of them cannot do."""
        (tmp_path / f"task-{task}").touch()
        deadline = time.monotonic() + 60
        while task and len(list(tmp_path.glob("task-*"))) < 7:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return task

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as growing,
        Pool(scheduler=growing.scheduler_address) as pool,
    ):
        results = pool.map(meet, range(12))
        assert (next(results), pool.workers) == (0, 1)
        growing.scale(8)
        assert list(results) == list(range(1, 12))
        assert pool.workers > 1


def test_a_handler_of_ctrl_c_that_was_set_outside_python_is_left_alone(monkeypatch):
    changes = []
    monkeypatch.setattr(signal, "getsignal", lambda number: None)
    monkeypatch.setattr(signal, "signal", lambda *change: changes.append(change))
    with Pool(2) as pool:
        assert list(pool.map(abs, [-1, -2])) == [1, 2]
    assert not changes


def test_a_worker_ends_with_its_parent_where_getppid_never_changes():
    script = """if True:
        import multiprocessing.process as process, os, time
        from peis_cli.runs.pool import _prepare_worker
        process._parent_process = process._ParentProcess("parent", os.getppid(), sentinel=0)
        _prepare_worker(os.getppid())
        time.sleep(60)
    """
    done = subprocess.run([sys.executable, "-c", script], input=b"", capture_output=True)
    assert (done.returncode, done.stderr) == (1, b"")
