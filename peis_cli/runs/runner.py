"""The one runner: named tasks in, rows out, each stored once."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple

from peis_cli.errors import InputError
from peis_cli.runs.comparison import DIGEST, Changed
from peis_cli.runs.files import DEFAULT_FOLDER
from peis_cli.runs.folder import Job, Run, open_run
from peis_cli.runs.ledger import Key, Row, Store
from peis_cli.runs.locks import WHOLE, Shard
from peis_cli.runs.pool import Pool, Progress, no_progress
from peis_cli.runs.record import RECORD, RunRecord, cpu_name, require_record
from peis_cli.runs.settings import Keywords

log = logging.getLogger(__name__)

Compute = Callable[[list[Key]], Iterable[Row]]


class Task(NamedTuple):
    """Rows that one worker computes together."""

    keys: Iterable[Key]
    """The rows' keys, which are read more than once."""
    compute: Compute
    """In a worker, this is given the keys that are lacking, and returns their rows."""
    size: int = 1
    """How many units of progress the task is."""


def _work(call: tuple[Compute, list[Key]]) -> tuple[list[Row], str]:
    compute, keys = call
    return list(compute(keys)), cpu_name()


@dataclass(frozen=True)
class Runner(Run):
    """A run with the workers that compute its rows."""

    pool: Pool
    progress: Progress

    def each(self, store: Store, tasks: Sequence[Task]) -> Iterator[Task]:
        """Compute the rows that the tasks lack, and yield each task once its rows are stored."""
        calls = ((task.compute, [k for k in task.keys if k not in store]) for task in tasks)
        for task, (rows, cpu) in zip(tasks, self.pool.map(_work, calls), strict=True):
            self.note_cpu(cpu)
            store.add(rows)
            yield task

    def complete(self, stage: str, units: str, store: Store, tasks: Sequence[Task]) -> None:
        """See that the store holds every row of the tasks, and show the progress of that stage."""
        left = [task for task in tasks if not all(key in store for key in task.keys)]
        total = sum(task.size for task in tasks)
        if done := total - sum(task.size for task in left):
            log.info(f"{done:,} of {total:,} {units} are already in {self.folder}.")
        if left:
            self.progress(stage, done, total)
            for task in self.each(store, left):
                self.progress(stage, done := done + task.size, total)


def _default_folder(job: Job) -> Path:
    """The folder that the same command made with the same model, or else a new one."""
    parent, name = DEFAULT_FOLDER.parent, job.name(job.config[DIGEST])
    for folder in sorted(parent.glob(f"{name.rpartition('-')[0]}-*")):
        with suppress(Changed, InputError):
            stored = require_record(folder).config
            if folder.name.startswith(job.name(stored.get(DIGEST, ""))):
                job.merge(stored, job.config)
                return folder
    folders = (parent / (name if i == 1 else f"{name}-{i}") for i in count(1))
    return next(folder for folder in folders if not (folder / RECORD).exists())


@dataclass(frozen=True, kw_only=True)
class Workspace(Keywords):
    """Where a job runs and is stored. Nothing here changes a number."""

    out: str | Path | None = None
    overwrite: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    shard: Shard = WHOLE
    progress: Progress = no_progress

    @contextmanager
    def open(self, job: Job, threads: int | None = None) -> Iterator[Runner]:
        """Start the `Pool` of workers and, unless `out` is None, claim the folder."""
        job = job._replace(config=json.loads(json.dumps(job.config)))  # as it will be read back
        folder = _default_folder(job) if self.out is DEFAULT_FOLDER else self.out
        claim: AbstractContextManager[Run]
        if folder is None:
            claim = nullcontext(Run(record=RunRecord(kind=job.kind, config=job.config, files=[])))
        else:
            claim = open_run(Path(folder), job, self.overwrite, self.shard)
        with Pool(self.jobs, self.scheduler, threads) as pool, claim as run:
            yield Runner(pool, self.progress, **vars(run))
