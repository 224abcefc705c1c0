"""A study in real processes: stopped in every way, it goes on to the same numbers."""

import json
import os
import random
import signal
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from peis_cli.errors import RunError
from peis_cli.runs.pool import Pool
from peis_cli.runs.runner import Workspace
from peis_cli.studies.simulation.run import run_study
from tests.studies.helpers import (
    log_likelihoods,
    no_plots,  # noqa: F401
    process,
    small_study,
    wait_until,
    write_config,
)

pytestmark = pytest.mark.usefixtures("no_plots")

STUDY = {"n": [400], "trajectories": 150, "evaluations": 3}
ENDLESS = ("--trajectories", 100_000)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    study = small_study(folder, **STUDY)
    run_study(study, folder, Workspace(jobs=1))
    return log_likelihoods(folder)


@pytest.fixture
def command(tmp_path):
    return ("benchmark", "--config", write_config(tmp_path, **STUDY), "--out", tmp_path / "run")


@contextmanager
def under_way(command, *flags):
    """The command in another process, from the moment that it has stored something new."""
    path = command[-1] / "evaluations.csv"

    def size():
        return path.stat().st_size if path.exists() else 0

    before = size()
    with process("peis_cli", *command, *flags) as running:
        wait_until(lambda: size() > before or running.poll() is not None)
        assert running.poll() is None, running.stderr.read()
        yield running


def workers(parent):
    return [child for child in parent.children() if "LokyProcess" in " ".join(child.cmdline())]


def gone(processes):
    try:
        return all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in processes)
    except psutil.NoSuchProcess:
        return False


def goes_on_to(expected, peis, command):
    outcome = peis(*command, "--jobs", 1)
    assert outcome.status == 0
    assert "already in" in outcome.err
    assert expected.items() <= log_likelihoods(command[-1]).items()


def test_a_run_killed_at_random_moments_stores_the_same_numbers(peis, command, undisturbed):
    moments = random.Random(1)
    for _ in range(3):
        with under_way(command, "--jobs", 1, *ENDLESS) as running:
            time.sleep(moments.uniform(0, 0.05))
            running.kill()
    goes_on_to(undisturbed, peis, command)


def test_workers_die_with_a_killed_parent_and_a_second_writer_is_refused(
    peis, command, undisturbed
):
    with under_way(command, "--jobs", 2, *ENDLESS) as running:
        second = peis(*command, "--overwrite")
        assert second.status == 2
        assert "another peis is already running" in second.err
        orphans = workers(running)
        assert len(orphans) == 2
        running.kill()
        running.wait()
        goes_on_to(undisturbed, peis, command)
        wait_until(lambda: gone(orphans))
        assert "resource_tracker" not in running.communicate(timeout=60)[1]


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_exits_130_with_one_line(peis, command, undisturbed, jobs):
    with under_way(command, "--jobs", jobs, *ENDLESS) as running:
        os.killpg(running.pid, signal.SIGINT)  # as a terminal does, to the workers too
        err = running.communicate(timeout=60)[1]
    assert running.returncode == 130
    assert err.splitlines() == ["Interrupted. To go on, run the command again."]
    goes_on_to(undisturbed, peis, command)


def test_a_killed_worker_ends_the_run_with_one_line(peis, command, undisturbed):
    with under_way(command, "--jobs", 2, *ENDLESS) as running:
        workers(running)[0].kill()
        err = running.communicate(timeout=60)[1]
    assert running.returncode == 1
    assert err.startswith("error: a worker process died")
    assert len(err.splitlines()) == 1
    goes_on_to(undisturbed, peis, command)


def test_two_workers_store_the_same_numbers_as_one(peis, command, undisturbed):
    assert peis(*command, "--jobs", 2).status == 0
    assert log_likelihoods(command[-1]) == undisturbed


@pytest.fixture
def cluster(tmp_path):
    """The address of a `dask scheduler` with two `dask worker`s on loopback, and its process."""
    from distributed import Client

    card = tmp_path / "scheduler.json"
    common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def start(role, *flags):
            arguments = (role, *common, "--scheduler-file", card, *flags)
            return stack.enter_context(process("dask", *arguments, stderr=subprocess.DEVNULL))

        scheduler = start("scheduler", "--port", 0)
        for _ in range(2):
            start("worker", "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
        with Client(scheduler_file=str(card), set_as_default=False, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads(card.read_text())["address"], scheduler


def test_dask_stores_the_same_numbers_and_its_loss_is_one_line(
    peis, command, undisturbed, cluster, monkeypatch
):
    address, scheduler = cluster
    monkeypatch.setattr(
        "peis_cli.studies.simulation.run.evaluate", None
    )  # only the cluster can evaluate
    assert peis(*command, "--scheduler", address).status == 0
    assert log_likelihoods(command[-1]) == undisturbed

    with under_way(command, "--scheduler", address, *ENDLESS) as running:
        scheduler.kill()
        err = running.communicate(timeout=90)[1]
    assert running.returncode == 1
    assert err.splitlines()[-1].startswith("error: the cluster lost a task")
    assert "Traceback" not in err, err


def test_tasks_sent_after_the_scheduler_is_lost_fail_and_do_not_hang(cluster):
    address, scheduler = cluster
    with Pool(scheduler=address) as pool:
        assert list(pool.map(abs, [-1, -2])) == [1, 2]
        scheduler.kill()
        wait_until(lambda: pool._cluster.client.status == "closed")
        raised = []

        def send():
            with pytest.raises(RunError, match="the cluster lost a task") as error:
                list(pool.map(abs, [-3]))
            raised.append(error)

        threading.Thread(target=send, daemon=True).start()
        wait_until(lambda: raised, seconds=60)
