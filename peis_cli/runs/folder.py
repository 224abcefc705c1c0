"""Start a run in a folder, or go on with the one that is there."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from peis_cli.errors import InputError
from peis_cli.runs import locks
from peis_cli.runs.comparison import Changed, Config, unchanged, unverified
from peis_cli.runs.files import make_folder
from peis_cli.runs.locks import WHOLE, Shard
from peis_cli.runs.record import (
    FORMAT_VERSION,
    RunRecord,
    cpu_name,
    package_versions,
    read_record,
    write_record,
)

log = logging.getLogger(__name__)


class Job(NamedTuple):
    """A run, as its folder needs to know it."""

    kind: str
    config: Config
    files: Sequence[str]
    """Shell patterns for all that the run may write, which is all that an overwrite removes."""
    merge: Callable[[Config, Config], Config] = unchanged
    """Given the stored config and this one, it returns the one to record or raises `Changed`."""
    name: Callable[[str], str] = str
    """The name of its default folder, given the hash of the model's file."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """A run that is under way. One without a folder is kept in memory only."""

    record: RunRecord
    folder: Path | None = None
    doubts: Sequence[str] = ()
    """Why the stored rows may not be this job's. They are logged, and belong in its result."""

    @property
    def config(self) -> Config:
        """What the run goes on with, which for a stored run covers its earlier commands too."""
        return self.record.config

    def path(self, name: str) -> Path | None:
        """The run's file of that name, or None if the run is not stored."""
        return self.folder and self.folder / name

    def note_cpu(self, name: str | None = None) -> None:
        """Record a processor that did work, by default this one."""
        name = name or cpu_name()
        if self.folder and name not in self.record.cpu:
            with locks.folder_lock(self.folder):
                stored = read_record(self.folder) or self.record  # other shards write too
                stored.cpu = self.record.cpu = sorted({*stored.cpu, name})
                write_record(self.folder, stored)

    def record_choice(self, setting: str, value: str | None) -> None:
        """Replace a setting that was left to the run by what it chose."""
        self.config[setting] = value
        if self.folder:
            with locks.folder_lock(self.folder):
                write_record(self.folder, self.record)


@contextmanager
def open_run(
    folder: Path, job: Job, overwrite: bool = False, shard: Shard = WHOLE
) -> Iterator[Run]:
    """Lock the folder and write its `run.json`.

    A shard that overwrites leaves a run that it can join, as that is the work of its siblings.
    """
    make_folder(folder)
    with locks.writing(folder, shard) as doubts:
        with locks.folder_lock(folder):
            stored = read_record(folder)
            _refuse_strangers(folder, job.files, stored.files if stored else [])
            record = stored and _joined_or_cleared(folder, stored, job, overwrite, shard)
            doubts += _doubts(folder, stored, job) if stored and record else []
            record = record or RunRecord(kind=job.kind, config=job.config, files=[*job.files])
            write_record(folder, record)
        for doubt in doubts:
            log.warning(doubt)
        yield Run(record=record, folder=folder, doubts=doubts)


def add_files(folder: Path, names: Sequence[str]) -> None:
    """Make these files a part of the stored run, which an earlier release made without them."""
    if (record := read_record(folder)) and set(names) - set(record.files):
        with locks.folder_lock(folder):
            _refuse_strangers(folder, names, record.files)
            record.files = list(dict.fromkeys([*record.files, *names]))
            write_record(folder, record)


def _joined_or_cleared(
    folder: Path, stored: RunRecord, job: Job, overwrite: bool, shard: Shard
) -> RunRecord | None:
    """Return the stored record, extended to the job, or else remove that run's files."""
    files = _matching(folder, stored.files)
    # A run that stopped before it stored anything has nothing to protect.
    if shard != WHOLE or not (overwrite or (stored.kind == job.kind and not files)):
        try:
            return _joined(folder, stored, job)
        except Changed as change:
            if not overwrite:
                raise InputError(
                    f"{folder} holds a run whose {change}. Use --out for a new folder, "
                    "or --overwrite to discard that run."
                ) from None
    locks.refuse_writers(folder, lambda other: other != shard)
    for path in files:
        path.unlink()
    return None


def _joined(folder: Path, stored: RunRecord, job: Job) -> RunRecord:
    unchanged({"kind": stored.kind}, {"kind": job.kind})
    config = job.merge(stored.config, job.config)
    files = list(dict.fromkeys([*stored.files, *job.files]))
    update = {"format_version": FORMAT_VERSION, "config": config, "files": files}
    return stored.model_copy(update=update)


def _doubts(folder: Path, stored: RunRecord, job: Job) -> list[str]:
    doubts = unverified(stored.config, job.config)
    try:
        unchanged(stored.versions, package_versions())
    except Changed as change:
        doubts.append(
            f"{folder} holds a run whose version of {change}. "
            "Its numbers may differ from those of a fresh run."
        )
    return doubts


def _matching(folder: Path, patterns: Sequence[str]) -> list[Path]:
    paths = sorted(folder.iterdir())
    return [path for path in paths if any(fnmatchcase(path.name, each) for each in patterns)]


def _refuse_strangers(folder: Path, to_write: Sequence[str], ours: Sequence[str]) -> None:
    known = set(_matching(folder, ours))
    for path in _matching(folder, to_write):
        if path not in known:
            raise InputError(
                f"{path} would be overwritten, and no run in that folder made it. "
                "Move it away, or use --out."
            )
