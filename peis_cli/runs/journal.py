"""A CSV file that only grows, and that a crash can cost no more than its unfinished last line."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from peis_cli.errors import InputError
from peis_cli.runs.files import cannot_write

Row = tuple[Any, ...]
"""The cells of one line, whose types are those that the file's columns declare."""


@dataclass(frozen=True)
class Journal:
    """A file of rows. `columns` gives each name's type: int, float, or str without line breaks.

    Floats come back to the last bit, NaN and the infinities too. A write that was cut short may
    leave its first rows, so a reader that needs whole batches counts them.
    """

    path: Path
    columns: Mapping[str, type]

    def rows(self) -> Iterator[Row]:
        """Every complete row. Reading changes nothing, so it is safe beside a writer."""
        if not self.path.exists():
            return
        kinds = list(self.columns.values())
        with self.path.open("rb") as file:
            reader = csv.reader(line.decode() for line in file if line.endswith(b"\n"))
            try:
                if (header := next(reader, None)) and header != list(self.columns):
                    raise ValueError
                for cells in filter(None, reader):
                    yield tuple([kind(cell) for kind, cell in zip(kinds, cells, strict=True)])
            except (ValueError, csv.Error) as error:
                line = reader.line_num + isinstance(error, UnicodeDecodeError)
                raise InputError(
                    f"{self.path}, line {line}: this is not what peis wrote. Restore the file, "
                    "or delete the damaged rows and run the command that made it again."
                ) from None

    def append(self, rows: Iterable[Sequence[object]]) -> None:
        """Add the rows in one write, in place of any torn last line."""
        try:
            with self.path.open("a+b", buffering=0) as file:
                end = _end_of_last_line(file)
                text = io.StringIO()
                header = [] if end else [list(self.columns)]
                csv.writer(text, lineterminator="\n").writerows([*header, *rows])
                _write_at(file, end, text.getvalue().encode())
        except OSError as error:
            raise cannot_write(self.path, error) from None


def _end_of_last_line(file: io.FileIO) -> int:
    end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(end - 4096, 0))
        if (newline := file.read(end - start).rfind(b"\n")) >= 0:
            return start + newline + 1
        end = start
    return 0


def _write_at(file: io.FileIO, position: int, content: bytes) -> None:
    file.truncate(position)
    try:
        while content:
            content = content[file.write(content) :]
    except OSError:
        with suppress(OSError):
            file.truncate(position)
        raise
