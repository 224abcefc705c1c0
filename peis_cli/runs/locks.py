"""Who may write to a folder. The operating system frees a lock when its holder dies."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from filelock import BaseFileLock, FileLock, Timeout

from peis_cli.errors import InputError


class Shard(NamedTuple):
    """Part `number` of `parts`, counting from 1."""

    number: int
    parts: int

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
        if not (found and 1 <= int(found[1]) <= int(found[2])):
            raise InputError(
                f"--shard is {text!r}, but it must be I/K, as in 2/8, with I from 1 to K."
            )
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.parts}"


WHOLE = Shard(1, 1)


def folder_lock(folder: Path) -> BaseFileLock:
    """The lock, waited for and held briefly, under which shards change the files they share."""
    return FileLock(folder / ".folder.lock")


def _writer_lock(folder: Path, shard: Shard) -> BaseFileLock:
    return FileLock(folder / f".writer-{shard.number}-of-{shard.parts}.lock", timeout=0)


def active_writers(folder: Path) -> list[Shard]:
    """The shards that are being written now. Call it under the folder's lock."""
    names = (re.fullmatch(r"\.writer-(\d+)-of-(\d+)\.lock", path.name) for path in folder.iterdir())
    active = []
    for shard in sorted(Shard(int(name[1]), int(name[2])) for name in names if name):
        try:
            with _writer_lock(folder, shard):
                pass
        except Timeout:
            active.append(shard)
    return active


def busy(folder: Path, shard: Shard) -> InputError:
    part = "" if shard == WHOLE else f"shard {shard} of "
    return InputError(
        f"another peis is already running {part}{folder}. Wait for it, stop it, or use --out."
    )


@contextmanager
def writing(folder: Path, shard: Shard) -> Iterator[None]:
    """Be the only writer of a shard. Shards of two different splits would overlap."""
    lock = _writer_lock(folder, shard)
    with folder_lock(folder):
        for other in active_writers(folder):
            if other == shard or other.parts != shard.parts:
                raise busy(folder, other)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
