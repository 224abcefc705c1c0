"""Who may write to a folder. The operating system frees a lock when its holder dies."""

import errno
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from filelock import FileLock, Timeout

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


@contextmanager
def _locked(path: Path, timeout: float = -1) -> Iterator[bool]:
    """Hold a lock where there are locks, and yield whether there are.

    A marker file in its place would outlive a killed run.
    """
    with ExitStack() as held:
        locked = True
        try:
            held.enter_context(FileLock(path, timeout=timeout, fallback_to_soft=False))
        except OSError as error:
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP):
                raise
            locked = False
        yield locked


def folder_lock(folder: Path) -> AbstractContextManager[bool]:
    """The lock, waited for and held briefly, under which shards change the files they share."""
    return _locked(folder / ".folder.lock")


def _writer_lock(folder: Path, shard: Shard) -> AbstractContextManager[bool]:
    return _locked(folder / f".writer-{shard.number}-of-{shard.parts}.lock", timeout=0)


def refuse_writers(folder: Path, clashes: Callable[[Shard], bool]) -> None:
    """Refuse to go on if a shard that clashes is being written. Call it under the folder's lock."""
    names = (re.fullmatch(r"\.writer-(\d+)-of-(\d+)\.lock", path.name) for path in folder.iterdir())
    for shard in filter(clashes, sorted(Shard(int(m[1]), int(m[2])) for m in names if m)):
        try:
            with _writer_lock(folder, shard):
                pass
        except Timeout:
            part = "" if shard == WHOLE else f"shard {shard} of "
            raise InputError(
                f"another peis is already running {part}{folder}. "
                "Wait for it, stop it, or use --out."
            ) from None


@contextmanager
def writing(folder: Path, shard: Shard) -> Iterator[list[str]]:
    """Be the only writer of a shard, and yield a warning if the file system cannot ensure that.

    Shards of two different splits would overlap.
    """
    unguarded = (
        f"{folder} is on a file system without locks, so nothing keeps a second peis out. "
        "Never run the same shard, or the same whole run, twice at once."
    )
    with ExitStack() as held:
        with folder_lock(folder):
            refuse_writers(folder, lambda other: other == shard or other.parts != shard.parts)
            locked = held.enter_context(_writer_lock(folder, shard))
        yield [] if locked else [unguarded]
