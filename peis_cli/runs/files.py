"""Files that are written whole or not at all, and the CSV and JSON that go in them."""

import csv
import io
import json
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from peis_cli.errors import InputError, RunError

Json = Any
"""A value that JSON or YAML can hold. Its reader knows its type by its key."""

DEFAULT_FOLDER = Path("results", "*")
"""As a job's `out`, this stands for a folder in `results` that is named after the job."""


def cannot_write(path: Path, error: OSError) -> RunError:
    return RunError(
        f"cannot write {path}: {error.strerror or error}. What was stored is safe: "
        "mend that, and run the same command again."
    )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder} cannot be a folder: a file is in the way. Use --out.") from None
    except OSError as error:
        raise RunError(f"cannot make the folder {folder}: {error.strerror}. Use --out.") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file to write to, which takes the place of `path` only once it is complete."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_file(path: Path, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def spreadsheet_text(text: str) -> str:
    """Mark any text that a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def read_labelled(path: Path, labels: Iterable[str]) -> list[dict[str, str]]:
    """Read a summary that `write_csv` wrote, whose `method` column holds these labels."""
    written = {spreadsheet_text(label): label for label in labels}
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [row | {"method": written[row["method"]]} for row in csv.DictReader(file)]


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers keep full precision, None and NaN are empty cells, and text stays text."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return spreadsheet_text(value)
        return value if value == value else None

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in [header, *rows])
    write_file(path, text.getvalue())


def strict_json(result: Mapping[str, object]) -> str:
    """Make JSON that any parser reads: NaN and the infinities become null."""
    text = json.dumps(result, default=lambda value: value.tolist())
    return json.dumps(json.loads(text, parse_constant=lambda _: None), indent=2)
