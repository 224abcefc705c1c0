"""Compute whatever a study's folder still lacks.

Random streams have names: a trajectory's is (seed, n, trajectory), and an evaluation adds its own
number. So workers, shards, interruptions and later extensions change no estimate.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from peis_cli.errors import InputError
from peis_cli.likelihood.estimator import compile_kernels, evaluate
from peis_cli.models.observations import Observations
from peis_cli.runs.folder import Config, Run, open_run
from peis_cli.runs.locks import WHOLE, Shard
from peis_cli.runs.pool import Pool, Progress, no_progress
from peis_cli.runs.record import SUMMARY, cpu_name
from peis_cli.studies.simulation import store
from peis_cli.studies.simulation.config import Study
from peis_cli.studies.simulation.plan import KIND, Plan, stored_plan
from peis_cli.studies.simulation.results import REPORT_FILES
from peis_cli.studies.simulation.trajectories import trajectory

log = logging.getLogger(__name__)


class Task(NamedTuple):
    """One trajectory, and the labels of the methods that each of its evaluations lacks."""

    n: int
    trajectory: int
    lacking: dict[int, list[str]]


def compute(study: Study, task: Task) -> tuple[list[store.Row], str]:
    """The task's rows, and the CPU that timed them. The methods take turns, to share its noise."""
    data = Observations(trajectory(study, task.n, task.trajectory).y)
    rows = []
    for evaluation, labels in task.lacking.items():
        place = (task.n, task.trajectory, evaluation)
        methods = [study.methods[label] for label in labels]
        estimates = evaluate(study.model, data, methods, (study.plan.seed, *place))
        for label, estimate in zip(labels, estimates, strict=True):
            rows.append(store.Row._make((*place, label, *estimate)))
    return rows, cpu_name()


@contextmanager
def open_study(
    study: Study, folder: Path, shard: Shard = WHOLE, overwrite: bool = False
) -> Iterator[Run]:
    """Claim the folder. A stored study grows to cover this one, and never shrinks."""

    def merge(stored: Config, wanted: Config) -> Config:
        plan = stored_plan(folder, stored).extended(study.plan, study.baseline)
        if (folder / SUMMARY).exists() and not (overwrite or store.stored_shards(folder)):
            raise InputError(
                f"{folder} holds a run's tables without its evaluations, so it cannot go on. "
                "Use --out for a new folder, or --overwrite to discard that run."
            )
        return plan.model_dump()

    config, files = study.plan.model_dump(), (*store.FILES, *REPORT_FILES)
    with open_run(
        folder, KIND, config, files, overwrite=overwrite, merge=merge, shard=shard
    ) as run:
        if overwrite:
            store.journal(folder, shard).path.unlink(missing_ok=True)
        yield run


def complete(
    study: Study, run: Run, pool: Pool, shard: Shard = WHOLE, progress: Progress = no_progress
) -> None:
    """Store every estimate that the shard lacks, a trajectory at a time."""
    plan = study.plan
    estimates = store.load(run.folder, stored_plan(run.folder, run.record.config))
    # The sizes alternate, so that the time left is right and a partial run has some of each.
    places = [(n, i) for i in range(plan.trajectories)[store.share(shard)] for n in plan.n]
    left = [place for place in places if _task(plan, estimates, *place).lacking]
    done = len(places) - len(left)
    if done:
        log.info(f"{done:,} of {len(places):,} trajectories are already in {run.folder}.")
    if not left:
        return
    first = Observations(trajectory(study, *left[0]).y)
    compile_kernels(study.model, first, list(study.methods.values()))
    progress("Trajectories", done, len(places))
    tasks = (_task(plan, estimates, *place) for place in left)
    for rows, cpu in pool.map(partial(compute, study), tasks):
        run.note_cpu(cpu)
        store.append(run.folder, shard, rows)
        done += 1
        progress("Trajectories", done, len(places))


def _task(plan: Plan, estimates: store.Estimates, n: int, index: int) -> Task:
    stored = {label: estimates[n, label]["stored"][index].tolist() for label in plan.entries}
    lacking = {
        j: [label for label in stored if not stored[label][j]] for j in range(plan.evaluations)
    }
    return Task(n, index, {j: labels for j, labels in lacking.items() if labels})
