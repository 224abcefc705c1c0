"""Compute whatever a study's folder still lacks.

Random streams have names: a trajectory's is (seed, n, trajectory), and an evaluation adds its own
number. So workers, shards, interruptions and later extensions change no estimate.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, product
from pathlib import Path

from peis_cli.errors import InputError
from peis_cli.likelihood.estimator import compile_kernels, evaluate
from peis_cli.runs.comparison import Config
from peis_cli.runs.folder import Job
from peis_cli.runs.ledger import Key
from peis_cli.runs.record import SUMMARY, stored_plan
from peis_cli.runs.runner import Task, Workspace
from peis_cli.studies.simulation import store
from peis_cli.studies.simulation.config import Study
from peis_cli.studies.simulation.plan import KIND, StudyPlan
from peis_cli.studies.simulation.results import REPORT_FILES
from peis_cli.studies.simulation.trajectories import data_of


@dataclass(frozen=True)
class _Keys:
    """The keys of one trajectory's rows. A whole study has too many to keep in lists."""

    plan: StudyPlan
    n: int
    index: int

    def __iter__(self) -> Iterator[Key]:
        return product([self.n], [self.index], range(self.plan.evaluations), self.plan.entries)


def compute(study: Study, keys: list[Key]) -> list[store.Evaluation]:
    """Compute these rows of one trajectory. The methods take turns, to share the timing noise."""
    data, rows = data_of(study, *keys[0][:2]), []
    for place, group in groupby(keys, lambda key: key[:3]):
        methods = {key: study.methods[key[3]] for key in group}
        found = evaluate(study.model, data, list(methods.values()), (study.plan.seed, *place))
        rows += [store.Evaluation._make(key + row) for key, row in zip(methods, found, strict=True)]
    return rows


def study_job(study: Study, folder: Path, overwrite: bool = False) -> Job:
    """Describe the study to its folder. A stored study grows to cover it, and never shrinks."""

    def merge(stored: Config, _: Config) -> Config:
        plan = stored_plan(StudyPlan, folder, stored).extended(study.plan, study.baseline)
        if (folder / SUMMARY).exists() and not (overwrite or store.stored_shards(folder)):
            raise InputError(
                f"{folder} holds a run's tables without its evaluations, so it cannot go on. "
                "Use --out for a new folder, or --overwrite to discard that run."
            )
        return plan.model_dump()

    return Job(KIND, study.plan.model_dump(), (*store.FILES, *REPORT_FILES), merge)


def run_study(study: Study, folder: Path, workspace: Workspace) -> None:
    """Store every estimate that the shard lacks, a trajectory at a time."""
    plan, shard, work = study.plan, workspace.shard, partial(compute, study)
    job = study_job(study, folder, workspace.overwrite)
    with replace(workspace, out=folder).open(job) as runner:
        if workspace.overwrite:
            store.journal(folder, shard).path.unlink(missing_ok=True)
        stored = store.ShardStore(folder, stored_plan(StudyPlan, folder, runner.config), shard)
        indices = range(plan.trajectories)[store.share(shard)]
        first = data_of(study, plan.n[0], indices[0])
        compile_kernels(study.model, first, list(study.methods.values()))
        # The sizes alternate, so that the time left is right and a partial run has some of each.
        tasks = [Task(_Keys(plan, n, index), work) for index in indices for n in plan.n]
        runner.complete("Trajectories", "trajectories", stored, tasks)
