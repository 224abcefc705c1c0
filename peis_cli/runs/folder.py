"""Start a run in a folder, or go on with the one that is there."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from peis_cli.errors import InputError
from peis_cli.runs import locks
from peis_cli.runs.comparison import Changed, Config, unchanged, unverified
from peis_cli.runs.files import make_folder
from peis_cli.runs.record import Record, package_versions, read_record, write_record

log = logging.getLogger(__name__)

Merge = Callable[[Config, Config], Config]


@dataclass
class Run:
    folder: Path
    record: Record

    def note_cpu(self, name: str) -> None:
        """Record a processor that did work: `record.cpu_name()`, as the worker sees it."""
        if name not in self.record.cpu:
            with locks.folder_lock(self.folder):
                self.record = read_record(self.folder) or self.record  # other shards write too
                self.record.cpu = sorted({*self.record.cpu, name})
                write_record(self.folder, self.record)


@contextmanager
def open_run(
    folder: Path,
    kind: str,
    config: Config,
    files: Sequence[str],
    *,
    overwrite: bool = False,
    merge: Merge = unchanged,
    shard: locks.Shard = locks.WHOLE,
) -> Iterator[Run]:
    """Lock the folder and write its `run.json`.

    `files` are shell patterns for all that the run may write, and all that `overwrite` may later
    remove. `merge(stored, wanted)` gives the config to record when the folder already holds a
    run, or raises `Changed`. A shard that overwrites leaves a run that it can join, as that is
    the work of its siblings.
    """
    wanted = Record(kind=kind, config=config, versions=package_versions(), cpu=[], files=[*files])
    make_folder(folder)
    with locks.writing(folder, shard):
        with locks.folder_lock(folder):
            stored = read_record(folder)
            _refuse_strangers(folder, files, stored.files if stored else [])
            record = _settle(folder, stored, wanted, merge, overwrite, shard) if stored else wanted
            write_record(folder, record)
        yield Run(folder, record)


def holds_nothing(folder: Path, kind: str) -> bool:
    """Whether a run of that kind stopped here before it stored anything worth protecting."""
    record = read_record(folder)
    return record is not None and record.kind == kind and not _matching(folder, record.files)


def _settle(
    folder: Path, stored: Record, wanted: Record, merge: Merge, overwrite: bool, shard: locks.Shard
) -> Record:
    """The record to go on with: the stored run's, extended, or the new one in a cleared folder."""
    if not overwrite or shard != locks.WHOLE:
        try:
            return _joined(folder, stored, wanted, merge)
        except Changed as change:
            if not overwrite:
                raise InputError(
                    f"{folder} holds a run whose {change}. Use --out for a new folder, "
                    "or --overwrite to discard that run."
                ) from None
    for other in locks.active_writers(folder):
        if other != shard:
            raise locks.busy(folder, other)
    for path in _matching(folder, stored.files):
        path.unlink()
    return wanted


def _joined(folder: Path, stored: Record, wanted: Record, merge: Merge) -> Record:
    unchanged({"kind": stored.kind}, {"kind": wanted.kind})
    config = merge(stored.config, wanted.config)
    for warning in unverified(stored.config, wanted.config):
        log.warning(warning)
    try:
        unchanged(stored.versions, wanted.versions)
    except Changed as change:
        log.warning(
            f"{folder} holds a run whose version of {change}. "
            "Its numbers may differ from those of a fresh run."
        )
    files = list(dict.fromkeys([*stored.files, *wanted.files]))
    return stored.model_copy(update={"config": config, "files": files})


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
