"""Rows by their keys, each stored once. A row is a tuple that begins with its key."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Protocol
from zipfile import BadZipFile

import numpy as np

from peis_cli.runs.files import replacing
from peis_cli.runs.journal import Journal, Row

Key = Row
"""The first cells of a row, which name it."""
Columns = Mapping[str, type]


class Store(Protocol):
    """What the runner needs of a place for rows."""

    def __contains__(self, key: Key) -> bool: ...

    def add(self, rows: Iterable[Row]) -> None: ...


class Ledger(dict[Key, Row]):
    """Maps each key to the rest of its row. The rows are kept in a CSV file, if there is a path."""

    def __init__(self, path: Path | None, keys: Columns, cells: Columns) -> None:
        self._journal, self._width = path and Journal(path, {**keys, **cells}), len(keys)
        for row in self._journal.rows() if self._journal else ():
            self.setdefault(row[: self._width], row[self._width :])

    def add(self, rows: Iterable[Row]) -> None:
        new = [row for row in rows if row[: self._width] not in self]
        if self._journal:
            self._journal.append(new)
        self.update((row[: self._width], row[self._width :]) for row in new)

    def leading(self, prefix: Key, numbers: range) -> list[Row]:
        """The cells of the keys `(*prefix, number)`, up to the first one that is lacking."""
        return [self[k] for k in takewhile(self.__contains__, ((*prefix, i) for i in numbers))]


Arrays = dict[str, dict[str, np.ndarray]]


class ArrayLedger(dict[Key, Arrays]):
    """A store for rows too large for CSV. Each is a number and groups of arrays, in one file."""

    FILES = "batch-*.npz"

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        for path in self._paths():
            # A damaged file is computed again.
            with suppress(BadZipFile, ValueError, EOFError), np.load(path) as file:
                groups: Arrays = {}
                for name, array in file.items():
                    group, _, member = name.partition("/")
                    groups.setdefault(group, {})[member] = array
                self[(int(path.stem.removeprefix("batch-")),)] = groups

    def _paths(self) -> list[Path]:
        return list(self._folder.glob(self.FILES)) if self._folder else []

    def add(self, rows: Iterable[Row]) -> None:
        for number, groups in rows:
            if self._folder:
                flat = {f"{g}/{k}": array for g in groups for k, array in groups[g].items()}
                with replacing(self._folder / f"batch-{number}.npz") as file:
                    np.savez(file, **flat)
            self[(number,)] = groups

    def discard(self) -> None:
        """Remove the files, once what they were for is stored."""
        for path in self._paths():
            path.unlink()
