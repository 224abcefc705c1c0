"""Small studies for tests: real ones, and folders of made-up estimates."""

import csv
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
import yaml

from peis_cli.runs.locks import WHOLE
from peis_cli.runs.runner import Workspace
from peis_cli.studies.config.file import read_config
from peis_cli.studies.simulation import store
from peis_cli.studies.simulation.config import read_study
from peis_cli.studies.simulation.run import study_job

SMALL = {
    "model": "sv",
    "parameters": {"c": 0, "phi": 0.95, "sigma2": 0.05},
    "n": [30, 60],
    "methods": ["bf", "eis", "peis"],
    "particles": 16,
    "trajectories": 4,
    "evaluations": 3,
}


def write_config(folder, name="small.yaml", **changes):
    path = Path(folder, name)
    path.write_text(yaml.safe_dump(SMALL | changes, sort_keys=False, default_flow_style=None))
    return path


def small_study(folder, **changes):
    return read_study(read_config(write_config(folder, **changes)))


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stored_rows(folder):
    """The rows of all shards, by their place. None may be there twice."""
    rows = [row for path in Path(folder).glob("evaluations*.csv") for row in read_csv(path)]
    keyed = {(r["n"], r["trajectory"], r["evaluation"], r["method"]): r for r in rows}
    assert len(keyed) == len(rows)
    return keyed


def log_likelihoods(folder):
    return {key: row["log_likelihood"] for key, row in stored_rows(folder).items()}


def made_up_rows(plan):
    """Estimates of +-1 / (k + 1) for the k-th method, spread wider in later trajectories."""
    for i in range(plan.trajectories):
        for n in plan.n:
            for j in range(plan.evaluations):
                for k, entry in enumerate(plan.methods):
                    value = (-1) ** j * (1 + i / 10) / (k + 1)
                    density = n * 4e-6 if entry.fit else 0.0
                    yield store.Evaluation(n, i, j, entry.label, value, density, n * 1e-6, 0, "ok")


def store_rows(study, folder, rows=None, shard=WHOLE, cpu="Test CPU"):
    with Workspace(out=folder, shard=shard, jobs=1).open(study_job(study, folder)) as runner:
        runner.note_cpu(cpu)
        rows = made_up_rows(study.plan) if rows is None else rows
        store.ShardStore(folder, study.plan, shard).add(rows)
    return folder


@pytest.fixture
def no_plots(monkeypatch):
    """The plots take longer than a small study, and have tests of their own."""
    monkeypatch.setattr("peis_cli.reporting.study.report.draw_plots", lambda results, folder: [])


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@contextmanager
def process(module, *args, **options):
    """`python -m module`, in a process group of its own that does not outlive the block."""
    command = [sys.executable, "-m", module, *map(str, args)]
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | options
    # A suite that a script starts in the background ignores Ctrl-C, and its children would too.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with psutil.Popen(command, text=True, start_new_session=True, **options) as started:
        try:
            yield started
        finally:
            with suppress(ProcessLookupError):
                os.killpg(started.pid, 9)
