import os
import socket
import sys

import pytest

from peis_cli.errors import InputError, RunError
from peis_cli.runs.pool import Pool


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
